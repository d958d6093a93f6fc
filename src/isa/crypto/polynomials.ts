/** Carry-less multiplication of 64-bit lanes. */
import { clmul } from '../../ir/arithmetic.js';
import { byHalves } from '../../ir/expand.js';
import { define } from '../definition.js';
import { v, type Vector, z, zs } from '../operands.js';
import { aes, sve2Aes, wordsOf, writeWords } from './shapes.js';

const multiply = (d: Vector, n: Vector, m: Vector, top: number): void =>
  writeWords(d, byHalves(wordsOf(n, 64)[top], wordsOf(m, 64)[top], 64, clmul));

define('Q: pmull pmull2', '0 Q 001110 111 Rm 111000 Rn Rd', ({ Q, Rd, Rn, Rm }) => {
  const d = v(4, 1, Rd);
  return aes([d, v(3, Q, Rn), v(3, Q, Rm)], () => multiply(d, v(3, 1, Rn), v(3, 1, Rm), Q));
});

define('T: pmullb pmullt', '01000101 000 Zm 01101 T Zn Zd', ({ T, Zd, Zn, Zm }) => {
  const [d, n, m] = [z(4, Zd), ...zs(3, Zn, Zm)];
  return sve2Aes([d, n, m], () => multiply(d, n, m, T));
});
