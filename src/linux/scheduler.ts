/** Gives the threads their turns, in the order of their birth. */
import { Errno, orErrno } from './errno.js';
import type { Kernel } from './kernel.js';
import { Thread, type Wait } from './thread.js';

/** How often a process that waits for more than one thing asks the host for input, in nanoseconds. */
const POLLING_INTERVAL = 1e6;

export class Scheduler {
  readonly threads: Thread[];
  /** The thread whose registers the processor holds. */
  current: Thread;
  /** Where in `threads` the search for the next one starts. */
  private next = 1;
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
  }

  /** Puts the next thread that can run on the processor, and waits for one if need be. */
  schedule(): void {
    const { kernel, threads } = this;
    for (let mayBlock = false; kernel.exitStatus === undefined; mayBlock = this.idle()) {
      kernel.timers.fire();
      for (let i = 0; i < threads.length; i++) {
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
        clock.sleepUntil(wait.deadline.time);
        result = orErrno(() => wait.expired?.() ?? 0);
      } else {
        return false;
      }
    }
    this.switchTo(thread);
    thread.wait = thread.futex = undefined;
    if (result !== undefined) cpu.x[0] = BigInt(result);
    else if (wait) cpu.pc -= 4n;
    if (result !== -Errno.EINTR) signals.restoreMask(thread);
    signals.deliver();
    return true;
  }

  private switchTo(thread: Thread): void {
    if (thread === this.current) return;
    const { registers } = this.kernel;
    this.current.context = registers.save();
    registers.restore(thread.context!);
    thread.context = undefined;
    this.current = thread;
  }

  /** Lets time pass while every thread waits. Returns whether only one thread's input can end that. */
  private idle(): boolean {
    const { kernel } = this;
    const { clock, timers } = kernel;
    const waits = this.threads.map(({ wait }) => wait!);
    const [first] = waits.flatMap(({ deadline }) => deadline ?? []).sort((a, b) => a.ticks - b.ticks);
    const due = Math.min(first?.time ?? Infinity, timers.nextTime);
    const onHost = waits.filter(({ isOnHost }) => isOnHost).length;
    if (due === Infinity && onHost === 0) {
      kernel.abandon('every thread waits for something that cannot happen');
      return false;
    }
    clock.sleepUntil(onHost > 0 ? Math.min(due, clock.time + POLLING_INTERVAL) : due);
    if (first && clock.time >= first.time) clock.skipTo(first.ticks);
    return due === Infinity && onHost === 1;
  }
}
