import { overflows, plain, saturate, table, wrap } from './arithmetic.js';
import { splat } from './constants.js';
import { condition, flagsOf, nzcv } from './flags.js';
import { cast, lookup, pack, permute, reduce, unpack } from './lanes.js';
import { type IrBlock, type Exit, hasMark, type IrFunction, type Step, type Write } from './function.js';
import { special } from './special.js';
import { equals, isConstant, Mark, node, setOrigin, type Value } from './value.js';

/** The same operation on other arguments, folded anew. */
export function rebuild(value: Value, args: readonly Value[]): Value {
  const [a, b, c, d] = args;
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
      return permute(args, value.lanes, (lane) => value.detail[lane]);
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
      return plain(value.op, ...args);
  }
}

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
      const args = original.args.map(rewrite);
      setOrigin(original.origin);
      const value = args.every((arg, i) => arg === original.args[i]) ? original : rebuild(original, args);
      result = rule(value, original) || value;
      done.set(original, result);
    }
    return result;
  };
  return rewrite;
}

// These two run for every instruction in every pass, and spelling the fields out is several times quicker than a spread.

export function mapWrite({ space, place, bits, value, mask, origin }: Write, rewrite: Rewriter): Write {
  const newMask = mask && rewrite(mask);
  return {
    space,
    place: rewrite(place),
    bits,
    value: rewrite(value),
    mask: newMask && !equals(newMask, 1n) ? newMask : undefined,
    origin,
  };
}

export function mapStep({ epoch, position, guards, writes, loop, once, call }: Step, rewrite: Rewriter): Step {
  return {
    epoch,
    position,
    guards: guards.map(({ value, origin }) => ({ value: rewrite(value), origin })),
    writes: writes.map((write) => mapWrite(write, rewrite)),
    loop,
    once,
    call,
  };
}

export function mapExit(exit: Exit, rewrite: Rewriter): Exit {
  if (!exit.selector) return exit;
  const selector = rewrite(exit.selector);
  if (exit.kind === 'branch' && isConstant(selector)) {
    return { kind: 'jump', targets: [exit.targets[selector.min ? 0 : 1]] };
  }
  return { ...exit, selector };
}

export function rewriteBlock(block: IrBlock, rule: Rule, marks: number = Mark.all): IrBlock {
  if (!hasMark(block, marks)) return block;
  const rewrite = rewriter(rule, marks);
  return { ...block, steps: block.steps.map((step) => mapStep(step, rewrite)), exit: mapExit(block.exit, rewrite) };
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
