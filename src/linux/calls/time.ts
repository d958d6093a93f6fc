/** Clocks, sleeping and timers. */
import { after, type Moment, SECOND } from '../clock.js';
import { Errno, fail } from '../errno.js';
import type { Kernel } from '../kernel.js';
import { LAST_SIGNAL, Signal, SignalCode } from '../signals.js';
import type { Timer } from '../timers.js';
import { call, type Calls, command, type Result } from './call.js';

// prettier-ignore
export const ClockId = {
  realTime: 0, monotonic: 1, process: 2, thread: 3, coarseRealTime: 5, lastCommon: 7, atomic: 11,
} as const;

const ABSOLUTE = 1;
const [NANOSECOND, MICROSECOND] = [1, 1000];
/** What ITIMER_REAL, ITIMER_VIRTUAL and ITIMER_PROF send. */
const INTERVAL_SIGNALS = [Signal.ALRM, 26, 27];
const Notify = { signal: 0, none: 1, thread: 4 } as const;
const MAX_TIMERS = 1024;

/** A clock's reading, in nanoseconds, when the monotonic clock reads 0. Negative numbers name processor-time clocks. */
function zeroOf({ clock }: Kernel, id: number): bigint {
  if (id === ClockId.realTime || id === ClockId.coarseRealTime || id === ClockId.atomic) return clock.epoch;
  if (id < 0 || id === ClockId.process || id === ClockId.thread) return BigInt(-clock.slept);
  return id <= ClockId.lastCommon ? 0n : fail('EINVAL');
}

/** Reads a `timespec`, or with `unit` a `timeval`, as nanoseconds. */
function readTime({ user }: Kernel, address: number, unit = NANOSECOND): bigint {
  const [seconds, fraction] = user.readLongs(address, 2);
  if (seconds < 0n || fraction < 0n || fraction >= SECOND / unit) fail('EINVAL');
  return seconds * BigInt(SECOND) + fraction * BigInt(unit);
}

function writeTime({ user }: Kernel, address: number, time: bigint, unit = NANOSECOND): void {
  user.writeLongs(address, time / BigInt(SECOND), (time % BigInt(SECOND)) / BigInt(unit));
}

export const readDuration = (kernel: Kernel, address: number, unit?: number): number =>
  Number(readTime(kernel, address, unit));

export const writeDuration = (kernel: Kernel, address: number, duration: number, unit?: number): void =>
  writeTime(kernel, address, BigInt(Math.max(duration, 0)), unit);

/** A program makes a deadline by adding to what it has read, so counting from that reading recovers what it added. */
export function readDeadline(kernel: Kernel, id: number, address: number): Moment {
  const { lastReading } = kernel.thread;
  return after(lastReading, Number(readTime(kernel, address) - zeroOf(kernel, id)) - lastReading.time);
}

function tellTime(kernel: Kernel, id: number, address: number, unit?: number): void {
  const { time } = (kernel.thread.lastReading = kernel.clock.now);
  writeTime(kernel, address, zeroOf(kernel, id) + BigInt(time), unit);
}

function sleep(kernel: Kernel, id: number, flags: number, address: number, remaining: number): Result {
  const { clock } = kernel;
  zeroOf(kernel, id);
  const deadline =
    flags & ABSOLUTE ? readDeadline(kernel, id, address) : after(clock.now, readDuration(kernel, address));
  const interrupted = (): number => {
    if (remaining && !(flags & ABSOLUTE)) writeDuration(kernel, remaining, deadline.time - clock.time);
    return -Errno.EINTR;
  };
  return { deadline, interrupted, attempt: () => undefined };
}

/** Writes an `itimerspec` or an `itimerval`. */
function tellTimer(kernel: Kernel, { time, interval }: Timer, address: number, unit = NANOSECOND): void {
  writeDuration(kernel, address, interval, unit);
  writeDuration(kernel, address + 16, time === Infinity ? 0 : Math.max(time - kernel.clock.time, unit), unit);
}

/** `start` is what the value counts from, on the monotonic clock. */
function setTimer(kernel: Kernel, timer: Timer, start: bigint, address: number, oldAt: number, unit?: number): void {
  const [interval, value] = [readDuration(kernel, address, unit), readTime(kernel, address + 16, unit)];
  if (oldAt) tellTimer(kernel, timer, oldAt, unit);
  timer.time = value === 0n ? Infinity : Number(start + value);
  timer.interval = interval;
}

function intervalTimer({ timers, signals }: Kernel, which: number): Timer {
  const signal = INTERVAL_SIGNALS[which] ?? fail('EINVAL');
  const expire = (): void => signals.send({ signal, code: SignalCode.kernel, details: [] });
  if (!timers.all.has(~which))
    timers.all.set(~which, { time: Infinity, interval: 0, clock: ClockId.monotonic, expire });
  return timers.all.get(~which)!;
}

function createTimer(kernel: Kernel, clock: number, event: number, idAt: number): void {
  const { timers, user, signals, scheduler } = kernel;
  zeroOf(kernel, clock);
  let id = 0;
  while (timers.all.has(id)) id++;
  if (id >= MAX_TIMERS) fail('EAGAIN');
  const value = event ? user.readLongs(event, 1)[0] : BigInt(id);
  const [signal, notify, threadId] = event
    ? new Int32Array(user.read(event + 8, 12).buffer)
    : [Signal.ALRM, Notify.signal];
  const thread =
    notify === Notify.thread ? (scheduler.threads.find((each) => each.id === threadId) ?? fail('EINVAL')) : undefined;
  if (notify !== Notify.none && (signal < 1 || signal > LAST_SIGNAL)) fail('EINVAL');
  const expire = (): void => {
    if (notify !== Notify.none) signals.send({ signal, code: SignalCode.timer, details: [BigInt(id), value] }, thread);
  };
  user.writeInts(idAt, id);
  timers.all.set(id, { time: Infinity, interval: 0, clock, expire });
}

const timerOf = ({ timers }: Kernel, id: number): Timer => timers.all.get(id) ?? fail('EINVAL');

export const TIME_CALLS: Calls = {
  clock_gettime: command('ia', tellTime),
  clock_getres: command('ia', (kernel, id, address) => {
    zeroOf(kernel, id);
    if (address) writeDuration(kernel, address, NANOSECOND);
  }),
  gettimeofday: command('aa', (kernel, address, zone) => {
    if (address) tellTime(kernel, ClockId.realTime, address, MICROSECOND);
    if (zone) kernel.user.writeInts(zone, 0, 0);
  }),
  times: call('a', ({ clock, user }, address) => {
    if (address) user.writeLongs(address, Math.floor(clock.processorTime / 1e7), 0, 0, 0);
    return Math.floor(clock.time / 1e7);
  }),
  getrusage: command('ia', (kernel, who, address) => {
    if (Math.abs(who) > 1) fail('EINVAL');
    kernel.user.write(address, new Uint8Array(144));
    if (who >= 0) writeDuration(kernel, address, kernel.clock.processorTime, MICROSECOND);
  }),
  nanosleep: call('aa', (kernel, address, remaining) => sleep(kernel, ClockId.monotonic, 0, address, remaining)),
  clock_nanosleep: call('iiaa', sleep),

  getitimer: command('ia', (kernel, which, address) =>
    tellTimer(kernel, intervalTimer(kernel, which), address, MICROSECOND),
  ),
  setitimer: command('iaa', (kernel, which, address, oldAt) =>
    setTimer(kernel, intervalTimer(kernel, which), BigInt(kernel.clock.time), address, oldAt, MICROSECOND),
  ),
  timer_create: command('iaa', createTimer),
  timer_settime: command('uiaa', (kernel, id, flags, address, oldAt) => {
    const timer = timerOf(kernel, id);
    setTimer(
      kernel,
      timer,
      flags & ABSOLUTE ? -zeroOf(kernel, timer.clock) : BigInt(kernel.clock.time),
      address,
      oldAt,
    );
  }),
  timer_gettime: command('ua', (kernel, id, address) => tellTimer(kernel, timerOf(kernel, id), address)),
  timer_delete: command('u', ({ timers }, id) => timers.all.delete(id) || fail('EINVAL')),
};
