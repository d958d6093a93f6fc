import { ADDRESS_END, alignUp, type Backing, PAGE, Protection } from '../areas.js';
import { fail } from '../errno.js';
import { Device } from '../files/special.js';
import type { Kernel } from '../kernel.js';
import { SHARED_ANONYMOUS } from '../virtual-memory.js';
import { call, type Calls, command, returning } from './call.js';
import { checkFlags } from './descriptors.js';
import { checkOffset } from './transfers.js';

const MapFlag = {
  private: 2,
  type: 15,
  fixed: 0x10,
  anonymous: 0x20,
  noReserve: 0x4000,
  stack: 0x20000,
  huge: 0x40000,
  noReplace: 0x100000,
} as const;
const Remap = { mayMove: 1, fixed: 2 } as const;
const Advice = { dontNeed: 4, last: 25 } as const;
/** PROT_BTI asks for checks that this processor does not make, and PROT_GROWSDOWN for a stack that is whole already. */
const IGNORED_PROTECTIONS = 0x100_0018;
const LOWEST_ADDRESS = 0x1_0000;
/** Linux refuses private writable memory that the machine plainly could not supply, unless told to reserve nothing. */
const MAX_COMMITMENT = 2 ** 38;

/** The end of a range that starts on a page. */
function endOf(start: number, length: number): number {
  return start % PAGE === 0 && start + length <= ADDRESS_END ? alignUp(start + length) : fail('EINVAL');
}

/** The end of a range that must be mapped throughout. */
function endOfMapped({ virtual }: Kernel, start: number, length: number): number {
  const end = endOf(start, length);
  return virtual.areas.isCovered(start, end) ? end : fail('ENOMEM');
}

function protectionOf(bits: number): number {
  checkFlags(bits, 7 | IGNORED_PROTECTIONS);
  return bits & 7;
}

function placeFor({ virtual, heap }: Kernel, hint: number, size: number, flags: number): number {
  if (!(flags & (MapFlag.fixed | MapFlag.noReplace))) {
    const start = alignUp(hint);
    return start >= LOWEST_ADDRESS && virtual.areas.isVacant(start, start + size) ? start : virtual.findRoom(size);
  }
  if (hint % PAGE !== 0) fail('EINVAL');
  if (hint + size > ADDRESS_END) fail('ENOMEM');
  if (hint < LOWEST_ADDRESS) fail('EPERM');
  heap.yieldTo(hint, hint + size);
  return flags & MapFlag.noReplace && !virtual.areas.isVacant(hint, hint + size) ? fail('EEXIST') : hint;
}

function map(kernel: Kernel, hint: number, length: number, ...[bits, flags, number, offset]: number[]): number {
  const type = flags & MapFlag.type;
  if (length === 0 || offset % PAGE !== 0 || type < 1 || type > 3) fail('EINVAL');
  const [size, protection, isShared] = [alignUp(length), bits & 7, type !== MapFlag.private];
  const isWritable = (protection & Protection.write) !== 0;
  if (size > ADDRESS_END || flags & MapFlag.huge) fail('ENOMEM');
  let file = flags & MapFlag.anonymous ? undefined : kernel.descriptors.get(number);
  if (file && (!file.isReadable || (isShared && isWritable && !file.isWritable))) fail('EACCES');
  if (file instanceof Device && file.path === '/dev/zero') file = undefined;
  if (file && !file.isMappable) fail('ENODEV');
  if (file) checkOffset(offset);
  else if (isWritable && size > MAX_COMMITMENT && !(flags & MapFlag.noReserve)) fail('ENOMEM');

  const start = placeFor(kernel, hint, size, flags);
  const backing: Backing | undefined = file && { file, origin: start - offset, isShared };
  const name = file ? file.path : isShared ? SHARED_ANONYMOUS : undefined;
  kernel.virtual.map({ start, end: start + size, protection, backing, name, isSparse: (flags & MapFlag.stack) !== 0 });
  return start;
}

function remap(
  kernel: Kernel,
  start: number,
  oldLength: number,
  newLength: number,
  flags: number,
  wanted: number,
): number {
  const { virtual } = kernel;
  const [end, size] = [endOf(start, oldLength), alignUp(newLength)];
  if (flags > (Remap.mayMove | Remap.fixed) || flags === Remap.fixed || size === 0 || start === end) fail('EINVAL');
  if (size > MAX_COMMITMENT && size > end - start) fail('ENOMEM');
  const kept = Math.min(end - start, size);
  if (!virtual.areas.isCovered(start, start + kept)) fail('EFAULT');

  let to = start;
  if (flags & Remap.fixed) {
    if (wanted < end && start < endOf(wanted, size)) fail('EINVAL');
    to = placeFor(kernel, wanted, size, MapFlag.fixed);
    virtual.unmap(to, to + size);
  } else if (size > kept && !virtual.areas.isVacant(end, start + size)) {
    to = flags & Remap.mayMove ? virtual.findRoom(size) : fail('ENOMEM');
  }
  if (start + kept < end) virtual.unmap(start + kept, end);
  if (to !== start) virtual.move(start, start + kept, to);
  const { protection, backing, name } = virtual.areas.at(to + kept - 1)!;
  if (size > kept) virtual.map({ start: to + kept, end: to + size, protection, backing, name });
  return to;
}

export const MEMORY_CALLS: Calls = {
  brk: call('z', ({ heap }, wanted) => heap.move(wanted)),
  mmap: call('zziiil', map),
  mremap: call('azzuz', remap),
  munmap: command('az', ({ virtual }, start, length) =>
    virtual.unmap(start, length ? endOf(start, length) : fail('EINVAL')),
  ),
  mprotect: command('azi', ({ virtual }, start, length, bits) => {
    const [end, protection] = [endOf(start, length), protectionOf(bits)];
    if (start < end) virtual.protect(start, end, protection);
  }),
  madvise: command('azu', (kernel, start, length, advice) => {
    if (advice > Advice.last) fail('EINVAL');
    const end = endOfMapped(kernel, start, length);
    if (advice === Advice.dontNeed) kernel.virtual.discard(start, end);
  }),
  msync: command('az', (kernel, start, length) => kernel.virtual.flush(start, endOfMapped(kernel, start, length))),
  mincore: command('aza', (kernel, start, length, address) => {
    const pages = (endOfMapped(kernel, start, length) - start) / PAGE;
    kernel.user.check(address, pages, Protection.write);
    const isResident = (page: number): number => Number(kernel.virtual.areas.at(start + page * PAGE)!.isResident ?? 0);
    kernel.user.write(
      address,
      new Uint8Array(pages).map((_, page) => isResident(page)),
    );
  }),
  // Nothing is ever swapped out.
  mlock: returning(0),
  mlock2: returning(0),
  munlock: returning(0),
  mlockall: returning(0),
  munlockall: returning(0),
};
