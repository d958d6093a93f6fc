import type { Threads } from '../debug/threads.js';
import { ElfFile } from '../formats/elf/file.js';
import type { Address, Cpu, RunOptions, Stop, StopReason } from '../index.js';
import { Dispatcher } from './calls/dispatcher.js';
import { debuggedThreads } from './debugged-threads.js';
import { orErrno } from './errno.js';
import { handleException, supplyPrivatePage } from './faults.js';
import { Kernel, type LinuxOptions } from './kernel.js';
import { load, pushStartUp, type StartOptions } from './loader.js';
import { Semihosting, SEMIHOSTING_CALL } from './semihosting.js';
import { LAST_SIGNAL, SignalCode } from './signals.js';
import { type MappedCode, mappedCode, mappedSymbols } from './symbols.js';

/** The instructions of one turn, when there are other threads or timers to look at, and when there are none. */
const [SHORT_TURN, LONG_TURN] = [200_000, 5_000_000];
/** If one instruction faults more often, its pages may be pushing each other out. */
const MAX_FAULTS_IN_PLACE = 2;
const CLREX = 0xd5033f5f;
const EXCEPTIONS: readonly StopReason[] = ['fault', 'undefined', 'unsupported', 'trapped', 'breakpoint'];

/**
 * One Linux process on a `Cpu`. From the moment it is made it answers the processor's system calls, also under
 * `cpu.run` and `cpu.call`, where an exit stops the run as `requested`. Its own `run` adds what takes more than a
 * system call: signals for faults, timers, turns for threads, and semihosting.
 *
 * With no `mounts` the guest has a console, a heap, `mmap`, clocks, threads and signals, and reaches no file.
 *
 * ```ts
 * const { entry, end } = loadElf(cpu.memory, bytes);
 * const linux = new Linux(cpu, { programBreak: end, stdout: { write: (bytes) => chunks.push(bytes.slice()) } });
 * cpu.sp = topOfSomeStack;
 * linux.pushStartUp(bytes, entry);
 * cpu.pc = entry;
 * linux.run();
 * ```
 */
export class Linux {
  readonly #kernel: Kernel;
  readonly #semihosting: Semihosting;
  /** What is left of the turn, so that where the caller pauses the run changes nothing. */
  #turn = LONG_TURN;

  constructor(
    readonly cpu: Cpu,
    options: LinuxOptions = {},
  ) {
    this.#kernel = new Kernel(cpu, options);
    this.#semihosting = new Semihosting(this.#kernel);
    const dispatcher = new Dispatcher(this.#kernel);
    cpu.on('svc', (immediate) => dispatcher.answer(immediate));
    cpu.on('fault', (fault) => supplyPrivatePage(this.#kernel, fault));
  }

  /** Set once the process has ended: what it gave to `exit`, or 128 plus the number of the signal that killed it. */
  get exitStatus(): number | undefined {
    return this.#kernel.exitStatus;
  }

  /** The number of the signal that killed the process, if one did. */
  get signal(): number | undefined {
    return this.#kernel.signal;
  }

  /** For a `GdbStub`. */
  get threads(): Threads {
    return debuggedThreads(this.#kernel, () => (this.#turn = 0));
  }

  /** Loads a program from the guest's files, with its dynamic linker and a stack, ready to run. Throws an `InputError`. */
  load(path: string, options: StartOptions = {}): void {
    load(this.#kernel, path, options);
  }

  /**
   * For a static program that the embedder has loaded, with its entry point at `entry`: puts the arguments, the
   * environment and the auxiliary vector below `cpu.sp`, and lowers that.
   */
  pushStartUp(elfBytes: Uint8Array, entry: Address, options: StartOptions = {}): void {
    const elf = new ElfFile(elfBytes);
    pushStartUp(this.#kernel, { elf, bias: Number(BigInt(entry) - elf.entry) }, options, options.args?.[0] ?? 'guest');
  }

  /** The symbols of the program that `load` has loaded, and of the libraries that are mapped now. */
  symbols(): Map<string, bigint> {
    return mappedSymbols(this.#kernel);
  }

  /** @internal */
  mappedCode(): MappedCode[] {
    return mappedCode(this.#kernel);
  }

  /** Sends the process a signal, by Linux's number. It is taken in the next run. */
  sendSignal(signal: number): void {
    if (!Number.isInteger(signal) || signal < 1 || signal > LAST_SIGNAL)
      throw new RangeError(`there is no signal ${signal}`);
    if (this.exitStatus === undefined)
      orErrno(() => this.#kernel.signals.send({ signal, code: SignalCode.user, details: [] }));
  }

  /**
   * As `cpu.run`, for the whole process. When that ends, `exitStatus` is set, and the stop is the fault that killed it
   * or else `requested`. With a `timeout` it also returns while the guest sleeps or waits for input.
   */
  run(options: RunOptions = {}): Stop {
    const { scheduler, signals } = this.#kernel;
    if (!((options.timeout ?? 0) >= 0))
      throw new RangeError(`timeout must be a number that is not negative, not ${options.timeout}`);
    scheduler.pauseAt = performance.now() + (options.timeout ?? Infinity);
    try {
      if (scheduler.isPaused) scheduler.schedule();
      else signals.deliver();
      return this.#runTurns(options);
    } finally {
      scheduler.pauseAt = Infinity;
    }
  }

  #runTurns({ maxInstructions = Infinity, ...options }: RunOptions): Stop {
    const { cpu } = this;
    const kernel = this.#kernel;
    const { scheduler, virtual } = kernel;
    let instructions = 0;
    let faultsInPlace = 0;
    while (kernel.exitStatus === undefined) {
      if (scheduler.isPaused || (instructions > 0 && performance.now() >= scheduler.pauseAt))
        return { reason: 'timeout', pc: cpu.pc, instructions };
      if (this.#turn === 0) {
        this.#endTurn();
        continue;
      }
      const limit = Math.min(virtual.holdsAliases ? 1 : this.#turn, maxInstructions - instructions);
      // A short turn is soon over, and runs more quickly if the processor need not watch the time.
      const timeout = limit > SHORT_TURN ? Math.max(scheduler.pauseAt - performance.now(), 0) : undefined;
      const stop = cpu.run({
        ...options,
        maxInstructions: limit,
        timeout,
        resume: options.resume && instructions === 0,
      });
      instructions += stop.instructions;
      this.#turn -= stop.instructions;
      if (virtual.holdsAliases && stop.instructions > 0) virtual.dropAliases();
      if (scheduler.isPaused) continue;
      if (stop.reason === 'breakpoint' && stop.word === SEMIHOSTING_CALL) {
        this.#semihosting.call();
        instructions++;
      } else if (EXCEPTIONS.includes(stop.reason)) {
        faultsInPlace = stop.instructions === 0 ? faultsInPlace + 1 : 0;
        if (faultsInPlace > MAX_FAULTS_IN_PLACE) virtual.holdsAliases = true;
        handleException(kernel, stop);
        if (kernel.exitStatus !== undefined) return { ...stop, instructions };
      } else if (stop.reason !== 'limit' || instructions >= maxInstructions) {
        return { ...stop, instructions };
      }
    }
    return { reason: 'requested', pc: cpu.pc, instructions };
  }

  #endTurn(): void {
    const { cpu } = this;
    const { scheduler, timers } = this.#kernel;
    this.#turn = scheduler.threads.length > 1 || timers.all.size > 0 ? SHORT_TURN : LONG_TURN;
    // One thread's exclusive load must not let another's store succeed.
    if (scheduler.threads.length > 1) {
      const { pc } = cpu;
      cpu.execute([CLREX]);
      cpu.pc = pc;
    }
    scheduler.schedule();
  }
}
