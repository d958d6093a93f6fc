/** Runs the guest for a debugger, as far as a breakpoint, a watchpoint or an interruption. */
import type { Cpu } from '../cpu/cpu.js';
import type { RunOptions } from '../cpu/run-options.js';
import { StopError } from '../cpu/describe-stop.js';
import type { Stop } from '../engine/stop.js';
import { ONE_THREAD, type Threads } from './threads.js';

/** A processor with something that runs it, such as a `Linux`. */
export interface Debuggee {
  readonly cpu: Cpu;
  run(options: RunOptions): Stop;
  /** Set once the program has ended. */
  readonly exitStatus?: number;
  /** Linux's number for the signal that ended it. */
  readonly signal?: number;
  readonly threads?: Threads;
}

/** What the debugger asks for. Without a thread, all of them run. */
export interface Resumption {
  readonly thread?: number;
  /** Whether that thread stops after one instruction, and whether the others stand still. */
  readonly isStep?: boolean;
  readonly isAlone?: boolean;
}

/** Why the guest is not running. Signals have GDB's numbers. */
export type Halt =
  | { readonly kind: 'stopped'; readonly signal: number; readonly detail?: string; readonly message?: string }
  /** The only thread that was to run has ended. */
  | { readonly kind: 'idle' }
  | { readonly kind: 'exited'; readonly status: number }
  | { readonly kind: 'killed'; readonly signal: number };

export const Signal = { interrupt: 2, illegal: 4, trap: 5, bus: 10, segment: 11, systemCall: 12 } as const;
/** Linux's numbers, where GDB's differ. */
// prettier-ignore
const GDB_SIGNALS: Record<number, number> = { 7: 10, 10: 30, 12: 31, 17: 20, 18: 19, 19: 17, 20: 18, 23: 16, 29: 23, 30: 32, 31: 12 };

/** By the number of their `Z` packet. */
const WATCHES = {
  2: { name: 'watch', events: ['write'] },
  3: { name: 'rwatch', events: ['read'] },
  4: { name: 'awatch', events: ['read', 'write'] },
} as const;
export type WatchType = keyof typeof WATCHES;

/** How long it runs before the host may deliver Ctrl-C, in milliseconds. */
const PATIENCE = 40;
const MAX_POINTS = 4096;

function signalFor({ reason, cause }: Stop): number {
  if (reason === 'fault') return cause === 'alignment' ? Signal.bus : Signal.segment;
  if (reason === 'undefined' || reason === 'unsupported' || reason === 'trapped') return Signal.illegal;
  return reason === 'svc' ? Signal.systemCall : Signal.trap;
}

export class Execution {
  isInterrupted = false;
  readonly threads: Threads;
  /** The guest never sees them: they are stop addresses, and no instruction is replaced. */
  private readonly breakpoints = new Map<string, bigint>();
  private readonly watchpoints = new Map<string, (() => void)[]>();
  /**
   * On AArch64 a watchpoint stops before its instruction, and the debugger then steps over that. A hook stops after it.
   * So the debugger is shown the instruction's address, and its next step has already been taken.
   */
  private hit: { thread: number; pc: bigint; detail: string } | undefined;
  private hasShownDeath = false;

  constructor(private readonly debuggee: Debuggee) {
    this.threads = debuggee.threads ?? ONE_THREAD;
  }

  get pc(): bigint {
    return this.hit?.thread === this.threads.current ? this.hit.pc : this.debuggee.cpu.pc;
  }

  set pc(address: bigint) {
    if (address === this.pc) return;
    if (this.hit?.thread === this.threads.current) this.hit = undefined;
    this.debuggee.cpu.pc = address;
  }

  setBreakpoint(type: number, address: bigint, isSet: boolean): void {
    if (isSet) this.checkRoom();
    if (isSet) this.breakpoints.set(`${type} ${address}`, address);
    else this.breakpoints.delete(`${type} ${address}`);
  }

  setWatchpoint(type: WatchType, from: bigint, length: bigint, isSet: boolean): void {
    const [{ cpu }, key, { name, events }] = [this.debuggee, `${type} ${from} ${length}`, WATCHES[type]];
    for (const remove of this.watchpoints.get(key) ?? []) remove();
    this.watchpoints.delete(key);
    if (!isSet) return;
    this.checkRoom();
    const onAccess = (address: bigint): void => {
      this.hit ??= {
        thread: this.threads.current,
        pc: cpu.pc,
        detail: `${name}:${(address < from ? from : address).toString(16)};`,
      };
      cpu.stop();
    };
    this.watchpoints.set(
      key,
      events.map((event) => cpu.on(event, onAccess, { from, to: from + length })),
    );
  }

  /** Ends any run, and leaves the processor without hooks. */
  release(): void {
    this.isInterrupted = true;
    this.threads.favour(undefined, false);
    for (const remove of [...this.watchpoints.values()].flat()) remove();
    this.watchpoints.clear();
  }

  async resume({ thread, isStep = false, isAlone = false }: Resumption): Promise<Halt> {
    const { debuggee, threads, hit } = this;
    [this.hit, this.isInterrupted] = [undefined, false];
    if (debuggee.exitStatus !== undefined) return this.ending(debuggee.exitStatus);
    if (isStep && hit && hit.thread === thread) return { kind: 'stopped', signal: Signal.trap };
    const stateOf = (): { isWaiting: boolean } | undefined => threads.list().find(({ id }) => id === thread);
    const isReady = (): boolean => threads.current === thread && stateOf()?.isWaiting === false;
    const until = [...this.breakpoints.values()];
    threads.favour(thread, isAlone);
    // The step of a thread that is inside a system call is the rest of that call.
    let hasStepped = isStep && stateOf()!.isWaiting;
    for (; !this.isInterrupted; await new Promise((resolve) => setTimeout(resolve))) {
      for (const deadline = performance.now() + PATIENCE; performance.now() < deadline;) {
        const steps = isStep && isReady();
        const stop = debuggee.run({ timeout: PATIENCE, ...(steps ? { maxInstructions: 1 } : { until }) });
        hasStepped ||= steps && stop.instructions > 0;
        const isPause = stop.reason === 'limit' || stop.reason === 'timeout';
        if (!isPause || this.hit || debuggee.exitStatus !== undefined || (hasStepped && isReady()))
          return this.haltAfter(stop);
        if (isAlone && !stateOf()) return { kind: 'idle' };
      }
    }
    return { kind: 'stopped', signal: Signal.interrupt };
  }

  private checkRoom(): void {
    if (this.breakpoints.size + this.watchpoints.size >= MAX_POINTS) throw new RangeError('too many breakpoints');
  }

  private haltAfter(stop: Stop): Halt {
    const { exitStatus } = this.debuggee;
    if (exitStatus !== undefined) return this.ending(exitStatus);
    const signal = signalFor(stop);
    if (signal === Signal.trap) return { kind: 'stopped', signal, detail: this.hit?.detail };
    this.hit = undefined;
    return { kind: 'stopped', signal, message: new StopError(stop).message.replace(/^[^:]*/, 'a64jit') };
  }

  /** A fatal signal is first shown as a stop, so that the user can see where it came. */
  private ending(status: number): Halt {
    const { signal } = this.debuggee;
    if (signal === undefined) return { kind: 'exited', status };
    const kind = this.hasShownDeath ? 'killed' : 'stopped';
    this.hasShownDeath = true;
    return { kind, signal: GDB_SIGNALS[signal] ?? signal };
  }
}
