/** Each composite operation in terms of simpler ones, for a back end that has nothing better. */
import { bitsOf, clamp, eq, lt, ne, neg, or, plain, select, shl, shr, wrap, xor } from './arithmetic.js';
import { joinFlags, splitFlags, truthTable } from './flags.js';
import { cast, everyNth, interleave, reduce, slice } from './lanes.js';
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

/** Returns nothing for a primitive operation. `wordBits` is the widest number that is cheap to compare. */
export function expand(value: Value, wordBits: number): Value | undefined {
  const [a, b] = value.args;
  switch (value.op) {
    case 'min':
      return select(lt(a, b), a, b);
    case 'max':
      return select(lt(a, b), b, a);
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
