import { type Input, toValue } from './constants.js';
import { laneType, type LaneType, node, type Node, type Range, type Space, type Value } from './value.js';

/** Stores the low `bits` bits of each lane. A vector `place` scatters; lanes off in `mask` are left alone. */
export interface Write {
  readonly space: Space;
  readonly place: Value;
  readonly bits: number;
  readonly value: Value;
  readonly mask?: Value;
  readonly origin: number;
}

/** What must hold for generated code to go on: a `locate`, until accesses are resolved, and then a condition. */
export interface Guard {
  readonly value: Value;
  readonly origin: number;
}

/**
 * What generated code may ask of the engine. Each takes an instruction word and the budget that is left, and finds the
 * program counter up to date. It returns 0 if the code may go on, and otherwise the code must return -1 at once.
 */
export const HOST_CALLS = ['evaluate', 'beforeBlock', 'beforeInstruction', 'fallThrough'] as const;
export type HostCall = (typeof HOST_CALLS)[number];

/**
 * The unit of effect. Its guards are checked, its reads see the state as it was at its start, and then its writes
 * happen in order. If a guard fails, nothing has happened and execution resumes on the slow path at `position`.
 * An instruction is one step; optimisation joins steps, and later steps may use the values of earlier ones.
 */
export interface Step {
  /** Names the step for the reads that happen at its start. */
  readonly epoch: number;
  /** How many of the block's instructions are complete before it. */
  readonly position: number;
  readonly guards: readonly Guard[];
  readonly writes: readonly Write[];
  /** Makes the step a lane loop: it runs `count` times, with `counter` going up from 0. */
  readonly loop?: { readonly counter: Value; readonly count: number };
  /** The loop has no more to do when its block has just branched to itself. */
  readonly once?: boolean;
  /**
   * Comes before all else in the step. The host may read and change any state, so the passes that carry values from
   * one step to another must be off for a function that has one.
   */
  readonly call?: { readonly callee: HostCall; readonly word: number };
}

/** A block of the same function, by index, or a guest address outside it. */
export type Target = number | bigint;

export type Exit =
  /** From a form, back to the caller. A branch has written the program counter, and says whether it was taken. */
  | { readonly kind: 'return'; readonly selector?: Value; readonly targets: readonly [] }
  /** In a trace, to the first of the targets whose words come next, or else back to the caller. */
  | { readonly kind: 'next'; readonly selector?: undefined; readonly targets: readonly number[] }
  | { readonly kind: 'jump'; readonly selector?: undefined; readonly targets: readonly [Target] }
  | { readonly kind: 'branch'; readonly selector: Value; readonly targets: readonly [taken: Target, untaken: Target] }
  /** To the address in `selector`. The targets are only the likely ones. */
  | { readonly kind: 'indirect'; readonly selector: Value; readonly targets: readonly number[] };

export const RETURN: Exit = { kind: 'return', targets: [] };

export interface IrBlock {
  /** Which of the runs of guest instructions it stands for. Several versions of one run have the same source. */
  readonly source: number;
  /** Where control can arrive by address. Absent in traces, and for a version that only its test leads to. */
  readonly address?: bigint;
  /** In a region of a trace: the words that it stands for, and the program counter too if that matters. */
  readonly expects?: { readonly words: Uint32Array; readonly address?: bigint };
  /** The instructions it completes. */
  readonly length: number;
  readonly steps: readonly Step[];
  readonly exit: Exit;
}

/** What becomes one generated function. */
export interface IrFunction {
  /**
   * A `form` takes an instruction word and runs it. The others take a number of instructions that they may run:
   * a `trace` starts at its first block, a `region` at whichever entry the program counter names, and a
   * `traceRegion` at the one that the `entry` slot names.
   */
  readonly kind: 'form' | 'trace' | 'region' | 'traceRegion';
  readonly blocks: readonly IrBlock[];
  readonly entries: readonly number[];
}

let epochs = 0;

export function newEpoch(): number {
  return ++epochs;
}

/** Reads consecutive lanes. Give a range only if the place is known to hold nothing outside it. */
export function read(space: Space, place: Input, type: LaneType, lanes: number, epoch: number, range?: Range): Value {
  const { bits, signed } = type;
  return node('read', [toValue(place)], lanes, range ?? laneType(bits, signed), { space, bits, signed, epoch });
}

export function newLoop(count: number): NonNullable<Step['loop']> {
  return { counter: node('iteration', [], 1, { min: 0n, max: BigInt(Math.max(count - 1, 1)) }, undefined), count };
}

/** The same read, at the start of another step. */
export function readAt(value: Node<'read'>, epoch: number): Value {
  const { space, bits, signed } = value.detail;
  return node('read', value.args, value.lanes, value, { space, bits, signed, epoch });
}

export const readSlot = (slot: number, epoch: number, bits = 64): Value =>
  read('state', slot, laneType(bits, false), 1, epoch);

export function stateWrite(place: Input, bits: number, value: Input, origin: number): Write {
  return { space: 'state', place: toValue(place), bits, value: toValue(value), mask: undefined, origin };
}

export const bytesWritten = ({ bits, value }: Write): number => (bits * value.lanes) / 8;

/** Whether a write goes to one given place in the register file. */
export function writesSlot({ space, place }: Write, slot: number): boolean {
  return space === 'state' && place.op === 'constant' && place.detail === slot;
}

/** Whether a value is a scalar read of one given place in the register file. */
export function readsSlot(value: Value, slot: number): value is Value & { op: 'read' } {
  if (value.op !== 'read' || value.detail.space !== 'state') return false;
  const place = value.args[0];
  return place.op === 'constant' && place.detail === slot;
}

/** The values that a step uses directly. */
export function rootsOfStep({ guards, writes }: Step, roots: Value[] = []): Value[] {
  for (let i = 0; i < guards.length; i++) roots.push(guards[i].value);
  for (let i = 0; i < writes.length; i++) {
    const { place, value, mask } = writes[i];
    roots.push(place, value);
    if (mask) roots.push(mask);
  }
  return roots;
}

export function rootsOfBlock({ steps, exit }: IrBlock): Value[] {
  const roots: Value[] = [];
  for (let i = 0; i < steps.length; i++) rootsOfStep(steps[i], roots);
  if (exit.selector) roots.push(exit.selector);
  return roots;
}

/** The same block with other contents. Every pass does this, and spelling the fields out is quicker than a spread. */
export function withSteps(block: IrBlock, steps: readonly Step[], exit = block.exit): IrBlock {
  return { source: block.source, address: block.address, expects: block.expects, length: block.length, steps, exit };
}

export function withEffects(step: Step, guards: readonly Guard[], writes: readonly Write[]): Step {
  const { epoch, position, loop, once, call } = step;
  return { epoch, position, guards, writes, loop, once, call };
}

/** The marks of every value in a step. */
export function marksOfStep({ guards, writes }: Step): number {
  let marks = 0;
  for (let i = 0; i < guards.length; i++) marks |= guards[i].value.marks;
  for (let i = 0; i < writes.length; i++) {
    const { place, value, mask } = writes[i];
    marks |= place.marks | value.marks | (mask ? mask.marks : 0);
  }
  return marks;
}

export function marksOfBlock({ steps, exit }: IrBlock): number {
  let marks = exit.selector ? exit.selector.marks : 0;
  for (let i = 0; i < steps.length; i++) marks |= marksOfStep(steps[i]);
  return marks;
}

export const hasMark = (block: IrBlock, marks: number): boolean => (marksOfBlock(block) & marks) !== 0;

/** The last step that is no loop. The block's exit reads what that step reads. */
export function lastPlainStep({ steps }: IrBlock): Step | undefined {
  let at = steps.length - 1;
  while (at >= 0 && steps[at].loop) at--;
  return steps[at];
}

/** Every value that some roots depend on, each after its arguments. With `marks`, only those that have one of them. */
export function valuesUnder(roots: readonly Value[], seen = new Set<Value>(), marks?: number): Value[] {
  const order: Value[] = [];
  const visit = (values: readonly Value[]): void => {
    for (let i = 0; i < values.length; i++) {
      const value = values[i];
      if ((marks !== undefined && (value.marks & marks) === 0) || seen.has(value)) continue;
      seen.add(value);
      visit(value.args);
      order.push(value);
    }
  };
  visit(roots);
  return order;
}

export function successors({ exit }: IrBlock): number[] {
  return (exit.targets as readonly Target[]).filter((target) => typeof target === 'number');
}
