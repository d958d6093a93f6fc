import { after } from '../clock.js';
import { Errno, fail } from '../errno.js';
import type { Kernel } from '../kernel.js';
import { describeStack, INFO_SIZE, infoBytes, setStack } from '../signal-frame.js';
import { blockable, LAST_SIGNAL, Signal, SignalCode } from '../signals.js';
import type { SignalInfo, Thread } from '../thread.js';
import { toAddress } from '../user-memory.js';
import { call, type Calls, command, type Result } from './call.js';
import { readDuration } from './time.js';

export function readMask({ user }: Kernel, address: number, size: number): bigint {
  return size === 8 ? blockable(user.readLongs(address, 1)[0]) : fail('EINVAL');
}

export function threadOf({ scheduler }: Kernel, id: number): Thread {
  return scheduler.threads.find((thread) => thread.id === id) ?? fail('ESRCH');
}

/** The guest knows of no process but its own. */
export function checkProcess({ identity }: Kernel, id: number): void {
  if (id !== 0 && Math.abs(id) !== identity.process) fail('ESRCH');
}

/** Signal 0 only asks whether the receiver exists. */
function send({ signals }: Kernel, info: SignalInfo, thread?: Thread): void {
  if (info.signal < 0 || info.signal > LAST_SIGNAL) fail('EINVAL');
  if (info.signal > 0) signals.send(info, thread);
}

function sendToThread(kernel: Kernel, id: number, signal: number): void {
  send(kernel, kernel.signals.fromSelf(signal, SignalCode.thread), threadOf(kernel, id));
}

function readInfo({ user }: Kernel, signal: number, address: number): SignalInfo {
  const [, code, ...details] = user.readLongs(address, INFO_SIZE / 8);
  return { signal, code: Number(BigInt.asIntN(32, code)), details };
}

function awaitSignal(kernel: Kernel, maskAt: number, infoAt: number, timeout: number, size: number): Result {
  const { thread, signals, user, clock } = kernel;
  const set = readMask(kernel, maskAt, size);
  return {
    deadline: timeout ? after(clock.now, readDuration(kernel, timeout)) : undefined,
    expired: () => -Errno.EAGAIN,
    attempt() {
      const info = signals.take(thread, set);
      if (info && infoAt) user.write(infoAt, infoBytes(info));
      return info?.signal;
    },
  };
}

export const SIGNAL_CALLS: Calls = {
  rt_sigaction: command('iaaz', ({ signals, user }, signal, wanted, oldAt, size) => {
    const isFixed = signal === Signal.KILL || signal === Signal.STOP;
    if (size !== 8 || signal < 1 || signal > LAST_SIGNAL || (wanted && isFixed)) fail('EINVAL');
    const old = signals.actionOf(signal);
    if (wanted) {
      const [handler, flags, restorer, mask] = user.readLongs(wanted, 4);
      signals.setAction(signal, { handler, flags, restorer, mask: blockable(mask) });
    }
    if (oldAt) user.writeLongs(oldAt, old.handler, old.flags, old.restorer, old.mask);
  }),
  rt_sigprocmask: command('iaaz', (kernel, how, maskAt, oldAt, size) => {
    const { thread, user } = kernel;
    const old = thread.blocked;
    if (size !== 8) fail('EINVAL');
    if (maskAt) {
      const mask = readMask(kernel, maskAt, size);
      thread.blocked = [old | mask, old & ~mask, mask][how] ?? fail('EINVAL');
    }
    if (oldAt) user.writeLongs(oldAt, old);
  }),
  rt_sigpending: command('a', ({ signals, thread, user }, address) =>
    user.writeLongs(address, signals.pendingFor(thread) & thread.blocked),
  ),
  rt_sigsuspend: call('az', (kernel, address, size) => {
    kernel.signals.maskDuringCall(readMask(kernel, address, size));
    return { attempt: () => undefined };
  }),
  rt_sigtimedwait: call('aaaz', awaitSignal),
  rt_sigreturn: call('', ({ signals }) => void signals.leaveHandler()),
  sigaltstack: command('aa', ({ cpu, thread, user }, wanted, oldAt) => {
    const old = describeStack(thread, toAddress(cpu.sp));
    if (wanted) setStack(thread, toAddress(cpu.sp), user.readLongs(wanted, 3));
    if (oldAt) user.writeLongs(oldAt, ...old);
  }),

  kill: command('ii', (kernel, process, signal) => {
    checkProcess(kernel, process);
    send(kernel, kernel.signals.fromSelf(signal, SignalCode.user));
  }),
  tkill: command('ii', sendToThread),
  tgkill: command('iii', (kernel, process, id, signal) => {
    checkProcess(kernel, process);
    sendToThread(kernel, id, signal);
  }),
  rt_sigqueueinfo: command('iia', (kernel, process, signal, address) => {
    checkProcess(kernel, process);
    send(kernel, readInfo(kernel, signal, address));
  }),
  rt_tgsigqueueinfo: command('iiia', (kernel, process, id, signal, address) => {
    checkProcess(kernel, process);
    send(kernel, readInfo(kernel, signal, address), threadOf(kernel, id));
  }),
};
