/** Floating-point bit patterns as text, such that each reads back to the same bits. */
import { bitLengthOf, hex, lowBits } from '../../runtime/bits.js';
import { InputError } from '../input-error.js';
import { quote } from '../isa/syntax/tokens.js';

/** The widths of the exponent and the fraction. */
const FIELDS = { f16: [5, 10], bf16: [8, 7], f32: [8, 23], f64: [11, 52] } as const;

export type FloatType = keyof typeof FIELDS;

/** No format reaches this far, so a larger exponent need not be worked out. */
const MAX_EXPONENT = 5000;

export const isFloatType = (name: string): name is FloatType => Object.hasOwn(FIELDS, name);

interface Layout {
  readonly fractionBits: number;
  /** The power of two that the last place of a denormal is worth. */
  readonly leastExponent: number;
  readonly sign: bigint;
  readonly infinity: bigint;
  readonly quiet: bigint;
}

function layoutOf(type: FloatType): Layout {
  const [exponentBits, fractionBits] = FIELDS[type];
  return {
    fractionBits,
    leastExponent: 2 - 2 ** (exponentBits - 1) - fractionBits,
    sign: 1n << BigInt(exponentBits + fractionBits),
    infinity: lowBits(exponentBits) << BigInt(fractionBits),
    quiet: 1n << BigInt(fractionBits - 1),
  };
}

/** The bits nearest to `digits × base^power`, ties to even. Going by way of a double would round twice. */
function nearest(digits: bigint, base: bigint, power: number, { fractionBits, leastExponent }: Layout): bigint {
  const scale = base ** BigInt(Math.abs(power));
  const [top, bottom] = power < 0 ? [digits, scale] : [digits * scale, 1n];
  const inUnitsOf = (exponent: number): [bigint, bigint] =>
    exponent < 0 ? [top << BigInt(-exponent), bottom] : [top, bottom << BigInt(exponent)];

  const estimate = bitLengthOf(top) - bitLengthOf(bottom);
  const [left, right] = inUnitsOf(estimate);
  const lastPlace = Math.max(estimate - Number(left < right) - fractionBits, leastExponent);
  const [dividend, divisor] = inUnitsOf(lastPlace);
  const [units, excess] = [dividend / divisor, 2n * (dividend % divisor) - divisor];
  const rounded = excess > 0n || (excess === 0n && units % 2n === 1n) ? units + 1n : units;
  // The leading one carries into the exponent field, which is right for denormals and after rounding up as well.
  return (BigInt(lastPlace - leastExponent) << BigInt(fractionBits)) + rounded;
}

function parseMagnitude(text: string, type: FloatType): bigint | undefined {
  const layout = layoutOf(type);
  const { infinity, quiet } = layout;
  if (text === 'inf' || text === 'infinity') return infinity;

  const nan = /^(s?)nan(?:\((0x[\da-f]+|\d+)\))?$/.exec(text);
  if (nan) {
    const least = nan[1] ? 1n : 0n;
    const payload = BigInt(nan[2] ?? least);
    if (payload < least || payload >= quiet)
      throw new InputError(`the payload of ${quote(text)} must be from ${least} to ${hex(quiet - 1n)} in ${type}`);
    return infinity | (nan[1] ? 0n : quiet) | payload;
  }

  const binary = /^0x([\da-f]*)(?:\.([\da-f]*))?p([-+]?\d+)$/.exec(text);
  const [, whole = '', fraction = '', exponent = '0'] =
    binary ?? /^(\d*)(?:\.(\d*))?(?:e([-+]?\d+))?$/.exec(text) ?? [];
  if (whole + fraction === '') return undefined;
  const digits = BigInt((binary ? '0x' : '') + whole + fraction);
  if (digits === 0n) return 0n;
  const power = Number(exponent) - fraction.length * (binary ? 4 : 1);
  const bits = Math.abs(power) > MAX_EXPONENT ? 0n : nearest(digits, binary ? 2n : 10n, power, layout);
  if (bits === 0n || bits >= infinity) throw new InputError(`${quote(text)} is outside the range of ${type}`);
  return bits;
}

/** Reads `1.5e-3`, `0x1.8p3`, `inf`, `nan`, `nan(PAYLOAD)` or `snan(PAYLOAD)`, each with an optional sign. */
export function parseFloatBits(text: string, type: FloatType): bigint | undefined {
  const [, sign, rest] = /^([-+]?)(.*)$/s.exec(text.toLowerCase())!;
  const magnitude = parseMagnitude(rest, type);
  return magnitude !== undefined && sign === '-' ? magnitude | layoutOf(type).sign : magnitude;
}

function formatMagnitude(bits: bigint, type: FloatType): string {
  const layout = layoutOf(type);
  const { fractionBits, leastExponent, infinity, quiet } = layout;
  if (bits === 0n) return '0';
  if (bits === infinity) return 'inf';
  if (bits > infinity) {
    const payload = bits & (quiet - 1n);
    return `${bits & quiet ? 'nan' : 'snan'}${payload ? `(${hex(payload)})` : ''}`;
  }
  if (type === 'f64') return String(new Float64Array(BigUint64Array.of(bits).buffer)[0]);

  const steps = Math.max(Number(bits >> BigInt(fractionBits)) - 1, 0);
  const value = (Number(bits) - steps * 2 ** fractionBits) * 2 ** (leastExponent + steps);
  for (let places = 0; ; places++) {
    const [significand, exponent] = value.toExponential(places).split('e');
    const [closest, power] = [BigInt(significand.replace('.', '')), Number(exponent) - places];
    // A power of two has more room above it than below, so the next decimal up may do where the closest does not.
    const digits = [closest, closest + 1n].find((each) => nearest(each, 10n, power, layout) === bits);
    if (digits) return String(Number(`${digits}e${power}`));
  }
}

/** The text with the fewest digits that `parseFloatBits` turns into the same bits. */
export function formatFloatBits(bits: bigint, type: FloatType): string {
  const { sign } = layoutOf(type);
  return (bits & sign ? '-' : '') + formatMagnitude(bits & ~sign, type);
}
