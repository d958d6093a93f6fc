/** Turns multiply, double, round and clamp into the narrowest operations that give the same bits. */
import { lowBits } from '../../runtime/bits.js';
import {
  add,
  and,
  clamp,
  constantOperand,
  eq,
  lt,
  max,
  min,
  ne,
  neg,
  saturate,
  select,
  shl,
  shr,
  sub,
  wrap,
  xor,
} from '../ir/arithmetic.js';
import { constant } from '../ir/constants.js';
import { rewriteFunction } from '../ir/rewrite.js';
import { Mark, fits, isConstant, laneType, type LaneType, type Value, widthOf } from '../ir/value.js';
import type { Host, Pass } from './pass.js';

interface Term {
  readonly value: Value;
  readonly shift: bigint;
  readonly negative: boolean;
}

const MAX_SUM_DEPTH = 4;

/** A value as a sum of shifted terms. */
function termsOf(value: Value, shift = 0n, negative = false, depth = 0): Term[] {
  const [a, b] = value.args;
  const amount = constantOperand(value, 'shl');
  if (amount !== undefined) return termsOf(a, shift + amount, negative, depth);
  if (depth === MAX_SUM_DEPTH || (value.op !== 'add' && value.op !== 'sub')) return [{ value, shift, negative }];
  return [
    ...termsOf(a, shift, negative, depth + 1),
    ...termsOf(b, shift, negative !== (value.op === 'sub'), depth + 1),
  ];
}

function sumOf(terms: readonly Term[], down: bigint, start: Value): Value {
  return terms.reduce(
    (sum, { value, shift, negative }) => (negative ? sub : add)(sum, shl(value, shift - down)),
    start,
  );
}

/**
 * In a sum that is shifted right, whole multiples of the divisor need no shifting, and a power of two that the other
 * terms share cancels: `((c << 16) + 2ab + 0x8000) >> 16` is `c + ((ab + 0x4000) >> 15)`.
 */
function distributeShift(sum: Value, amount: bigint): Value | undefined {
  const terms = termsOf(sum);
  const offset = sumOf(
    terms.filter(({ value }) => isConstant(value)),
    0n,
    constant(0),
  ).min;
  const whole = terms.filter(({ value, shift }) => !isConstant(value) && shift >= amount);
  const rest = terms.filter(({ value, shift }) => !isConstant(value) && shift < amount);
  const common = rest.reduce((least, { shift }) => (shift < least ? shift : least), amount);
  if (whole.length === 0 && common === 0n) return undefined;
  const fraction = sumOf(rest, common, constant((offset & lowBits(Number(amount))) >> common));
  return add(sumOf(whole, amount, constant(offset >> amount)), shr(fraction, amount - common));
}

interface Fused {
  readonly result: Value;
  readonly overflow: Value;
}

/** A rounded quotient is negated for nothing: `-((x + c) >> n)` is `(2^n - 1 - c - x) >> n`. */
function negated(value: Value): Value {
  const amount = constantOperand(value, 'shr');
  const offset = amount && constantOperand(value.args[0], 'add');
  // Vector hosts have an instruction for the 16-bit form as it stands.
  if (!offset || widthOf(value.args[0]) <= 32) return neg(value);
  return shr(sub(lowBits(Number(amount)) - offset, value.args[0].args[0]), amount);
}

/** A sum or difference of two numbers that fit the type, if it is one or negating its second operand makes it one. */
function asNarrowSum(x: Value, { bits, signed }: LaneType): [a: Value, b: Value, subtracts: boolean] | undefined {
  const [a, b] = x.args;
  if ((x.op !== 'add' && x.op !== 'sub') || !fits(a, bits, signed)) return undefined;
  if (fits(b, bits, signed)) return [a, b, x.op === 'sub'];
  return fits({ min: -b.max, max: -b.min }, bits, signed) ? [a, negated(b), x.op === 'add'] : undefined;
}

/** The signs of the operands and of the wrapped sum tell of an overflow, with no wider type. */
function saturateBySigns(
  [a, b, subtracts]: [Value, Value, boolean],
  { bits, signed }: LaneType,
  isVector: boolean,
): Fused {
  const most = laneType(bits, signed).max;
  const sum = wrap((subtracts ? sub : add)(a, b), bits, signed);
  if (!signed) {
    const overflow = subtracts ? lt(a, b) : lt(sum, a);
    return { result: select(overflow, subtracts ? 0 : most, sum), overflow };
  }
  if (isVector) {
    const [negative, least] = [lt(b, 0), ~most];
    const overflow = xor(subtracts ? lt(a, sum) : lt(sum, a), negative);
    return { result: select(overflow, xor(neg(negative), subtracts ? least : most), sum), overflow };
  }
  const overflow = lt(and(xor(a, sum), xor(b, subtracts ? a : sum)), 0);
  return { result: select(overflow, xor(shr(a, bits - 1), most), sum), overflow };
}

/** Where minimum and maximum are single instructions, it is quicker to cut the second operand down to what will fit. */
function saturateByClamping([a, b, subtracts]: [Value, Value, boolean], { bits, signed }: LaneType): Fused {
  const type = laneType(bits, signed);
  let fitting: Value;
  if (!signed) fitting = min(b, subtracts ? a : sub(type.max, a));
  else if (subtracts) fitting = clamp(b, sub(max(a, -1), type.max), sub(min(a, -1), type.min));
  else fitting = clamp(b, sub(type.min, min(a, 0)), sub(type.max, max(a, 0)));
  return { result: wrap((subtracts ? sub : add)(a, fitting), bits, signed), overflow: ne(fitting, b) };
}

function fuse(x: Value, type: LaneType, { simd, wordBits }: Host): Fused | undefined {
  const { bits, signed } = type;
  const range = laneType(bits, signed);
  const isVector = simd && x.lanes > 1;
  if (!isVector && widthOf(x) <= wordBits) {
    const result = saturate(x, bits, signed);
    return { result, overflow: ne(x, result) };
  }
  const sum = asNarrowSum(x, type);
  if (sum && bits === 32 && isVector) return saturateByClamping(sum, type);
  if (sum && bits >= 32) return saturateBySigns(sum, type, isVector);
  if (sum) {
    const exact = (sum[2] ? sub : add)(sum[0], sum[1]);
    const result = saturate(exact, bits, signed);
    return { result, overflow: ne(wrap(exact, bits, signed), result) };
  }
  // A doubled product passes the maximum by one at most, and wraps to the minimum, which it cannot otherwise be.
  if (signed && x.min > range.min && x.max === range.max + 1n) {
    const wrapped = wrap(x, bits, true);
    const overflow = eq(wrapped, range.min);
    return { result: bits >= 32 ? wrap(sub(wrapped, overflow), bits, true) : saturate(x, bits, true), overflow };
  }
  return undefined;
}

export const fuseSaturation: Pass = (fn, { host }) =>
  rewriteFunction(fn, Mark.saturation | Mark.shiftedSum, (value) => {
    const x = value.args[0];
    if (value.op === 'saturate') return fuse(x, value.detail, host)?.result;
    if (value.op === 'overflows') return fuse(x, value.detail, host)?.overflow;
    const amount = constantOperand(value, 'shr');
    return amount !== undefined && distributeShift(x, amount);
  });
