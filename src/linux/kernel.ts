/** The state of one process, which every system call works on. */
import type { Cpu } from '../index.js';
import { capabilitiesOf, SVE } from './capabilities.js';
import { Clock } from './clock.js';
import { Descriptors } from './files/descriptors.js';
import { specialFiles } from './files/special.js';
import { type Stream, StreamFile } from './files/stream.js';
import { type Mount, Tree } from './files/tree.js';
import { Heap } from './heap.js';
import { Registers } from './registers.js';
import { Scheduler } from './scheduler.js';
import { Signal, SignalCode, Signals } from './signals.js';
import type { Thread } from './thread.js';
import { Timers } from './timers.js';
import { UserMemory } from './user-memory.js';
import { VirtualMemory } from './virtual-memory.js';

export interface LinuxOptions {
  /** Without one, input is empty and output is dropped. */
  stdin?: Stream;
  stdout?: Stream;
  stderr?: Stream;
  /** The folders that the guest reaches. There are none by default. */
  mounts?: readonly Mount[];
  /** A path of the guest's: `/` by default. */
  workingFolder?: string;
  /** The permissions that new files lack: 0o022 by default. */
  umask?: number;
  /** Told once of each thing that the guest asks for and cannot have. `console.warn` by default. */
  onWarning?: (message: string) => void;
  /** Stops the run with the reason `svc` at a call that is not implemented, instead of returning ENOSYS. */
  stopAtUnknownCalls?: boolean;
  /** Makes every run the same: time starts in 1970 and passes at a nanosecond an instruction, and nothing is random. */
  repeatable?: boolean;
  /** Fills an array with random bytes. `crypto.getRandomValues` by default. */
  random?: (bytes: Uint8Array) => void;
  /** The numbers of the process, its user and its group: 1000 each by default. */
  identity?: { readonly process: number; readonly user: number; readonly group: number };
  /** Where `brk` starts, for a program that the embedder has loaded. */
  programBreak?: bigint | number;
}

const DEFAULT_BREAK = 0x6000_0000_0000;
/** An embedder's `Memory` may be small, and its snapshots copy all that is mapped. */
const EMBEDDED_HEAP_STEP = 2 ** 18;
const MAX_WARNINGS = 100;

function hostRandom(bytes: Uint8Array): void {
  for (let at = 0; at < bytes.length; at += 0x10000) crypto.getRandomValues(bytes.subarray(at, at + 0x10000));
}

function seededRandom(): (bytes: Uint8Array) => void {
  let state = 1;
  return (bytes) => {
    for (let i = 0; i < bytes.length; i++) bytes[i] = (state = Math.imul(state, 1664525) + 1013904223) >>> 24;
  };
}

export class Kernel {
  readonly identity: NonNullable<LinuxOptions['identity']>;
  readonly random: (bytes: Uint8Array) => void;
  readonly virtual: VirtualMemory;
  readonly user: UserMemory;
  readonly registers: Registers;
  readonly clock: Clock;
  readonly timers: Timers;
  readonly scheduler: Scheduler;
  readonly signals = new Signals(this);
  readonly descriptors = new Descriptors();
  readonly tree: Tree;
  /** What `prlimit` has set, by resource. */
  readonly limits = new Map<number, readonly bigint[]>();
  heap: Heap;
  args: readonly string[] = [];
  executable: string | undefined;

  exitStatus: number | undefined;
  /** The signal that ended the process. */
  signal: number | undefined;

  private readonly warned = new Set<string>();
  private buffer = new Uint8Array();
  private knownCapabilities: bigint | undefined;

  constructor(
    readonly cpu: Cpu,
    readonly options: LinuxOptions,
  ) {
    const { repeatable = false, programBreak = DEFAULT_BREAK } = options;
    this.identity = options.identity ?? { process: 1000, user: 1000, group: 1000 };
    this.random = options.random ?? (repeatable ? seededRandom() : hostRandom);
    this.virtual = new VirtualMemory(cpu.memory);
    this.user = new UserMemory(cpu.memory, this.virtual);
    this.heap = new Heap(this.virtual, Number(programBreak), EMBEDDED_HEAP_STEP);
    this.registers = new Registers(cpu);
    this.clock = new Clock(cpu, repeatable);
    this.timers = new Timers(this.clock);
    this.scheduler = new Scheduler(this);
    this.tree = new Tree(options.mounts ?? [], options.mounts ? specialFiles(this) : new Map(), options.workingFolder);
    this.tree.umask = options.umask ?? this.tree.umask;
    const interrupt = (): void => this.signals.send({ signal: Signal.INT, code: SignalCode.kernel, details: [] });
    for (const [number, stream] of [options.stdin, options.stdout, options.stderr].entries())
      this.descriptors.add(new StreamFile(stream ?? {}, number, interrupt));
  }

  /** The running thread. */
  get thread(): Thread {
    return this.scheduler.current;
  }

  /** AT_HWCAP in the low 32 bits, and AT_HWCAP2 above them. */
  get capabilities(): bigint {
    return (this.knownCapabilities ??= capabilitiesOf(this.cpu));
  }

  get hasSve(): boolean {
    return (this.capabilities & SVE) !== 0n;
  }

  /** A buffer for use within one system call. */
  scratch(size: number): Uint8Array {
    if (size > this.buffer.length) this.buffer = new Uint8Array(size);
    return this.buffer.subarray(0, size);
  }

  warn(message: string): void {
    if (this.warned.has(message) || this.warned.size >= MAX_WARNINGS) return;
    this.warned.add(message);
    (this.options.onWarning ?? console.warn)(message);
  }

  exit(status: number): void {
    if (this.exitStatus !== undefined) return;
    this.exitStatus = status;
    this.virtual.close();
    this.descriptors.closeRange(0, Infinity);
  }

  kill(signal: number): void {
    this.signal = signal;
    this.exit(128 + signal);
  }

  /** Ends a process that cannot go on. */
  abandon(reason: string): void {
    this.warn(`the program was killed: ${reason}`);
    this.kill(Signal.KILL);
  }
}
