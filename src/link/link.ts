/** Links files into a processor's memory, and runs what they need run. */
import { PAGE_SIZE } from '../../runtime/layout.js';
import type { Address } from '../../runtime/memory.js';
import type { Cpu } from '../cpu/cpu.js';
import type { Stop } from '../engine/stop.js';
import type { LinkedFile } from '../formats/elf/linked-file.js';
import { Linker } from '../formats/elf/linker.js';
import { checkBase, checkBytes, DEFAULT_BASE } from '../formats/elf/load.js';
import type { Module } from '../formats/elf/module.js';
import { ObjectFile } from '../formats/elf/object.js';
import { type NamedFile, readInput, Selection, type Supplier } from '../formats/elf/selection.js';
import { UNRESOLVED } from '../formats/elf/tables.js';
import { InputError } from '../input-error.js';
import { quote } from '../isa/syntax/tokens.js';
import { type Area, vacantArea } from './area.js';
import { Heap } from './built-ins/heap.js';
import { builtIn, FATAL_FUNCTIONS, type Runtime } from './built-ins/index.js';
import { HostFunctions } from './host-functions.js';
import { type Import, suppliedBy } from './imports.js';
import { saveRegisters } from './registers.js';
import { StartUp } from './start-up.js';

const DEFAULT_STACK_SIZE = 8 << 20;
const MAX_STACK_SIZE = 2 ** 30;
/** How far below the stack a fault is still taken for its overflow. */
const OVERFLOW_REACH = 1n << 30n;

/** An object, an archive, a shared library or an executable. A name is for messages. */
export type LinkFile = Uint8Array | ArrayBuffer | { readonly name: string; readonly bytes: Uint8Array | ArrayBuffer };

export interface LinkOptions {
  /** Symbols that JavaScript supplies, if no file does. */
  imports?: Readonly<Record<string, Import>>;
  /** Where the files go, apart from an executable that says where it goes: 0x400000 by default. */
  base?: Address;
  /** In bytes: 8 MiB by default. */
  stackSize?: number;
}

export interface LinkIntoOptions extends LinkOptions {
  /** The names that will be called. They are taken from archives, and are callable even if they are indirect. */
  roots?: readonly string[];
}

function named(file: LinkFile, index: number, { length }: readonly LinkFile[]): NamedFile {
  const isNamed = typeof file === 'object' && file !== null && 'bytes' in file && !('byteLength' in file);
  if (isNamed) return { name: String(file.name), bytes: checkBytes(file.bytes) };
  return { name: length > 1 ? `file ${index + 1}` : '', bytes: checkBytes(file) };
}

const missingImport = (name: string): string =>
  FATAL_FUNCTIONS.get(name) ?? `it reached the unresolved symbol ${quote(name)}, which no file or import supplies`;

/** Files that have been linked into a processor's memory. `linkInto` makes one. */
export class Link {
  readonly symbols: Map<string, bigint>;
  /** An executable's own, or else `_start` or `main`, or else the start of the objects' code. */
  readonly entry: bigint;
  /** The first page boundary after everything that was loaded, where a program break may start. */
  readonly end: bigint;
  /** Whether the code at `entry` sees to constructors and the rest, as that of a static executable must. */
  readonly startsItself: boolean;
  readonly area: Area;
  /** The top of the free part of the link's own stack. */
  stackPointer: bigint;

  private readonly linker: Linker;
  private readonly runtime: Runtime;
  private readonly program: LinkedFile | undefined;
  /** Functions that have been made to stop the run, by address. */
  private readonly blocked = new Map<bigint, string>();
  private madeStartUp: StartUp | undefined;
  private readonly stackBottom: bigint;
  private readonly constructors: readonly bigint[];
  private readonly destructors: readonly bigint[];

  constructor(
    private readonly cpu: Cpu,
    files: readonly LinkFile[],
    { imports = {}, base = DEFAULT_BASE, stackSize = DEFAULT_STACK_SIZE, roots = [] }: LinkIntoOptions,
  ) {
    if (!Array.isArray(files) || files.length === 0)
      throw new TypeError('the files must be an array with the bytes of at least one');
    if (!(stackSize > 0 && stackSize <= MAX_STACK_SIZE && stackSize % PAGE_SIZE === 0))
      throw new RangeError(`stackSize must be a multiple of ${PAGE_SIZE}, up to ${MAX_STACK_SIZE}`);
    const { memory } = cpu;
    const area = (this.area = vacantArea(memory));
    const runtime: Runtime = (this.runtime = {
      hostFunctions: new HostFunctions(),
      heap: new Heap(memory, area.heap),
      exitHandlers: [],
      unwindTableAt: (address) => this.linker.unwindTableAt(address),
      auxiliaryValue: (type) => this.startUp.auxiliary.get(type) ?? 0n,
    });
    const given = suppliedBy(imports, runtime.hostFunctions);
    const supply: Supplier = (name) => given.get(name) ?? builtIn(name, runtime);
    const selection = new Selection(files.map(named).map(readInput), roots, supply);
    if (selection.needs('__libc_start_main') && selection.find('__libc_start_main')?.unit instanceof ObjectFile)
      throw new InputError(
        "the C library's start-up code needs the headers of an executable; link it with -static first",
      );
    const linker = new Linker(selection, { base: checkBase(base), missing: 'trap', needsThreadPointer: true }, roots);
    this.linker = linker;
    [this.symbols, this.entry, this.end] = [linker.symbols, linker.entry, linker.end];
    [this.constructors, this.destructors] = [linker.constructors, linker.destructors];
    this.program = selection.linkedFiles.find(({ isProgram }) => isProgram);
    this.startsItself = this.program
      ? this.program.needed.length === 0
      : this.symbols.has('_start') && selection.needs('__init_array_start');

    // The stack's top page is for the arguments and the auxiliary vector.
    this.stackPointer = area.stackTop - BigInt(PAGE_SIZE);
    this.stackBottom = this.stackPointer - BigInt(stackSize);
    const zeros = { bytes: new Uint8Array(), writable: true, executable: false };
    linker.image.add({ ...zeros, address: this.stackBottom, size: stackSize + PAGE_SIZE });
    linker.image.add({ ...zeros, address: area.heap, size: PAGE_SIZE });
    this.blockUnprepared();
    linker.image.loadInto(memory);
    cpu.tpidr = linker.layout.threadPointer ?? cpu.tpidr;
    runtime.hostFunctions.attach(cpu);
    this.makeCopies();
  }

  get modules(): Module[] {
    const { objects, linkedFiles } = this.linker.selection;
    return [
      ...objects.map((object) => ({ name: object.name, file: object.file, bias: 0n, object })),
      ...linkedFiles.map(({ name, file, bias }) => ({ name, file, bias })),
    ];
  }

  /**
   * Resolves indirect functions and runs constructors, or runs a static program's own start-up as far as `main`. Call it
   * once, before any function. It uses the link's stack, and changes no register but the thread pointer and FPCR.
   * Returns the stop if something did not return, with the processor as it then was. `maxInstructions` is for each call.
   */
  initialize(maxInstructions = Infinity): Stop | undefined {
    const { cpu, symbols } = this;
    const [restore, { fpsr }] = [saveRegisters(cpu), cpu];
    if (this.program?.hasCStartUp) {
      cpu.x.fill(0n);
      [cpu.pc, cpu.sp] = [this.entry, this.startUp.stackPointer];
      const stop = cpu.run({ until: symbols.get('main')!, maxInstructions });
      if (stop.reason !== 'until') return stop;
      this.stackPointer = cpu.sp;
    }
    for (const { address, resolver } of this.linker.tables.indirectSlots) {
      const stop = this.call(resolver, this.startUp.resolverArguments, maxInstructions);
      if (stop) return stop;
      cpu.memory.write(address, cpu.x.slice(0, 1));
    }
    const early = this.glibcInitializer;
    for (const address of early === undefined ? this.constructors : [early, ...this.constructors]) {
      const stop = this.call(address, this.startUp.constructorArguments, maxInstructions);
      if (stop) return stop;
    }
    restore();
    cpu.fpsr = fpsr;
    return undefined;
  }

  /** Runs what was given to the built-in `atexit`, and then the destructors. It returns as `initialize` does. */
  finalize(maxInstructions = Infinity): Stop | undefined {
    const restore = saveRegisters(this.cpu);
    const { exitHandlers } = this.runtime;
    const waiting = this.destructors.map((address) => [address, 0n]).reverse();
    // A C library among the files keeps its own handlers, and buffers its output.
    const [flush, runHandlers] = [this.symbols.get('fflush'), this.symbols.get('__cxa_finalize')];
    if (flush !== undefined) waiting.unshift([flush, 0n]);
    if (runHandlers !== undefined) waiting.push([runHandlers, 0n]);
    for (let next; (next = exitHandlers.pop() ?? waiting.pop());) {
      const stop = this.call(next[0], [next[1]], maxInstructions);
      if (stop) return stop;
    }
    restore();
    return undefined;
  }

  /** What the link knows about the cause of a stop, such as the missing import behind it, as a clause for a person. */
  explain(stop: Stop): string | undefined {
    const { failure } = this.runtime.hostFunctions;
    if (stop.reason === 'requested')
      return failure && stop.pc - failure.pc <= 4n && stop.pc >= failure.pc ? failure.message : undefined;
    const address = stop.reason === 'fault' ? stop.address : stop.reason === 'undefined' ? stop.pc : undefined;
    if (address === undefined) return undefined;
    const standIn = this.linker.standIns.find(
      (each) => each.address <= address && address < each.address + BigInt(each.size),
    );
    if (standIn) return missingImport(standIn.name);
    if (this.blocked.has(address))
      return `${this.blocked.get(address)} needs the C library's own start-up; link a static executable, or use a64jit exec`;
    if (address === UNRESOLVED) return 'it called an indirect function before that was resolved';
    return address < this.stackBottom && address >= this.stackBottom - OVERFLOW_REACH
      ? 'the stack overflowed'
      : undefined;
  }

  /** It is made only if it is needed, because that runs instructions, which the guest's counters would show. */
  private get startUp(): StartUp {
    return (this.madeStartUp ??= new StartUp(this.cpu, this.area.stackTop, this.program));
  }

  /** If glibc is among the files as a library: how a dynamic linker, or else start-up code, has it prepare itself. */
  private get glibcInitializer(): bigint | undefined {
    return this.program?.hasCStartUp
      ? undefined
      : (this.symbols.get('__libc_early_init') ?? this.symbols.get('__ctype_init'));
  }

  /** That is not enough for these, which would crash without saying why. */
  private blockUnprepared(): void {
    for (const name of this.glibcInitializer === undefined ? [] : ['pthread_create', 'dlopen']) {
      const address = this.symbols.get(name);
      if (address === undefined) continue;
      this.linker.image.bytesAt(address, 4, name).fill(0);
      this.blocked.set(address, name);
    }
  }

  private call(address: bigint, values: readonly bigint[], maxInstructions: number): Stop | undefined {
    const { cpu, area } = this;
    cpu.x.set(values);
    [cpu.pc, cpu.sp, cpu.x[30]] = [address, this.stackPointer, area.returnAddress];
    const stop = cpu.run({ until: area.returnAddress, maxInstructions });
    return stop.reason === 'until' ? undefined : stop;
  }

  /** A program's copy of a variable that nothing supplies lies among its own data, so only a hook can guard it. */
  private makeCopies(): void {
    const { cpu, linker, runtime } = this;
    for (const { from, to, size } of linker.copies) {
      try {
        cpu.memory.write(to, cpu.memory.read(from, size));
      } catch (error) {
        throw new InputError(`the program's copy of a library's variable cannot be made: ${(error as Error).message}`);
      }
    }
    for (const { name, address, size, kind } of linker.standIns) {
      const fail = (): void => runtime.hostFunctions.fail(cpu, missingImport(name));
      if (kind === 'copy') cpu.on('read', fail, { from: address, to: address + BigInt(size) });
    }
  }
}

/**
 * Links objects, archives, shared libraries and at most one executable into a processor's memory. It runs no code, and
 * sets no register but the thread pointer. A bad file throws an `InputError`, whose message starts with the file's name.
 *
 * - Give the names that will be called as `roots`.
 * - Call `initialize()` before running anything, unless the run starts at `entry` and `startsItself` is true.
 * - Answering system calls is up to the caller, and a static program's start-up makes some. Imports and the built-in
 *   `malloc` use `svc #0xa64`, which a handler must leave alone: give `Linux` its option `stopAtUnknownCalls`.
 * - A dynamic executable's functions can be called, but to start at its `entry` it needs its own dynamic linker.
 * - A missing import stops the run that reaches it. Pass every stop to `explain()`, which names it.
 */
export function linkInto(cpu: Cpu, files: readonly LinkFile[], options: LinkIntoOptions = {}): Link {
  return new Link(cpu, files, options);
}
