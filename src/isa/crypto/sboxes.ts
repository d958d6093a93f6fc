/** The S-boxes of AES and SM4, each of which inverts a field element between two affine maps. */
import { times } from '../../../runtime/bits.js';
import { table } from '../../ir/arithmetic.js';
import type { Value } from '../../ir/value.js';
import { ByteField, circulant, type FieldDescription } from './fields.js';

/** A `circulant` map, and then a constant to add. */
export type Affine = readonly [taps: number, constant: number];

const apply = ([taps, constant]: Affine, byte: number): number => circulant(taps, byte) ^ constant;

export const substitution = (field: ByteField, before: Affine, after: Affine, byte: number): number =>
  apply(after, field.inverse(apply(before, byte)));

/** A function of a byte, as a table that is made when it is first used. */
export function byteTable(
  description: FieldDescription,
  entry: (field: ByteField, byte: number) => number,
): (byte: Value) => Value {
  const make = (field: ByteField): number[] => times(256, (byte) => entry(field, byte));
  let entries: number[] | undefined;
  return (byte) => table((entries ??= make(new ByteField(description))), byte);
}
