/** The files that a command writes. Each is checked before the run, and written whole or not at all. */
import {
  accessSync,
  chmodSync,
  constants,
  fstatSync,
  readlinkSync,
  realpathSync,
  renameSync,
  rmSync,
  type Stats,
  statSync,
  lstatSync,
  writeFileSync,
} from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import { InputError } from '../input-error.js';
import { at } from './errors.js';
import { STDERR, STDOUT, writeAll } from './streams.js';

const statusOf = (path: string): Stats | undefined => statSync(path, { throwIfNoEntry: false });
const isSame = (a: Stats | undefined, b: Stats | undefined): boolean => !!a && a.dev === b?.dev && a.ino === b.ino;

/** The standard stream that a path such as /dev/stdout leads to, if any. */
const streamAt = (status: Stats | undefined): number | undefined =>
  [STDOUT, STDERR].find((descriptor) => isSame(status, fstatSync(descriptor)));

/** Where a path leads, even by a link to a file that does not exist yet. */
function targetOf(path: string): string {
  const place = join(realpathSync(dirname(path)), basename(path));
  const isLink = lstatSync(place, { throwIfNoEntry: false })?.isSymbolicLink();
  return isLink ? targetOf(resolve(dirname(place), readlinkSync(place))) : place;
}

/** A name in the same folder, since only there does renaming replace a file in one step. */
const draftOf = (target: string): string => join(dirname(target), `.a64jit-${crypto.randomUUID()}`);

/** Refuses outputs that cannot be written, or that would replace one another, an input or the JSON on standard output. */
export function checkOutputs(paths: readonly string[], inputs: readonly string[], printsJson = false): void {
  const targets = new Set<string>();
  const check = (path: string): void => {
    const status = statusOf(path);
    if (status?.isDirectory() || /[/\\]$/.test(path)) throw new InputError('it names a directory');
    if (printsJson && streamAt(status) === STDOUT && !isSame(status, statusOf('/dev/null')))
      throw new InputError('it is standard output, which --json keeps to itself');
    if (streamAt(status)) return;
    if (status) accessSync(path, constants.W_OK);
    if (status && !status.isFile()) return;

    if (inputs.some((input) => isSame(status, statusOf(input)))) throw new InputError('it is also an input');
    const target = targetOf(path);
    if (targets.has(target)) throw new InputError('two outputs would both be written to it');
    targets.add(target);
    const draft = draftOf(target);
    writeFileSync(draft, '', { flag: 'wx' });
    rmSync(draft);
  };
  for (const path of paths) at(path, () => check(path));
}

function replace(path: string, data: string | Uint8Array, old: Stats | undefined): void {
  const target = targetOf(path);
  const draft = draftOf(target);
  try {
    writeFileSync(draft, data, { flag: 'wx', mode: old?.mode });
    if (old) chmodSync(draft, old.mode);
    renameSync(draft, target);
  } finally {
    rmSync(draft, { force: true });
  }
}

/** A file keeps its old contents if the new ones cannot all be written. Pipes and devices are written directly. */
export function writeWhole(path: string, data: string | Uint8Array): void {
  at(path, () => {
    const status = statusOf(path);
    const stream = streamAt(status);
    if (stream) writeAll(stream, data);
    else if (status && !status.isFile()) writeFileSync(path, data);
    else replace(path, data, status);
  });
}
