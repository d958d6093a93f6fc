/** Threads and futexes. */
import { after } from '../clock.js';
import { Errno, fail, orErrno } from '../errno.js';
import type { Kernel } from '../kernel.js';
import type { Wait } from '../thread.js';
import { toAddress } from '../user-memory.js';
import { call, type Calls, type Result, returning } from './call.js';
import { ClockId, readDeadline, readDuration } from './time.js';

const Clone = {
  thread: 0x1_0000,
  setTls: 0x8_0000,
  parentId: 0x10_0000,
  clearId: 0x20_0000,
  childId: 0x100_0000,
} as const;
/** A thread shares its memory, folder, descriptors and handlers. */
const SHARES_ALL = 0xf00;
const MAX_THREADS = 4096;

// prettier-ignore
const Futex = {
  wait: 0, wake: 1, requeue: 3, compareRequeue: 4, wakeWith: 5, lock: 6, unlock: 7, tryLock: 8, waitBits: 9,
  wakeBits: 10, lockOnAnyClock: 13, private: 128, realTime: 256,
} as const;
const OWNER_BITS = 0x3fff_ffff;

interface Birth {
  readonly flags: number;
  readonly stack: number;
  readonly tls: bigint;
  readonly parentId: number;
  readonly childId: number;
}

function clone(kernel: Kernel, { flags, stack, tls, parentId, childId }: Birth): number {
  const { scheduler, user, thread: parent } = kernel;
  if (!(flags & Clone.thread)) {
    kernel.warn('fork is not implemented');
    fail('ENOSYS');
  }
  if ((flags & SHARES_ALL) !== SHARES_ALL) fail('EINVAL');
  if (scheduler.threads.length >= MAX_THREADS) fail('EAGAIN');
  const context = kernel.registers.save();
  context.x[0] = 0n;
  if (stack) context.sp = BigInt(stack);
  if (flags & Clone.setTls) context.tpidr = BigInt.asUintN(64, tls);

  const child = scheduler.add();
  const { blocked, lastReading, name } = parent;
  Object.assign(child, { context, blocked, lastReading, name, clearOnExit: flags & Clone.clearId ? childId : 0 });
  if (flags & Clone.parentId) orErrno(() => user.writeInts(parentId, child.id));
  if (flags & Clone.childId) orErrno(() => user.writeInts(childId, child.id));
  return child.id;
}

function exitThread(kernel: Kernel, status: number): Result {
  const { scheduler, thread, user } = kernel;
  if (scheduler.threads.length === 1) return void kernel.exit(status & 0xff);
  if (thread.clearOnExit) {
    orErrno(() => user.writeInts(thread.clearOnExit, 0));
    scheduler.wake(thread.clearOnExit, 1);
  }
  scheduler.removeCurrent();
  return { attempt: () => undefined };
}

/** FUTEX_WAKE_OP: changes a word, and returns whether its old value passes a comparison. */
function changeWord({ user }: Kernel, address: number, code: number): boolean {
  const [given, compared] = [(code << 8) >> 20, (code << 20) >> 20];
  const operand = code < 0 ? 1 << given : given;
  const old = user.readInt(address);
  user.writeInts(
    address,
    [operand, old + operand, old | operand, old & ~operand, old ^ operand][(code >> 28) & 7] ?? fail('ENOSYS'),
  );
  const outcomes = [
    old === compared,
    old !== compared,
    old < compared,
    old <= compared,
    old > compared,
    old >= compared,
  ];
  return outcomes[(code >> 24) & 15] ?? fail('ENOSYS');
}

/** Takes a priority-inheriting futex, if it is free. Turns are equal, so there is nothing to inherit. */
function tryLock({ user }: Kernel, address: number, id: number): 0 | undefined {
  const owner = user.readInt(address) & OWNER_BITS;
  if (owner !== 0) return owner === id ? fail('EDEADLK') : undefined;
  user.writeInts(address, id);
  return 0;
}

function futex(
  kernel: Kernel,
  address: number,
  operation: number,
  ...[value, timeout, other, third]: number[]
): Result {
  const { scheduler, user, thread } = kernel;
  const kind = operation & ~(Futex.private | Futex.realTime);
  const limits = (): Omit<Wait, 'attempt'> => {
    if (!timeout) return { restarts: true };
    const clock = operation & Futex.realTime || kind === Futex.lock ? ClockId.realTime : ClockId.monotonic;
    const deadline =
      kind === Futex.wait
        ? after(kernel.clock.now, readDuration(kernel, timeout))
        : readDeadline(kernel, clock, timeout);
    return { deadline, expired: () => -Errno.ETIMEDOUT };
  };
  const bits = kind === Futex.waitBits || kind === Futex.wakeBits ? third : -1;
  if (address % 4 !== 0 || bits === 0) fail('EINVAL');
  switch (kind) {
    case Futex.wait:
    case Futex.waitBits:
      return user.readInt(address) === value ? scheduler.waitOnFutex(address, bits, limits()) : -Errno.EAGAIN;
    case Futex.wake:
    case Futex.wakeBits:
      return scheduler.wake(address, Math.max(value, 1), bits);
    case Futex.requeue:
    case Futex.compareRequeue: {
      if (value < 0) fail('EINVAL');
      if (kind === Futex.compareRequeue && user.readInt(address) !== third) fail('EAGAIN');
      const woken = scheduler.wake(address, value);
      const moved = scheduler.waitersOn(address).slice(0, timeout);
      for (const waiter of moved) waiter.futex!.address = other;
      return woken + moved.length;
    }
    case Futex.wakeWith: {
      const wakesOther = changeWord(kernel, other, third);
      return (
        scheduler.wake(address, Math.max(value, 1)) + (wakesOther ? scheduler.wake(other, Math.max(timeout, 1)) : 0)
      );
    }
    case Futex.tryLock:
      return tryLock(kernel, address, thread.id) ?? -Errno.EAGAIN;
    case Futex.lock:
    case Futex.lockOnAnyClock:
      return { ...limits(), attempt: () => tryLock(kernel, address, thread.id) };
    case Futex.unlock:
      if ((user.readInt(address) & OWNER_BITS) !== thread.id) fail('EPERM');
      user.writeInts(address, 0);
      return 0;
    default:
      kernel.warn(`the futex operation ${kind} is not implemented`);
      return fail('ENOSYS');
  }
}

export const THREAD_CALLS: Calls = {
  clone: call('izaza', (kernel, flags, stack, parentId, _, childId) =>
    clone(kernel, { flags, stack, parentId, childId, tls: kernel.cpu.x[3] }),
  ),
  clone3: call('az', (kernel, address, size) => {
    if (size < 64) fail('EINVAL');
    const words = kernel.user.readLongs(address, 8);
    const [flags, , childId, parentId, , stack, stackSize] = Array.from(words, toAddress);
    return clone(kernel, { flags, stack: stack + stackSize, parentId, childId, tls: words[7] });
  }),
  exit: call('i', exitThread),
  exit_group: call('i', (kernel, status) => void kernel.exit(status & 0xff)),
  gettid: call('', ({ thread }) => thread.id),
  set_tid_address: call('a', ({ thread }, address) => ((thread.clearOnExit = address), thread.id)),
  futex: call('aiiaai', futex),
  sched_yield: call('', () => ({ attempt: () => 0 })),
  // Threads take turns, so every barrier has been passed already. The query answers that the first five commands exist.
  membarrier: call('i', (_, command) => (command === 0 ? 0x1f : 0)),
  // The C library offers these at every start, and does without them. QEMU has neither.
  set_robust_list: returning(-Errno.ENOSYS),
  rseq: returning(-Errno.ENOSYS),
};
