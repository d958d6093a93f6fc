/** The rounds and the key expansion of SM4 (GB/T 32907). */
import { bitsOf, or, shl, xor } from '../../ir/arithmetic.js';
import type { Value } from '../../ir/value.js';
import { define } from '../definition.js';
import { v, type Vector, zs } from '../operands.js';
import { byteTable, substitution } from './sboxes.js';
import { parity, rol, sm4, sve2Sm4, wordsOf, writeWords } from './shapes.js';

/** The standard gives the S-box as a list, which this structure reproduces. */
const sbox = byteTable({ polynomial: 0x1f5, generator: 2 }, (field, byte) =>
  substitution(field, [0xcb, 0xd3], [0xcb, 0xd3], byte),
);
const substitute = (word: Value): Value => [0, 8, 16, 24].map((at) => shl(sbox(bitsOf(word, at, 8)), at)).reduce(or);

/** The rotations that the linear step adds to a word. */
const ENCRYPTION = [2, 10, 18, 24];
const KEY_EXPANSION = [13, 23];

function fourRounds(rotations: number[], d: Vector, state: Vector, keys: Vector): void {
  const words = wordsOf(state, 32);
  wordsOf(keys, 32).forEach((key, i) => {
    const mixed = substitute(parity(key, ...words.slice(i + 1)));
    words.push(xor(words[i], parity(mixed, ...rotations.map((amount) => rol(mixed, amount)))));
  });
  writeWords(d, words.slice(4));
}

define('sm4e', '11001110 11000000 100001 Rn Rd', ({ Rd, Rn }) => {
  const [d, n] = [v(2, 1, Rd), v(2, 1, Rn)];
  return sm4([d, n], () => fourRounds(ENCRYPTION, d, d, n));
});

define('sm4ekey', '11001110 011 Rm 110010 Rn Rd', ({ Rd, Rn, Rm }) => {
  const [d, n, m] = [Rd, Rn, Rm].map((field) => v(2, 1, field));
  return sm4([d, n, m], () => fourRounds(KEY_EXPANSION, d, n, m));
});

define('sm4e', '01000101 00100011 111000 Zm Zdn', ({ Zdn, Zm }) => {
  const [d, m] = zs(2, Zdn, Zm);
  return sve2Sm4([d, d, m], () => fourRounds(ENCRYPTION, d, d, m));
});

define('sm4ekey', '01000101 001 Zm 111100 Zn Zd', ({ Zd, Zn, Zm }) => {
  const [d, n, m] = zs(2, Zd, Zn, Zm);
  return sve2Sm4([d, n, m], () => fourRounds(KEY_EXPANSION, d, n, m));
});
