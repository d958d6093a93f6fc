/** The floating-point meanings that reach across lanes, which AdvSIMD and SVE share. */
import { shl, xor } from '../../ir/arithmetic.js';
import { series } from '../../ir/constants.js';
import { formatOf, Fpcr, SINGLE } from '../../ir/float/formats.js';
import { everyNth, permute } from '../../ir/lanes.js';
import type { LaneType, Value } from '../../ir/value.js';
import type { LaneOp } from '../meanings.js';
import { fadd, fmla, fmul } from './meanings.js';
import { performSilently } from './perform.js';

/** Combines each even lane with the odd one after it. */
export function ofPairs(op: LaneOp, lanes: Value, type: LaneType): Value {
  return op(everyNth(lanes, 2, 0), everyNth(lanes, 2, 1), type, lanes);
}

/** Combines a power of two of lanes as a balanced tree. The order shows in the rounding, and in which NaN comes out. */
export function ofTree(op: LaneOp, lanes: Value, type: LaneType): Value {
  return lanes.lanes === 1 ? lanes : ofTree(op, ofPairs(op, lanes, type), type);
}

// A complex number is a pair of lanes, the real part first.

/** Multiplies complex numbers by `i` so many times. */
function turned(numbers: Value, quarterTurns: number, { bits }: LaneType): Value {
  const isNegated = [quarterTurns === 1 || quarterTurns === 2, quarterTurns >= 2];
  const signs = series(numbers.lanes, (i) => (isNegated[i & 1] ? formatOf(bits).signBit : 0n));
  const swapped = permute([numbers], numbers.lanes, (i) => i ^ (quarterTurns & 1));
  return xor(swapped, signs);
}

export function fcadd(quarterTurns: number): LaneOp {
  return (a, b, type, old) => fadd(a, turned(b, quarterTurns, type), type, old);
}

export function fcmla(quarterTurns: number): LaneOp {
  return (a, b, type, old) => {
    const part = permute([a], a.lanes, (i) => (i & ~1) + (quarterTurns & 1));
    return fmla(part, turned(b, quarterTurns, type), type, old);
  };
}

/** BFloat16 products and sums round to odd, flush denormals and raise nothing, whatever FPCR says. */
function bfloat(kind: 'add' | 'multiply', a: Value, b: Value): Value {
  return performSilently(kind, { format: SINGLE, rounding: 'bfloat' }, [a, b], Fpcr.FZ | Fpcr.DN);
}

/** Adds to each lane the products of the two BFloat16 lanes in its place. */
export const bfdot: LaneOp = (a, b, _, old) => {
  const [even, odd] = [0, 1].map((k) => bfloat('multiply', shl(everyNth(a, 2, k), 16), shl(everyNth(b, 2, k), 16)));
  return bfloat('add', old, bfloat('add', even, odd));
};

/**
 * For the four cells of each 2x2 result, the `k`th `span` lanes of the row of `a` and of the row of `b` that meet there.
 * Each matrix has two rows of `2 * span` lanes.
 */
function factors(a: Value, b: Value, k: number, span: number): [Value, Value] {
  const pick = (matrix: Value, rowOf: (cell: number) => number): Value =>
    permute([matrix], matrix.lanes, (i) => {
      const cell = Math.floor(i / span);
      return ((cell & ~3) + rowOf(cell & 3) * 2 + k) * span + (i % span);
    });
  return [pick(a, (cell) => cell >> 1), pick(b, (cell) => cell & 1)];
}

export const bfmmla: LaneOp = (a, b, type, old) =>
  [0, 1].reduce((sum, k) => bfdot(...factors(a, b, k, 2), type, sum), old);

/** Nothing is fused: the products are rounded, then their sum, and then the total. */
export const fmmla: LaneOp = (a, b, type, old) => {
  const [first, second] = [0, 1].map((k) => fmul(...factors(a, b, k, 1), type, old));
  return fadd(old, fadd(first, second, type, old), type, old);
};
