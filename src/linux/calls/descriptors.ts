/** Making, closing and resizing open files. */
import { fail } from '../errno.js';
import { Type } from '../files/file-system.js';
import { MemoryNode } from '../files/memory-file-system.js';
import { type OpenFile, OpenFlag, StoredFile } from '../files/open-file.js';
import { EventCounter, PipeEnd } from '../files/pipes.js';
import type { Kernel } from '../kernel.js';
import { Protection } from '../areas.js';
import { call, type Calls, command } from './call.js';
import { checkOffset } from './transfers.js';

const CLOSE_RANGE_ON_EXEC = 4;
const KEEP_SIZE = 1;

export const closesOnExec = (flags: number): boolean => (flags & OpenFlag.closeOnExec) !== 0;

export function checkFlags(flags: number, known: number): void {
  if (flags & ~known) fail('EINVAL');
}

export function resize({ virtual }: Kernel, file: OpenFile, size: number): void {
  if (!file.isWritable || !file.isMappable) fail('EINVAL');
  virtual.flushFile(file, Math.min(checkOffset(size), file.size));
  file.truncate(size);
}

function sync({ descriptors, virtual }: Kernel, number: number): void {
  virtual.flush(0, Infinity);
  descriptors.get(number).sync();
}

export const DESCRIPTOR_CALLS: Calls = {
  close: command('i', ({ descriptors }, number) => descriptors.close(number)),
  close_range: command('uuu', ({ descriptors }, first, last, flags) => {
    if (first > last || flags & ~6) fail('EINVAL');
    if (!(flags & CLOSE_RANGE_ON_EXEC)) return descriptors.closeRange(first, last);
    for (const entry of descriptors.all.slice(first, last + 1)) if (entry) entry.closesOnExec = true;
  }),
  dup: call('i', ({ descriptors }, number) => descriptors.add(descriptors.get(number))),
  dup3: call('iii', ({ descriptors }, from, to, flags) => {
    checkFlags(flags, OpenFlag.closeOnExec);
    return from === to ? fail('EINVAL') : descriptors.set(to, descriptors.get(from), closesOnExec(flags));
  }),
  pipe2: command('ai', ({ descriptors, user }, address, flags) => {
    checkFlags(flags, OpenFlag.closeOnExec | OpenFlag.nonBlocking);
    user.check(address, 8, Protection.write);
    const [reader, writer] = PipeEnd.pair(flags & OpenFlag.nonBlocking);
    const first = descriptors.add(reader, closesOnExec(flags));
    try {
      user.writeInts(address, first, descriptors.add(writer, closesOnExec(flags)));
    } catch (error) {
      descriptors.close(first);
      throw error;
    }
  }),
  eventfd2: call('ui', ({ descriptors }, count, flags) => {
    checkFlags(flags, OpenFlag.closeOnExec | OpenFlag.nonBlocking | 1);
    const counter = new EventCounter(flags & OpenFlag.nonBlocking, BigInt(count), (flags & 1) !== 0);
    return descriptors.add(counter, closesOnExec(flags));
  }),
  memfd_create: call('au', ({ descriptors, user }, name, flags) => {
    user.readPath(name);
    checkFlags(flags, 3);
    const file = new StoredFile(OpenFlag.readWrite, new MemoryNode(Type.file, 0o777), Type.file, true);
    return descriptors.add(file, (flags & 1) !== 0);
  }),

  lseek: call('ilu', ({ descriptors }, number, offset, whence) => descriptors.get(number).seek(offset, whence)),
  ftruncate: command('il', (kernel, number, size) => resize(kernel, kernel.descriptors.get(number), size)),
  fallocate: command('iill', (kernel, number, mode, offset, length) => {
    const file = kernel.descriptors.get(number);
    if (!file.isWritable) fail('EBADF');
    if (checkOffset(offset) + checkOffset(length) === offset) fail('EINVAL');
    if (mode & ~KEEP_SIZE) fail('ENOTSUP');
    if (mode === 0 && offset + length > file.size) resize(kernel, file, offset + length);
  }),
  fsync: command('i', sync),
  fdatasync: command('i', sync),
  sync: command('', ({ virtual }) => virtual.flush(0, Infinity)),
  fadvise64: command('i', ({ descriptors }, number) => descriptors.get(number)),
  readahead: command('i', ({ descriptors }, number) => descriptors.get(number)),
};
