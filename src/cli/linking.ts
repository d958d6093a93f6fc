/** ELF files and archives under `run`. */
import type { Cpu } from '../cpu/cpu.js';
import { loadElf } from '../formats/elf/load.js';
import { ObjectFile } from '../formats/elf/object.js';
import { type NamedFile, Selection } from '../formats/elf/selection.js';
import { InputError } from '../input-error.js';
import { Heap } from '../link/built-ins/heap.js';
import { builtIn, FATAL_FUNCTIONS } from '../link/built-ins/index.js';
import { HostFunctions } from '../link/host-functions.js';
import { linkInto } from '../link/link.js';
import { dynamicLoader } from './dynamic-program.js';
import { at, placeOf, UsageError } from './errors.js';
import { librariesDefining, linkedFileOf, type OpenFile, openFile, sysrootOf, withNeeded } from './libraries.js';
import { type Loader, withLinux } from './loader.js';
import type { Options } from './options.js';

/** Only constructors and destructors use it. The command lends a stack of its own to the rest. */
const LINK_STACK_SIZE = 2 ** 20;

/** The linker's errors name their own files. */
function linking<T>(action: () => T): T {
  try {
    return action();
  } catch (error) {
    throw error instanceof InputError || error instanceof RangeError ? new UsageError(error.message) : error;
  }
}

/** If files need more than the built-in functions, adds the libraries that they ask for, and then standard ones. */
function completed(
  given: readonly OpenFile[],
  roots: readonly string[],
  sysroot: string | undefined,
  { memory }: Cpu,
): OpenFile[] {
  const runtime = {
    hostFunctions: new HostFunctions(),
    heap: new Heap(memory, 0n),
    exitHandlers: [],
    auxiliaryValue: () => 0n,
  };
  const missingFrom = (files: readonly OpenFile[]): Set<string> => {
    const inputs = files.map(({ input }) => input);
    const { missing } = new Selection(inputs, roots, (name) => builtIn(name, runtime));
    return new Set([...missing].filter((name) => !FATAL_FUNCTIONS.has(name)));
  };
  if (missingFrom(given).size === 0) return [...given];
  const files = withNeeded(given, sysroot);
  return withNeeded([...files, ...librariesDefining(missingFrom(files), sysroot)], sysroot);
}

function staticLoader(given: OpenFile): Loader {
  const [{ name, bytes }, { file }] = [given, linkedFileOf(given)!];
  const load: Loader['load'] = (cpu, system) => {
    // The program's own start-up code does what the warnings are about.
    const loaded = at(name, () => loadElf(cpu.memory, bytes, { onWarning: () => {} }));
    const program = withLinux(cpu, system, loaded);
    const modules = [{ name, file, bias: loaded.entry - file.entry }];
    return { ...program, modules, startStack: () => program.linux.pushStartUp(bytes, loaded.entry) };
  };
  return { isProcess: true, load };
}

function linkLoader(given: readonly OpenFile[], roots: readonly string[], sysroot: string | undefined): Loader {
  let files: OpenFile[] | undefined;
  const load: Loader['load'] = (cpu, system) => {
    const link = linking(() =>
      linkInto(cpu, (files ??= completed(given, roots, sysroot, cpu)), { roots, stackSize: LINK_STACK_SIZE }),
    );
    return { ...withLinux(cpu, system, link), link, modules: link.modules };
  };
  return { isProcess: false, load };
}

export function loaderFor(parts: readonly NamedFile[], options: Options): Loader {
  const given = linking(() => parts.map(openFile));
  const sysroot = sysrootOf(options.sysroot);
  if (options.call !== undefined) return linkLoader(given, [options.call], sysroot);
  if (given.some(({ input }) => input instanceof ObjectFile) && !given.some((file) => linkedFileOf(file)?.isProgram))
    return linkLoader(given, ['_start', 'main'], sysroot);

  // Older linkers do not mark a position-independent program, which then differs from a library only by its entry.
  const program =
    given.find((file) => linkedFileOf(file)?.isProgram) ?? given.find((file) => linkedFileOf(file)?.file.entry);
  if (!program) throw new UsageError(`${placeOf(options.name)}: a library has no entry; name a function with --call`);
  const isDynamic = linkedFileOf(program)!.needed.length > 0;
  const stray = given.find((file) => file !== program && !(isDynamic && linkedFileOf(file)));
  if (stray)
    throw new UsageError(
      `${placeOf(stray.name)}: it cannot be linked into a finished program, unless --call names a function`,
    );
  return isDynamic
    ? dynamicLoader(
        program,
        linking(() => withNeeded(given, sysroot)),
        sysroot,
      )
    : staticLoader(program);
}
