/** Files that carry data from one thread to another. */
import { fail } from '../errno.js';
import { viewOf } from '../user-memory.js';
import { madeUpStatus, type Status, Type } from './file-system.js';
import { OpenFile, OpenFlag, Ready } from './open-file.js';

export const PIPE_CAPACITY = 65536;
/** A write of up to this many bytes is never split. */
const ATOMIC_SIZE = 4096;

class Pipe {
  readonly bytes = new Uint8Array(PIPE_CAPACITY);
  start = 0;
  end = 0;
  openEnds = 2;
}

export class PipeEnd extends OpenFile {
  private constructor(
    flags: number,
    private readonly pipe: Pipe,
  ) {
    super(flags);
  }

  /** The end to read, and the end to write. */
  static pair(flags: number): PipeEnd[] {
    const pipe = new Pipe();
    return [OpenFlag.readOnly, OpenFlag.writeOnly].map((mode) => new PipeEnd(flags | mode, pipe));
  }

  override get available(): number {
    return this.pipe.end - this.pipe.start;
  }

  override get readiness(): number {
    const isAlone = this.pipe.openEnds < 2;
    if (this.isReadable) return (this.available > 0 ? Ready.input : 0) | (isAlone ? Ready.hangUp : 0);
    return (PIPE_CAPACITY - this.available >= ATOMIC_SIZE ? Ready.output : 0) | (isAlone ? Ready.error : 0);
  }

  status(): Status {
    return madeUpStatus(Type.pipe | 0o600);
  }

  override read(buffer: Uint8Array): number | undefined {
    const { pipe } = this;
    const count = Math.min(buffer.length, this.available);
    if (count === 0 && pipe.openEnds === 2) return undefined;
    buffer.set(pipe.bytes.subarray(pipe.start, (pipe.start += count)));
    return count;
  }

  override write(bytes: Uint8Array): number | undefined {
    const { pipe, available } = this;
    if (pipe.openEnds < 2) fail('EPIPE');
    const count = Math.min(bytes.length, PIPE_CAPACITY - available);
    if (count === 0 || (count < bytes.length && bytes.length <= ATOMIC_SIZE)) return undefined;
    if (pipe.end + count > PIPE_CAPACITY) {
      pipe.bytes.copyWithin(0, pipe.start, pipe.end);
      [pipe.start, pipe.end] = [0, available];
    }
    pipe.bytes.set(bytes.subarray(0, count), pipe.end);
    pipe.end += count;
    return count;
  }

  protected override close(): void {
    this.pipe.openEnds--;
  }
}

const MAX_COUNT = 2n ** 64n - 2n;

/** What `eventfd` makes. */
export class EventCounter extends OpenFile {
  constructor(
    flags: number,
    private count: bigint,
    private readonly isSemaphore: boolean,
  ) {
    super(flags | OpenFlag.readWrite);
  }

  override get readiness(): number {
    return (this.count > 0n ? Ready.input : 0) | (this.count < MAX_COUNT ? Ready.output : 0);
  }

  status(): Status {
    return madeUpStatus(0o600);
  }

  override read(buffer: Uint8Array): number | undefined {
    if (buffer.length < 8) fail('EINVAL');
    if (this.count === 0n) return undefined;
    const taken = this.isSemaphore ? 1n : this.count;
    viewOf(buffer).setBigUint64(0, taken, true);
    this.count -= taken;
    return 8;
  }

  override write(bytes: Uint8Array): number | undefined {
    const added = bytes.length < 8 ? fail('EINVAL') : viewOf(bytes).getBigUint64(0, true);
    if (added > MAX_COUNT) fail('EINVAL');
    if (this.count + added > MAX_COUNT) return undefined;
    this.count += added;
    return 8;
  }
}
