import { larger, smaller } from '../../runtime/bits.js';
import { overflows, plain, saturate, table, wrap } from './arithmetic.js';
import { splat } from './constants.js';
import { condition, flagsOf, nzcv } from './flags.js';
import { cast, lookup, pack, permute, reduce, unpack } from './lanes.js';
import {
  type IrBlock,
  type Exit,
  hasMark,
  type IrFunction,
  marksOfStep,
  type Step,
  withEffects,
  withSteps,
  type Write,
} from './function.js';
import { special } from './special.js';
import {
  containerOf,
  equals,
  isConstant,
  Mark,
  node,
  type Node,
  setOrigin,
  type Value,
  widthOf,
  within,
} from './value.js';

/**
 * A value that equals another, with the ranges of both. A simpler form may have a wider range than what it replaces,
 * and what uses it may depend on the narrower one: as a shift's amount, say, or an index.
 */
function keepingRange(value: Value, original: Value): Value {
  if (value.min >= original.min && value.max <= original.max) return value;
  const range = { min: larger(value.min, original.min), max: smaller(value.max, original.max) };
  // They can only be disjoint in a version of a block whose assumption never holds.
  if (range.min > range.max || value.op === 'iteration') return value;
  if (range.min === range.max) return splat(range.min, value.lanes);
  if (value.op === 'splat') return splat(keepingRange(value.args[0], original), value.lanes);
  // Lowering moves lanes at the width that their sources have.
  const movesLanes = value.op === 'permute' || value.op === 'lookup';
  return within(movesLanes ? wrap(value, containerOf(widthOf(range)), range.min < 0n) : value, range);
}

/** The same operation on arguments that equal its own, or some lanes of them, folded anew. */
export function rebuild(value: Value, args: readonly Value[]): Value {
  return keepingRange(build(value, args), value);
}

function build(value: Value, args: readonly Value[]): Value {
  const { 0: a, 1: b, 2: c, 3: d } = args;
  switch (value.op) {
    case 'constant':
    case 'series':
    case 'word':
    case 'iteration':
      return value;
    case 'wrap':
      return wrap(a, value.detail.bits, value.detail.signed);
    case 'saturate':
      return saturate(a, value.detail.bits, value.detail.signed);
    case 'overflows':
      return overflows(a, value.detail.bits, value.detail.signed);
    case 'table':
      return table(value.detail, a);
    case 'special':
      return special(value.detail, ...args);
    case 'splat':
      return splat(a, value.lanes);
    case 'permute':
      return permuteAgain(value, args);
    case 'cast':
      return cast(a, value.detail.from, value.detail.bits, value.detail.signed);
    case 'reduce':
      return reduce(value.detail, a, value.args[0].lanes / value.lanes);
    case 'lookup':
      return lookup(a, b);
    case 'pack':
      return pack(a, value.detail.stride);
    case 'unpack':
      return unpack(a, value.lanes, value.detail.stride);
    case 'nzcv':
      return nzcv(a, b, c, d);
    case 'flags':
      return flagsOf(value.detail.subtract, value.detail.bits, a, b);
    case 'condition':
      return condition(value.detail, a);
    case 'read':
    case 'locate':
    case 'probe':
      return node(value.op, b && equals(b, 1n) ? [a] : args, value.lanes, value, value.detail) as Value;
    default:
      return plain(value.op, a, b, c);
  }
}

const permuteAgain = ({ lanes, detail }: Node<'permute'>, args: readonly Value[]): Value =>
  permute(args, lanes, (lane) => detail[lane]);

export type Rewriter = (value: Value) => Value;

/** Sees a value whose arguments are already rewritten, and the value it came from. May return a replacement. */
export type Rule = (value: Value, original: Value) => Value | false | undefined;

/**
 * A function that applies a rule throughout a value, bottom up, keeping what is shared shared. It only looks
 * into values that have one of the given marks.
 */
export function rewriter(rule: Rule, marks: number = Mark.all): Rewriter {
  const done = new Map<Value, Value>();
  const rewrite = (original: Value): Value => {
    if ((original.marks & marks) === 0) return original;
    let result = done.get(original);
    if (!result) {
      const old = original.args;
      let args: Value[] | undefined;
      for (let i = 0; i < old.length; i++) {
        const arg = (old[i].marks & marks) === 0 ? old[i] : rewrite(old[i]);
        if (arg !== old[i]) (args ??= old.slice())[i] = arg;
      }
      setOrigin(original.origin);
      const value = args ? build(original, args) : original;
      result = rule(value, original) || value;
      if (result.min < original.min || result.max > original.max) result = keepingRange(result, original);
      done.set(original, result);
    }
    return result;
  };
  return rewrite;
}

export function mapWrite(write: Write, rewrite: Rewriter): Write {
  const mask = write.mask && rewrite(write.mask);
  const place = rewrite(write.place);
  const value = rewrite(write.value);
  const isWhole = !mask || equals(mask, 1n);
  if (place === write.place && value === write.value && !write.mask) return write;
  return { space: write.space, place, bits: write.bits, value, mask: isWhole ? undefined : mask, origin: write.origin };
}

export function mapStep(step: Step, rewrite: Rewriter): Step {
  const guards = step.guards.map(({ value, origin }) => ({ value: rewrite(value), origin }));
  const writes = step.writes.map((write) => mapWrite(write, rewrite));
  return withEffects(step, guards, writes);
}

export function mapExit(exit: Exit, rewrite: Rewriter): Exit {
  if (!exit.selector) return exit;
  const selector = rewrite(exit.selector);
  if (exit.kind === 'branch' && isConstant(selector)) {
    return { kind: 'jump', targets: [exit.targets[selector.min ? 0 : 1]] };
  }
  return { kind: exit.kind, selector, targets: exit.targets } as Exit;
}

export function rewriteBlock(block: IrBlock, rule: Rule, marks: number = Mark.all): IrBlock {
  if (!hasMark(block, marks)) return block;
  const rewrite = rewriter(rule, marks);
  const steps = block.steps.map((step) => (marksOfStep(step) & marks ? mapStep(step, rewrite) : step));
  return withSteps(block, steps, mapExit(block.exit, rewrite));
}

export function mapBlocks(fn: IrFunction, transform: (block: IrBlock, index: number) => IrBlock): IrFunction {
  const blocks = fn.blocks.map((block, index) => {
    setOrigin(0);
    return transform(block, index);
  });
  return { ...fn, blocks };
}

export function rewriteFunction(fn: IrFunction, marks: number, rule: Rule): IrFunction {
  return mapBlocks(fn, (block) => rewriteBlock(block, rule, marks));
}
