/** Carry-less multiplication of 64-bit lanes. */
import { times } from '../../../runtime/bits.js';
import { and, mul, or, shl, shr, wrap, xor } from '../../ir/arithmetic.js';
import { stridedBits } from '../../ir/lanes.js';
import type { Value } from '../../ir/value.js';
import { define } from '../definition.js';
import { v, type Vector, z, zs } from '../operands.js';
import { aes, parity, sve2Aes, wordsOf, writeWords } from './shapes.js';

/**
 * Of 32-bit numbers, by ordinary products of every fourth bit. No more than eight bits meet in one place, so their
 * carries stay within the three bits that are left free above it.
 */
function product32(a: Value, b: Value): Value {
  const everyFourth = (value: Value, first: number, bits: number): Value =>
    and(value, stridedBits(bits / 4, 4) << BigInt(first));
  const [as, bs] = [a, b].map((value) => times(4, (first) => everyFourth(value, first, 32)));
  const place = (first: number): Value => times(4, (i) => mul(as[i], bs[(first - i) & 3])).reduce(xor);
  return times(4, (first) => everyFourth(place(first), first, 64)).reduce(or);
}

/** Karatsuba's three products of halves. */
function multiply(d: Vector, n: Vector, m: Vector, top: number): void {
  const [[a0, a1], [b0, b1]] = [n, m].map((register) => {
    const word = wordsOf(register, 64)[top];
    return [wrap(word, 32), shr(word, 32)];
  });
  const [low, high] = [product32(a0, b0), product32(a1, b1)];
  const middle = parity(product32(xor(a0, a1), xor(b0, b1)), low, high);
  writeWords(d, [xor(low, shl(middle, 32)), xor(high, shr(middle, 32))]);
}

define('Q: pmull pmull2', '0 Q 001110 111 Rm 111000 Rn Rd', ({ Q, Rd, Rn, Rm }) => {
  const d = v(4, 1, Rd);
  return aes([d, v(3, Q, Rn), v(3, Q, Rm)], () => multiply(d, v(3, 1, Rn), v(3, 1, Rm), Q));
});

define('T: pmullb pmullt', '01000101 000 Zm 01101 T Zn Zd', ({ T, Zd, Zn, Zm }) => {
  const [d, n, m] = [z(4, Zd), ...zs(3, Zn, Zm)];
  return sve2Aes([d, n, m], () => multiply(d, n, m, T));
});
