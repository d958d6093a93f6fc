/** What an instruction does to one lane. AdvSIMD and SVE, and the scalar, vector and indexed forms, all share these. */
import { times } from '../../runtime/bits.js';
import {
  abs,
  add,
  and,
  bitLength,
  bitsOf,
  clamp,
  div,
  invert,
  lt,
  max,
  min,
  mul,
  ne,
  neg,
  or,
  select,
  shl,
  shr,
  sub,
  table,
  wrap,
  xor,
} from '../ir/arithmetic.js';
import { type Input, toValue } from '../ir/constants.js';
import { reciprocalOfFraction, reciprocalRootOfFraction } from '../ir/float/estimates.js';
import { stridedBits } from '../ir/lanes.js';
import { isConstant, laneType, type LaneType, type Value } from '../ir/value.js';
import { saturateTo } from './state.js';

/**
 * From the source lanes `a` and `b`, the type of the result and the destination's old lane, the exact result. Writing
 * it keeps the low bits. A unary operation ignores `b`.
 */
export type LaneOp = (a: Value, b: Value, type: LaneType, old: Value) => Value;

/** A lane operation, and whether it reads its lanes as signed. */
export interface Meaning {
  readonly op: LaneOp;
  readonly signed: boolean;
}

export const signed = (op: LaneOp): Meaning => ({ op, signed: true });
export const unsigned = (op: LaneOp): Meaning => ({ op, signed: false });

export function saturating(op: LaneOp): LaneOp {
  return (a, b, type, old) => saturateTo(op(a, b, type, old), type);
}

/** Saturates a signed result to an unsigned lane. */
export function saturatingUnsigned(op: LaneOp): LaneOp {
  return (a, b, type, old) => saturateTo(op(a, b, type, old), laneType(type.bits, false));
}

export function reversed(op: LaneOp): LaneOp {
  return (a, b, type, old) => op(b, a, type, old);
}

/** Adds the result to the destination. */
export function accumulating(op: LaneOp): LaneOp {
  return (a, b, type, old) => add(old, op(a, b, type, old));
}

function deducting(op: LaneOp): LaneOp {
  return (a, b, type, old) => sub(old, op(a, b, type, old));
}

export function halving(op: LaneOp, rounding = 0): LaneOp {
  return (a, b, type, old) => shr(add(op(a, b, type, old), rounding), 1);
}

/** The high half of a result that is twice as wide as the destination. */
export function highHalf(op: LaneOp, shiftRight: typeof shr = shr): LaneOp {
  return (a, b, type, old) => shiftRight(op(a, b, type, old), type.bits);
}

/** Shifts right, rounding halves up. */
export function roundingShr(a: Input, amount: Input): Value {
  const count = toValue(amount);
  if (isConstant(count)) return shr(add(a, shr(shl(1, count), 1)), count);
  return add(shr(a, count), select(ne(count, 0), bitsOf(a, max(sub(count, 1), 0)), 0));
}

export const first: LaneOp = (a) => a;
export const absoluteDifference: LaneOp = (a, b) => sub(max(a, b), min(a, b));
export const andNot = (a: Input, b: Input): Value => and(a, invert(b));
export const orNot = (a: Input, b: Input): Value => or(a, invert(b));
/** Bits of `a` where `mask` is set, and of `b` elsewhere. */
export const bitSelect = (mask: Input, a: Input, b: Input): Value => xor(b, and(xor(a, b), mask));

/** Adds a lane of the opposite signedness. */
export const addOpposite: LaneOp = (a, b, { bits, signed }) => add(a, wrap(b, bits, !signed));

export const multiplyAdd = accumulating(mul);
export const multiplySubtract = deducting(mul);

const doubledProduct: LaneOp = (a, b) => mul(2, mul(a, b));

/** `(old << esize) ± 2ab`, rounded to its high half, and only then saturated. */
function roundingDoublingHigh(combine: typeof add): LaneOp {
  return saturating(highHalf((a, b, type, old) => combine(shl(old, type.bits), mul(2, mul(a, b))), roundingShr));
}

export const sqdmulh = signed(saturating(highHalf(doubledProduct)));
export const sqrdmulh = signed(saturating(highHalf(doubledProduct, roundingShr)));
export const sqrdmlah = signed(roundingDoublingHigh(add));
export const sqrdmlsh = signed(roundingDoublingHigh(sub));
export const sqdmull = signed(saturating(doubledProduct));
export const sqdmlal = signed(saturating(accumulating(sqdmull.op)));
export const sqdmlsl = signed(saturating(deducting(sqdmull.op)));

export const addhn = unsigned(highHalf(add));
export const subhn = unsigned(highHalf(sub));
export const raddhn = unsigned(highHalf(add, roundingShr));
export const rsubhn = unsigned(highHalf(sub, roundingShr));

/** Division that rounds toward zero, and gives zero for a divisor of zero. */
export function divide(a: Value, b: Value): Value {
  const quotient = div(abs(a), abs(b));
  return select(xor(lt(a, 0), lt(b, 0)), neg(quotient), quotient);
}

/** Shifts left by a signed amount, or right if it is negative. Any amount past the lane's width has the same effect. */
export function shiftingBy(shiftRight: typeof shr, saturates: boolean): LaneOp {
  return (a, amount, { bits, signed }) => {
    const left = clamp(amount, 0, bits);
    const right = shiftRight(a, clamp(neg(amount), 0, bits + 1));
    const result = select(lt(amount, 0), right, shl(a, left));
    return saturates ? saturateTo(result, laneType(bits, signed)) : result;
  };
}

export const shiftLeftInsert: LaneOp = (a, amount, _, old) => bitSelect(shl(-1, amount), shl(a, amount), old);
export const shiftRightInsert: LaneOp = (a, amount, { bits }, old) =>
  bitSelect(shr(laneType(bits, false).max, amount), shr(a, amount), old);

export function rotateRight(a: Value, amount: Input, bits: number): Value {
  return or(shr(a, amount), shl(a, wrap(neg(amount), Math.log2(bits))));
}

export const leadingZeros = (a: Value, bits: number): Value => sub(bits, bitLength(wrap(a, bits)));

export function leadingSignBits(a: Value, bits: number): Value {
  return leadingZeros(xor(a, shr(a, 1)), bits - 1);
}

/** Within each `container` bits of a `bits`-wide number, reverses the order of the pieces that are `piece` bits wide. */
export function reversePieces(a: Value, bits: number, container: number, piece: number): Value {
  for (let width = piece; width < container; width *= 2) {
    const lower = stridedBits(bits / width / 2, width * 2) * laneType(width, false).max;
    a = or(and(shr(a, width), lower), shl(and(a, lower), width));
  }
  return a;
}

/** Carry-less multiplication of numbers that are `bits` wide. */
function polynomialProduct(a: Value, b: Value, bits: number): Value {
  return times(bits, (bit) => select(bitsOf(b, bit), shl(a, bit), 0)).reduce(xor);
}

export const clz = unsigned((a, _, { bits }) => leadingZeros(a, bits));
export const cls = unsigned((a, _, { bits }) => leadingSignBits(a, bits));
export const pmul = unsigned((a, b, { bits }) => polynomialProduct(a, b, bits));
export const pmull = unsigned((a, b, { bits }) => polynomialProduct(a, b, bits / 2));

/** An estimate that depends on the top nine bits of a 32-bit fraction. Below `least`, the result is all ones. */
function estimating(least: number, estimate: (top: number) => number): LaneOp {
  let entries: number[] | undefined;
  return (a) => table((entries ??= times(512, (top) => (top < least ? -1 : estimate(top) << 23) >>> 0)), shr(a, 23));
}

export const urecpe = unsigned(estimating(256, reciprocalOfFraction));
export const ursqrte = unsigned(estimating(128, reciprocalRootOfFraction));
