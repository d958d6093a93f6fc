/** Opening, making, removing and listing files by name. */
import { alignUp } from '../areas.js';
import { fail } from '../errno.js';
import { identityOf, inodeFor, isWithin, join, Type } from '../files/file-system.js';
import { type OpenFile, OpenFlag, Place } from '../files/open-file.js';
import type { Location, Node } from '../files/tree.js';
import type { Kernel } from '../kernel.js';
import { encode, viewOf } from '../user-memory.js';
import { call, type Calls, command } from './call.js';
import { checkFlags, closesOnExec, resize } from './descriptors.js';

export const WORKING_FOLDER = -100;
export const AtFlag = { noFollow: 0x100, folder: 0x200, follow: 0x400, emptyPath: 0x1000 } as const;
const NO_REPLACE = 1;
/** Of a `linux_dirent64`, up to its name. */
const ENTRY_HEADER = 19;

function placeOf({ descriptors }: Kernel, number: number): Place {
  const file = descriptors.get(number);
  return file instanceof Place ? file : fail('ENOTDIR');
}

/** Walks a path that starts from the folder of a descriptor. */
export function walk(kernel: Kernel, folder: number, path: string, follows: boolean): Node {
  const isFromHere = folder === WORKING_FOLDER || path[0] === '/' || path === '';
  return kernel.tree.walk(path, follows, isFromHere ? undefined : placeOf(kernel, folder).path);
}

const walkAt = (kernel: Kernel, folder: number, address: number, follows = false): Node =>
  walk(kernel, folder, kernel.user.readPath(address), follows);

export const existing = (node: Node): Node => (node.type === undefined ? fail('ENOENT') : node);

/** Walks to a name that will be removed or replaced, which `.` and `..` cannot be. */
function walkToName(kernel: Kernel, folder: number, address: number): Node {
  const path = kernel.user.readPath(address);
  const node = walk(kernel, folder, path, false);
  if (/(^|\/)\.\.?\/*$/.test(path)) fail('EINVAL');
  const endsInLink = /[^/]\/+$/.test(path) && walk(kernel, folder, path.replace(/\/+$/, ''), false).type === Type.link;
  return endsInLink ? fail('ENOTDIR') : node;
}

function open(kernel: Kernel, folder: number, address: number, flags: number, permissions: number): number {
  if (flags & OpenFlag.temporary) fail('ENOTSUP');
  const path = kernel.user.readPath(address);
  const isExclusive = flags & OpenFlag.create && flags & OpenFlag.exclusive;
  const node = walk(kernel, folder, path, !(flags & OpenFlag.noFollow) && !isExclusive);
  if (flags & OpenFlag.create && path.endsWith('/')) fail('EISDIR');
  if (flags & OpenFlag.truncate && node.status) kernel.virtual.flushFile({ identity: identityOf(node.status) });
  return kernel.descriptors.add(kernel.tree.open(node, flags, permissions), closesOnExec(flags));
}

function checkSameSystem(a: Location, b: Location): void {
  if (a.mount.fileSystem !== b.mount.fileSystem) fail('EXDEV');
}

function rename(
  kernel: Kernel,
  fromFolder: number,
  fromName: number,
  toFolder: number,
  toName: number,
  flags = 0,
): void {
  const { tree, descriptors } = kernel;
  checkFlags(flags, NO_REPLACE);
  const [from, to] = [existing(walkToName(kernel, fromFolder, fromName)), walkToName(kernel, toFolder, toName)];
  if (flags && to.type !== undefined) fail('EEXIST');
  const [source, target] = [tree.toRemove(from), tree.toRemove(to)];
  checkSameSystem(source, target);
  source.mount.fileSystem.rename(source.path, target.path);

  // Open folders are held by their paths, which must follow them.
  const moved = (path: string): string => (isWithin(path, from.path) ? to.path + path.slice(from.path.length) : path);
  tree.workingFolder = moved(tree.workingFolder);
  for (const file of new Set<OpenFile | undefined>(descriptors.all.map((entry) => entry?.file)))
    if (file?.path) file.path = moved(file.path);
}

function list(kernel: Kernel, number: number, address: number, room: number): number {
  const { tree, user } = kernel;
  const folder = placeOf(kernel, number);
  if (!folder.isReadable) fail('EBADF');
  const entries = (folder.entries ??= tree.list(tree.find(folder.path, false)));
  const bytes = new Uint8Array(Math.min(room, 2 ** 16));
  const view = viewOf(bytes);
  let [at, index] = [0, folder.entriesRead];
  for (; index < entries.length; index++) {
    const { name, type } = entries[index];
    const text = encode(name);
    const size = alignUp(ENTRY_HEADER + text.length + 1, 8);
    if (at + size > bytes.length) break;
    view.setBigUint64(at, BigInt(inodeFor(join(folder.path, name))), true);
    view.setBigUint64(at + 8, BigInt(index + 1), true);
    view.setUint16(at + 16, size, true);
    view.setUint8(at + 18, type >> 12);
    bytes.set(text, at + ENTRY_HEADER);
    at += size;
  }
  if (at === 0 && index < entries.length) fail('EINVAL');
  user.write(address, bytes.subarray(0, at));
  folder.entriesRead = index;
  return at;
}

function enter({ tree }: Kernel, folder: Node): void {
  tree.workingFolder = existing(folder).type === Type.folder ? folder.path : fail('ENOTDIR');
}

export const PATH_CALLS: Calls = {
  openat: call('iaiu', open),
  getdents64: call('iau', list),
  mkdirat: command('iau', (kernel, folder, name, permissions) => {
    const { mount, path } = kernel.tree.toMake(walkAt(kernel, folder, name));
    mount.fileSystem.makeFolder(path, permissions & 0o1777 & ~kernel.tree.umask);
  }),
  unlinkat: command('iai', (kernel, folder, name, flags) => {
    checkFlags(flags, AtFlag.folder);
    const node = existing(walkToName(kernel, folder, name));
    if ((node.type === Type.folder) !== (flags !== 0)) fail(flags ? 'ENOTDIR' : 'EISDIR');
    const { mount, path } = kernel.tree.toRemove(node);
    if (flags) mount.fileSystem.removeFolder(path);
    else mount.fileSystem.remove(path);
  }),
  symlinkat: command('aia', (kernel, target, folder, name) => {
    const text = kernel.user.readPath(target) || fail('ENOENT');
    const { mount, path } = kernel.tree.toMake(walkAt(kernel, folder, name));
    mount.fileSystem.makeSymbolicLink(path, text);
  }),
  linkat: command('iaiai', (kernel, fromFolder, fromName, toFolder, toName, flags) => {
    checkFlags(flags, AtFlag.follow);
    const from = existing(walkAt(kernel, fromFolder, fromName, flags !== 0));
    const target = kernel.tree.toMake(walkAt(kernel, toFolder, toName));
    // A second name in a writable folder would make a read-only file writable.
    const source = kernel.tree.writableLocation(from) ?? fail('EXDEV');
    checkSameSystem(source, target);
    // Some hosts would link to where a symbolic link leads.
    if (from.type === Type.link || from.type === Type.folder) fail('EPERM');
    target.mount.fileSystem.makeHardLink(target.path, source.path);
  }),
  renameat: command('iaia', rename),
  renameat2: command('iaiau', rename),
  readlinkat: call('iaai', (kernel, folder, name, address, room) => {
    if (room <= 0) fail('EINVAL');
    const bytes = encode(kernel.tree.readLink(existing(walkAt(kernel, folder, name)))).subarray(0, room);
    kernel.user.write(address, bytes);
    return bytes.length;
  }),
  truncate: command('al', (kernel, name, size) => {
    const file = kernel.tree.open(walkAt(kernel, WORKING_FOLDER, name, true), OpenFlag.writeOnly, 0).retain();
    try {
      resize(kernel, file, size);
    } finally {
      file.release();
    }
  }),

  chdir: command('a', (kernel, name) => enter(kernel, walkAt(kernel, WORKING_FOLDER, name, true))),
  fchdir: command('i', (kernel, number) => enter(kernel, kernel.tree.walk(placeOf(kernel, number).path, false))),
  getcwd: call('az', ({ tree, user }, address, room) => {
    const bytes = encode(`${tree.workingFolder}\0`);
    user.write(address, bytes.length <= room ? bytes : fail('ERANGE'));
    return bytes.length;
  }),
  umask: call('u', ({ tree }, mask) => {
    const old = tree.umask;
    tree.umask = mask & 0o777;
    return old;
  }),
};
