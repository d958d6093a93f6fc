/** The rounds of AES (FIPS 197). Each 128-bit segment is a state, in which a column is four consecutive bytes. */
import { add, and, shr, wrap, xor } from '../../ir/arithmetic.js';
import { permute } from '../../ir/lanes.js';
import type { Value } from '../../ir/value.js';
import { define } from '../definition.js';
import { v, z, zs } from '../operands.js';
import { sbox } from './sboxes.js';
import { aes, parity, sve2Aes } from './shapes.js';

const FIELD = { polynomial: 0x11b, generator: 3 };
const subBytes = sbox(FIELD, [1, 0], [0x1f, 0x63]);
const inverseSubBytes = sbox(FIELD, [0x4a, 0x05], [1, 0]);

/** Row `r` moves left by `r * step` columns. */
const shiftRows = (state: Value, step: number): Value =>
  permute([state], state.lanes, (i) => (i & ~15) | ((i + 4 * step * (i & 3)) & 15));

function round(decrypt: number, state: Value, key: Value): Value {
  const keyed = xor(state, key);
  return decrypt ? inverseSubBytes(shiftRows(keyed, 3)) : subBytes(shiftRows(keyed, 1));
}

/** For each byte, the one that is `rows` further down its column, going round. */
const below = (state: Value, rows: number): Value => permute([state], state.lanes, (i) => (i & ~3) | ((i + rows) & 3));

/** Twice each byte, in the field of AES. */
const doubled = (bytes: Value): Value => xor(wrap(add(bytes, bytes), 8), and(shr(wrap(bytes, 8, true), 7), 0x1b));

/** Multiplies each column by 3x³ + x² + x + 2. */
function mixColumns(state: Value): Value {
  const next = below(state, 1);
  const pairs = xor(state, next);
  return parity(next, below(pairs, 2), doubled(pairs));
}

/** The inverse polynomial is that one times 4x² + 5. */
const inverseMixColumns = (state: Value): Value =>
  mixColumns(xor(state, doubled(doubled(xor(state, below(state, 2))))));

define('D: aese aesd', '01001110 00101000 010 D 10 Rn Rd', ({ D, Rd, Rn }) => {
  const [d, n] = [v(0, 1, Rd), v(0, 1, Rn)];
  return aes([d, n], () => d.write(round(D, d.value, n.value)));
});

define('D: aesmc aesimc', '01001110 00101000 011 D 10 Rn Rd', ({ D, Rd, Rn }) => {
  const [d, n] = [v(0, 1, Rd), v(0, 1, Rn)];
  return aes([d, n], () => d.write((D ? inverseMixColumns : mixColumns)(n.value)));
});

define('D: aese aesd', '01000101 00100010 11100 D Zm Zdn', ({ D, Zdn, Zm }) => {
  const [d, m] = zs(0, Zdn, Zm);
  return sve2Aes([d, d, m], () => d.write(round(D, d.value, m.value)));
});

define('D: aesmc aesimc', '01000101 00100000 11100 D 00000 Zdn', ({ D, Zdn }) => {
  const d = z(0, Zdn);
  return sve2Aes([d, d], () => d.write((D ? inverseMixColumns : mixColumns)(d.value)));
});
