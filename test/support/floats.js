// Random floating-point numbers, as bit patterns: ordinary ones, and those at which arithmetic goes wrong.
import { setLane } from './random.js';

const FRACTION_BITS = { 16: 10, 32: 23, 64: 52 };

export const IXC = 0x10;
const [FZ16, FZ, DN, AHP] = [19, 24, 25, 26].map((bit) => 1 << bit);

export const isFloatingPoint = (text) => /^(f|bf(cvt|dot|m)|[su]cvtf)/.test(text);

function fieldsOf(random, bits) {
  const fractionBits = FRACTION_BITS[bits];
  const bias = 2 ** (bits - fractionBits - 2) - 1;
  const ones = (1n << BigInt(fractionBits)) - 1n;
  const uniform = ((BigInt(random.word()) << 32n) | BigInt(random.word())) & ones;
  // Products and sums of short fractions are often exact, or ties.
  const short = uniform & (-1n << BigInt(random.below(fractionBits + 1)));
  const join = (field, fraction) =>
    (BigInt(random.below(2)) << BigInt(bits - 1)) |
    (BigInt(Math.max(0, Math.min(field, 2 * bias + 1))) << BigInt(fractionBits)) |
    fraction;
  return { fractionBits, bias, ones, uniform, short, join };
}

/** A zero, or a number near enough to one that arithmetic on it raises nothing but IXC. */
export function ordinaryFloat(random, bits) {
  const { bias, uniform, short, join } = fieldsOf(random, bits);
  return random.chance(0.1) ? join(0, 0n) : join(bias - 2 + random.below(6), random.pick([uniform, short]));
}

/** Zeros, denormals, infinities, NaNs, ties, the bounds of conversions, and numbers whose products are near those. */
export function edgeFloat(random, bits) {
  const { fractionBits, bias, ones, uniform, short, join } = fieldsOf(random, bits);
  const near = (field) => field + random.below(3) - 1;
  const scale = random.pick([0, 0, -1, 15, 16, 31, 32, 63, 64, -14, -24, -126, -149, 127, fractionBits, -fractionBits]);
  const fields = [0, 2 * bias + 1, near(1), near(2 * bias - 1), near(bias >> 1), near((3 * bias) >> 1)];
  const field = random.pick([...fields, near(bias + scale), near(bias + scale), bias, random.below(2 * bias)]);
  const tiny = uniform >> BigInt(random.below(fractionBits));
  return join(field, random.pick([0n, 0n, 1n, ones, ones - 1n, ones ^ tiny, uniform, short, short, tiny]));
}

/** Fills lanes with ordinary numbers, and with edge cases at the given rate. */
export function fillFloats(random, bytes, bits, edges) {
  for (let lane = 0; lane < (bytes.length * 8) / bits; lane++)
    setLane(bytes, lane, bits, (random.chance(edges) ? edgeFloat : ordinaryFloat)(random, bits));
}

export function randomFpcr(random, roundingMode = random.below(4)) {
  return [FZ16, FZ, DN, AHP].reduce((fpcr, bit) => (random.chance(0.3) ? fpcr | bit : fpcr), roundingMode << 22);
}
