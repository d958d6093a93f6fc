/** The files that a command writes. Each is checked before the run, and written whole or not at all. */
import {
  accessSync,
  chmodSync,
  closeSync,
  constants,
  fstatSync,
  lstatSync,
  openSync,
  readlinkSync,
  realpathSync,
  renameSync,
  rmSync,
  type Stats,
  statSync,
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

/** A file keeps its old contents until all the new ones are written. Pipes and devices are written directly. */
export class OutputFile {
  private readonly descriptor: number;
  private readonly isStandard: boolean;
  private readonly names: readonly [draft: string, target: string] | undefined;

  constructor(private readonly path: string) {
    const old = at(path, () => statusOf(path));
    const stream = streamAt(old);
    this.isStandard = stream !== undefined;
    if (stream || (old && !old.isFile())) {
      this.descriptor = stream ?? at(path, () => openSync(path, 'w'));
      return;
    }
    const target = at(path, () => targetOf(path));
    const draft = draftOf(target);
    this.names = [draft, target];
    this.descriptor = at(path, () => openSync(draft, 'wx', old?.mode));
    process.once('exit', this.discard);
    if (old) at(path, () => chmodSync(draft, old.mode));
  }

  write(data: string | Uint8Array): void {
    at(this.path, () => writeAll(this.descriptor, data));
  }

  close(): void {
    at(this.path, () => {
      if (!this.isStandard) closeSync(this.descriptor);
      if (this.names) renameSync(...this.names);
    });
    process.off('exit', this.discard);
  }

  private readonly discard = (): void => rmSync(this.names![0], { force: true });
}

export function writeWhole(path: string, data: string | Uint8Array): void {
  const file = new OutputFile(path);
  file.write(data);
  file.close();
}
