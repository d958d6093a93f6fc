/**
 * The S-boxes of AES and SM4. Vector code gets them as lookups in tables of 16 bytes, which are one instruction each.
 * The method is Mike Hamburg's, from "Accelerating AES with Vector Permute Instructions".
 *
 * An S-box inverts a field element between two affine maps. Write the element as `k + it`, where `i` and `k` lie in the
 * subfield of 16 elements and `t² + at + a = 0`, and let `j = i + k`. With `p = 1/(1/i + a/k) + j` and
 * `q = 1/(1/j + a/k) + i`, its inverse is `(1 + t/a + t/a²)/p + (t/a²)/q`. Every step is a function of one nibble.
 */
import { times } from '../../../runtime/bits.js';
import { shr, table, wrap, xor } from '../../ir/arithmetic.js';
import { series } from '../../ir/constants.js';
import { cast, lookup } from '../../ir/lanes.js';
import type { Table, Value } from '../../ir/value.js';
import { ByteField, circulant, combination, type FieldDescription } from './fields.js';

/** One over zero. Adding a nibble leaves it past the end of a table, where a lookup gives zero. */
const INFINITY = 0x80;

/** A `circulant` map, and then a constant to add. */
type Affine = readonly [taps: number, constant: number];

type Substitution = (bytes: Value) => Value;

/** In pairs of bytes, because hosts have no shift for lanes of 8 bits. */
const highNibbles = (bytes: Value): Value => wrap(cast(shr(cast(bytes, 8, 16), 4), 16, 8), 4);

function byNibbles(field: ByteField, before: Affine, after: Affine): Substitution {
  const over = (x: number, y: number): number => field.product(x, field.inverse(y));
  const basis = times(4, (n) => field.power(17 * n));
  /** The subfield, by the nibbles that stand for its elements. */
  const subfield = times(16, (nibble) => combination(basis, nibble));
  const t = times(256, (x) => x).find(
    (x) => !subfield.includes(x) && subfield.includes(over(field.product(x, x), x ^ 1)),
  )!;
  const a = over(field.product(t, t), t ^ 1);
  /** The elements, by the bytes that have `i` in their high nibble and `k` in their low one. */
  const elements = times(256, (byte) => subfield[byte & 15] ^ field.product(subfield[byte >> 4], t));

  const tableOf = (entry: (nibble: number) => number): Substitution => {
    const entries = series(16, entry);
    return (nibbles) => lookup(entries, nibbles);
  };
  const fromLow = tableOf((n) => elements.indexOf(circulant(before[0], n) ^ before[1]));
  const fromHigh = tableOf((n) => elements.indexOf(circulant(before[0], n << 4)));
  const [oneOver, aOver] = [1, a].map((x) => tableOf((n) => (n ? subfield.indexOf(over(x, subfield[n])) : INFINITY)));
  const weight = over(over(t, a), a);
  const [fromP, fromQ] = [1 ^ over(t, a) ^ weight, weight].map((x) =>
    tableOf((n) => circulant(after[0], over(x, subfield[n]))),
  );

  return (bytes) => {
    const pair = xor(fromLow(wrap(bytes, 4)), fromHigh(highNibbles(bytes)));
    const [i, k] = [highNibbles(pair), wrap(pair, 4)];
    const [j, aOverK] = [xor(i, k), aOver(k)];
    const p = xor(oneOver(xor(oneOver(i), aOverK)), j);
    const q = xor(oneOver(xor(oneOver(j), aOverK)), i);
    return xor(xor(fromP(p), fromQ(q)), after[1]);
  };
}

/** The S-box that inverts in a field between two affine maps. Its tables are made when it is first used. */
export function sbox(description: FieldDescription, before: Affine, after: Affine): Substitution {
  const apply = ([taps, constant]: Affine, byte: number): number => circulant(taps, byte) ^ constant;
  const make = (): Table => {
    const field = new ByteField(description);
    const entries = times(256, (byte) => apply(after, field.inverse(apply(before, byte))));
    return Object.assign(entries, { inVectors: byNibbles(field, before, after) });
  };
  let entries: Table | undefined;
  return (bytes) => table((entries ??= make()), bytes);
}
