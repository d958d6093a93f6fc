/** Reading and writing. */
import { Protection } from '../areas.js';
import { Errno, errnoOf, fail } from '../errno.js';
import { type OpenFile, OpenFlag, Whence } from '../files/open-file.js';
import type { Kernel } from '../kernel.js';
import { Signal, SignalCode } from '../signals.js';
import { toAddress } from '../user-memory.js';
import { call, type Calls, type Result } from './call.js';

const MAX_TRANSFER = 0x7fff_f000;
const MAX_SPANS = 1024;
const CHUNK = 2 ** 20;

interface Span {
  readonly address: number;
  readonly length: number;
}

/** The guest's side of a transfer: its buffers, as if they were one. */
class Buffers {
  readonly length: number;
  done = 0;

  constructor(private readonly spans: readonly Span[]) {
    this.length = Math.min(
      spans.reduce((total, { length }) => total + length, 0),
      MAX_TRANSFER,
    );
  }

  get nextSize(): number {
    return Math.min(this.length - this.done, CHUNK);
  }

  /** Visits the guest's parts of the next `size` bytes, each with its offset in them. */
  each(size: number, visit: (address: number, length: number, offset: number) => void): void {
    let start = -this.done;
    for (const { address, length } of this.spans) {
      const [from, to] = [Math.max(start, 0), Math.min(start + length, size)];
      if (from < to) visit(address + from - start, to - from, from);
      start += length;
    }
  }
}

const single = (address: number, length: number): Buffers =>
  length < 2 ** 63 ? new Buffers([{ address, length }]) : fail('EFAULT');

function vector({ user }: Kernel, address: number, count: number): Buffers {
  if (count > MAX_SPANS) fail('EINVAL');
  const words = user.readLongs(address, count * 2);
  const span = (i: number): Span =>
    words[2 * i + 1] < 0n ? fail('EINVAL') : { address: toAddress(words[2 * i]), length: Number(words[2 * i + 1]) };
  return new Buffers(Array.from({ length: count }, (_, i) => span(i)));
}

export const checkOffset = (offset: number): number => (offset >= 0 && offset < 2 ** 52 ? offset : fail('EINVAL'));

function readable({ descriptors }: Kernel, number: number): OpenFile {
  const file = descriptors.get(number);
  return file.isReadable ? file : fail('EBADF');
}

function writable({ descriptors }: Kernel, number: number): OpenFile {
  const file = descriptors.get(number);
  return file.isWritable ? file : fail('EBADF');
}

function readChunk(
  kernel: Kernel,
  file: OpenFile,
  buffer: Uint8Array,
  at?: number,
  mayBlock = false,
): number | undefined {
  const from = at ?? file.position;
  if (file.isMappable) kernel.virtual.flushFile(file, from, from === undefined ? from : from + buffer.length);
  return at === undefined ? file.read(buffer, mayBlock) : file.readAt(buffer, at);
}

function writeChunk(kernel: Kernel, file: OpenFile, bytes: Uint8Array, at?: number): number | undefined {
  const from = at ?? file.position;
  if (file.isMappable) kernel.virtual.flushFile(file, from, from === undefined ? from : from + bytes.length);
  return at === undefined ? file.write(bytes) : file.writeAt(bytes, at);
}

/** Makes a transfer now, or else has the thread wait for it. An error after some progress only cuts it short. */
function transfer(
  kernel: Kernel,
  file: OpenFile,
  progress: { done: number },
  step: (mayBlock: boolean) => boolean,
): Result {
  const { thread, signals } = kernel;
  const attempt = (mayBlock: boolean): number | undefined => {
    try {
      return step(mayBlock) ? progress.done : undefined;
    } catch (error) {
      const errno = errnoOf(error);
      if (errno === Errno.EPIPE) signals.send(signals.fromSelf(Signal.PIPE, SignalCode.user), thread);
      return progress.done || -errno;
    }
  };
  if (file.flags & OpenFlag.nonBlocking) return attempt(false) ?? (progress.done || -Errno.EAGAIN);
  const interrupted = (): number | undefined => progress.done || undefined;
  return attempt(false) ?? { attempt, interrupted, isOnHost: file.isOnHost, restarts: true };
}

function read(kernel: Kernel, number: number, buffers: Buffers, offset?: number): Result {
  const { user } = kernel;
  const file = readable(kernel, number);
  return transfer(kernel, file, buffers, (mayBlock) => {
    for (let size = buffers.nextSize; size > 0; size = buffers.nextSize) {
      // Nothing is taken from the file unless it has somewhere to go.
      buffers.each(size, (address, length) => user.check(address, length, Protection.write));
      const chunk = kernel.scratch(size);
      const count = readChunk(kernel, file, chunk, offset === undefined ? offset : offset + buffers.done, mayBlock);
      if (count === undefined) return false;
      buffers.each(count, (address, length, at) =>
        user.write(address, length === size ? chunk : chunk.subarray(at, at + length)),
      );
      buffers.done += count;
      if (count < size || (file.isOnHost && !file.isMappable)) break;
    }
    return true;
  });
}

function write(kernel: Kernel, number: number, buffers: Buffers, offset?: number): Result {
  const { user } = kernel;
  const file = writable(kernel, number);
  return transfer(kernel, file, buffers, () => {
    for (let size = buffers.nextSize; size > 0; size = buffers.nextSize) {
      let chunk: Uint8Array | undefined;
      buffers.each(size, (address, length, at) => {
        if (length === size) chunk = user.read(address, length);
        else (chunk ??= kernel.scratch(size)).set(user.read(address, length), at);
      });
      const count = writeChunk(kernel, file, chunk!, offset === undefined ? offset : offset + buffers.done);
      if (count === undefined) return false;
      if (count === 0) break;
      buffers.done += count;
    }
    return true;
  });
}

/** Copies from a regular file to any file. An offset's address may be 0, for the file's own position. */
function copy(kernel: Kernel, from: number, fromOffset: number, to: number, toOffset: number, length: number): Result {
  const { user } = kernel;
  const [source, target] = [readable(kernel, from), writable(kernel, to)];
  if (!source.isMappable) fail('EINVAL');
  const offsetAt = (address: number): number => checkOffset(Number(user.readLongs(address, 1)[0]));
  const progress = { done: 0 };
  return transfer(kernel, target, progress, () => {
    const start = fromOffset ? offsetAt(fromOffset) : source.seek(0, Whence.current);
    const at = toOffset ? offsetAt(toOffset) : undefined;
    const chunk = kernel.scratch(Math.min(length, CHUNK));
    const size = readChunk(kernel, source, chunk, start)!;
    const count = size && writeChunk(kernel, target, chunk.subarray(0, size), at);
    if (count === undefined) return false;
    if (fromOffset) user.writeLongs(fromOffset, start + count);
    else source.seek(start + count, Whence.start);
    if (at !== undefined) user.writeLongs(toOffset, at + count);
    progress.done = count;
    return true;
  });
}

/** An offset of -1 is the file's own position, and no flag is supported. */
const offsetWithFlags = (offset: number, flags: number): number | undefined =>
  flags ? fail('ENOTSUP') : offset === -1 ? undefined : checkOffset(offset);

export const TRANSFER_CALLS: Calls = {
  read: call('iaz', (kernel, file, address, length) => read(kernel, file, single(address, length))),
  write: call('iaz', (kernel, file, address, length) => write(kernel, file, single(address, length))),
  readv: call('iau', (kernel, file, address, count) => read(kernel, file, vector(kernel, address, count))),
  writev: call('iau', (kernel, file, address, count) => write(kernel, file, vector(kernel, address, count))),
  pread64: call('iazl', (kernel, file, address, length, at) =>
    read(kernel, file, single(address, length), checkOffset(at)),
  ),
  pwrite64: call('iazl', (kernel, file, address, length, at) =>
    write(kernel, file, single(address, length), checkOffset(at)),
  ),
  preadv: call('iaul', (kernel, file, address, count, at) =>
    read(kernel, file, vector(kernel, address, count), checkOffset(at)),
  ),
  pwritev: call('iaul', (kernel, file, address, count, at) =>
    write(kernel, file, vector(kernel, address, count), checkOffset(at)),
  ),
  preadv2: call('iaulli', (kernel, file, address, count, at, _, flags) =>
    read(kernel, file, vector(kernel, address, count), offsetWithFlags(at, flags)),
  ),
  pwritev2: call('iaulli', (kernel, file, address, count, at, _, flags) =>
    write(kernel, file, vector(kernel, address, count), offsetWithFlags(at, flags)),
  ),
  sendfile: call('iiaz', (kernel, to, from, offset, length) => copy(kernel, from, offset, to, 0, length)),
  copy_file_range: call('iaiazu', (kernel, from, fromOffset, to, toOffset, length, flags) =>
    flags || !writable(kernel, to).isMappable ? fail('EINVAL') : copy(kernel, from, fromOffset, to, toOffset, length),
  ),
};
