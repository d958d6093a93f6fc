/** What descriptors refer to. */
import { fail } from '../errno.js';
import { type Changes, type Entry, type FileHandle, identityOf, type Status, Type } from './file-system.js';

// prettier-ignore
export const OpenFlag = {
  readOnly: 0, writeOnly: 1, readWrite: 2, accessMode: 3, create: 0o100, exclusive: 0o200, truncate: 0o1000,
  append: 0o2000, nonBlocking: 0o4000, folder: 0o40000, noFollow: 0o100000, large: 0o400000, closeOnExec: 0o2000000,
  pathOnly: 0o10000000, temporary: 0o20000000,
} as const;

/** The events of `poll`. */
export const Ready = { input: 0x41, output: 0x104, error: 8, hangUp: 0x10, invalid: 0x20 } as const;

export const Whence = { start: 0, current: 1, end: 2, data: 3, hole: 4 } as const;

/** An open file description. By default it refuses everything, as Linux does for a kind of file that lacks the operation. */
export abstract class OpenFile {
  /** The guest's name for it, if it has one. */
  path: string | undefined;
  /** Whether something outside the process can make it ready. */
  readonly isOnHost: boolean = false;
  /** What holds its bytes, if it is a regular file. */
  protected readonly handle: FileHandle | undefined;
  private references = 0;
  private knownIdentity: string | undefined;

  constructor(public flags: number) {}

  abstract status(): Status;

  get isReadable(): boolean {
    const mode = this.flags & (OpenFlag.accessMode | OpenFlag.pathOnly);
    return mode === OpenFlag.readOnly || mode === OpenFlag.readWrite;
  }

  get isWritable(): boolean {
    const mode = this.flags & (OpenFlag.accessMode | OpenFlag.pathOnly);
    return mode === OpenFlag.writeOnly || mode === OpenFlag.readWrite;
  }

  get isMappable(): boolean {
    return this.handle !== undefined;
  }

  /** Where the next read or write goes, if that is known without asking the host. */
  get position(): number | undefined {
    return undefined;
  }

  get size(): number {
    return Number(this.status().size);
  }

  get identity(): string {
    return (this.knownIdentity ??= identityOf(this.status()));
  }

  /** How many bytes are waiting to be read. */
  get available(): number {
    return fail('ENOTTY');
  }

  /** The events of `poll` that hold now. */
  get readiness(): number {
    return Ready.input | Ready.output;
  }

  /** Returns how many bytes it has read, or nothing if it would have to wait. */
  read(buffer: Uint8Array, mayBlock: boolean): number | undefined;
  read(): never {
    fail('EINVAL');
  }

  /** Returns how many bytes it has written, or nothing if it would have to wait. */
  write(bytes: Uint8Array): number | undefined;
  write(): never {
    fail('EINVAL');
  }

  seek(offset: number, whence: number): number;
  seek(): never {
    fail('ESPIPE');
  }

  change(changes: Changes): void;
  change(): never {
    fail('EPERM');
  }

  /** Fills as much of a buffer as the file can. */
  readAt(buffer: Uint8Array, position: number): number {
    const handle = this.handle ?? fail('ESPIPE');
    let done = 0;
    for (let count = 1; count > 0 && done < buffer.length; done += count)
      count = handle.read(buffer.subarray(done), position + done);
    return done;
  }

  writeAt(bytes: Uint8Array, position: number): number {
    return (this.handle ?? fail('ESPIPE')).write(bytes, position);
  }

  truncate(size: number): void {
    (this.handle ?? fail('EINVAL')).truncate(size);
  }

  sync(): void {
    (this.handle ?? fail('EINVAL')).sync?.();
  }

  retain(): this {
    this.references++;
    return this;
  }

  release(): void {
    if (--this.references === 0) this.close();
  }

  protected close(): void {}
}

/** Where a seek leads. Files have no holes. */
export function seekTarget(file: OpenFile, position: number, offset: number, whence: number): number {
  if (whence > Whence.hole) fail('EINVAL');
  if (whence >= Whence.data && (offset < 0 || offset >= file.size)) fail('ENXIO');
  if (whence === Whence.hole) return file.size;
  const target = offset + (whence === Whence.current ? position : whence === Whence.end ? file.size : 0);
  return target >= 0 && Number.isSafeInteger(target) ? target : fail('EINVAL');
}

/** A file of a file system. One that is not regular, such as a named pipe, has no positions. */
export class StoredFile extends OpenFile {
  protected override readonly handle: FileHandle | undefined;
  private offset = 0;

  constructor(
    flags: number,
    private readonly stored: FileHandle,
    type: number,
    private readonly mayChange: boolean,
  ) {
    super(flags);
    this.handle = type === Type.file ? stored : undefined;
  }

  override get position(): number | undefined {
    return this.flags & OpenFlag.append ? undefined : this.offset;
  }

  override get available(): number {
    return Math.max(this.size - this.offset, 0);
  }

  status(): Status {
    return this.stored.status();
  }

  override read(buffer: Uint8Array): number {
    const count = this.stored.read(buffer, this.offset);
    this.offset += count;
    return count;
  }

  override write(bytes: Uint8Array): number {
    if (this.flags & OpenFlag.append) this.offset = this.size;
    const count = this.stored.write(bytes, this.offset);
    this.offset += count;
    return count;
  }

  override seek(offset: number, whence: number): number {
    return this.handle ? (this.offset = seekTarget(this, this.offset, offset, whence)) : fail('ESPIPE');
  }

  override change(changes: Changes): void {
    if (!this.mayChange) fail('EROFS');
    this.stored.change(changes);
  }

  protected override close(): void {
    this.stored.close();
  }
}

/** A folder, or anything opened with O_PATH. It holds only its path, so it is never a way round the walk of a path. */
export class Place extends OpenFile {
  declare path: string;
  /** The listing that `getdents64` is working through, and how far it has got. */
  entries: Entry[] | undefined;
  entriesRead = 0;

  constructor(
    flags: number,
    path: string,
    private readonly statusAt: (path: string) => Status,
  ) {
    super(flags);
    this.path = path;
  }

  status(): Status {
    return this.statusAt(this.path);
  }

  override read(): never {
    fail('EISDIR');
  }

  override readAt(): never {
    fail('EISDIR');
  }

  override seek(offset: number, whence: number): number {
    this.entriesRead = seekTarget(this, this.entriesRead, offset, whence);
    if (this.entriesRead === 0) this.entries = undefined;
    return this.entriesRead;
  }

  override sync(): void {}
}
