/** `a64jit exec`: runs a Linux program. */
import { accessSync, constants } from 'node:fs';
import { Memory } from '../../runtime/memory.js';
import { Cpu } from '../cpu/cpu.js';
import { describeStop } from '../cpu/describe-stop.js';
import type { ProfileFormat, Stop } from '../index.js';
import { Linux } from '../linux/index.js';
import { at, note, placeOf, print, UsageError } from './errors.js';
import { type ExecOptions, parseExecOptions } from './exec-options.js';
import type { HostFileSystem } from './host/file-system.js';
import { findSysroot, mountsFor, newFileSystem } from './host/mounts.js';
import { fillRandom, standardStream } from './host/streams.js';
import { STDERR, writeAll } from './streams.js';
import { USAGE } from './usage.js';

/** The most that a `Memory` can have. The host commits only what the guest touches. */
const CAPACITY = 2 ** 31 - 2 ** 16;
/** The status of `timeout`, since a limit on instructions is used in the same way. */
const LIMIT_STATUS = 124;
/** The signals that mean a crash, rather than a request to stop. */
const CRASHES: Readonly<Record<number, string>> = {
  4: 'SIGILL',
  5: 'SIGTRAP',
  6: 'SIGABRT',
  7: 'SIGBUS',
  8: 'SIGFPE',
  11: 'SIGSEGV',
};

function newCpu({ engine, vectorLength }: ExecOptions): Cpu {
  try {
    return new Cpu({ engine, vectorLength, memory: new Memory({ capacity: CAPACITY }) });
  } catch (error) {
    throw new UsageError(`--engine ${engine}: ${(error as Error).message}`);
  }
}

async function start(options: ExecOptions, fileSystem: HostFileSystem, umask: number): Promise<Linux> {
  const { args, sysroot, folders } = options;
  const [program] = args;
  at(program, () => accessSync(program, constants.R_OK));
  const [stdin, stdout, stderr] = await Promise.all([0, 1, 2].map(standardStream));
  const linux = new Linux(newCpu(options), {
    stdin,
    stdout,
    stderr,
    mounts: mountsFor(fileSystem, program, findSysroot(sysroot), folders),
    workingFolder: process.cwd(),
    identity: { process: process.pid, user: process.getuid!(), group: process.getgid!() },
    umask,
    random: fillRandom,
    onWarning: note,
  });
  at(program, () => linux.load(program, { args, env: process.env }));
  return linux;
}

/** Starts a profile, and returns the function that reports it. The table goes to standard error, out of the guest's way. */
async function startProfile(linux: Linux, options: ExecOptions): Promise<() => void> {
  const { formatProfile } = await import('../profile/format.js');
  const { checkOutputs, writeWhole } = await import('./output-files.js');
  const [program] = options.args;
  const paths = options['profile-out'] ?? [];
  checkOutputs(paths, [program]);
  // The libraries are not known until the program has loaded them.
  const symbols = new Map<string, bigint>();
  linux.cpu.startProfile({ symbols, lanes: options['profile-lanes'] });
  return () => {
    for (const [name, address] of linux.symbols()) symbols.set(name, address);
    const profile = linux.cpu.stopProfile();
    if (options.profile || paths.length === 0) writeAll(STDERR, formatProfile(profile, 'table'));
    for (const path of paths) {
      const format = path.slice(path.lastIndexOf('.') + 1).toLowerCase() as ProfileFormat;
      writeWhole(path, formatProfile(profile, format, program));
    }
  };
}

/** Says why a program has not ended by itself, as QEMU or a shell would. */
function explain({ exitStatus, signal }: Linux, stop: Stop, program: string): void {
  const crash = signal && CRASHES[signal];
  if (exitStatus === undefined) note(`${placeOf(program)}: ${describeStop(stop)}`);
  else if (crash) note(`${placeOf(program)}: ${crash}${stop.reason === 'requested' ? '' : `: ${describeStop(stop)}`}`);
}

/** Takes the arguments that follow `exec`, and returns the exit status. */
export async function exec(args: string[]): Promise<number> {
  const options = parseExecOptions(args);
  if (!options) return (print(USAGE), 0);
  if (process.platform === 'win32') throw new UsageError('exec needs a host with POSIX paths, such as WSL');
  const fileSystem = newFileSystem();
  try {
    // The guest's mask starts as the command's, which must not be applied on top of it.
    const umask = process.umask(0);
    const linux = await start(options, fileSystem, umask);
    const reportProfile = options.profiles ? await startProfile(linux, options) : undefined;
    const stop = linux.run({ maxInstructions: options.maxInstructions });
    process.umask(umask);
    explain(linux, stop, options.args[0]);
    reportProfile?.();
    return linux.exitStatus ?? LIMIT_STATUS;
  } finally {
    fileSystem.removeTemporary();
  }
}
