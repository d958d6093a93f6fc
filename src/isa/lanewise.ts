/** Applies a lane operation to operands of any shape. */
import { add, mul, neg } from '../ir/arithmetic.js';
import { constant } from '../ir/constants.js';
import { permute, reduce } from '../ir/lanes.js';
import type { Value } from '../ir/value.js';
import type { LaneOp, Meaning } from './meanings.js';
import type { Vector } from './operands.js';
import { literal, type Syntax } from './syntax/syntax.js';

/** An operand that gives lanes, or one number for all lanes. */
export interface Source extends Syntax {
  read(signed: boolean): Value;
}

export const fixedNumber = (value: number): Source => ({ ...literal(`#${value}`), read: () => constant(value) });

export function compute({ op, signed }: Meaning, d: Vector, a: Source, b = a): Value {
  return op(a.read(signed), b.read(signed), d.type(signed), d.read(signed));
}

export function apply(meaning: Meaning, d: Vector, a: Source, b?: Source): void {
  d.write(compute(meaning, d, a, b));
}

/** Makes a condition into a lane of all ones or all zeros. */
export function asMask(test: (a: Value, b: Value) => Value): LaneOp {
  return (a, b) => neg(test(a, b));
}

/** The size and the amount that the immediate of a shift encodes: its highest set bit gives the size. */
export function decodeShift(
  encoding: number,
  direction: 'left' | 'right',
): { size: number; amount: Source } | undefined {
  if (encoding < 8) return undefined;
  const size = 28 - Math.clz32(encoding);
  return { size, amount: fixedNumber(direction === 'left' ? encoding - (8 << size) : (16 << size) - encoding) };
}

/** Which sources are signed: the letters before `dot` or `mmla` say, one for both or one for each. */
export function signsOf(mnemonic: string): [first: boolean, second: boolean] {
  return [mnemonic[0] === 's', mnemonic[/^[su]{2}/.test(mnemonic) ? 1 : 0] === 's'];
}

/** Adds to each lane the products of the narrower lanes in its place. */
export function dotProduct(accumulator: Value, a: Value, b: Value): Value {
  return add(accumulator, reduce('add', mul(a, b), a.lanes / accumulator.lanes));
}

/** In each 128-bit segment, adds the product of a 2x8 matrix of bytes and the transpose of another. */
export function matrixProduct(accumulator: Value, a: Value, b: Value): Value {
  const rows = (matrix: Value, rowFor: (cell: number) => number): Value =>
    permute([matrix], matrix.lanes * 2, (i) => (i >> 5) * 16 + rowFor((i >> 3) & 3) * 8 + (i & 7));
  return dotProduct(
    accumulator,
    rows(a, (cell) => cell >> 1),
    rows(b, (cell) => cell & 1),
  );
}
