/** What `run` and `replay` print and write when they are done. */
import { hex } from '../../runtime/bits.js';
import { findLanes, formatLanes } from '../formats/registers.js';
import { stateToJson } from '../formats/state.js';
import { note, placeOf, print, UsageError } from './errors.js';
import { asLastWritten } from './last-write.js';
import type { Machine } from './machine.js';
import type { Options } from './options.js';
import type { Outcome } from './outcome.js';
import { writeWhole } from './output-files.js';
import type { ProfileOutputs } from './profiles/profiling.js';
import { STDERR, writeAll } from './streams.js';
import { type Comparison, compare } from './sweep.js';
import { describeAddress } from './values.js';

export type { Outcome };

/** As a shell reports a process that SIGINT has ended. */
const INTERRUPTED = 130;

function spelled(fields: object): object {
  const spell = ([key, value]: [string, unknown]): [string, unknown] => [
    key,
    typeof value === 'bigint' ? hex(value, 16) : key === 'word' ? hex(value as number, 8) : value,
  ];
  return Object.fromEntries(Object.entries(fields).map(spell));
}

function toJson(outcomes: readonly Outcome[], comparison: Comparison | undefined): string {
  const lengths = outcomes.map(({ stop, machine }) => ({ stop: spelled(stop), state: stateToJson(machine.cpu) }));
  const memory = comparison?.memory && spelled(comparison.memory);
  const sweep = comparison && { differing: comparison.differing, memory, lengths };
  return JSON.stringify({ ...lengths[0], ...sweep }, undefined, 2);
}

function registerLines({ machine: { cpu, changed }, isQuiet }: Outcome, options: Options): string[] {
  const names = options.print ?? (isQuiet ? [] : changed.map((name) => asLastWritten(cpu, name)));
  return names.map((name) => `${name} = ${formatLanes(findLanes(cpu, name))}`);
}

/** Writes every file that it can, and returns what was wrong with the others. */
function writeFiles(
  machine: Machine,
  saves: Machine['saves'],
  profile: ProfileOutputs | undefined,
  options: Options,
): string[] {
  const writers = [
    ...saves.map(
      ({ path, read }) =>
        () =>
          writeWhole(path, read()),
    ),
    ...(options['profile-out'] ?? []).map((path) => () => profile!.write(path)),
    () => machine.finishRecording?.(),
  ];
  return writers.flatMap((write) => {
    try {
      write();
      return [];
    } catch (error) {
      if (error instanceof UsageError) return error.message;
      throw error;
    }
  });
}

/** Returns the exit status. */
export function report(outcomes: readonly Outcome[], options: Options, saves = outcomes[0].machine.saves): number {
  const [first] = outcomes;
  const profilings = outcomes.flatMap(({ machine }) => machine.profiling ?? []);
  const profile = profilings.at(0)?.finish(options.name, profilings);
  // Files come first, so that nothing that happens to standard output can cost one.
  const problems = writeFiles(first.machine, saves, profile, options);
  const comparison = outcomes.length > 1 ? compare(outcomes, options) : undefined;
  const lines = options.json ? [toJson(outcomes, comparison)] : (comparison?.lines ?? registerLines(first, options));
  print(lines.map((line) => `${line}\n`).join(''));

  const isShared = outcomes.every(({ message }) => message === first.message);
  for (const { message, machine } of isShared ? [first] : outcomes) {
    if (message) note(isShared ? message : `at ${machine.cpu.vectorLength} bits: ${message}`);
  }
  if (first.summary && first.isQuiet && !options.json) print(`${first.summary}\n`);
  else if (first.summary) note(first.summary);
  if (profile && (options.profile || !options['profile-out'])) {
    if (options.json) writeAll(STDERR, profile.table);
    else print(profile.table);
  }
  for (const message of [...(comparison?.notes ?? []), ...problems]) note(message);
  if (problems.length > 0 || outcomes.some(({ isBadInput }) => isBadInput)) return 2;
  return comparison?.differing.length || outcomes.some(({ failed }) => failed) ? 1 : 0;
}

/**
 * Makes Ctrl-C say where a guest is and write its profile. Memory is not saved, because half a result must not replace
 * a file. Signals are only heard while the command waits, and the processor is then between instructions.
 */
export function reportOnInterruption(machine: Machine, options: Options): void {
  process.removeAllListeners('SIGINT').on('SIGINT', () => {
    const { pc, instructions } = machine.cpu;
    const place = `${placeOf(options.name, machine.lineAt?.(pc))}: interrupted at pc ${describeAddress(pc, machine.symbols)}`;
    const length = options.isSweep ? ` at ${machine.cpu.vectorLength} bits` : '';
    const unsaved = machine.saves.length > 0 ? '; no memory was saved' : '';
    const message = `${place}, after ${instructions} instructions${length}${unsaved}`;
    const stop = { reason: 'interrupted', pc, instructions };
    try {
      report([{ machine, stop, message, failed: true }], options, []);
    } finally {
      process.exit(INTERRUPTED);
    }
  });
}
