/** The rounds and the message schedules of SHA-256 and SHA-512 (FIPS 180-4). */
import { add, shr, wrap } from '../../ir/arithmetic.js';
import { concat, slice } from '../../ir/lanes.js';
import type { Value } from '../../ir/value.js';
import { define } from '../definition.js';
import { bitSelect } from '../meanings.js';
import { scalar, v, type Vector } from '../operands.js';
import { majority, parity, ror, sha2, sha3, wordsOf, writeWords } from './shapes.js';

type Mixer = (word: Value) => Value;

/** The standard's capital sigma, from three rotations. */
function sum(bits: number, p: number, q: number, r: number): Mixer {
  return (word) => parity(ror(word, p, bits), ror(word, q, bits), ror(word, r, bits));
}

/** Its small sigma, from two rotations and a shift. */
function sigma(bits: number, p: number, q: number, r: number): Mixer {
  return (word) => parity(ror(word, p, bits), ror(word, q, bits), shr(wrap(word, bits), r));
}

const SHA256 = {
  sum0: sum(32, 2, 13, 22),
  sum1: sum(32, 6, 11, 25),
  sigma0: sigma(32, 7, 18, 3),
  sigma1: sigma(32, 17, 19, 10),
};
const SHA512 = {
  sum0: sum(64, 28, 34, 39),
  sum1: sum(64, 14, 18, 41),
  sigma0: sigma(64, 1, 8, 7),
  sigma1: sigma(64, 19, 61, 6),
};

/** Four rounds. Returns the new first and second halves of the state. */
function rounds256(first: Vector, second: Vector, schedule: Vector): Value[][] {
  let [a, b, c, d, e, f, g, h] = [...wordsOf(first, 32), ...wordsOf(second, 32)];
  for (const word of wordsOf(schedule, 32)) {
    const t1 = add(add(add(h, word), bitSelect(e, f, g)), SHA256.sum1(e));
    const t2 = add(majority(a, b, c), SHA256.sum0(a));
    [a, b, c, d, e, f, g, h] = [wrap(add(t1, t2), 32), a, b, c, wrap(add(d, t1), 32), e, f, g];
  }
  return [
    [a, b, c, d],
    [e, f, g, h],
  ];
}

define('part: sha256h sha256h2', '01011110 000 Rm 010 part 00 Rn Rd', ({ part, Rd, Rn, Rm }) => {
  const [d, n, m] = [scalar(4, Rd), scalar(4, Rn), v(2, 1, Rm)];
  return sha2([d, n, m], () => writeWords(d, (part ? rounds256(n, d, m) : rounds256(d, n, m))[part]));
});

/** The lanes of `low` from the second on, and then the first of `high`. */
const oneOn = (low: Vector, high: Vector): Value => slice(concat(low.value, high.value), 1, low.lanes);

define('sha256su0', '01011110 00101000 001010 Rn Rd', ({ Rd, Rn }) => {
  const [d, n] = [v(2, 1, Rd), v(2, 1, Rn)];
  return sha2([d, n], () => d.write(add(d.value, SHA256.sigma0(oneOn(d, n)))));
});

define('sha256su1', '01011110 000 Rm 011000 Rn Rd', ({ Rd, Rn, Rm }) => {
  const [d, n, m] = [Rd, Rn, Rm].map((field) => v(2, 1, field));
  return sha2([d, n, m], () => {
    const sums = add(d.value, oneOn(n, m));
    // Each word depends on the one that is two before it.
    const low = add(slice(sums, 0, 2), SHA256.sigma1(slice(m.value, 2, 2)));
    d.write(concat(low, add(slice(sums, 2, 2), SHA256.sigma1(low))));
  });
});

define('part: sha512h sha512h2', '11001110 011 Rm 10000 part Rn Rd', ({ part, Rd, Rn, Rm }) => {
  const [d, n, m] = [scalar(4, Rd), scalar(4, Rn), v(3, 1, Rm)];
  return sha3([d, n, m], () => {
    const [w, x, y] = [d, n, m].map((register) => wordsOf(register, 64));
    // Half of each of two rounds, of which the first gives the high word.
    const half = (sum: Value, p: Value, q: Value, r: Value): Value =>
      add(sum, part ? add(majority(p, q, r), SHA512.sum0(p)) : add(bitSelect(p, q, r), SHA512.sum1(p)));
    const high = part ? half(w[1], y[0], y[1], x[0]) : half(w[1], y[1], x[0], x[1]);
    const low = part ? half(w[0], high, y[0], y[1]) : half(w[0], add(high, y[0]), y[1], x[0]);
    writeWords(d, [low, high]);
  });
});

define('sha512su0', '11001110 11000000 100000 Rn Rd', ({ Rd, Rn }) => {
  const [d, n] = [v(3, 1, Rd), v(3, 1, Rn)];
  return sha3([d, n], () => d.write(add(d.value, SHA512.sigma0(oneOn(d, n)))));
});

define('sha512su1', '11001110 011 Rm 100010 Rn Rd', ({ Rd, Rn, Rm }) => {
  const [d, n, m] = [Rd, Rn, Rm].map((field) => v(3, 1, field));
  return sha3([d, n, m], () => d.write(add(add(d.value, m.value), SHA512.sigma1(n.value))));
});
