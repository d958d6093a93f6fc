/** What the guest's files need of a host. */

/** The fields of Node's `BigIntStats`. `mode` has the file's type as well as its permissions. */
export type Status = Readonly<
  Record<'dev' | 'ino' | 'mode' | 'nlink' | 'uid' | 'gid' | 'size' | 'atimeNs' | 'mtimeNs' | 'ctimeNs', bigint>
>;

export interface Entry {
  readonly name: string;
  /** The type bits of a mode. */
  readonly type: number;
}

export interface OpenMode {
  readonly read: boolean;
  readonly write: boolean;
  /** Every write goes to the end, whatever its position. */
  readonly append?: boolean;
  /** The permissions of a file to create. It must not exist yet. */
  readonly create?: number;
}

export interface Changes {
  readonly permissions?: number;
  /** Of the last access and of the last change, in nanoseconds since 1970. */
  readonly times?: readonly [bigint, bigint];
}

export interface FileHandle {
  /** Returns how many bytes it has read, which is 0 only at the end. */
  read(buffer: Uint8Array, position: number): number;
  /** Returns how many bytes it has written. */
  write(bytes: Uint8Array, position: number): number;
  status(): Status;
  truncate(size: number): void;
  change(changes: Changes): void;
  sync?(): void;
  close(): void;
}

/**
 * Paths are absolute, and pass through real folders only: links and `..` have been resolved, so no method follows a link.
 * A method fails by throwing an error whose `code` is a name such as `'ENOENT'`, as Node's do.
 */
export interface FileSystem {
  /** Absent if there is no such file. */
  status(path: string): Status | undefined;
  open(path: string, mode: OpenMode): FileHandle;
  list(path: string): Entry[];
  readLink(path: string): string;
  makeFolder(path: string, permissions: number): void;
  makeSymbolicLink(path: string, target: string): void;
  makeHardLink(path: string, existing: string): void;
  rename(from: string, to: string): void;
  remove(path: string): void;
  removeFolder(path: string): void;
  change(path: string, changes: Changes): void;
}

export const Type = { pipe: 0o10000, device: 0o20000, folder: 0o40000, file: 0o100000, link: 0o120000 } as const;

export const typeOf = ({ mode }: Status): number => Number(mode) & 0o170000;

/** The same for every name and descriptor of one file. */
export const identityOf = ({ dev, ino }: Status): string => `${dev}:${ino}`;

/** The status of something that no file system holds. */
export function madeUpStatus(mode: number, inode = 1, size = 0): Status {
  const [ino, zero] = [BigInt(inode), 0n];
  const times = { atimeNs: zero, mtimeNs: zero, ctimeNs: zero };
  return { dev: zero, ino, mode: BigInt(mode), nlink: 1n, uid: zero, gid: zero, size: BigInt(size), ...times };
}

/** A stand-in for an inode number, where only a name is known. */
export function inodeFor(path: string): number {
  let hash = 0;
  for (let i = 0; i < path.length; i++) hash = (Math.imul(hash, 0x01000193) + path.charCodeAt(i)) >>> 0;
  return hash + 1;
}

export const join = (folder: string, name: string): string => (folder === '/' ? '/' : `${folder}/`) + name;
export const parentOf = (path: string): string => path.slice(0, path.lastIndexOf('/')) || '/';
export const nameOf = (path: string): string => path.slice(path.lastIndexOf('/') + 1);
export const isWithin = (path: string, folder: string): boolean => path === folder || path.startsWith(join(folder, ''));
