/**
 * A dynamic program under `run`. Its own dynamic linker starts it, from a file system that holds only copies of the
 * program and its libraries, so that the guest still reaches no file of the host's.
 */
import { basename, dirname } from 'node:path';
import { SegmentType } from '../formats/elf/file.js';
import type { LinkedFile } from '../formats/elf/linked-file.js';
import { quote } from '../isa/syntax/tokens.js';
import { Linux, MemoryFileSystem } from '../linux/index.js';
import { at, placeOf, UsageError } from './errors.js';
import { findLibrary, libraryNameOf, linkedFileOf, type OpenFile } from './libraries.js';
import type { Loader } from './loader.js';

const [PROGRAM, LIBRARIES] = ['/guest', '/lib'];

function interpreterOf({ file }: LinkedFile): string | undefined {
  const segment = file.segments.find(({ type }) => type === SegmentType.interpreter);
  const bytes = segment && file.slice(segment.offset, segment.fileSize, "the dynamic linker's name");
  return bytes && new TextDecoder().decode(bytes).split('\0')[0];
}

export function dynamicLoader(program: OpenFile, files: readonly OpenFile[], sysroot: string | undefined): Loader {
  const unit = linkedFileOf(program)!;
  const libraries = new Map(files.filter((file) => file !== program).map((file) => [libraryNameOf(file), file]));
  const bytesOf = (name: string): Uint8Array => {
    const library = libraries.get(basename(name)) ?? findLibrary(name, sysroot, [dirname(program.name)]);
    if (library) return library.bytes;
    throw new UsageError(
      `${placeOf(program.name)}: it needs ${quote(name)}, which is neither beside it nor in ${placeOf(sysroot ?? 'a sysroot')}; give that file too, or --sysroot`,
    );
  };
  const interpreter = at(program.name, () => interpreterOf(unit));
  if (interpreter === undefined)
    throw new UsageError(`${placeOf(program.name)}: it needs libraries, but names no dynamic linker`);
  const needed = files.flatMap((file) => linkedFileOf(file)!.needed);
  const fileSystem = at(
    program.name,
    () =>
      new MemoryFileSystem({
        ...Object.fromEntries(
          needed.map((name) => [name.includes('/') ? name : `${LIBRARIES}/${name}`, bytesOf(name)]),
        ),
        [interpreter]: bytesOf(interpreter),
        [PROGRAM]: program.bytes,
      }),
  );

  const hostPathOf = (path: string): string =>
    path === PROGRAM ? program.name : (libraries.get(basename(path))?.name ?? path);
  const load: Loader['load'] = (cpu, system) => {
    const linux = new Linux(cpu, { ...system, mounts: [{ at: '/', fileSystem }] });
    at(program.name, () => linux.load(PROGRAM, { env: { LD_LIBRARY_PATH: LIBRARIES } }));
    const { pc, sp } = cpu;
    const process = { linux, hostPathOf };
    return { entry: pc, symbols: linux.symbols(), linux, process, startStack: () => (cpu.sp = sp) };
  };
  return { isProcess: true, load };
}
