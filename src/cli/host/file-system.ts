/** The host's files, for the guest of `exec`. Which of them it reaches is decided by its mounts. */
import * as fs from 'node:fs';
import { isWithin, Type } from '../../linux/files/file-system.js';
import type { Changes, Entry, FileHandle, FileSystem, OpenMode, Status } from '../../linux/index.js';

const { O_RDONLY, O_WRONLY, O_RDWR, O_APPEND, O_CREAT, O_EXCL, O_NOFOLLOW, O_NOCTTY } = fs.constants;

/** Node takes seconds, and keeps microseconds. A string is the one form in which it accepts a time before 1970. */
const toSeconds = (nanoseconds: bigint): string => String(Number(nanoseconds / 1000n) / 1e6 + 5e-7);

export class HostFile implements FileHandle {
  private hasPositions = true;

  constructor(private readonly descriptor: number) {}

  read(buffer: Uint8Array, position: number): number {
    return this.transfer((at) => fs.readSync(this.descriptor, buffer, 0, buffer.length, at), position);
  }

  write(bytes: Uint8Array, position: number): number {
    return this.transfer((at) => fs.writeSync(this.descriptor, bytes, 0, bytes.length, at), position);
  }

  status(): Status {
    return fs.fstatSync(this.descriptor, { bigint: true });
  }

  truncate(size: number): void {
    fs.ftruncateSync(this.descriptor, size);
  }

  change({ permissions, times }: Changes): void {
    if (permissions !== undefined) fs.fchmodSync(this.descriptor, permissions);
    if (times) fs.futimesSync(this.descriptor, toSeconds(times[0]), toSeconds(times[1]));
  }

  sync(): void {
    fs.fsyncSync(this.descriptor);
  }

  close(): void {
    fs.closeSync(this.descriptor);
  }

  /** A named pipe refuses positions. */
  private transfer(action: (position: number | null) => number, position: number): number {
    try {
      return action(this.hasPositions ? position : null);
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code !== 'ESPIPE') throw error;
      this.hasPositions = false;
      return action(null);
    }
  }
}

function typeOfEntry(entry: fs.Dirent): number {
  if (entry.isDirectory()) return Type.folder;
  return entry.isFile() ? Type.file : entry.isSymbolicLink() ? Type.link : 0;
}

export class HostFileSystem implements FileSystem {
  private hasTemporary = false;

  /** `temporary` is a folder that is made when the guest first needs it, so that most runs leave nothing to remove. */
  constructor(readonly temporary: string) {}

  status(path: string): Status | undefined {
    if (path === this.temporary) this.prepare(path);
    return fs.lstatSync(path, { bigint: true, throwIfNoEntry: false });
  }

  open(path: string, { read, write, append, create }: OpenMode): FileHandle {
    const access = !write ? O_RDONLY : read ? O_RDWR : O_WRONLY;
    const flags = (append ? O_APPEND : 0) | (create === undefined ? 0 : O_CREAT | O_EXCL);
    return new HostFile(fs.openSync(this.prepare(path), access | flags | O_NOFOLLOW | O_NOCTTY, create));
  }

  list(path: string): Entry[] {
    const entries = fs.readdirSync(this.prepare(path), { withFileTypes: true });
    return entries.map((entry) => ({ name: entry.name, type: typeOfEntry(entry) }));
  }

  readLink(path: string): string {
    return fs.readlinkSync(path);
  }

  makeFolder(path: string, permissions: number): void {
    fs.mkdirSync(this.prepare(path), permissions);
  }

  makeSymbolicLink(path: string, target: string): void {
    fs.symlinkSync(target, this.prepare(path));
  }

  makeHardLink(path: string, existing: string): void {
    fs.linkSync(existing, this.prepare(path));
  }

  rename(from: string, to: string): void {
    fs.renameSync(from, this.prepare(to));
  }

  remove(path: string): void {
    fs.unlinkSync(path);
  }

  removeFolder(path: string): void {
    fs.rmdirSync(path);
  }

  change(path: string, { permissions, times }: Changes): void {
    if (permissions !== undefined) fs.chmodSync(this.prepare(path), permissions);
    if (times) fs.lutimesSync(this.prepare(path), toSeconds(times[0]), toSeconds(times[1]));
  }

  removeTemporary(): void {
    if (this.hasTemporary) fs.rmSync(this.temporary, { recursive: true, force: true });
  }

  private prepare(path: string): string {
    if (!this.hasTemporary && isWithin(path, this.temporary)) {
      fs.mkdirSync(this.temporary, 0o700);
      this.hasTemporary = true;
    }
    return path;
  }
}
