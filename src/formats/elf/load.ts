/** One ELF file by itself: to list its code, or to put it in a memory that has no processor. */
import { PAGE_SIZE } from '../../../runtime/layout.js';
import { type Address, Memory, toUnsigned } from '../../../runtime/memory.js';
import { InputError } from '../../input-error.js';
import { quote } from '../../isa/syntax/tokens.js';
import { ElfFile, FileType, SectionFlag } from './file.js';
import { Image, type Piece } from './image.js';
import type { LinkedFile } from './linked-file.js';
import { labelsOf, Linker } from './linker.js';
import { Selection, unitOf } from './selection.js';

/** Where code goes that does not say where it wants to be. */
export const DEFAULT_BASE = 0x40_0000n;

export interface LoadedElf {
  /** For an object file: `_start` or `main` if it has one, or else the start of its code. */
  readonly entry: bigint;
  readonly symbols: Map<string, bigint>;
  /** The first page boundary after everything that was loaded. */
  readonly end: bigint;
  /** The functions to call before any other, in order. A C library's start-up calls its program's, so those are left out. */
  readonly constructors: readonly bigint[];
  /** The value for `cpu.tpidr`, if the file has thread-local data and no start-up that sets it. */
  readonly threadPointer?: bigint;
}

export interface LoadOptions {
  /** Where an object, a PIE or a shared library goes: 0x400000 by default. */
  base?: Address;
  /** Told what the file needs that only a processor can do. By default it goes to `console.warn`. */
  onWarning?: (warning: { message: string }) => void;
}

export function checkBase(base: Address): bigint {
  const start = toUnsigned(base, 'base');
  if (start % BigInt(PAGE_SIZE) !== 0n) throw new RangeError(`base must be a multiple of ${PAGE_SIZE}`);
  return start;
}

export function checkBytes(bytes: Uint8Array | ArrayBuffer): Uint8Array {
  if (typeof bytes?.byteLength !== 'number')
    throw new TypeError("the file's bytes must be a Uint8Array or an ArrayBuffer");
  return ArrayBuffer.isView(bytes)
    ? new Uint8Array(bytes.buffer, bytes.byteOffset, bytes.byteLength)
    : new Uint8Array(bytes);
}

const alone = (file: ElfFile): Selection => new Selection([unitOf('', file)], [], () => undefined);

/** An ELF file as a listing shows it. It needs no symbol resolved: what refers to a missing one stays as it is. */
export function readElf(
  file: ElfFile,
  base = DEFAULT_BASE,
): Pick<LoadedElf, 'entry' | 'symbols' | 'end'> & { image: Image } {
  const selection = alone(file);
  const [linked] = selection.linkedFiles as (LinkedFile | undefined)[];
  if (!linked) {
    const { image, symbols, entry, tables } = new Linker(selection, { base, missing: 'leave' });
    // The linker's stubs are no part of the file's code.
    if (image.pieces.at(-1)?.executable && image.pieces.at(-1)!.address >= tables.start) image.pieces.pop();
    return { image, symbols, entry, end: image.end };
  }
  const image = new Image();
  linked.place(image, file.type === FileType.shared ? base : 0n);
  return { image, symbols: labelsOf([linked]), entry: linked.entry, end: image.end };
}

/** The instructions of an ELF file. A linked file's segments also hold headers and constants, so its sections say better. */
export function codeOf(file: ElfFile, image: Image): Pick<Piece, 'address' | 'bytes'>[] {
  const sections = file.sections.filter(({ flags, size }) => flags & SectionFlag.execute && size > 0);
  if (file.type === FileType.relocatable || sections.length === 0)
    return image.pieces.filter(({ executable }) => executable);
  const bias = file.type === FileType.shared ? DEFAULT_BASE : 0n;
  return sections.map(({ address, size }) => ({
    address: address + bias,
    bytes: image.bytesAt(address + bias, size, 'a section'),
  }));
}

/** What a file needs before its functions are called, and nothing will do for it. */
function leftUndone({ selection, tables, layout, constructors }: Linker): string[] {
  // Nothing in a stripped program can be called but its entry.
  if (selection.linkedFiles.some(({ isProgram, isStripped }) => isProgram && isStripped)) return [];
  return [
    constructors.length > 0 ? 'its constructors have not run' : [],
    tables.indirectSlots.length > 0 ? 'its indirect functions are not resolved' : [],
    layout.threadPointer !== undefined ? 'its thread-local data needs tpidr to be set' : [],
  ].flat();
}

/**
 * Loads a static executable, a static PIE, or a shared library or an object file that needs no other. It runs no code,
 * and warns if the file needs some run. If it throws an `InputError`, the memory is as it was.
 */
export function loadElf(
  memory: Memory,
  bytes: Uint8Array | ArrayBuffer,
  { base = DEFAULT_BASE, onWarning = ({ message }) => console.warn(`a64jit: ${message}`) }: LoadOptions = {},
): LoadedElf {
  if (!(memory instanceof Memory))
    throw new TypeError("loadElf takes a Memory, such as a Cpu's memory, and then the file's bytes");
  const [contents, start] = [checkBytes(bytes), checkBase(base)];
  const selection = alone(new ElfFile(contents));
  const [needed] = selection.linkedFiles.flatMap((file) => [...file.needed, ...file.copies.map(({ name }) => name)]);
  if (needed !== undefined)
    throw new InputError(
      `the ELF file needs shared libraries, for ${quote(needed)}; use openLibrary, or link it with -static`,
    );
  const linker = new Linker(selection, { base: start, missing: 'refuse' });
  const { image, entry, symbols, end, constructors, layout } = linker;
  const undone = leftUndone(linker);
  image.loadInto(memory);
  if (undone.length > 0)
    onWarning({ message: `the ELF file is loaded, but ${undone.join(', and ')}; openLibrary sees to that` });
  return { entry, symbols, end, constructors, threadPointer: layout.threadPointer };
}
