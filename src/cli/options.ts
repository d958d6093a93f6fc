import { parseArgs } from 'node:util';
import { times } from '../../runtime/bits.js';
import { checkVectorLength, ENGINE_CHOICES } from '../cpu/options.js';
import { FORMATS } from '../formats/trace.js';
import { InputError } from '../input-error.js';
import { tidy } from '../assembler/statements.js';
import { quote } from '../isa/syntax/tokens.js';
import type { ProfileFormat } from '../profile/format.js';
import { at, UsageError } from './errors.js';

const [one, many, flag] = [{ type: 'string' }, { type: 'string', multiple: true }, { type: 'boolean' }] as const;

// prettier-ignore
const FLAGS = {
  eval: { ...many, short: 'e' }, format: one, vl: one, engine: one, set: many, state: one, print: many, json: flag,
  define: { ...many, short: 'D' }, 'include-dir': { ...many, short: 'I' },
  call: one, returns: many, record: one, gdb: one, sysroot: { ...one, short: 'L' }, 'max-instructions': one, image: one, core: one, load: many, map: many, save: many,
  profile: flag, 'profile-out': many, 'profile-lanes': flag, help: { ...flag, short: 'h' }, version: flag,
} as const;

const READING = ['eval', 'format', 'vl', 'engine', 'define', 'include-dir'];
const RUNNING = [
  ...READING,
  'set',
  'state',
  'print',
  'json',
  'load',
  'map',
  'save',
  'profile',
  'profile-out',
  'profile-lanes',
];
const FLAGS_OF = {
  run: [...RUNNING, 'call', 'returns', 'record', 'gdb', 'sysroot', 'max-instructions'],
  replay: [...RUNNING, 'image', 'core'],
  translate: READING,
  asm: READING,
  disasm: READING,
  report: ['profile', 'profile-out'],
};

export type Command = keyof typeof FLAGS_OF;
export type Flags = ReturnType<typeof parseArgs<{ options: typeof FLAGS }>>['values'];

export interface Options extends Omit<Flags, 'format' | 'engine' | 'vl' | 'print' | 'returns'> {
  readonly command: Command;
  /** Paths, or `-`. There are none with `-e`, and only `run` and `report` take several. */
  readonly files: readonly string[];
  /** The first of those. */
  readonly file: string | undefined;
  /** What messages call the input. */
  readonly name: string;
  readonly format: (typeof FORMATS)[number] | undefined;
  readonly engine: (typeof ENGINE_CHOICES)[number];
  /** Absent if none was asked for. */
  readonly lengths: readonly number[] | undefined;
  /** Whether all the lengths are run and compared. */
  readonly isSweep: boolean;
  readonly returns: readonly string[] | undefined;
  readonly print: readonly string[] | undefined;
  readonly maxInstructions: number;
  /** Of `--gdb`. */
  readonly port: number | undefined;
  readonly profiles: boolean;
}

export function parseNumber(text: string): bigint | undefined {
  const [, sign, digits] = /^([-+]?)(0x[\da-f]+|0b[01]+|\d+)$/i.exec(tidy(text).trim().replaceAll('_', '')) ?? [];
  return digits === undefined ? undefined : BigInt(digits) * (sign === '-' ? -1n : 1n);
}

function choice<T extends string>(name: string, given: string | undefined, choices: readonly T[]): T | undefined {
  const found = choices.find((each) => each === given);
  if (given !== undefined && !found)
    throw new UsageError(`--${name} ${quote(given)}: the choices are ${choices.join(', ')}`);
  return found;
}

function count(given: string): number {
  const value = /^\d+e\d\d?$/.test(given) ? Number(given) : Number(parseNumber(given));
  if (Number.isSafeInteger(value) && value >= 0) return value;
  throw new InputError(`expected a whole number, but found ${quote(given)}`);
}

function portOf(given: string): number {
  if (count(given) > 0xffff) throw new InputError('a port is a number from 0 to 65535');
  return count(given);
}

/** What messages call a file. */
export const nameOf = (path: string): string => (path === '-' ? 'standard input' : path);

/** KCachegrind's dialogue offers the files whose names start as Valgrind's own do. */
export function profileFormatOf(path: string): ProfileFormat | undefined {
  const ending = /\.(html|json|cpuprofile|callgrind)$/i.exec(path)?.[1].toLowerCase() as ProfileFormat | undefined;
  return ending ?? (/(^|[/\\])callgrind\.out[^/\\]*$/.test(path) ? 'callgrind' : undefined);
}

const namesIn = (lists: readonly string[] | undefined): string[] | undefined =>
  lists?.flatMap((list) => list.split(',')).map((each) => each.trim());

export function parseFlags(args: readonly string[]): { values: Flags; positionals: string[] } {
  try {
    return parseArgs({ args: [...args], options: FLAGS, allowPositionals: true });
  } catch (error) {
    throw new UsageError(`${(error as Error).message.split(/\.\s/)[0]}; see a64jit --help`);
  }
}

export function checkOptions(values: Flags, [name, ...files]: readonly string[]): Options {
  const command = Object.keys(FLAGS_OF).find((each) => each === name) as Command | undefined;
  if (!command)
    throw new UsageError(
      `${name ? `unknown command ${quote(name)}` : 'no command'}; the choices are ${[...Object.keys(FLAGS_OF), 'exec'].join(', ')}`,
    );
  const stray = Object.keys(values).find((key) => !FLAGS_OF[command].includes(key));
  if (stray) throw new UsageError(`--${stray} does not apply to ${command}; see a64jit --help`);
  if (command === 'report' && files.length !== 1 && files.length !== 2)
    throw new UsageError('report takes a profile that --profile-out has saved as .json, or two to compare');
  const takesSeveral = command === 'run' || command === 'report';
  if (values.eval ? files.length > 0 : files.length === 0 || (files.length > 1 && !takesSeveral))
    throw new UsageError(
      `${command} takes one file${takesSeveral ? ' or more' : ''}, or - for standard input, or -e TEXT`,
    );

  const { vl, gdb, 'max-instructions': limit, 'profile-out': reports = [] } = values;
  const profiles = values.profile || values['profile-lanes'] || reports.length > 0;
  if (vl === 'all' && (command === 'translate' || values.save || values.record || values.gdb))
    throw new UsageError('--vl all does not go with translate, --record, --gdb or --save; give one length');
  if (values.returns && (vl !== 'all' || values.call === undefined))
    throw new UsageError('--returns goes with --call and --vl all; --print shows registers');
  if (values.record !== undefined && !/\.(tarmac|bin)(\.gz)?$/i.test(values.record))
    throw new UsageError(`--record ${quote(values.record)}: the name must end in .tarmac or .bin, and perhaps .gz`);
  const badReport = reports.find((path) => !profileFormatOf(path));
  if (badReport !== undefined)
    throw new UsageError(
      `--profile-out ${quote(badReport)}: the name must end in .html, .json, .cpuprofile or .callgrind`,
    );
  return {
    ...values,
    command,
    files,
    file: files[0],
    name: nameOf(files[0] ?? '-e'),
    format: choice('format', values.format, FORMATS),
    engine: choice('engine', values.engine, ENGINE_CHOICES) ?? 'auto',
    lengths:
      vl === 'all'
        ? times(16, (i) => 128 * (i + 1))
        : vl === undefined
          ? undefined
          : [at('--vl', () => checkVectorLength(count(vl)))],
    isSweep: vl === 'all',
    returns: namesIn(values.returns)?.filter((name) => name !== 'void'),
    print: namesIn(values.print),
    maxInstructions: limit === undefined ? Infinity : at('--max-instructions', () => count(limit)),
    port: gdb === undefined ? undefined : at('--gdb', () => portOf(gdb)),
    profiles,
  };
}
