/** What `run` and `replay` print when they are done. */
import { writeFileSync } from 'node:fs';
import { hex } from '../../runtime/bits.js';
import { findLanes, formatLanes, lanesOf } from '../formats/registers.js';
import { stateToJson } from '../formats/state.js';
import { formatProfile, type ProfileFormat } from '../profile/format.js';
import { at, note } from './errors.js';
import type { Machine } from './machine.js';
import type { Options } from './options.js';

export interface Outcome {
  readonly machine: Machine;
  /** A `Stop`, perhaps with more to it. */
  readonly stop: object;
  /** For standard error. */
  readonly message: string | undefined;
  readonly summary?: string;
  readonly failed: boolean;
  /** Whether the registers are of no interest unless they are asked for. */
  readonly isQuiet?: boolean;
}

const print = (text: string): void => void process.stdout.write(`${text}\n`);

function toJson({ stop, machine }: Outcome): object {
  const spell = ([key, value]: [string, unknown]): [string, unknown] => [
    key,
    typeof value === 'bigint' ? hex(value, 16) : key === 'word' ? hex(value as number, 8) : value,
  ];
  return { stop: Object.fromEntries(Object.entries(stop).map(spell)), state: stateToJson(machine.cpu) };
}

/** Whether a register is the same at every length, in as much of it as any two lengths share. */
function agrees(name: string, outcomes: readonly Outcome[]): boolean {
  const views = outcomes.map(({ machine }) => findLanes(machine.cpu, name));
  const longest = views.at(-1)!.register.get();
  return views.every((view) => lanesOf(view).join() === lanesOf(view, longest).join());
}

function printComparison(names: readonly string[], outcomes: readonly Outcome[]): void {
  for (const name of names) {
    const textAt = ({ machine }: Outcome): string => `${name} = ${formatLanes(findLanes(machine.cpu, name))}`;
    if (agrees(name, outcomes)) print(`${textAt(outcomes[0])}  (the same at all ${outcomes.length} lengths)`);
    else
      for (const outcome of outcomes)
        print(`${String(outcome.machine.cpu.vectorLength).padStart(4)} bits: ${textAt(outcome)}`);
  }
}

function reportProfile({ cpu }: Machine, options: Options): void {
  const profile = cpu.stopProfile();
  const paths = options['profile-out'] ?? [];
  if (options.profile || paths.length === 0)
    (options.json ? process.stderr : process.stdout).write(formatProfile(profile, 'table'));
  for (const path of paths) {
    const format = path.slice(path.lastIndexOf('.') + 1).toLowerCase() as ProfileFormat;
    at(path, () => writeFileSync(path, formatProfile(profile, format, options.name)));
  }
}

/** Returns the exit status. */
export function report(outcomes: readonly Outcome[], options: Options): number {
  const [first] = outcomes;
  const isSweep = outcomes.length > 1;
  const names = options.print ?? [
    ...new Set(outcomes.flatMap(({ machine, isQuiet }) => (isQuiet ? [] : machine.changed))),
  ];
  const differing = isSweep ? names.filter((name) => !agrees(name, outcomes)) : [];

  if (options.json)
    print(
      JSON.stringify({ ...toJson(first), ...(isSweep && { differing, lengths: outcomes.map(toJson) }) }, undefined, 2),
    );
  else if (isSweep) printComparison(names, outcomes);
  else for (const name of names) print(`${name} = ${formatLanes(findLanes(first.machine.cpu, name))}`);

  const isShared = outcomes.every(({ message }) => message === first.message);
  for (const { message, machine } of isShared ? [first] : outcomes) {
    if (message) note(isShared ? message : `at ${machine.cpu.vectorLength} bits: ${message}`);
  }
  if (first.summary) (first.isQuiet && !options.json ? print : note)(first.summary);
  if (differing.length > 0)
    note(`${differing.join(', ')} ${differing.length === 1 ? 'differs' : 'differ'} between vector lengths`);
  first.machine.save();
  if (options.profiles) reportProfile(first.machine, options);
  return differing.length > 0 || outcomes.some(({ failed }) => failed) ? 1 : 0;
}
