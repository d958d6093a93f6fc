/** Sending signals, and taking them. */
import { PAGE, Protection } from './areas.js';
import { fail, orErrno } from './errno.js';
import type { Kernel } from './kernel.js';
import { popFrame, pushFrame } from './signal-frame.js';
import type { SignalInfo, Thread } from './thread.js';

export const Signal = { INT: 2, ILL: 4, TRAP: 5, BUS: 7, KILL: 9, SEGV: 11, PIPE: 13, ALRM: 14, STOP: 19 } as const;
export const SignalCode = { user: 0, kernel: 0x80, timer: -2, thread: -6 } as const;
export const LAST_SIGNAL = 64;
const FIRST_REAL_TIME = 32;
const MAX_PENDING = 4096;

export const bitOf = (signal: number): bigint => 1n << BigInt(signal - 1);
/** A mask without SIGKILL and SIGSTOP. */
export const blockable = (mask: bigint): bigint => BigInt.asUintN(64, mask) & ~0x40100n;

/** SIGCHLD, SIGCONT, SIGURG and SIGWINCH; and the four that stop a process, since nothing could continue it. */
const IGNORED_BY_DEFAULT = [17, 18, 23, 28, 19, 20, 21, 22];

/** SIGHUP, SIGINT, SIGQUIT, SIGUSR1, SIGUSR2 and SIGTERM. */
const FROM_PEOPLE = [1, 2, 3, 10, 12, 15];

const [DEFAULT, IGNORE] = [0n, 1n];
const Flag = {
  restorer: 0x400_0000n,
  onStack: 0x800_0000n,
  restart: 0x1000_0000n,
  noDefer: 0x4000_0000n,
  reset: 0x8000_0000n,
} as const;

/** `mov x8, #139; svc #0`, by which unwinders know a signal frame. */
const RETURN_CODE = [0xd2801168, 0xd4000001];

export interface Action {
  readonly handler: bigint;
  readonly flags: bigint;
  readonly restorer: bigint;
  readonly mask: bigint;
}

const DEFAULT_ACTION: Action = { handler: DEFAULT, flags: 0n, restorer: 0n, mask: 0n };

export class Signals {
  private readonly actions = new Map<number, Action>();
  /** Sent to the process, for any thread to take. */
  private readonly pending: SignalInfo[] = [];
  private trampoline: bigint | undefined;

  constructor(private readonly kernel: Kernel) {}

  /** Whether the guest has a handler for a signal that people send. */
  get awaitsHost(): boolean {
    return FROM_PEOPLE.some((signal) => this.actionOf(signal).handler !== DEFAULT && !this.isIgnored(signal));
  }

  actionOf(signal: number): Action {
    return this.actions.get(signal) ?? DEFAULT_ACTION;
  }

  setAction(signal: number, action: Action): void {
    this.actions.set(signal, action);
    if (!this.isIgnored(signal)) return;
    for (const thread of this.kernel.scheduler.threads) while (this.take(thread, bitOf(signal)));
  }

  /** A signal that the process sends to itself. */
  fromSelf(signal: number, code: number): SignalInfo {
    const { process, user } = this.kernel.identity;
    return { signal, code, details: [(BigInt(user) << 32n) | BigInt(process)] };
  }

  /** Sends a signal to a thread, or else to the process. */
  send(info: SignalInfo, thread?: Thread): void {
    const { signal } = info;
    const queue = thread?.pending ?? this.pending;
    const isBlocked = (thread ?? this.kernel.scheduler.threads[0]).blocked & bitOf(signal);
    if (this.isIgnored(signal) && !isBlocked) return;
    const queues = signal >= FIRST_REAL_TIME && info.code !== SignalCode.timer;
    if (!queues && queue.some((other) => other.signal === signal)) return;
    if (queues && queue.length >= MAX_PENDING) fail('EAGAIN');
    queue.push(info);
  }

  /** Has the running thread take a signal that it has caused. It cannot block or ignore that. */
  force(info: SignalInfo): void {
    const { handler } = this.actionOf(info.signal);
    const isBlocked = this.kernel.thread.blocked & bitOf(info.signal);
    if (isBlocked || handler === DEFAULT || handler === IGNORE) this.kernel.kill(info.signal);
    else this.enterHandler(info);
  }

  pendingFor(thread: Thread): bigint {
    return [...thread.pending, ...this.pending].reduce((set, { signal }) => set | bitOf(signal), 0n);
  }

  canTake(thread: Thread): boolean {
    return this.first(thread, ~thread.blocked) !== undefined;
  }

  /** Whether the signal that a thread will take next lets its system call start again. */
  restartsCalls(thread: Thread): boolean {
    const { signal } = this.first(thread, ~thread.blocked)!;
    return this.isIgnored(signal) || (this.actionOf(signal).flags & Flag.restart) !== 0n;
  }

  /** Removes the first pending signal of a set. */
  take(thread: Thread, set: bigint): SignalInfo | undefined {
    const info = this.first(thread, set);
    if (!info) return undefined;
    const queue = thread.pending.includes(info) ? thread.pending : this.pending;
    queue.splice(queue.indexOf(info), 1);
    return info;
  }

  /** Has the running thread take every signal that it can. */
  deliver(): void {
    const { kernel } = this;
    const { thread } = kernel;
    while (thread.pending.length + this.pending.length > 0 && kernel.exitStatus === undefined) {
      const info = this.take(thread, ~thread.blocked);
      if (!info) break;
      if (this.isIgnored(info.signal)) continue;
      if (this.actionOf(info.signal).handler === DEFAULT) kernel.kill(info.signal);
      else this.enterHandler(info);
    }
    this.restoreMask(thread);
  }

  /** Blocks another set of signals until the running thread's system call is over. */
  maskDuringCall(mask: bigint): void {
    const { thread } = this.kernel;
    thread.blockedBefore = thread.blocked;
    thread.blocked = blockable(mask);
  }

  restoreMask(thread: Thread): void {
    thread.blocked = thread.blockedBefore ?? thread.blocked;
    thread.blockedBefore = undefined;
  }

  leaveHandler(): void {
    const { kernel } = this;
    const mask = orErrno(() => popFrame(kernel));
    if (typeof mask === 'bigint') kernel.thread.blocked = blockable(mask);
    else this.force({ signal: Signal.SEGV, code: SignalCode.kernel, details: [kernel.cpu.sp] });
  }

  private isIgnored(signal: number): boolean {
    const { handler } = this.actionOf(signal);
    return handler === IGNORE || (handler === DEFAULT && IGNORED_BY_DEFAULT.includes(signal));
  }

  /** The thread's own signals come before the process's, and low numbers before high ones. */
  private first(thread: Thread, set: bigint): SignalInfo | undefined {
    for (const queue of [thread.pending, this.pending]) {
      let first: SignalInfo | undefined;
      for (const info of queue) if (set & bitOf(info.signal) && !(first && first.signal <= info.signal)) first = info;
      if (first) return first;
    }
    return undefined;
  }

  private enterHandler(info: SignalInfo): void {
    const { kernel } = this;
    const { cpu, thread } = kernel;
    const { handler, flags, restorer, mask } = this.actionOf(info.signal);
    const failure = orErrno(() => {
      const link = flags & Flag.restorer ? restorer : (this.trampoline ??= this.mapTrampoline());
      pushFrame(kernel, info, (flags & Flag.onStack) !== 0n);
      cpu.x[30] = link;
    });
    if (failure) {
      if (info.signal === Signal.SEGV) kernel.kill(Signal.SEGV);
      else this.force({ signal: Signal.SEGV, code: SignalCode.kernel, details: [] });
      return;
    }
    cpu.pc = BigInt.asUintN(64, handler);
    thread.blockedBefore = undefined;
    thread.blocked = blockable(thread.blocked | mask | (flags & Flag.noDefer ? 0n : bitOf(info.signal)));
    if (flags & Flag.reset) this.actions.delete(info.signal);
  }

  private mapTrampoline(): bigint {
    const { virtual, user } = this.kernel;
    const address = virtual.allocate(PAGE, Protection.data, '[sigpage]');
    user.writeInts(address, ...RETURN_CODE);
    virtual.protect(address, address + PAGE, Protection.read | Protection.execute);
    return BigInt(address);
  }
}
