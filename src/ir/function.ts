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
}

/** A block of the same function, by index, or a guest address outside it. */
export type Target = number | bigint;

export type Exit =
  /** Back to the caller, with the program counter already written. */
  | { readonly kind: 'return'; readonly selector?: undefined; readonly targets: readonly [] }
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
  /** The instructions it completes. */
  readonly length: number;
  readonly steps: readonly Step[];
  readonly exit: Exit;
}

/** What becomes one generated function. */
export interface IrFunction {
  /**
   * A `form` takes an instruction word and runs it. The others take a number of instructions that they may run:
   * a `trace` starts at its first block, and a `region` at whichever entry the program counter names.
   */
  readonly kind: 'form' | 'trace' | 'region';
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
  return space === 'state' && place.min === place.max && Number(place.min) === slot;
}

/** Whether a value is a scalar read of one given place in the register file. */
export function readsSlot(value: Value, slot: number): value is Value & { op: 'read' } {
  if (value.op !== 'read' || value.detail.space !== 'state') return false;
  const [place] = value.args;
  return place.min === place.max && Number(place.min) === slot;
}

/** The values that a step uses directly. */
export function rootsOfStep({ guards, writes }: Step): Value[] {
  const roots = guards.map(({ value }) => value);
  for (const { place, value, mask } of writes) roots.push(place, value, ...(mask ? [mask] : []));
  return roots;
}

export function rootsOfBlock({ steps, exit }: IrBlock): Value[] {
  return [...steps.flatMap(rootsOfStep), ...(exit.selector ? [exit.selector] : [])];
}

export function hasMark({ steps, exit }: IrBlock, marks: number): boolean {
  const isInWrite = ({ place, value, mask }: Write): boolean =>
    ((place.marks | value.marks | (mask?.marks ?? 0)) & marks) !== 0;
  const isInStep = ({ guards, writes }: Step): boolean =>
    writes.some(isInWrite) || guards.some(({ value }) => value.marks & marks);
  return steps.some(isInStep) || ((exit.selector?.marks ?? 0) & marks) !== 0;
}

/** Every value that some roots depend on, each after its arguments. */
export function valuesUnder(roots: readonly Value[], seen = new Set<Value>()): Value[] {
  const order: Value[] = [];
  const visit = (value: Value): void => {
    if (seen.has(value)) return;
    seen.add(value);
    for (const arg of value.args) visit(arg);
    order.push(value);
  };
  roots.forEach(visit);
  return order;
}

export function successors({ exit }: IrBlock): number[] {
  return (exit.targets as readonly Target[]).filter((target) => typeof target === 'number');
}
