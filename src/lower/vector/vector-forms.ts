/** Operations that WebAssembly has no instruction for, in terms of those it has. */
import { lowBits } from '../../../runtime/bits.js';
import { add, and, clamp, lt, mul, ne, or, plain, popcount, select, shr, wrap } from '../../ir/arithmetic.js';
import { expand } from '../../ir/expand.js';
import { cast, everyNth, lookup, reduce } from '../../ir/lanes.js';
import { containerOf, type Node, type PlainOp, type Value, widthOf } from '../../ir/value.js';

/** A shift by one amount for all lanes, which may reach the lanes' width. The host would take it modulo that. */
export function boundedShift({ op, args: [x, amount] }: Value, width: number): Value {
  return select(
    lt(amount, width),
    plain(op as PlainOp, x, wrap(amount, Math.log2(width))),
    plain(op as PlainOp, x, width),
  );
}

/** A shift by a different amount in each lane, as one conditional shift for each bit of the amount. */
function shiftByBits(value: Value): Value {
  const [x, amount] = value.args;
  let result = x;
  for (let bit = 0; bit < widthOf(amount); bit++) {
    result = select(ne(and(amount, 1 << bit), 0), plain(value.op as PlainOp, result, 1 << bit), result);
  }
  return result;
}

function sumInGroups({ args: [x], lanes }: Node<'reduce'>): Value | undefined {
  const group = x.lanes / lanes;
  if (group === 2 || group % 2 !== 0 || widthOf(x) > 32) return undefined;
  // Products of bytes go by even and odd lanes, which widen with shifts and pair up for a dot product.
  if (x.op === 'mul' && group % 4 === 0 && x.args.every((arg) => arg.lanes > 1 && widthOf(arg) <= 8)) {
    const half = (part: number): Value =>
      reduce('add', mul(everyNth(x.args[0], 2, part), everyNth(x.args[1], 2, part)), group / 2);
    return add(half(0), half(1));
  }
  // Adding neighbours widens for free.
  const widens = containerOf(widthOf(x) + 1) > containerOf(widthOf(x)) && widthOf(x) <= 16;
  return widens || lanes > 1 ? reduce('add', reduce('add', x, 2), group / 2) : undefined;
}

/** Wider lanes are looked up as their bytes. */
function lookUpByBytes({ args: [table, index] }: Value): Value {
  const bits = containerOf(widthOf(table));
  const size = BigInt(bits / 8);
  const firstByte = mul(wrap(index, 8 - Math.log2(bits / 8)), size * (lowBits(bits) / 0xffn));
  const bytes = cast(add(firstByte, 0x0706050403020100n & lowBits(bits)), bits, 8);
  return select(lt(index, table.lanes), cast(lookup(cast(table, bits, 8), bytes), 8, bits, table.min < 0n), 0);
}

export function vectorForm(value: Value): Value {
  const [x] = value.args;
  const bits = containerOf(widthOf(x));
  switch (value.op) {
    case 'shl':
    case 'shr':
      return shiftByBits(value);
    case 'saturate':
      return clamp(x, value.min, value.max);
    case 'popcount':
      return reduce('add', popcount(cast(x, bits, 8)), bits / 8);
    case 'bitLength': {
      let smeared = x;
      for (let span = 1; span < widthOf(x); span *= 2) smeared = or(smeared, shr(smeared, span));
      return popcount(smeared);
    }
    case 'lookup':
      return lookUpByBytes(value);
    case 'reduce':
      return (value.detail === 'add' ? sumInGroups(value) : undefined) ?? expand(value, 64)!;
    default:
      return expand(value, 64)!;
  }
}
