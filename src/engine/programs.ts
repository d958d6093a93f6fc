/** From instruction words to IR programs. */
import { Slot } from '../../runtime/layout.js';
import { Flow } from '../ir/flow.js';
import {
  type IrBlock,
  type Exit,
  type IrFunction,
  RETURN,
  stateWrite,
  type Step,
  successors,
  type Target,
  type Write,
} from '../ir/function.js';
import { isConstant, type Value } from '../ir/value.js';
import { decode } from '../isa/decode.js';
import type { Instruction } from '../isa/definition.js';
import { record, type Recording } from '../isa/recording.js';
import { LIMITS } from './limits.js';

export interface Frontend {
  readonly vectorLength: number;
  readonly trackLaneWidths: boolean;
  /** Further writes for an instruction of a source, such as the profiler's. */
  readonly instrument?: (recording: Recording, source: number, isLast: boolean) => Write[];
}

/** A basic block of guest code. */
export interface Source {
  readonly address: bigint;
  readonly words: Uint32Array;
  /** The sources of the same region that it has been seen to lead to. */
  readonly followers: readonly number[];
}

const movePc = ({ next, context }: Recording): Write => stateWrite(Slot.pc, 64, next, context.position);

/** The program for every word that matches this one in its form and in the bits that come back as `pinned`. */
export function formFunction(
  { form }: Instruction,
  word: number,
  { instrument, ...context }: Frontend,
): { fn: IrFunction; pinned: number } {
  const recording = record(form, word, { ...context, position: 0, shared: true });
  const steps = [recording.step(movePc(recording), ...(instrument?.(recording, 0, true) ?? []))];
  return {
    fn: { kind: 'form', entries: [0], blocks: [{ source: 0, length: 1, steps, exit: RETURN }] },
    pinned: recording.pinned,
  };
}

function recordAll(
  words: Uint32Array,
  address: bigint | undefined,
  source: number,
  { instrument, vectorLength, trackLaneWidths }: Frontend,
): { steps: Step[]; next: Value } {
  let next!: Value;
  const steps = Array.from(words, (word, position) => {
    const at = address === undefined ? undefined : address + BigInt(position * 4);
    const recording = record(decode(word)!.form, word, { vectorLength, trackLaneWidths, position, address: at });
    next = recording.next;
    const counting = instrument?.(recording, source, position === words.length - 1) ?? [];
    return recording.step(...(at === undefined ? [movePc(recording)] : []), ...counting);
  });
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

/** `wanted` are the sources that must be entries. Others become entries where control needs to find them by address. */
export function regionFunction(sources: readonly Source[], wanted: readonly number[], frontend: Frontend): IrFunction {
  const indices = new Map(sources.map(({ address }, index) => [address, index]));
  const targetOf = ({ min: address }: Value): Target => indices.get(address) ?? address;
  const entries = new Set(wanted);

  const exitOf = (next: Value, { followers }: Source): Exit => {
    if (isConstant(next)) return { kind: 'jump', targets: [targetOf(next)] };
    const [selector, taken, untaken] = next.args;
    if (next.op === 'select') return { kind: 'branch', selector, targets: [targetOf(taken), targetOf(untaken)] };
    if (followers.length <= LIMITS.likelyTargets) return { kind: 'indirect', selector: next, targets: followers };
    for (const follower of followers) entries.add(follower);
    return { kind: 'indirect', selector: next, targets: [] };
  };

  const blocks = sources.map((source, index): IrBlock => {
    const { steps, next } = recordAll(source.words, source.address, index, frontend);
    return { source: index, address: source.address, length: steps.length, steps, exit: exitOf(next, source) };
  });
  for (
    let tangled;
    (tangled = new Flow(blocks.map(successors), [...entries]).tangledTargets.find((index) => !entries.has(index))) !==
    undefined;
  ) {
    entries.add(tangled);
  }
  return { kind: 'region', entries: [...entries], blocks };
}
