import { bitLengthOf, countOnes, larger, lowBits, smaller } from '../../runtime/bits.js';
import { laneType, type LaneType, type PlainOp, type Range, spanning, union, widthOf } from './value.js';

interface Operation {
  /** The meaning, for one lane. */
  readonly exact: (a: bigint, b: bigint, c: bigint) => bigint;
  /** Bounds on the result, given bounds on the arguments. */
  readonly range: (a: Range, b: Range, c: Range) => Range;
}

/** For operations that take their extremes at the extremes of their arguments. Unless the second is negative, they grow with the first. */
function monotonic(exact: (a: bigint, b: bigint) => bigint): Operation {
  return {
    exact,
    range(a, b) {
      if (b.min === b.max && b.min >= 0n) return { min: exact(a.min, b.min), max: exact(a.max, b.min) };
      return spanning([exact(a.min, b.min), exact(a.min, b.max), exact(a.max, b.min), exact(a.max, b.max)]);
    },
  };
}

function increasing(exact: (a: bigint) => bigint): Operation {
  return { exact, range: (a) => ({ min: exact(a.min), max: exact(a.max) }) };
}

function bitwiseRange(a: Range, b: Range): Range {
  const both = union(a, b);
  return laneType(widthOf(both), both.min < 0n);
}

function andRange(a: Range, b: Range): Range {
  if (a.min < 0n && b.min < 0n) return bitwiseRange(a, b);
  return { min: 0n, max: a.min < 0n ? b.max : b.min < 0n ? a.max : smaller(a.max, b.max) };
}

const carrylessProduct = (a: bigint, b: bigint): bigint =>
  b === 0n ? 0n : (a * (b & 1n)) ^ carrylessProduct(a << 1n, b >> 1n);

const truth = (always: boolean, never: boolean): Range => ({ min: always ? 1n : 0n, max: never ? 0n : 1n });

export const operations: Record<PlainOp, Operation> = {
  add: { exact: (a, b) => a + b, range: (a, b) => ({ min: a.min + b.min, max: a.max + b.max }) },
  sub: { exact: (a, b) => a - b, range: (a, b) => ({ min: a.min - b.max, max: a.max - b.min }) },
  mul: monotonic((a, b) => a * b),
  clmul: { exact: carrylessProduct, range: (a, b) => laneType(widthOf(a) + widthOf(b) - 1, false) },
  div: { exact: (a, b) => (b === 0n ? 0n : a / b), range: (a, b) => ({ min: 0n, max: a.max / larger(b.min, 1n) }) },
  and: { exact: (a, b) => a & b, range: andRange },
  or: { exact: (a, b) => a | b, range: bitwiseRange },
  xor: { exact: (a, b) => a ^ b, range: bitwiseRange },
  shl: monotonic((a, b) => a << b),
  shr: monotonic((a, b) => a >> b),
  min: monotonic(smaller),
  max: monotonic(larger),
  eq: { exact: (a, b) => (a === b ? 1n : 0n), range: (a, b) => truth(false, a.max < b.min || b.max < a.min) },
  lt: { exact: (a, b) => (a < b ? 1n : 0n), range: (a, b) => truth(a.max < b.min, a.min >= b.max) },
  select: { exact: (condition, a, b) => (condition ? a : b), range: (_, a, b) => union(a, b) },
  abs: { exact: (a) => larger(a, -a), range: (a) => ({ min: 0n, max: larger(a.max, -a.min) }) },
  ones: increasing((a) => lowBits(Number(a))),
  bitLength: increasing((a) => BigInt(bitLengthOf(a))),
  popcount: { exact: (a) => BigInt(countOnes(a)), range: (a) => ({ min: 0n, max: BigInt(widthOf(a)) }) },
};

export function wrapExact(value: bigint, { bits, signed }: LaneType): bigint {
  return signed ? BigInt.asIntN(bits, value) : BigInt.asUintN(bits, value);
}

export function saturateExact(value: bigint, { bits, signed }: LaneType): bigint {
  const { min, max } = laneType(bits, signed);
  return larger(min, smaller(value, max));
}
