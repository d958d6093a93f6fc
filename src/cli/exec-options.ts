/** The flags of `exec`, which end at the program's name. */
import { parseArgs } from 'node:util';
import { UsageError } from './errors.js';
import { checkOptions, type Options } from './options.js';

const [one, many, flag] = [{ type: 'string' }, { type: 'string', multiple: true }, { type: 'boolean' }] as const;

// prettier-ignore
const FLAGS = {
  sysroot: { ...one, short: 'L' }, dir: many, vl: one, engine: one, 'max-instructions': one, record: one, gdb: one,
  profile: flag, 'profile-out': many, 'profile-lanes': flag, help: { ...flag, short: 'h' },
} as const;

export interface ExecOptions extends Pick<
  Options,
  'engine' | 'maxInstructions' | 'profiles' | 'profile' | 'profile-out' | 'profile-lanes' | 'record' | 'port'
> {
  /** The program as the user named it, and its arguments. */
  readonly args: readonly string[];
  readonly sysroot: string | undefined;
  readonly folders: readonly string[];
  readonly vectorLength: number | undefined;
}

function parse(args: string[]): ReturnType<typeof parseArgs<{ options: typeof FLAGS }>>['values'] {
  try {
    return parseArgs({ args, options: FLAGS }).values;
  } catch (error) {
    throw new UsageError(`${(error as Error).message.split(/\.\s/)[0]}; see a64jit --help`);
  }
}

/** Returns nothing if the user has asked for help. */
export function parseExecOptions(given: string[]): ExecOptions | undefined {
  const { tokens } = parseArgs({ args: given, options: FLAGS, strict: false, tokens: true });
  const first = tokens.find(({ kind }) => kind === 'positional')?.index ?? given.length;
  const { sysroot, dir: folders = [], help, ...shared } = parse(given.slice(0, first));
  const args = given.slice(first);
  if (help) return undefined;
  if (args.length === 0) throw new UsageError('exec takes a program, and then its arguments');
  if (shared.vl === 'all') throw new UsageError('--vl all does not go with exec; give one length, or use run');
  const options = checkOptions(shared, ['run', args[0]]);
  return { ...options, args, sysroot, folders, vectorLength: options.lengths?.[0] };
}
