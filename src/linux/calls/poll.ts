/** Waiting for any of several files. */
import { after } from '../clock.js';
import { Errno, fail } from '../errno.js';
import { madeUpStatus, type Status } from '../files/file-system.js';
import { OpenFile, OpenFlag, Ready } from '../files/open-file.js';
import type { Kernel } from '../kernel.js';
import { toAddress } from '../user-memory.js';
import { call, type Calls, command, type Result } from './call.js';
import { checkFlags, closesOnExec } from './descriptors.js';
import { readMask } from './signals.js';
import { readDuration, writeDuration } from './time.js';

const ALWAYS_REPORTED = Ready.error | Ready.hangUp;
const Operation = { add: 1, remove: 2, modify: 3 } as const;
const [ONE_SHOT, EDGE_TRIGGERED] = [1 << 30, 1 << 31];

interface Polling {
  readonly files: readonly (OpenFile | undefined)[];
  /** In nanoseconds. */
  readonly duration: number;
  /** The address of a `timespec` to leave the remaining time in, and that of a signal mask. Either may be 0. */
  readonly remaining: number;
  readonly mask: number;
  /** How many files are ready. It tells the guest which, if there are any or this is the last look. */
  readonly look: (isLast: boolean) => number;
}

function poll(kernel: Kernel, { files, duration, remaining, mask, look }: Polling): Result {
  const { clock, signals } = kernel;
  if (mask) signals.maskDuringCall(readMask(kernel, mask, 8));
  if (duration === 0 && !signals.canTake(kernel.thread)) return look(true);
  const deadline = duration < Infinity ? after(clock.now, duration) : undefined;
  const ending = (result: number | undefined): number | undefined => {
    if (result !== undefined && deadline && remaining) writeDuration(kernel, remaining, deadline.time - clock.time);
    return result;
  };
  return {
    deadline,
    isOnHost: files.some((file) => file?.isOnHost && file.isReadable),
    attempt: () => ending(look(false) || undefined),
    expired: () => ending(look(true))!,
    interrupted: () => ending(-Errno.EINTR),
  };
}

const durationAt = (kernel: Kernel, address: number): number => (address ? readDuration(kernel, address) : Infinity);

function ppoll(kernel: Kernel, address: number, count: number, timeout: number, mask: number): Result {
  const { user, descriptors } = kernel;
  if (count > descriptors.limit) fail('EINVAL');
  const table = user.read(address, count * 8);
  const [numbers, events] = [new Int32Array(table.buffer), new Uint16Array(table.buffer)];
  const files = Array.from({ length: count }, (_, i) => descriptors.all[numbers[2 * i]]?.file);
  const look = (isLast: boolean): number => {
    let ready = 0;
    for (const [i, file] of files.entries()) {
      const absent = numbers[2 * i] < 0 ? 0 : Ready.invalid;
      events[4 * i + 3] = file ? file.readiness & (events[4 * i + 2] | ALWAYS_REPORTED) : absent;
      if (events[4 * i + 3]) ready++;
    }
    if (ready > 0 || isLast) user.write(address, table);
    return ready;
  };
  return poll(kernel, { files, duration: durationAt(kernel, timeout), remaining: timeout, mask, look });
}

function pselect(kernel: Kernel, count: number, ...[reads, writes, exceptions, timeout, maskPair]: number[]): Result {
  const { user, descriptors } = kernel;
  if (count < 0) fail('EINVAL');
  const limit = Math.min(count, descriptors.limit);
  const size = Math.ceil(limit / 64) * 8;
  const wanted = [Ready.input | ALWAYS_REPORTED, Ready.output | Ready.error, 0];
  const sets = [reads, writes, exceptions].flatMap((address, kind) => {
    if (!address) return [];
    const bits = user.read(address, size);
    const numbers = Array.from({ length: limit }, (_, i) => i).filter((i) => bits[i >> 3] & (1 << (i & 7)));
    return {
      address,
      events: wanted[kind],
      members: numbers.map((number) => ({ number, file: descriptors.get(number) })),
    };
  });
  const look = (isLast: boolean): number => {
    const ready = sets.map(({ members, events }) => members.filter(({ file }) => file.readiness & events));
    const total = ready.flat().length;
    for (const [i, { address }] of total > 0 || isLast ? sets.entries() : []) {
      const bits = new Uint8Array(size);
      for (const { number } of ready[i]) bits[number >> 3] |= 1 << (number & 7);
      user.write(address, bits);
    }
    return total;
  };
  const files = sets.flatMap(({ members }) => members.map(({ file }) => file));
  const mask = maskPair && toAddress(user.readLongs(maskPair, 1)[0]);
  return poll(kernel, { files, duration: durationAt(kernel, timeout), remaining: timeout, mask, look });
}

/** What `epoll_create` makes. */
class InterestList extends OpenFile {
  readonly interests = new Map<number, { readonly file: OpenFile; events: number; readonly data: bigint }>();

  constructor(private readonly kernel: Kernel) {
    super(OpenFlag.readWrite);
  }

  /** Those that are ready, with their events. */
  get ready(): { interest: { events: number; data: bigint }; events: number }[] {
    this.forgetClosed();
    return [...this.interests.values()]
      .map((interest) => ({ interest, events: interest.file.readiness & interest.events }))
      .filter(({ events }) => events);
  }

  override get readiness(): number {
    return this.ready.length > 0 ? Ready.input : 0;
  }

  status(): Status {
    return madeUpStatus(0o600);
  }

  forgetClosed(): void {
    for (const [number, { file }] of this.interests)
      if (this.kernel.descriptors.all[number]?.file !== file) this.interests.delete(number);
  }
}

function listOf({ descriptors }: Kernel, number: number): InterestList {
  const list = descriptors.get(number);
  return list instanceof InterestList ? list : fail('EINVAL');
}

function changeInterest(kernel: Kernel, listNumber: number, operation: number, number: number, address: number): void {
  const [list, file] = [listOf(kernel, listNumber), kernel.descriptors.get(number)];
  if (file.isMappable || file.path) fail('EPERM');
  if (file instanceof InterestList || operation < Operation.add || operation > Operation.modify) fail('EINVAL');
  list.forgetClosed();
  if (list.interests.has(number) === (operation === Operation.add))
    fail(operation === Operation.add ? 'EEXIST' : 'ENOENT');
  if (operation === Operation.remove) return void list.interests.delete(number);
  const [word, data] = kernel.user.readLongs(address, 2);
  const events = Number(BigInt.asIntN(32, word)) | ALWAYS_REPORTED;
  if (events & EDGE_TRIGGERED) kernel.warn('edge-triggered epoll is not implemented, so events repeat while they hold');
  list.interests.set(number, { file, events, data });
}

function awaitEvents(
  kernel: Kernel,
  number: number,
  address: number,
  most: number,
  ...[milliseconds, mask]: number[]
): Result {
  const list = listOf(kernel, number);
  if (most <= 0) fail('EINVAL');
  const look = (): number => {
    const ready = list.ready.slice(0, most);
    kernel.user.writeLongs(address, ...ready.flatMap(({ interest, events }) => [events, interest.data]));
    for (const { interest } of ready) if (interest.events & ONE_SHOT) interest.events = 0;
    return ready.length;
  };
  const files = Array.from(list.interests.values(), ({ file }) => file);
  return poll(kernel, { files, duration: milliseconds < 0 ? Infinity : milliseconds * 1e6, remaining: 0, mask, look });
}

export const POLL_CALLS: Calls = {
  ppoll: call('auaa', ppoll),
  pselect6: call('iaaaaa', pselect),
  epoll_create1: call('i', (kernel, flags) => {
    checkFlags(flags, OpenFlag.closeOnExec);
    return kernel.descriptors.add(new InterestList(kernel), closesOnExec(flags));
  }),
  epoll_ctl: command('iiia', changeInterest),
  epoll_pwait: call('iaiia', awaitEvents),
};
