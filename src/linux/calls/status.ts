/** What is known about a file, and changes to that. */
import { PAGE } from '../areas.js';
import { Errno, fail } from '../errno.js';
import { type Changes, type Status, Type, typeOf } from '../files/file-system.js';
import { OpenFile, Place } from '../files/open-file.js';
import type { Node } from '../files/tree.js';
import type { Kernel } from '../kernel.js';
import { type Calls, command, returning } from './call.js';
import { checkFlags } from './descriptors.js';
import { AtFlag, existing, walk, WORKING_FOLDER } from './paths.js';

const SECOND = 1_000_000_000n;
const [TIME_NOW, TIME_OMIT] = [(1n << 30n) - 1n, (1n << 30n) - 2n];
const Access = { execute: 1, write: 2, read: 4 } as const;
const BASIC_STATUS = 0x7ffn;

type Subject = Node | OpenFile;

function subjectOf(kernel: Kernel, number: number): Subject {
  if (number === WORKING_FOLDER) return kernel.tree.find('.');
  const file = kernel.descriptors.get(number);
  return file instanceof Place ? kernel.tree.find(file.path, false) : file;
}

/** The file that a call of the `at` family names. */
function subjectAt(kernel: Kernel, folder: number, address: number, flags = 0): Subject {
  const path = kernel.user.readPath(address);
  if (path === '' && flags & AtFlag.emptyPath) return subjectOf(kernel, folder);
  return existing(walk(kernel, folder, path, !(flags & AtFlag.noFollow)));
}

const statusOf = ({ tree }: Kernel, subject: Subject): Status =>
  subject instanceof OpenFile ? subject.status() : tree.statusOf(subject);

function change({ tree }: Kernel, subject: Subject, changes: Changes): void {
  if (subject instanceof OpenFile) return subject.change(changes);
  if (subject.type === Type.link && changes.permissions !== undefined) fail('ENOTSUP');
  const { mount, path } = tree.toChange(subject);
  mount.fileSystem.change(path, changes);
}

function split(time: bigint): bigint[] {
  if (time >= 0n) return [time / SECOND, time % SECOND];
  const nanoseconds = ((time % SECOND) + SECOND) % SECOND;
  return [(time - nanoseconds) / SECOND, nanoseconds];
}

/** Two 32-bit fields as one word. */
const pair = (low: bigint, high: bigint): bigint => BigInt.asUintN(32, low) | (high << 32n);
const blocksOf = (size: bigint): bigint => ((size + 4095n) >> 12n) << 3n;

function writeStat(kernel: Kernel, subject: Subject, address: number): void {
  const { dev, ino, mode, nlink, uid, gid, size, atimeNs, mtimeNs, ctimeNs } = statusOf(kernel, subject);
  kernel.user.writeLongs(
    address,
    dev,
    ino,
    pair(mode, nlink),
    pair(uid, gid),
    0,
    0,
    size,
    PAGE,
    blocksOf(size),
    ...split(atimeNs),
    ...split(mtimeNs),
    ...split(ctimeNs),
    0,
  );
}

function writeStatx(kernel: Kernel, subject: Subject, address: number): void {
  const { dev, ino, mode, nlink, uid, gid, size, atimeNs, mtimeNs, ctimeNs } = statusOf(kernel, subject);
  const device = pair((dev >> 8n) & 0xfffn, (dev & 0xffn) | ((dev >> 12n) & 0xffffff00n));
  const words = new BigInt64Array(32);
  words.set([pair(BASIC_STATUS, BigInt(PAGE)), 0n, pair(nlink, uid), pair(gid, mode), ino, size, blocksOf(size), 0n]);
  words.set([...[atimeNs, 0n, ctimeNs, mtimeNs].flatMap(split), 0n, device], 8);
  kernel.user.write(address, words);
}

/** A file system tells nothing of its room, so this describes a roomy one. */
function writeStatfs({ user }: Kernel, _subject: Subject, address: number): void {
  const [magic, many, nameLength] = [0x0102_1994, 2 ** 24, 255];
  user.writeLongs(address, magic, PAGE, many, many, many, many, many, 0, nameLength, PAGE, 0, 0, 0, 0, 0);
}

function checkAccess(kernel: Kernel, folder: number, name: number, wanted: number, flags = 0): void {
  checkFlags(wanted, 7);
  const subject = subjectAt(kernel, folder, name, flags);
  const isStored = !(subject instanceof OpenFile) && !subject.special;
  if (wanted & Access.write && isStored) kernel.tree.toChange(subject);
  const status = statusOf(kernel, subject);
  const { user, group } = kernel.identity;
  const mode = Number(status.mode);
  const ofRoot = Access.read | Access.write | Number((mode & 0o111) !== 0 || typeOf(status) === Type.folder);
  // What has no owner of its own is the guest's.
  const shift = status.uid === BigInt(user) || status.dev === 0n ? 6 : status.gid === BigInt(group) ? 3 : 0;
  if (wanted & ~(user === 0 ? ofRoot : mode >> shift)) fail('EACCES');
}

/** Owners cannot be changed, but asking for the present one succeeds. */
function changeOwner(kernel: Kernel, subject: Subject, user: number, group: number): void {
  const { uid, gid } = statusOf(kernel, subject);
  if ((user !== -1 && BigInt(user) !== uid) || (group !== -1 && BigInt(group) !== gid)) fail('EPERM');
}

function changeTimes(kernel: Kernel, folder: number, name: number, address: number, flags: number): void {
  const { clock, user } = kernel;
  const subject = name ? subjectAt(kernel, folder, name, flags) : subjectOf(kernel, folder);
  const words = address ? user.readLongs(address, 4) : [0n, TIME_NOW, 0n, TIME_NOW];
  const timeOf = (seconds: bigint, nanoseconds: bigint, old: bigint): bigint => {
    if (nanoseconds === TIME_NOW) return clock.epoch + BigInt(clock.time);
    if (nanoseconds === TIME_OMIT) return old;
    return nanoseconds >= 0n && nanoseconds < SECOND ? seconds * SECOND + nanoseconds : fail('EINVAL');
  };
  const { atimeNs, mtimeNs } = statusOf(kernel, subject);
  change(kernel, subject, { times: [timeOf(words[0], words[1], atimeNs), timeOf(words[2], words[3], mtimeNs)] });
}

/** The guest may not leave a program that runs as its owner. */
const permissionsIn = (mode: number): Changes => ({ permissions: mode & 0o1777 });

export const STATUS_CALLS: Calls = {
  fstat: command('ia', (kernel, number, address) => writeStat(kernel, kernel.descriptors.get(number), address)),
  newfstatat: command('iaai', (kernel, folder, name, address, flags) =>
    writeStat(kernel, subjectAt(kernel, folder, name, flags), address),
  ),
  statx: command('iaiua', (kernel, folder, name, flags, _, address) =>
    writeStatx(kernel, subjectAt(kernel, folder, name, flags), address),
  ),
  statfs: command('aa', (kernel, name, address) =>
    writeStatfs(kernel, subjectAt(kernel, WORKING_FOLDER, name), address),
  ),
  fstatfs: command('ia', (kernel, number, address) => writeStatfs(kernel, kernel.descriptors.get(number), address)),
  faccessat: command('iai', checkAccess),
  faccessat2: command('iaii', checkAccess),
  fchmod: command('iu', (kernel, number, mode) => change(kernel, subjectOf(kernel, number), permissionsIn(mode))),
  fchmodat: command('iau', (kernel, folder, name, mode) =>
    change(kernel, subjectAt(kernel, folder, name), permissionsIn(mode)),
  ),
  fchmodat2: command('iaui', (kernel, folder, name, mode, flags) =>
    change(kernel, subjectAt(kernel, folder, name, flags), permissionsIn(mode)),
  ),
  fchown: command('iii', (kernel, number, user, group) => changeOwner(kernel, subjectOf(kernel, number), user, group)),
  fchownat: command('iaiii', (kernel, folder, name, user, group, flags) =>
    changeOwner(kernel, subjectAt(kernel, folder, name, flags), user, group),
  ),
  utimensat: command('iaai', changeTimes),
  // No file has extended attributes.
  ...Object.fromEntries(
    ['set', 'get', 'list', 'remove'].flatMap((verb) =>
      ['', 'l', 'f'].map((prefix) => [`${prefix}${verb}xattr`, returning(-Errno.ENOTSUP)]),
    ),
  ),
};
