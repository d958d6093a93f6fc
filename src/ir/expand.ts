/** Each composite operation in terms of simpler ones, for a back end that has nothing better. */
import { times } from '../../runtime/bits.js';
import { and, bitsOf, clamp, eq, lt, mul, ne, neg, or, plain, select, shl, shr, wrap, xor } from './arithmetic.js';
import { joinFlags, splitFlags, truthTable } from './flags.js';
import { cast, everyNth, interleave, reduce, slice, stridedBits } from './lanes.js';
import { laneType, type Node, type Value, widthOf } from './value.js';

/** A number is in range if wrapping leaves it alone. That takes fewer words than two comparisons of a wide number. */
function saturateWide({ args: [x], detail: { bits, signed } }: Node<'saturate'>): Value {
  const wrapped = wrap(x, bits, signed);
  const { max } = laneType(bits, signed);
  const sign = x.min < 0n ? shr(x, widthOf(x)) : 0;
  return select(eq(wrapped, x), wrapped, wrap(xor(sign, max), bits, signed));
}

function expandCast({ args: [x], detail: { from, bits, signed } }: Node<'cast'>): Value {
  if (from > bits) return cast(interleave(wrap(x, from / 2), shr(x, from / 2)), from / 2, bits, signed);
  return cast(or(wrap(everyNth(x, 2, 0), from), shl(everyNth(x, 2, 1), from)), from * 2, bits, signed);
}

function expandReduce({ args: [x], lanes, detail: combiner }: Node<'reduce'>): Value {
  if (lanes > 1) return reduce(combiner, plain(combiner, everyNth(x, 2, 0), everyNth(x, 2, 1)), x.lanes / lanes / 2);
  const half = 2 ** Math.ceil(Math.log2(x.lanes) - 1);
  const [low, high] = [slice(x, 0, half), slice(x, half, x.lanes - half)];
  if (low.lanes === high.lanes) return reduce(combiner, plain(combiner, low, high));
  return plain(combiner, reduce(combiner, low), reduce(combiner, high));
}

/** Karatsuba's three products of halves, for polynomials of so many bits. They give the lower and the upper half. */
export function byHalves(a: Value, b: Value, bits: number, product: (a: Value, b: Value) => Value): [Value, Value] {
  const half = bits / 2;
  const [[a0, a1], [b0, b1]] = [a, b].map((x) => [wrap(x, half), shr(x, half)]);
  const [low, high] = [product(a0, b0), product(a1, b1)];
  const middle = xor(xor(product(xor(a0, a1), xor(b0, b1)), low), high);
  return [wrap(xor(low, shl(middle, half)), bits), xor(high, shr(middle, half))];
}

/**
 * By ordinary products, each of which fits a word, of every third or fourth bit. So few bits meet in one place that
 * their carries stay within the gap above it.
 */
function expandCarryless(x: Value, y: Value, wordBits: number): Value {
  const stride = wordBits === 64 ? 4 : 3;
  const spaced = (value: Value, first: number): Value =>
    and(value, stridedBits(Math.ceil(wordBits / stride), stride) << BigInt(first));
  const product = (a: Value, b: Value): Value => {
    const [as, bs] = [a, b].map((value) => times(stride, (first) => spaced(value, first)));
    const place = (first: number): Value => times(stride, (i) => mul(as[i], bs.at(first - i)!)).reduce(xor);
    return times(stride, (first) => spaced(place(first), first)).reduce(or);
  };
  if (wordBits === 64) return product(x, y);
  const [low, high] = byHalves(x, y, 32, product);
  return or(low, shl(high, 32));
}

/** Returns nothing for a primitive operation. `wordBits` is the widest number that is cheap to compare. */
export function expand(value: Value, wordBits: number): Value | undefined {
  const [a, b] = value.args;
  switch (value.op) {
    case 'min':
      return select(lt(a, b), a, b);
    case 'max':
      return select(lt(a, b), b, a);
    case 'clmul':
      return expandCarryless(a, b, wordBits);
    case 'abs':
      return wrap(select(lt(a, 0), neg(a), a), widthOf(value));
    case 'saturate':
      return widthOf(a) > wordBits ? saturateWide(value) : clamp(a, value.min, value.max);
    case 'overflows':
      return ne(wrap(a, value.detail.bits, value.detail.signed), a);
    case 'cast':
      return expandCast(value);
    case 'reduce':
      return expandReduce(value);
    case 'nzcv':
      return joinFlags(value.args);
    case 'flags':
      return joinFlags(splitFlags(value));
    case 'condition':
      return bitsOf(truthTable(value.detail), wrap(a, 4));
    default:
      return undefined;
  }
}
