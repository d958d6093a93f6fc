import { fail } from '../errno.js';
import { encode } from '../user-memory.js';
import {
  type Changes,
  type Entry,
  type FileHandle,
  type FileSystem,
  isWithin,
  madeUpStatus,
  nameOf,
  type OpenMode,
  parentOf,
  type Status,
  Type,
} from './file-system.js';

const MAX_FILE_SIZE = 2 ** 30;
/** Keeps these files' identities apart from the host's. */
const DEVICE = 0xa64n;

const now = (): bigint => BigInt(Date.now()) * 1_000_000n;

let lastInode = 0;

/** A file, a folder or a link. It is its own handle, and so outlives its names while it is open. */
export class MemoryNode implements FileHandle {
  readonly children = new Map<string, MemoryNode>();
  links = 1;
  private readonly inode = ++lastInode;
  private times: readonly [bigint, bigint] = [now(), now()];
  private size: number;

  constructor(
    readonly type: number,
    private permissions: number,
    /** Zero past `size`. For a link, its target. */
    private bytes: Uint8Array = new Uint8Array(),
  ) {
    this.size = bytes.length;
  }

  get contents(): Uint8Array {
    return this.bytes.subarray(0, this.size);
  }

  read(buffer: Uint8Array, position: number): number {
    const part = this.contents.subarray(position, position + buffer.length);
    buffer.set(part);
    return part.length;
  }

  write(bytes: Uint8Array, position: number): number {
    this.truncate(Math.max(this.size, position + bytes.length));
    this.bytes.set(bytes, position);
    return bytes.length;
  }

  truncate(size: number): void {
    if (size > MAX_FILE_SIZE) fail('EFBIG');
    if (size > this.bytes.length) {
      const { contents } = this;
      this.bytes = new Uint8Array(Math.min(Math.max(size, this.size * 2), MAX_FILE_SIZE));
      this.bytes.set(contents);
    }
    this.bytes.fill(0, size, this.size);
    this.size = size;
    this.times = [this.times[0], now()];
  }

  status(): Status {
    const [atimeNs, mtimeNs] = this.times;
    const status = madeUpStatus(this.type | this.permissions, this.inode, this.size);
    return { ...status, dev: DEVICE, nlink: BigInt(this.links), atimeNs, mtimeNs, ctimeNs: mtimeNs };
  }

  change({ permissions = this.permissions, times = this.times }: Changes): void {
    this.permissions = permissions;
    this.times = times;
  }

  close(): void {}
}

/** A file system that needs nothing of its host, as in a browser. It records permissions, but does not enforce them. */
export class MemoryFileSystem implements FileSystem {
  readonly #root = new MemoryNode(Type.folder, 0o755);

  /** Takes the first files, by their absolute paths. */
  constructor(files: Readonly<Record<string, Uint8Array | string>> = {}) {
    for (const [path, contents] of Object.entries(files)) this.writeFile(path, contents);
  }

  /** Makes or replaces a file, and makes the folders that lead to it. */
  writeFile(path: string, contents: Uint8Array | string): void {
    let folder = this.#root;
    for (const name of namesIn(parentOf(`/${path}`))) {
      if (!folder.children.has(name)) folder.children.set(name, new MemoryNode(Type.folder, 0o755));
      folder = folder.children.get(name)!;
      if (folder.type !== Type.folder) fail('ENOTDIR');
    }
    const bytes = typeof contents === 'string' ? encode(contents) : new Uint8Array(contents);
    folder.children.set(nameOf(path), new MemoryNode(Type.file, 0o755, bytes));
  }

  readFile(path: string): Uint8Array {
    const node = this.#get(path);
    return node.type === Type.folder ? fail('EISDIR') : node.contents.slice();
  }

  status(path: string): Status | undefined {
    return this.#find(path)?.status();
  }

  open(path: string, { create }: OpenMode): FileHandle {
    return create === undefined ? this.#get(path) : this.#add(path, new MemoryNode(Type.file, create));
  }

  list(path: string): Entry[] {
    return Array.from(this.#get(path).children, ([name, { type }]) => ({ name, type }));
  }

  readLink(path: string): string {
    return new TextDecoder().decode(this.#get(path).contents);
  }

  makeFolder(path: string, permissions: number): void {
    this.#add(path, new MemoryNode(Type.folder, permissions));
  }

  makeSymbolicLink(path: string, target: string): void {
    this.#add(path, new MemoryNode(Type.link, 0o777, encode(target)));
  }

  makeHardLink(path: string, existing: string): void {
    const node = this.#get(existing);
    if (node.type === Type.folder) fail('EPERM');
    this.#add(path, node).links++;
  }

  rename(from: string, to: string): void {
    const [node, replaced] = [this.#get(from), this.#find(to)];
    if (node === replaced) return;
    if (isWithin(to, from)) fail('EINVAL');
    if (replaced && node.type === Type.folder) this.removeFolder(to);
    else if (replaced) this.remove(to);
    this.#add(to, node);
    this.#detach(from);
  }

  remove(path: string): void {
    const node = this.#get(path);
    if (node.type === Type.folder) fail('EISDIR');
    node.links--;
    this.#detach(path);
  }

  removeFolder(path: string): void {
    const node = this.#get(path);
    if (node.type !== Type.folder) fail('ENOTDIR');
    if (node.children.size > 0) fail('ENOTEMPTY');
    this.#detach(path);
  }

  change(path: string, changes: Changes): void {
    this.#get(path).change(changes);
  }

  #find(path: string): MemoryNode | undefined {
    return namesIn(path).reduce<MemoryNode | undefined>((folder, name) => folder?.children.get(name), this.#root);
  }

  #get(path: string): MemoryNode {
    return this.#find(path) ?? fail('ENOENT');
  }

  #add(path: string, node: MemoryNode): MemoryNode {
    const folder = this.#get(parentOf(path));
    if (folder.type !== Type.folder) fail('ENOTDIR');
    if (this.#find(path)) fail('EEXIST');
    folder.children.set(nameOf(path), node);
    return node;
  }

  #detach(path: string): void {
    this.#get(parentOf(path)).children.delete(nameOf(path));
  }
}

const namesIn = (path: string): string[] => path.split('/').filter(Boolean);
