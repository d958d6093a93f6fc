/** Patterns of exact arithmetic that vector hardware does without widening the lanes. */
import { add, and, bitsOf, constantOperand, or, shr, sub, xor } from '../../ir/arithmetic.js';
import { containerOf, equals, fits, hull, isConstant, type Node, type Value, widthOf } from '../../ir/value.js';
import type { VectorLowering } from '../context.js';
import type { Term } from '../machine.js';

/** Gives the chunks of a value at the width that the idiom was matched for. */
type Chunks = (index: number) => Term;

const allFit = (values: readonly Value[], bits: number, signed: boolean): boolean =>
  values.every((value) => fits(value, bits, signed));

/** The factors in `(ab + 0x4000) >> 15`, if they are 16-bit numbers. */
function q15Factors(value: Value): readonly Value[] | undefined {
  if (constantOperand(value, 'shr') !== 15n || constantOperand(value.args[0], 'add') !== 0x4000n) return undefined;
  const [product] = value.args[0].args;
  return product.op === 'mul' && allFit(product.args, 16, true) ? product.args : undefined;
}

function saturation(
  vectors: VectorLowering,
  { args: [x], detail: { bits, signed } }: Node<'saturate'>,
  width: number,
): Chunks | undefined {
  const { simd } = vectors;
  if (bits !== width || width > 16) return undefined;
  const both = (values: readonly Value[], index: number): Term[] =>
    values.map((value) => vectors.chunk(value, width, index));
  if ((x.op === 'add' || x.op === 'sub') && allFit(x.args, bits, signed))
    return (i) => simd.signedOp(`${x.op}_sat`, signed, width, ...both(x.args, i));
  if (constantOperand(x, 'shl') === 1n && fits(x.args[0], bits, signed))
    return (i) => simd.signedOp('add_sat', signed, width, ...both([x.args[0], x.args[0]], i));
  const factors = width === 16 && signed && q15Factors(x);
  if (factors) return (i) => simd.op('q15mulr_sat_s', 16, ...both(factors, i));
  if (!fits(x, width * 2, true)) return undefined;
  return (i) => simd.narrow(vectors.chunk(x, width * 2, i * 2), vectors.chunk(x, width * 2, i * 2 + 1), width, signed);
}

/** A right shift of a sum that is one bit too wide for its operands' lanes, without the sum. */
function withoutCarry({ args: { 0: sum, 1: amount } }: Value, width: number): Value | undefined {
  if (!isConstant(amount) || (sum.op !== 'add' && sum.op !== 'sub')) return undefined;
  const [x, y] = sum.args;
  const rounds = sum.op === 'add' && equals(y, 1n << (amount.min - 1n));
  const [a, b] = rounds && amount.min === 1n && x.op === 'add' ? x.args : sum.args;
  const lanes = containerOf(widthOf(hull([a, b])));
  if (widthOf(sum) <= lanes || width + Number(amount.min) <= lanes || width > lanes || lanes > 64) return undefined;
  if (a !== x) return sub(or(a, b), shr(xor(a, b), 1));
  if (rounds) return add(shr(x, amount), bitsOf(x, amount.min - 1n));
  if (amount.min !== 1n) return undefined;
  return sum.op === 'add' ? add(and(a, b), shr(xor(a, b), 1)) : sub(shr(xor(a, b), 1), and(xor(a, b), b));
}

function rightShift(vectors: VectorLowering, value: Value, width: number): Chunks | undefined {
  const { simd } = vectors;
  const { 0: sum, 1: amount } = value.args;
  const factors = width === 16 && q15Factors(value);
  if (factors) {
    // The instruction saturates the one product that wraps, and only two equal factors can make that.
    return (i) => {
      const [a, b] = factors.map((factor) => vectors.chunk(factor, 16, i));
      const bothLeast = simd.op(
        'eq',
        16,
        simd.op('max_s', 16, a, b),
        simd.constant(16, () => 0x8000),
      );
      return simd.bitwise('xor', simd.op('q15mulr_sat_s', 16, a, b), bothLeast);
    };
  }
  const isAverage = equals(amount, 1n) && constantOperand(sum, 'add') === 1n && sum.args[0].op === 'add';
  if (isAverage && width <= 16 && allFit(sum.args[0].args, width, false)) {
    return (i) => simd.op('avgr_u', width, ...sum.args[0].args.map((arg) => vectors.chunk(arg, width, i)));
  }
  const narrower = withoutCarry(value, width);
  return narrower && ((i) => vectors.chunk(narrower, width, i));
}

function pairwiseSum(
  vectors: VectorLowering,
  { args: [x], lanes, detail }: Node<'reduce'>,
  width: number,
): Chunks | undefined {
  const { simd } = vectors;
  if (detail !== 'add' || x.lanes !== lanes * 2) return undefined;
  if (width === 32 && x.op === 'mul' && allFit(x.args, 16, true)) {
    return (i) => simd.op('dot_i16x8_s', 32, ...x.args.map((factor) => vectors.chunk(factor, 16, i)));
  }
  if (width > 32 || containerOf(widthOf(x)) * 2 !== width) return undefined;
  return (i) => simd.addPairs(vectors.chunk(x, width / 2, i), width, x.min < 0n);
}

export function idiom(vectors: VectorLowering, value: Value, width: number): Chunks | undefined {
  if (value.op === 'saturate') return saturation(vectors, value, width);
  if (value.op === 'shr') return rightShift(vectors, value, width);
  return value.op === 'reduce' ? pairwiseSum(vectors, value, width) : undefined;
}
