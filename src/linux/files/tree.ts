/**
 * The guest's tree of files, made of mounts. Every path is walked here, one name at a time from the guest's root, and
 * links and `..` are resolved in the guest's terms. A file system is only ever given a path that passes through real
 * folders below a mount, so no spelling leads anywhere else.
 */
import { fail } from '../errno.js';
import {
  type Entry,
  type FileSystem,
  identityOf,
  inodeFor,
  isWithin,
  join,
  madeUpStatus,
  nameOf,
  parentOf,
  type Status,
  Type,
  typeOf,
} from './file-system.js';
import { type OpenFile, OpenFlag, Place, StoredFile } from './open-file.js';

/** A folder that the guest reaches. Mounts at one place are searched in order, and new files go to the first writable one. */
export interface Mount {
  /** Where the guest sees it: an absolute path. The folders on the way to it exist, and hold nothing else. */
  readonly at: string;
  readonly fileSystem: FileSystem;
  /** Where it is in the file system: `/` by default. It must not pass through a link. */
  readonly path?: string;
  readonly writable?: boolean;
}

/** A file that the kernel makes up. */
export interface Special {
  readonly mode: number;
  open?(flags: number, path: string): OpenFile;
  target?(): string;
  child?(name: string): Special | undefined;
  names?(): string[];
}

export type SpecialFiles = ReadonlyMap<string, Special>;

/** A path of a mount's file system. */
export interface Location {
  readonly mount: Mount;
  readonly path: string;
}

/** Where a walk has got to. */
export interface Node {
  /** The guest's path, with no link or `..` in it. */
  readonly path: string;
  /** Absent if nothing has this name yet. */
  readonly type?: number;
  /** Where it is, or where it would be made. A folder is in as many places as there are mounts that have it. */
  readonly locations: readonly Location[];
  readonly status?: Status;
  readonly special?: Special;
}

const MAX_LINKS = 40;
const MAX_NAME_LENGTH = 255;
const KEPT_FLAGS = ~(OpenFlag.create | OpenFlag.exclusive | OpenFlag.truncate | OpenFlag.closeOnExec);

function normalise(path: string): string {
  const names = path.split('/').filter(Boolean);
  if (path[0] !== '/' || names.includes('.') || names.includes('..'))
    throw new TypeError(`a mount's paths must be absolute and have no '.' or '..' in them, unlike '${path}'`);
  return `/${names.join('/')}`;
}

export class Tree {
  umask = 0o022;
  /** The roots of the mounts, by the guest's path. */
  private readonly roots = new Map<string, Location[]>();
  /** For each folder on the way to a mount or a special file, the names that lead on. */
  private readonly ways = new Map<string, Set<string>>();

  constructor(
    mounts: readonly Mount[],
    private readonly specials: SpecialFiles,
    public workingFolder = '/',
  ) {
    for (const mount of mounts) {
      const at = normalise(mount.at);
      this.roots.set(at, [...(this.roots.get(at) ?? []), { mount, path: normalise(mount.path ?? '/') }]);
    }
    for (const end of [...this.roots.keys(), ...specials.keys()]) {
      for (let path = end; path !== '/'; path = parentOf(path))
        this.ways.set(parentOf(path), (this.ways.get(parentOf(path)) ?? new Set<string>()).add(nameOf(path)));
    }
  }

  /** Walks a path. Only its last name may be missing. */
  walk(path: string, followsLast = true, from = this.workingFolder): Node {
    if (path === '') fail('ENOENT');
    const names = (path[0] === '/' ? path : `${from}/${path}`).split('/').reverse();
    const trail: Node[] = [{ path: '/', type: Type.folder, locations: this.roots.get('/') ?? [] }];
    for (let links = 0; names.length > 0;) {
      const name = names.pop()!;
      const folder = trail.at(-1)!;
      // A name that is about to be made may have slashes after it.
      if (folder.type === undefined && name === '') continue;
      if (folder.type !== Type.folder) fail(folder.type === undefined ? 'ENOENT' : 'ENOTDIR');
      if (name === '..' && trail.length > 1) trail.pop();
      if (name === '' || name === '.' || name === '..') continue;
      const node = this.child(folder, name);
      if (node.type === Type.link && (followsLast || names.length > 0)) {
        if (++links > MAX_LINKS) fail('ELOOP');
        const target = this.readLink(node);
        if (target[0] === '/') trail.length = 1;
        names.push(...target.split('/').reverse());
      } else {
        trail.push(node);
      }
    }
    return trail.at(-1)!;
  }

  /** Walks to something that exists. */
  find(path: string, followsLast = true, from?: string): Node {
    const node = this.walk(path, followsLast, from);
    return node.type === undefined ? fail('ENOENT') : node;
  }

  statusOf({ status, special, path, locations: [first] }: Node): Status {
    if (status) return status;
    if (first) return first.mount.fileSystem.status(first.path) ?? fail('ENOENT');
    return madeUpStatus(special?.mode ?? Type.folder | 0o555, inodeFor(path));
  }

  readLink({ type, special, locations: [first] }: Node): string {
    if (type !== Type.link) fail('EINVAL');
    return special?.target?.() ?? first.mount.fileSystem.readLink(first.path);
  }

  list(folder: Node): Entry[] {
    const types = new Map<string, number>([
      ['.', Type.folder],
      ['..', Type.folder],
    ]);
    for (const name of folder.special?.names?.() ?? this.ways.get(folder.path) ?? [])
      types.set(name, this.child(folder, name).type!);
    for (const { mount, path } of folder.locations)
      for (const { name, type } of mount.fileSystem.list(path)) if (!types.has(name)) types.set(name, type);
    return Array.from(types, ([name, type]) => ({ name, type }));
  }

  /** Where a node can be changed or made, if anywhere. */
  writableLocation({ locations }: Node): Location | undefined {
    return locations.find(({ mount }) => mount.writable);
  }

  /** Where to change or make a node. */
  toChange(node: Node): Location {
    return this.writableLocation(node) ?? fail('EROFS');
  }

  /** Where to make a node, which must not exist. */
  toMake(node: Node): Location {
    return node.type === undefined ? this.toChange(node) : fail('EEXIST');
  }

  /** Where to remove or replace a node. A mount's root must stay what it is, or a link could take its place. */
  toRemove(node: Node): Location {
    const location = this.toChange(node);
    if (this.ways.has(node.path) || this.roots.has(node.path)) fail('EBUSY');
    if (node.type === Type.folder && this.holdsRoot(location)) fail('EBUSY');
    return location;
  }

  open(node: Node, flags: number, permissions: number): OpenFile {
    const { type, special } = node;
    const access = flags & OpenFlag.accessMode;
    const [creates, isPathOnly] = [flags & OpenFlag.create, flags & OpenFlag.pathOnly];
    if (type === undefined && (!creates || isPathOnly)) fail('ENOENT');
    if (type !== undefined && creates && flags & OpenFlag.exclusive) fail('EEXIST');
    if (flags & OpenFlag.folder && type !== Type.folder) fail('ENOTDIR');
    if (type === Type.link && !isPathOnly) fail('ELOOP');
    if (type === Type.folder && !isPathOnly && (access !== OpenFlag.readOnly || creates)) fail('EISDIR');
    const kept = (flags & KEPT_FLAGS) | OpenFlag.large;
    if (type === Type.folder || isPathOnly)
      return new Place(kept, node.path, (path) => this.statusOf(this.find(path, false)));
    if (special) return special.open!(kept, node.path);

    const truncates = type === Type.file && (flags & OpenFlag.truncate) !== 0;
    const write = access !== OpenFlag.readOnly || truncates;
    const { mount, path } = write || type === undefined ? this.toChange(node) : node.locations[0];
    const handle = mount.fileSystem.open(path, {
      read: access !== OpenFlag.writeOnly,
      write,
      append: (flags & OpenFlag.append) !== 0,
      create: type === undefined ? permissions & 0o777 & ~this.umask : undefined,
    });
    if (truncates) handle.truncate(0);
    const file = new StoredFile(kept, handle, type ?? Type.file, mount.writable ?? false);
    file.path = node.path;
    return file;
  }

  /** Whether a folder is a mount's root, or is on the way to one. It compares files, as a host may ignore case in names. */
  private holdsRoot({ mount: { fileSystem, path: top = '/' }, path }: Location): boolean {
    const identityAt = (each: string): string | undefined => {
      const status = fileSystem.status(each);
      return status && identityOf(status);
    };
    const [identity, outer] = [identityAt(path), normalise(top)];
    for (const root of [...this.roots.values()].flat()) {
      if (root.mount.fileSystem !== fileSystem) continue;
      for (let way = root.path; way !== outer && isWithin(way, outer); way = parentOf(way))
        if (identityAt(way) === identity) return true;
    }
    return false;
  }

  private child(folder: Node, name: string): Node {
    if (name.length > MAX_NAME_LENGTH) fail('ENAMETOOLONG');
    const path = join(folder.path, name);
    const special = this.specials.get(path) ?? folder.special?.child?.(name);
    if (special) return { path, type: special.mode & 0o170000, locations: [], special };
    const roots = this.roots.get(path);
    if (roots) return { path, type: Type.folder, locations: roots };

    const candidates = folder.locations.map(({ mount, path: within }) => ({ mount, path: join(within, name) }));
    const statuses = candidates.map(({ mount, path }) => mount.fileSystem.status(path));
    const first = statuses.findIndex(Boolean);
    const type = first < 0 ? undefined : typeOf(statuses[first]!);
    if (type === Type.folder || this.ways.has(path)) {
      // The walk goes on only in the mounts where this is a real folder.
      const locations = candidates.filter((_, i) => statuses[i] && typeOf(statuses[i]) === Type.folder);
      return { path, type: Type.folder, locations, status: type === Type.folder ? statuses[first] : undefined };
    }
    return { path, type, locations: first < 0 ? candidates : [candidates[first]], status: statuses[first] };
  }
}
