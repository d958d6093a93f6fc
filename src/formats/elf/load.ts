import { PAGE_SIZE } from '../../../runtime/layout.js';
import { type Address, Memory, toUnsigned } from '../../../runtime/memory.js';
import { InputError } from '../../input-error.js';
import { layOutExecutable } from './executable.js';
import { Binding, ElfFile, type ElfSymbol, FileType, SectionFlag, SymbolType } from './file.js';
import { Image, type Piece } from './image.js';
import { linkObject } from './object.js';

/** Where code goes that does not say where it wants to be. */
export const DEFAULT_BASE = 0x40_0000n;

export interface LoadedElf {
  /** For an object file: `_start` or `main` if it has one, or else the start of its code. */
  readonly entry: bigint;
  readonly symbols: Map<string, bigint>;
  /** The first page boundary after everything that was loaded. */
  readonly end: bigint;
}

function symbolTable(symbols: readonly [ElfSymbol, bigint | undefined][]): Map<string, bigint> {
  const table = new Map<string, bigint>();
  for (const [{ name, type, binding }, address] of symbols) {
    // $x and $d only mark where code and data start.
    const isNamed =
      name !== '' && !/^(\$[xd](\.|$)|\.L)/.test(name) && !Object.values<number>(SymbolType).includes(type);
    if (isNamed && address !== undefined && (binding !== Binding.local || !table.has(name))) table.set(name, address);
  }
  return table;
}

/** What an ELF file would put in memory. */
export function readElf(file: ElfFile, base = DEFAULT_BASE): LoadedElf & { image: Image } {
  const image = new Image();
  if (file.type === FileType.relocatable) {
    const symbols = symbolTable(linkObject(file, image, base));
    return { image, symbols, entry: symbols.get('_start') ?? symbols.get('main') ?? base, end: image.end };
  }
  if (file.type !== FileType.executable && file.type !== FileType.shared) {
    throw new InputError(`the ELF file has type ${file.type}, and is neither an executable nor an object file`);
  }
  const bias = file.type === FileType.shared ? base : 0n;
  const symbols = symbolTable(layOutExecutable(file, image, bias));
  return { image, symbols, entry: BigInt.asUintN(64, file.entry + bias), end: image.end };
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

/**
 * Loads a static executable, a static PIE or a self-contained object file. The last two go at `base`, which is 0x400000
 * by default. If it throws an `InputError`, the memory is as it was.
 */
export function loadElf(
  memory: Memory,
  bytes: Uint8Array | ArrayBuffer,
  { base = DEFAULT_BASE }: { base?: Address } = {},
): LoadedElf {
  if (!(memory instanceof Memory))
    throw new TypeError("loadElf takes a Memory, such as a Cpu's memory, and then the file's bytes");
  if (typeof bytes?.byteLength !== 'number')
    throw new TypeError("the file's bytes must be a Uint8Array or an ArrayBuffer");
  const start = toUnsigned(base, 'base');
  if (start % BigInt(PAGE_SIZE) !== 0n) throw new RangeError(`base must be a multiple of ${PAGE_SIZE}`);
  const { image, ...loaded } = readElf(new ElfFile(ArrayBuffer.isView(bytes) ? bytes : new Uint8Array(bytes)), start);
  image.loadInto(memory);
  return loaded;
}
