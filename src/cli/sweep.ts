/** `--vl all`: does the code give the same result at every vector length? */
import { hex } from '../../runtime/bits.js';
import { findLanes, formatLanes, lanesOf } from '../formats/registers.js';
import { asLastWritten, holdsFixedWidth } from './last-write.js';
import { type Difference, differenceOf, type Pages, pagesOf } from './memory-comparison.js';
import type { Options } from './options.js';
import type { Outcome } from './outcome.js';
import { describeAddress } from './values.js';

const BYTES_SHOWN = 16;

export interface Comparison {
  /** For standard output and for standard error. */
  readonly lines: readonly string[];
  readonly notes: readonly string[];
  /** The names of registers, and perhaps `memory` and `output`. */
  readonly differing: readonly string[];
  readonly memory: Difference | undefined;
}

const labelOf = ({ machine }: Outcome): string => `${String(machine.cpu.vectorLength).padStart(4)} bits:`;
const bytes = (count: number): string => `${count.toLocaleString('en')} byte${count === 1 ? '' : 's'}`;

/** Whether a register is the same at every length, in as much of it as any two lengths share. */
function agrees(name: string, outcomes: readonly Outcome[]): boolean {
  const views = outcomes.map(({ machine }) => findLanes(machine.cpu, name));
  const longest = views.at(-1)!.register.get();
  return views.every((view) => lanesOf(view).join() === lanesOf(view, longest).join());
}

function linesFor(name: string, outcomes: readonly Outcome[]): string[] {
  const textAt = ({ machine }: Outcome): string => `${name} = ${formatLanes(findLanes(machine.cpu, name))}`;
  return agrees(name, outcomes)
    ? [`${textAt(outcomes[0])}  (the same at all ${outcomes.length} lengths)`]
    : outcomes.map((outcome) => `${labelOf(outcome)} ${textAt(outcome)}`);
}

/** The registers that changed at any length, each as it was written at the shortest of those. */
function changedIn(outcomes: readonly Outcome[]): Map<string, string> {
  const views = new Map<string, string>();
  for (const { machine, isQuiet } of outcomes)
    for (const name of isQuiet ? [] : machine.changed)
      if (!views.has(name)) views.set(name, asLastWritten(machine.cpu, name));
  return views;
}

/**
 * Where the calling standard may have put a result. Without the function's type, X0 must count. Z0 is scratch in most
 * vector loops, so it counts only if it ends as a scalar or an AdvSIMD vector, or if the call has no other effect.
 */
function returnedBy(outcomes: readonly Outcome[], wroteMemory: boolean): string[] {
  const changed = changedIn(outcomes);
  if (changed.has('z0') && outcomes.every(({ machine }) => holdsFixedWidth(machine.cpu, 'z0')))
    return ['x0', changed.get('z0')!.replace('z', 'v')];
  if (wroteMemory || changed.has('x0')) return ['x0'];
  return ['x0', changed.get('z0') ?? changed.get('p0') ?? []].flat();
}

function registersToCompare(outcomes: readonly Outcome[], options: Options, wroteMemory: boolean): string[] {
  if (options.call === undefined) return [...(options.print ?? changedIn(outcomes).values())];
  const wholeOf = (name: string): string => findLanes(outcomes[0].machine.cpu, name).register.whole;
  const named = options.print ?? [];
  // `--print w0` says how wide the result is.
  const guessed = (): string[] =>
    returnedBy(outcomes, wroteMemory).filter((name) => !named.some((each) => wholeOf(each) === wholeOf(name)));
  return [...new Set([...(options.returns ?? guessed()), ...named])];
}

function describeMemory({ first, last, count }: Difference, outcomes: readonly Outcome[], all: Pages[]): string[] {
  const addresses = Array.from(
    { length: Math.min(Number(last - first) + 1, BYTES_SHOWN) },
    (_, i) => first + BigInt(i),
  );
  const byteAt = (pages: Pages, address: bigint): string =>
    hex(pages.get(address & ~0xfffn)?.[Number(address & 0xfffn)] ?? 0, 2).slice(2);
  const place = describeAddress(first, outcomes[0].machine.symbols);
  return [
    `memory differs in ${count === 1 ? `the byte at ${place}` : `${bytes(count)}, from ${place} to ${hex(last)}`}`,
    ...outcomes.map(
      (outcome, i) =>
        `${labelOf(outcome)} [${hex(first)}] = ${addresses.map((each) => byteAt(all[i], each)).join(' ')}`,
    ),
  ];
}

export function compare(outcomes: readonly Outcome[], options: Options): Comparison {
  const [first] = outcomes;
  const deadStack = outcomes.map((each) => each.deadStack).reduce((a, b) => (a && b && b.end > a.end ? b : a));
  const all = outcomes.map(({ machine }) => pagesOf(machine.cpu.memory, deadStack));
  const written = differenceOf(first.machine.initialMemory!, all, deadStack);
  const memory = differenceOf(all[0], all.slice(1), deadStack);
  const names = registersToCompare(outcomes, options, written !== undefined);
  const otherOutput = outcomes.filter(({ printed }) => printed !== first.printed);

  const differing = names.filter((name) => !agrees(name, outcomes));
  if (memory) differing.push('memory');
  if (otherOutput.length > 0) differing.push('output');
  const notes: string[] = [];
  if (written && !memory)
    notes.push(`memory is the same at all ${outcomes.length} lengths, with ${bytes(written.count)} changed`);
  if (otherOutput.length > 0)
    notes.push(`the output shown is that at 128 bits; it is not the same at ${lengthsOf(otherOutput)} bits`);
  if (differing.length > 0)
    notes.push(`${differing.join(', ')} ${differing.length === 1 ? 'differs' : 'differ'} between vector lengths`);
  if (options.call !== undefined && !options.returns && differing.some((name) => /^[xvzp]0\b/.test(name)))
    notes.push("if that is not where the function's result is, say so with --returns, as in --returns void");

  const lines = names.flatMap((name) => linesFor(name, outcomes));
  return { lines: memory ? [...lines, ...describeMemory(memory, outcomes, all)] : lines, notes, differing, memory };
}

const lengthsOf = (outcomes: readonly Outcome[]): string =>
  outcomes.map(({ machine }) => machine.cpu.vectorLength).join(', ');
