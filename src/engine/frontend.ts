/** From instruction words to IR functions. */
import { Slot } from '../../runtime/layout.js';
import { not } from '../ir/arithmetic.js';
import { constant } from '../ir/constants.js';
import { Flow } from '../ir/flow.js';
import {
  type Exit,
  type HostCall,
  type IrBlock,
  type IrFunction,
  newEpoch,
  readAt,
  RETURN,
  stateWrite,
  type Step,
  successors,
  type Target,
  valuesUnder,
  type Write,
} from '../ir/function.js';
import { laneOf } from '../ir/lanes.js';
import { rewriter } from '../ir/rewrite.js';
import { isConstant, Mark, type Node, type Value } from '../ir/value.js';
import { decode } from '../isa/decode.js';
import type { Form } from '../isa/form.js';
import { record, type Recording } from '../isa/recording.js';
import { LIMITS } from './limits.js';

/** Gives further writes for an instruction of a source, such as a profiler's. It may add guards to the recording. */
export type Instrument = (recording: Recording, source: number, isLast: boolean, address?: bigint) => Write[];

export interface Frontend {
  readonly vectorLength: number;
  readonly trackLaneWidths: boolean;
  readonly instrument?: Instrument;
}

/** The calls of the host that a basic block must make, for hooks. */
export interface Calls {
  readonly beforeBlock: boolean;
  readonly beforeInstruction: readonly boolean[];
  readonly fallThrough: boolean;
}

/** A basic block, as part of a region. */
export interface Source {
  /** Absent in a trace, unless the block is only for one address. */
  readonly address: bigint | undefined;
  readonly words: Uint32Array;
  /** The sources of the same region that it has been seen to lead to, the likeliest first. */
  readonly followers: readonly number[];
  readonly calls: Calls | undefined;
}

/** The meaning of every word that matches a given one in its form and in the bits that are `pinned`. */
export interface FormMeaning {
  /** Only a branch writes the program counter. Whoever runs another form moves it on. */
  readonly step: Step;
  readonly taken: Value | undefined;
  /** Its first access to memory. */
  readonly access: Node<'locate'> | undefined;
  readonly pinned: number;
}

const movePc = (to: Value, position: number): Write => stateWrite(Slot.pc, 64, to, position);

/** Of the two ways that a conditional branch may go, the one that it takes is the one that the word gives. */
function isTaken(next: Value): Value {
  if (next.op !== 'select') return constant(1);
  const [condition, ifTrue] = next.args;
  return valuesUnder([ifTrue]).some(({ op }) => op === 'word') ? condition : not(condition);
}

export function formMeaning(form: Form, word: number, { instrument, ...context }: Frontend): FormMeaning {
  const recording = record(form, word, { ...context, position: 0, shared: true });
  const { next, pinned, guards } = recording;
  const step = recording.step(...(form.branches ? [movePc(next, 0)] : []), ...(instrument?.(recording, 0, true) ?? []));
  const taken = form.branches ? isTaken(next) : undefined;
  return { step, taken, access: guards.find(({ value }) => value.op === 'locate')?.value as Node<'locate'>, pinned };
}

/**
 * A form's function first stores the address that it will access. From that the engine learns which RAM an instruction
 * keeps to, and what to translate when the access misses.
 */
export function formFunction({ step, taken, access }: FormMeaning, vectorLength: number): IrFunction {
  const steps = [step];
  if (access) {
    // A step that may become a lane loop shares no values with another.
    const epoch = vectorLength === 128 ? step.epoch : newEpoch();
    const early = rewriter(
      (value) => value.op === 'read' && value.detail.epoch !== epoch && readAt(value, epoch),
      Mark.read,
    );
    const writes = [stateWrite(Slot.lastAddress, 64, laneOf(early(access.args[0]), 0), 0)];
    steps.unshift({ epoch, position: 0, guards: [], writes });
    if (epoch === step.epoch) steps[1] = { ...step, epoch: newEpoch() };
  }
  const exit: Exit = taken ? { kind: 'return', selector: taken, targets: [] } : RETURN;
  return { kind: 'form', entries: [0], blocks: [{ source: 0, length: 1, steps, exit }] };
}

/** With no address, each instruction reads and writes the program counter, which may yet be known to be `expected`. */
function recordAll(
  words: Uint32Array,
  address: bigint | undefined,
  source: number,
  { instrument, vectorLength, trackLaneWidths }: Frontend,
  calls?: Calls,
  expected = address,
): { steps: Step[]; next: Value } {
  const steps: Step[] = [];
  const addressAt = (position: number): bigint | undefined =>
    address === undefined ? undefined : BigInt.asUintN(64, address + BigInt(position * 4));
  const call = (callee: HostCall, position: number): void => {
    const at = addressAt(position);
    if (at !== undefined) steps.push({ epoch: newEpoch(), position, guards: [], writes: [movePc(constant(at), 0)] });
    steps.push({ epoch: newEpoch(), position, guards: [], writes: [], call: { callee, word: words[position] ?? 0 } });
  };
  let next!: Value;
  if (calls?.beforeBlock) call('beforeBlock', 0);
  for (let position = 0; position < words.length; position++) {
    const word = words[position];
    if (calls?.beforeInstruction[position]) call('beforeInstruction', position);
    const recording = record(decode(word)!.form, word, {
      vectorLength,
      trackLaneWidths,
      position,
      address: addressAt(position),
    });
    next = recording.next;
    const isLast = position === words.length - 1;
    const counting =
      instrument?.(recording, source, isLast, expected === undefined ? expected : expected + BigInt(position * 4)) ??
      [];
    steps.push(
      address === undefined ? recording.step(movePc(next, position), ...counting) : recording.step(...counting),
    );
  }
  if (calls?.fallThrough) call('fallThrough', words.length);
  return { steps, next };
}

/** Some words of a trace, which run again and again while the budget lasts. */
export function traceFunction(words: Uint32Array, frontend: Frontend): IrFunction {
  const { steps } = recordAll(words, undefined, 0, frontend);
  return {
    kind: 'trace',
    entries: [0],
    blocks: [{ source: 0, length: words.length, steps, exit: { kind: 'jump', targets: [0] } }],
  };
}

/** A backward edge that closes no loop goes by way of dispatch, so its target must be an entry. */
function withTangledTargets(blocks: readonly IrBlock[], entries: Set<number>): number[] {
  for (const edges = blocks.map(successors); ;) {
    const tangled = new Flow(edges, [...entries]).tangledTargets.find((index) => !entries.has(index));
    if (tangled === undefined) return [...entries];
    entries.add(tangled);
  }
}

/** `wanted` are the sources that must be entries. Others become entries where control needs to find them by address. */
export function regionFunction(sources: readonly Source[], wanted: readonly number[], frontend: Frontend): IrFunction {
  const indices = new Map(sources.map(({ address }, index) => [address, index]));
  const targetOf = ({ min: address }: Value): Target => indices.get(address) ?? address;
  const entries = new Set(wanted);

  const exitOf = (next: Value, { followers }: Source): Exit => {
    if (isConstant(next)) return { kind: 'jump', targets: [targetOf(next)] };
    const [selector, taken, untaken] = next.args;
    if (next.op === 'select' && isConstant(taken) && isConstant(untaken))
      return { kind: 'branch', selector, targets: [targetOf(taken), targetOf(untaken)] };
    if (followers.length <= LIMITS.likelyTargets) return { kind: 'indirect', selector: next, targets: followers };
    for (const follower of followers) entries.add(follower);
    return { kind: 'indirect', selector: next, targets: [] };
  };

  const blocks = sources.map((source, index): IrBlock => {
    const { address, words, calls } = source;
    const { steps, next } = recordAll(words, address, index, frontend, calls);
    return { source: index, address, length: words.length, steps, exit: exitOf(next, source) };
  });
  return { kind: 'region', entries: withTangledTargets(blocks, entries), blocks };
}

/** The same for a trace, where the words that come next choose the edge, and the program counter is only a value. */
export function traceRegionFunction(
  sources: readonly Source[],
  wanted: readonly number[],
  frontend: Frontend,
): IrFunction {
  const blocks = sources.map(({ address, words, followers, calls }, source): IrBlock => {
    const { steps } = recordAll(words, undefined, source, frontend, calls, address);
    const exit: Exit = { kind: 'next', targets: followers.slice(0, LIMITS.likelyInTrace) };
    return { source, expects: { words, address }, length: words.length, steps, exit };
  });
  return { kind: 'traceRegion', entries: withTangledTargets(blocks, new Set(wanted)), blocks };
}
