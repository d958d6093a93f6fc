/** Multiplication of lanes, by the cheapest instructions that the factors' ranges and places allow. */
import { fits, type Node, union, type Value } from '../../ir/value.js';
import type { VectorLowering } from '../context.js';
import type { Term } from '../machine.js';
import { containerFor, isAlternate } from './widths.js';

const isAlternateHalfword = (value: Value): value is Node<'permute'> =>
  isAlternate(value) && containerFor(value) === 16;

/** A dot product of pairs of halfwords, with one of each pair cleared, needs neither factor extended. */
function productInPairs(vectors: VectorLowering, a: Value, b: Value, index: number): Term {
  const { simd } = vectors;
  const [[x, half], [y, otherHalf]] = [a, b].map((factor): [Term, number] =>
    isAlternateHalfword(factor)
      ? [vectors.chunk(factor.args[0], 16, index), factor.detail[0]]
      : [vectors.chunk(factor, 32, index), 0],
  );
  const alone =
    half === otherHalf ? simd.keep(y, 32, 0xffff << (16 * half)) : simd.shift(half ? 'shl' : 'shr_u', 32, y, 16);
  return simd.op('dot_i16x8_s', 32, x, alone);
}

export function product(vectors: VectorLowering, a: Value, b: Value, width: number, index: number): Term {
  const { simd } = vectors;
  const half = width / 2;
  const both = union(a, b);
  if (
    width > 8 &&
    containerFor(both) <= half &&
    (width === 64 || Math.max(vectors.homeOf(a), vectors.homeOf(b)) <= half)
  ) {
    return simd.widenedProduct(
      vectors.chunk(a, half, index >> 1),
      vectors.chunk(b, half, index >> 1),
      width,
      (index & 1) === 1,
      both.min < 0n,
    );
  }
  if (width === 32 && fits(both, 16, true) && [a, b].some(isAlternateHalfword))
    return productInPairs(vectors, a, b, index);
  const x = vectors.chunk(a, width, index);
  const y = vectors.chunk(b, width, index);
  if (width > 8) return simd.op('mul', width, x, y);
  // There is no byte multiplication, but a halfword's low byte depends only on the low bytes.
  const odd = simd.op('mul', 16, simd.shift('shr_u', 16, x, 8), simd.keep(y, 16, 0xff00));
  return simd.bitwise('or', simd.keep(simd.op('mul', 16, x, y), 16, 0xff), odd);
}
