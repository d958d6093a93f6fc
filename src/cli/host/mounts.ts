/** Which of the host's folders the guest of `exec` reaches. */
import { existsSync, realpathSync, statSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join, resolve } from 'node:path';
import { InputError } from '../../input-error.js';
import { isWithin } from '../../linux/files/file-system.js';
import type { Mount } from '../../linux/index.js';
import { at } from '../errors.js';
import { HostFileSystem } from './file-system.js';
import { fillRandom } from './streams.js';

/** Where Debian's cross compiler keeps the C library. */
const DEFAULT_SYSROOT = '/usr/aarch64-linux-gnu';

/** A folder by the name that the user gave it, made absolute, and by its real one. */
interface Folder {
  readonly given: string;
  readonly real: string;
}

function folderAt(path: string, place = path): Folder {
  return at(place, () => {
    const real = realpathSync.native(path);
    if (!statSync(real).isDirectory()) throw new InputError('it is not a directory');
    // After a link, `..` leads somewhere else than it seems to.
    const given = resolve(path);
    return { given: existsSync(given) && realpathSync.native(given) === real ? given : real, real };
  });
}

/** The folder that `--sysroot`, the environment or the default names. Only the flag's must exist. */
export function findSysroot(flag: string | undefined): string | undefined {
  if (flag !== undefined) return flag;
  const path = process.env.QEMU_LD_PREFIX || DEFAULT_SYSROOT;
  return existsSync(path) ? path : undefined;
}

export function newFileSystem(): HostFileSystem {
  const name = Buffer.alloc(8);
  fillRandom(name);
  const parent = existsSync(tmpdir()) ? tmpdir() : '/tmp';
  return new HostFileSystem(join(realpathSync.native(parent), `a64jit-${name.toString('hex')}`));
}

/** `program` is a path as the user gave it. It may be a link, as BusyBox's names are. */
export function mountsFor(
  fileSystem: HostFileSystem,
  program: string,
  sysroot: string | undefined,
  extras: readonly string[],
): Mount[] {
  const root = sysroot === undefined ? [] : [folderAt(sysroot, `--sysroot ${sysroot}`)];
  const writable = [folderAt('.', 'the working folder'), ...extras.map((path) => folderAt(path, `--dir ${path}`))];
  const readable = [...root, folderAt(dirname(program)), folderAt(dirname(realpathSync.native(program)))];

  const mounts: Mount[] = root.map(({ real }) => ({ at: '/', fileSystem, path: real }));
  const add = (place: string, path: string, isWritable: boolean): void => {
    const shows = (mount: Mount): boolean => mount.at === mount.path && isWithin(place, mount.at);
    // What a writable folder shows already must stay an ordinary part of it.
    if (mounts.some((mount) => (mount.writable ? shows(mount) : mount.at === place && mount.path === path))) return;
    mounts.push({ at: place, fileSystem, path, writable: isWritable });
  };
  for (const folder of [...writable.sort((a, b) => a.real.length - b.real.length), ...readable]) {
    const isWritable = writable.some(({ real }) => isWithin(folder.real, real));
    for (const place of [folder.real, folder.given]) add(place, folder.real, isWritable);
  }
  for (const place of new Set(['/tmp', '/dev/shm', resolve(tmpdir())])) add(place, fileSystem.temporary, true);
  return mounts;
}
