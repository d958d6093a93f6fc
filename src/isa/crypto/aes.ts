/** The rounds of AES (FIPS 197). Each 128-bit segment is a state, in which a column is four consecutive bytes. */
import { times } from '../../../runtime/bits.js';
import { bitsOf, xor } from '../../ir/arithmetic.js';
import type { Value } from '../../ir/value.js';
import { define } from '../definition.js';
import { v, type Vector, z, zs } from '../operands.js';
import { type Affine, byteTable, substitution } from './sboxes.js';
import { aes, rol, sve2Aes, wordsOf, writeWords } from './shapes.js';

const FIELD = { polynomial: 0x11b, generator: 3 };

/** For encryption and for decryption: the maps around the S-box's inversion, and the first column of the mixing matrix. */
// prettier-ignore
const DIRECTIONS: { before: Affine; after: Affine; column: number[] }[] = [
  { before: [1, 0], after: [0x1f, 0x63], column: [2, 1, 1, 3] },
  { before: [0x4a, 0x05], after: [1, 0], column: [14, 9, 13, 11] },
];

const SUBSTITUTE = DIRECTIONS.map(({ before, after }) =>
  byteTable(FIELD, (field, byte) => substitution(field, before, after, byte)),
);

/** What a byte in the first row, once it is substituted, adds to its mixed column. */
const SUBSTITUTE_AND_MIX = DIRECTIONS.map(({ before, after, column }) =>
  byteTable(FIELD, (field, byte) => {
    const substituted = substitution(field, before, after, byte);
    return column.reduceRight((high, factor) => high * 256 + field.product(factor, substituted), 0);
  }),
);

/** Adds the key, moves each row round by its number of columns, and substitutes each byte. */
function round(decrypt: number, state: Vector, key: Vector): void {
  const keys = wordsOf(key, 32);
  const columns = wordsOf(state, 32).map((column, i) => xor(column, keys[i]));
  const shifted = (column: number, row: number): Value =>
    bitsOf(columns[(column + (decrypt ? -row : row)) & 3], row * 8, 8);
  writeWords(
    state,
    times(16, (i) => SUBSTITUTE[decrypt](shifted(i >> 2, i & 3))),
  );
}

/** It first undoes the substitution. Straight after a round the two cancel, which leaves one look-up for each byte. */
function mixColumns(decrypt: number, d: Vector, state: Vector): void {
  const shares = wordsOf(state, 8).map((byte) => SUBSTITUTE_AND_MIX[decrypt](SUBSTITUTE[1 - decrypt](byte)));
  const share = (column: number, row: number): Value =>
    row ? rol(shares[column * 4 + row], row * 8) : shares[column * 4];
  writeWords(
    d,
    times(4, (i) => xor(xor(share(i, 0), share(i, 1)), xor(share(i, 2), share(i, 3)))),
  );
}

define('D: aese aesd', '01001110 00101000 010 D 10 Rn Rd', ({ D, Rd, Rn }) => {
  const [d, n] = [v(0, 1, Rd), v(0, 1, Rn)];
  return aes([d, n], () => round(D, d, n));
});

define('D: aesmc aesimc', '01001110 00101000 011 D 10 Rn Rd', ({ D, Rd, Rn }) => {
  const [d, n] = [v(0, 1, Rd), v(0, 1, Rn)];
  return aes([d, n], () => mixColumns(D, d, n));
});

define('D: aese aesd', '01000101 00100010 11100 D Zm Zdn', ({ D, Zdn, Zm }) => {
  const [d, m] = zs(0, Zdn, Zm);
  return sve2Aes([d, d, m], () => round(D, d, m));
});

define('D: aesmc aesimc', '01000101 00100000 11100 D 00000 Zdn', ({ D, Zdn }) => {
  const d = z(0, Zdn);
  return sve2Aes([d, d], () => mixColumns(D, d, d));
});
