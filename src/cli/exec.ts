/** `a64jit exec`: runs a Linux program. */
import { accessSync, constants } from 'node:fs';
import { Memory } from '../../runtime/memory.js';
import { Cpu } from '../cpu/cpu.js';
import { describeStop } from '../cpu/describe-stop.js';
import type { Stop } from '../index.js';
import { Linux } from '../linux/index.js';
import { at, note, placeOf, print, UsageError } from './errors.js';
import { type ExecOptions, parseExecOptions } from './exec-options.js';
import type { HostFileSystem } from './host/file-system.js';
import { findSysroot, mountsFor, newFileSystem } from './host/mounts.js';
import { fillRandom, standardStream } from './host/streams.js';
import { USAGE } from './usage.js';

/** The most that a `Memory` can have. The host commits only what the guest touches. */
const CAPACITY = 2 ** 31 - 2 ** 16;
/** The status of `timeout`, since a limit on instructions is used in the same way. */
const LIMIT_STATUS = 124;
/** For a guest that the debugger has ended, as if by SIGKILL. */
const KILLED_STATUS = 137;
/** The signals that mean a crash, rather than a request to stop. */
const CRASHES: Readonly<Record<number, string>> = {
  4: 'SIGILL',
  5: 'SIGTRAP',
  6: 'SIGABRT',
  7: 'SIGBUS',
  8: 'SIGFPE',
  11: 'SIGSEGV',
};
/** By Linux's numbers, which the host's may not be. */
const FORWARDED = { SIGHUP: 1, SIGINT: 2, SIGQUIT: 3, SIGUSR1: 10, SIGUSR2: 12, SIGTERM: 15 };
const SLICE_MS = 50;

function newCpu({ engine, vectorLength }: ExecOptions): Cpu {
  try {
    return new Cpu({ engine, vectorLength, topByteIgnore: true, memory: new Memory({ capacity: CAPACITY }) });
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

/** Runs the process, and pauses now and then, because Node only hears signals between tasks. */
async function runToEnd(linux: Linux, limit: number): Promise<Stop> {
  for (let instructions = 0; ; await new Promise(setImmediate)) {
    const stop = linux.run({ maxInstructions: limit - instructions, timeout: SLICE_MS });
    instructions += stop.instructions;
    if (stop.reason !== 'timeout') return { ...stop, instructions };
  }
}

/** Passes the signals that the command receives to the guest. The result stops that, and ends the command by the one that killed the guest. */
function forwardSignals(linux: Linux): () => void {
  const received = new Map<number | undefined, string>();
  for (const [name, number] of Object.entries(FORWARDED)) {
    process.removeAllListeners(name).on(name, () => {
      received.set(number, name);
      linux.sendSignal(number);
    });
  }
  return () => {
    for (const name of Object.keys(FORWARDED)) process.removeAllListeners(name);
    // A shell leaves its loop at Ctrl-C only if the child has died of it.
    if (received.has(linux.signal)) process.kill(process.pid, received.get(linux.signal));
  };
}

/** Says why a program has not ended by itself, as QEMU or a shell would. */
function explain({ exitStatus, signal }: Linux, stop: Stop, program: string): void {
  const crash = signal && CRASHES[signal];
  if (exitStatus === undefined)
    note(`${placeOf(program)}: ${stop.reason === 'limit' ? describeStop(stop) : 'the debugger ended the run'}`);
  else if (crash) note(`${placeOf(program)}: ${crash}${stop.reason === 'requested' ? '' : `: ${describeStop(stop)}`}`);
}

/** Takes the arguments that follow `exec`, and returns the exit status. */
export async function exec(args: string[]): Promise<number> {
  const options = parseExecOptions(args);
  if (!options) return (print(USAGE), 0);
  if (process.platform === 'win32') throw new UsageError('exec needs a host with POSIX paths, such as WSL');
  const fileSystem = newFileSystem();
  let stopForwarding: (() => void) | undefined;
  try {
    const umask = process.umask();
    const linux = await start(options, fileSystem, umask);
    const observes = options.profiles || options.record !== undefined;
    const finish = observes ? await (await import('./exec-observers.js')).observe(linux, options) : undefined;
    const { port, maxInstructions } = options;
    if (port === undefined) stopForwarding = forwardSignals(linux);
    // The guest has a mask of its own, and the command's must not be applied on top of it.
    process.umask(0);
    const stop = await (port === undefined
      ? runToEnd(linux, maxInstructions)
      : (await import('./debugger.js')).runDebugged(linux, port, [], maxInstructions));
    process.umask(umask);
    explain(linux, stop, options.args[0]);
    finish?.();
    return linux.exitStatus ?? (stop.reason === 'limit' ? LIMIT_STATUS : KILLED_STATUS);
  } finally {
    fileSystem.removeTemporary();
    stopForwarding?.();
  }
}
