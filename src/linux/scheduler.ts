/** Gives the threads their turns, in the order of their birth. */
import { Errno, orErrno } from './errno.js';
import type { Kernel } from './kernel.js';
import { Thread, type Wait } from './thread.js';

/** A process that cannot block on the host's input asks for it, at intervals that grow. In nanoseconds. */
const [POLLING_STEP, MAX_POLLING_INTERVAL] = [1e5, 1e7];

export class Scheduler {
  readonly threads: Thread[];
  /** The thread whose registers the processor holds. */
  current: Thread;
  /** When waiting must give way to the caller, by `performance.now`. */
  pauseAt = Infinity;
  /** Whether it has, so that no thread is running. */
  isPaused = false;
  /** A debugger's choice of the thread that goes first, or that alone may run. */
  favourite: { readonly thread: Thread; readonly isAlone: boolean } | undefined;
  /** Where in `threads` the search for the next one starts. */
  private next = 1;
  private hasLostFavourite = false;
  private lastId: number;
  private futexWaits = 0;

  constructor(private readonly kernel: Kernel) {
    this.lastId = kernel.identity.process;
    this.current = new Thread(this.lastId);
    this.threads = [this.current];
  }

  add(): Thread {
    this.threads.push(new Thread(++this.lastId));
    return this.threads.at(-1)!;
  }

  /** Ends the running thread. Another must be scheduled. */
  removeCurrent(): void {
    this.next = this.threads.indexOf(this.current);
    this.threads.splice(this.next, 1);
    if (this.favourite?.thread !== this.current) return;
    this.favourite = undefined;
    // The debugger decides whether the others go on.
    this.hasLostFavourite = true;
  }

  /** Puts the next thread that can run on the processor. It waits for one if need be, but not past `pauseAt`. */
  schedule(): void {
    const { kernel, favourite, candidates: threads } = this;
    [this.isPaused, this.hasLostFavourite] = [this.hasLostFavourite, false];
    for (let round = 0, mayBlock = false; ; mayBlock = this.idle(++round)) {
      if (kernel.exitStatus !== undefined || this.isPaused) return;
      kernel.timers.fire();
      if (favourite && this.resume(favourite.thread, false)) return;
      for (let i = 0; i < threads.length && !this.isPaused; i++) {
        const index = (this.next + i) % threads.length;
        if (!this.resume(threads[index], mayBlock)) continue;
        this.next = index + 1;
        return;
      }
    }
  }

  /** Has the running thread wait on a futex. */
  waitOnFutex(address: number, bits: number, limits: Omit<Wait, 'attempt'>): Wait {
    const thread = this.current;
    thread.futex = { address, bits, order: this.futexWaits++ };
    return { ...limits, attempt: () => (thread.futex ? undefined : 0) };
  }

  /** The threads that wait on a futex, longest first. */
  waitersOn(address: number, bits = -1): Thread[] {
    return this.threads
      .filter(({ futex }) => futex?.address === address && futex.bits & bits)
      .sort((a, b) => a.futex!.order - b.futex!.order);
  }

  wake(address: number, count: number, bits = -1): number {
    const woken = this.waitersOn(address, bits).slice(0, count);
    for (const thread of woken) thread.futex = undefined;
    return woken.length;
  }

  private get candidates(): readonly Thread[] {
    return this.favourite?.isAlone ? [this.favourite.thread] : this.threads;
  }

  /** Runs a thread next if it can run, and returns whether it can. */
  private resume(thread: Thread, mayBlock: boolean): boolean {
    const { cpu, clock, signals } = this.kernel;
    const { wait } = thread;
    let result = wait && orErrno(() => wait.attempt(mayBlock));
    if (wait && result === undefined) {
      if (signals.canTake(thread)) {
        result = orErrno(() => wait.interrupted?.());
        if (!wait.restarts || !signals.restartsCalls(thread)) result ??= -Errno.EINTR;
      } else if (wait.deadline && clock.ticks >= wait.deadline.ticks) {
        if (!this.sleepUntil(wait.deadline.time)) return false;
        result = orErrno(() => wait.expired?.() ?? 0);
      } else {
        return false;
      }
    }
    if (thread === this.favourite?.thread && (wait || thread !== this.current)) this.isPaused = true;
    this.switchTo(thread);
    thread.wait = thread.futex = undefined;
    if (result !== undefined) cpu.x[0] = BigInt(result);
    else if (wait) cpu.pc -= 4n;
    if (result !== -Errno.EINTR) signals.restoreMask(thread);
    signals.deliver();
    return true;
  }

  switchTo(thread: Thread): void {
    if (thread === this.current) return;
    const { registers } = this.kernel;
    this.current.context = registers.save();
    registers.restore(thread.context!);
    thread.context = undefined;
    this.current = thread;
  }

  /** Returns whether the time has come, and not the pause. */
  private sleepUntil(time: number): boolean {
    this.isPaused ||= !this.kernel.clock.sleepUntil(time, this.pauseAt);
    return !this.isPaused;
  }

  /** Lets time pass while every thread waits. Returns whether only one thread's input can end that. */
  private idle(round: number): boolean {
    const { kernel, candidates: threads } = this;
    const { clock, timers } = kernel;
    if (this.isPaused) return false;
    const waits = threads.map(({ wait }) => wait!);
    const [first] = waits.flatMap(({ deadline }) => deadline ?? []).sort((a, b) => a.ticks - b.ticks);
    const due = Math.min(first?.time ?? Infinity, timers.nextTime);
    const onHost = waits.filter(({ isOnHost }) => isOnHost).length;
    const willPause = this.pauseAt < Infinity;
    // A caller that pauses the run may send a signal, but threads that only wait for each other expect none.
    if (
      due === Infinity &&
      onHost === 0 &&
      threads.length === this.threads.length &&
      (!willPause || (threads.every(({ futex }) => futex) && !kernel.signals.awaitsHost))
    ) {
      kernel.abandon('every thread waits for something that cannot happen');
      return false;
    }
    if (due === Infinity && onHost === 1 && !willPause && round === 1) return true;
    const nextLook = onHost > 0 ? clock.time + Math.min(POLLING_STEP * round, MAX_POLLING_INTERVAL) : Infinity;
    if (this.sleepUntil(Math.min(due, nextLook)) && first && clock.time >= first.time) clock.skipTo(first.ticks);
    return false;
  }
}
