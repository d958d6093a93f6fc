/**
 * Host floating point on a machine whose words are 32 bits, and whose one kind of number is a double. Moving bits into
 * or out of a number is slow, so a number comes straight from memory, or from the operation before, wherever it can.
 */
import { Z } from '../../../runtime/layout.js';
import type { HostValue } from '../../ir/float/host.js';
import { isBoolean, type Value } from '../../ir/value.js';
import type { BlockContext } from '../context.js';
import { type Graph, is, isConstant } from '../graph.js';
import type { NumberOp, Term } from '../machine.js';

const SIGN = -0x80000000n;

/** The number that one word of a single, or two of a double, are the bits of, if that is at hand. */
function numberAtHand(g: Graph, words: readonly Term[]): Term | undefined {
  const [first, top] = [words[0], words.at(-1)!];
  const [source, mask] = top.args;
  if (words.length === 1 ? top.op === 'f64.singleBits' : first.op === 'f64.low' && top.op === 'f64.high')
    return first.args[0] === source ? source : undefined;
  if ((top.op === 'xor' && is(mask, SIGN)) || (top.op === 'and' && is(mask, ~SIGN))) {
    return g.number(top.op === 'xor' ? 'f64.neg' : 'f64.abs', numberOf(g, words.with(-1, source)));
  }
  const [low, high] = [first.load, top.load];
  // Other registers may be carried in locals, as words.
  if (low?.size !== 4 || high?.size !== 4 || (low.space === 'state' && low.from < Z)) return undefined;
  const isSamePlace = low.space === high.space && low.time === high.time && first.args[0] === source;
  if (!isSamePlace || high.displacement !== low.displacement + 4 * (words.length - 1)) return undefined;
  return g.load({ ...low, size: 4 * words.length, to: high.to, isNumber: true }, source, false);
}

function numberOf(g: Graph, words: readonly Term[]): Term {
  const op = words.length === 1 ? 'f64.fromSingleBits' : 'f64.fromBits';
  return (words.every(isConstant) ? undefined : numberAtHand(g, words)) ?? g.number(op, ...words);
}

/** The operations whose results may need more bits than a single has. Rounding those twice does no harm. */
const ROUNDS: ReadonlySet<string> = new Set(['add', 'sub', 'mul', 'div', 'sqrt', 'convert', 'fromInt32']);

export function floatLimb({ graph: g, words }: BlockContext, value: HostValue, lane: number, k: number): Term {
  const { host, from, to } = value.detail;
  const operand = (arg: Value): Term => {
    const low = words.limb(arg, lane);
    return host === 'fromInt32' ? low : numberOf(g, from === 32 ? [low] : [low, words.limb(arg, lane, 1)]);
  };
  const operands = value.args.map(operand);
  const isMove = host === 'convert' || host === 'fromInt32';
  const result = isMove ? operands[0] : g.number(`f64.${host}` as NumberOp, ...operands);
  if (isBoolean(value) || host === 'toInt32') return result;
  if (to === 64) return g.number(k === 0 ? 'f64.low' : 'f64.high', result);
  return g.number('f64.singleBits', ROUNDS.has(host) ? g.number('f64.fround', result) : result);
}
