/** Conditions in vector code: lanes of all ones or all zeros, and their way to and from predicate bits. */
import { times } from '../../../runtime/bits.js';
import { isKnown, knownLane } from '../../ir/constants.js';
import { stridedBits } from '../../ir/lanes.js';
import { containerOf, fits, hull, isBoolean, type Node, type Value, widthOf } from '../../ir/value.js';
import type { VectorLowering } from '../context.js';
import type { Term } from '../machine.js';

export class Masks {
  private readonly narrowest = new Map<Value, number>();

  constructor(private readonly vectors: VectorLowering) {}

  /** Whether a value comes about as a mask, and not as the numbers 0 and 1. */
  static builds(value: Value): boolean {
    const { op, args } = value;
    if (op === 'eq' || op === 'lt' || op === 'overflows') return widthOf(hull(args)) <= 64;
    return (
      op === 'unpack' || ((op === 'and' || op === 'or' || op === 'xor' || op === 'permute') && args.every(isBoolean))
    );
  }

  build(value: Value, width: number, index: number): Term {
    const { vectors } = this;
    const { simd, context } = vectors;
    const first = (index * 128) / width;
    if (isKnown(value)) return simd.constant(width, (i) => -knownLane(value, Math.min(first + i, value.lanes - 1)));
    if (value.lanes === 1 || value.op === 'splat')
      return simd.splat(context.graph.negate(context.words.limb(value, 0)), width);
    if (!Masks.builds(value)) return simd.op('neg', width, vectors.chunk(value, width, index));

    const [a, b] = value.args;
    const at = (to: number, i: number): Term =>
      vectors.mask(value, to, Math.min(i, Math.ceil((value.lanes * to) / 128) - 1));
    if (width > vectors.homeOf(value)) return simd.widen(at(width / 2, index >> 1), width, (index & 1) === 1, true);
    const needed = value.op === 'unpack' ? value.detail.stride * 8 : containerOf(widthOf(hull(value.args)));
    if (value.op === 'overflows') return vectors.mask(vectors.simplified(value), width, index);
    if (needed > width) {
      const [low, high] = [at(width * 2, index * 2), at(width * 2, index * 2 + 1)];
      return width === 32 ? simd.halves(low, high, 32, 0) : simd.narrow(low, high, width, true);
    }
    switch (value.op) {
      case 'unpack':
        return this.unpack(a, width, index);
      case 'permute':
        return vectors.permuted(value, width, index, (source, i) => vectors.mask(source, width, i));
      case 'eq':
      case 'lt':
        return this.compare(value, width, vectors.chunk(a, width, index), vectors.chunk(b, width, index));
      default:
        return simd.bitwise(
          value.op as 'and' | 'or' | 'xor',
          vectors.mask(a, width, index),
          vectors.mask(b, width, index),
        );
    }
  }

  /** A word of a scalar that is made from a vector of conditions, if the value is one. */
  summary(value: Value, k: number): Term | undefined {
    const [conditions] = value.args;
    if (value.op === 'pack') return this.pack(value, k);
    if (value.op !== 'reduce' || !isBoolean(conditions)) return undefined;
    if (value.detail === 'or') return this.any(conditions, false);
    return value.detail === 'and' ? this.vectors.context.graph.not(this.any(conditions, true)) : undefined;
  }

  private compare({ op, args }: Value, width: number, a: Term, b: Term): Term {
    const { simd } = this.vectors;
    if (op === 'eq') return simd.op('eq', width, a, b);
    const signed = fits(hull(args), width, true);
    if (signed || width < 64) return simd.signedOp('lt', signed, width, a, b);
    const topBit = simd.constant(64, () => 1n << 63n);
    return simd.op('lt_s', 64, simd.bitwise('xor', a, topBit), simd.bitwise('xor', b, topBit));
  }

  /** A chunk takes 16 bits of the predicate, and each lane tests the bit of its first byte. */
  private unpack(bits: Value, width: number, index: number): Term {
    const { simd, context } = this.vectors;
    const own = context.graph.op('shr_u', context.words.limb(bits, 0, index >> 2), (index & 3) * 16);
    const repeated = simd.splat(own, 16);
    const spread = width === 8 ? simd.gather(times(16, (i) => [repeated, i >> 3])) : repeated;
    const tested = simd.constant(width, (i) => 1 << (width === 8 ? i & 7 : (i * width) / 8));
    return simd.op('eq', width, simd.bitwise('and', spread, tested), tested);
  }

  private pack({ args: [conditions], detail: { stride } }: Node<'pack'>, k: number): Term {
    const { simd, context } = this.vectors;
    const g = context.graph;
    const perWord = 64 / stride;
    const lanes = Math.min(conditions.lanes - k * perWord, perWord);
    const bitsOfChunk = (i: number): Term =>
      g.op('shl', simd.op('bitmask', 8, this.vectors.mask(conditions, stride * 8, k * 4 + i)), i * 16);
    const everyByte = times(Math.ceil((lanes * stride) / 16), bitsOfChunk).reduce((low, high) => g.op('or', low, high));
    return g.op('and', everyByte, stridedBits(lanes, stride));
  }

  /** The least width at which a mask needs no narrowing. */
  private narrowestFor(value: Value): number {
    if (value.lanes === 1) return 8;
    if (!Masks.builds(value) || value.op === 'unpack') return this.vectors.homeOf(value);
    if (!value.args.every(isBoolean)) return containerOf(widthOf(hull(value.args)));
    if (!this.narrowest.has(value))
      this.narrowest.set(value, Math.max(...value.args.map((arg) => this.narrowestFor(arg))));
    return this.narrowest.get(value)!;
  }

  /** Where any set bit counts, lanes that differ need no comparison. */
  private anyBitsFor(mask: Term): Term {
    const { simd } = this.vectors;
    const differences = (term: Term): Term => {
      const [inner] = term.args;
      return term.op === 'v128.not' && inner.op.endsWith('.eq')
        ? simd.bitwise('xor', inner.args[0], inner.args[1])
        : term;
    };
    const [a, b] = mask.args;
    return mask.op === 'v128.or' ? simd.bitwise('or', differences(a), differences(b)) : differences(mask);
  }

  private any(conditions: Value, negated: boolean): Term {
    const { vectors } = this;
    const { simd, context } = vectors;
    const width = this.narrowestFor(conditions);
    const perChunk = 128 / width;
    const chunks = times(Math.ceil(conditions.lanes / perChunk), (index) => {
      const mask = negated ? simd.not(vectors.mask(conditions, width, index)) : vectors.mask(conditions, width, index);
      const bits = this.anyBitsFor(mask);
      const used = conditions.lanes - index * perChunk;
      return used < perChunk
        ? simd.bitwise(
            'and',
            bits,
            simd.constant(width, (i) => (i < used ? -1 : 0)),
          )
        : bits;
    });
    return context.graph.vector('v128.any_true', [chunks.reduce((a, b) => simd.bitwise('or', a, b))]);
  }
}
