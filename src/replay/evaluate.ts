/** Evaluates the parts of an instruction's IR that depend only on registers. `view` is of the register file. */
import { getUnsigned } from '../../runtime/bits.js';
import { isKnown, series, splat } from '../ir/constants.js';
import { operations, wrapExact } from '../ir/operations.js';
import { rewriter } from '../ir/rewrite.js';
import type { Node, PlainOp, Value } from '../ir/value.js';

function laneIn(view: DataView, { args, detail }: Node<'read'>, lane: number): bigint {
  return wrapExact(getUnsigned(view, Number(args[0].min) + (lane * detail.bits) / 8, detail.bits / 8), detail);
}

/** Any value, by letting the IR's builders fold it. Every first-fault probe succeeds. */
export function folded(value: Value, view: DataView): Value {
  return rewriter((part) => {
    if (part.op === 'read') return series(part.lanes, (lane) => laneIn(view, part, lane));
    return part.op === 'probe' && splat(1, part.lanes);
  })(value);
}

/** The same for a scalar, and much quicker for the arithmetic that addresses are made of. */
export function scalar(value: Value, view: DataView): () => bigint {
  if (isKnown(value)) return () => value.min;
  if (value.op === 'read') {
    const offset = Number(value.args[0].min);
    const isWhole = value.detail.bits === 64 && !value.detail.signed;
    return isWhole ? () => view.getBigUint64(offset, true) : () => laneIn(view, value, 0);
  }
  if (value.op !== 'wrap' && !(value.op in operations)) return () => folded(value, view).min;
  const [a, b = a, c = a] = value.args.map((arg) => scalar(arg, view));
  if (value.op === 'wrap') return () => wrapExact(a(), value.detail);
  if (value.op === 'add') return () => a() + b();
  const { exact } = operations[value.op as PlainOp];
  return value.args.length === 2 ? () => exact(a(), b(), 0n) : () => exact(a(), b(), c());
}
