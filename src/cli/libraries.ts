/** Finds the shared libraries that the files of `run` need. */
import { existsSync, readFileSync, statSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { isElf } from '../formats/elf/file.js';
import { LinkedFile } from '../formats/elf/linked-file.js';
import { type Input, type NamedFile, readInput } from '../formats/elf/selection.js';
import { MAX_ELF_BYTES } from '../formats/read.js';
import { at, placeOf, UsageError } from './errors.js';
import { findSysroot } from './host/mounts.js';

const FOLDERS = ['lib', 'lib64', 'lib/aarch64-linux-gnu'].flatMap((folder) => [folder, `usr/${folder}`]);
/** What a compiler would link objects with. */
const STANDARD_LIBRARIES = ['libc.so.6', 'libm.so.6'];

export interface OpenFile extends NamedFile {
  readonly input: Input;
}

export const openFile = (file: NamedFile): OpenFile => ({ ...file, input: readInput(file) });

export const linkedFileOf = ({ input }: OpenFile): LinkedFile | undefined =>
  input instanceof LinkedFile ? input : undefined;

/** The name by which other files ask for a library. */
export const libraryNameOf = (file: OpenFile): string => linkedFileOf(file)?.neededAs ?? basename(file.name);

export function sysrootOf(given: string | undefined): string | undefined {
  if (given !== undefined && !at(given, () => statSync(given)).isDirectory())
    throw new UsageError(`${placeOf(given)}: a sysroot must be a directory`);
  return findSysroot(given);
}

/** A file of the right name may be a linker script, which is passed over. */
export function findLibrary(
  name: string,
  sysroot: string | undefined,
  beside: readonly string[] = [],
): OpenFile | undefined {
  for (const folder of [...beside, ...FOLDERS.flatMap((each) => (sysroot === undefined ? [] : join(sysroot, each)))]) {
    const path = join(folder, basename(name));
    const status = existsSync(path) ? statSync(path) : undefined;
    if (!status?.isFile() || status.size > MAX_ELF_BYTES) continue;
    const bytes = at(path, () => readFileSync(path));
    if (isElf(bytes)) return openFile({ name: path, bytes });
  }
  return undefined;
}

/** The files, followed by all the libraries that they need and that can be found. */
export function withNeeded(given: readonly OpenFile[], sysroot: string | undefined): OpenFile[] {
  const files = [...given];
  const sought = new Set(files.map(libraryNameOf));
  for (const file of files) {
    for (const name of linkedFileOf(file)?.needed ?? []) {
      const library = sought.has(basename(name)) ? undefined : findLibrary(name, sysroot, [dirname(file.name)]);
      sought.add(basename(name));
      if (library) files.push(library);
    }
  }
  return files;
}

/** The standard libraries that define any of some symbols. */
export function librariesDefining(names: ReadonlySet<string>, sysroot: string | undefined): OpenFile[] {
  if (names.size === 0) return [];
  return STANDARD_LIBRARIES.flatMap((name) => findLibrary(name, sysroot) ?? []).filter((library) =>
    linkedFileOf(library)?.exports.some(({ name }) => names.has(name)),
  );
}
