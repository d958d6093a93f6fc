/** Reads the structure of a 64-bit little-endian AArch64 ELF file, checking every offset against its size. */
import { hex } from '../../../runtime/bits.js';
import { InputError } from '../../input-error.js';

export const FileType = { relocatable: 1, executable: 2, shared: 3 } as const;
export const SegmentType = { load: 1, dynamic: 2, interpreter: 3, tls: 7 } as const;
export const SectionType = {
  symbols: 2,
  relocations: 4,
  noBits: 8,
  relocationsWithoutAddends: 9,
  dynamicSymbols: 11,
  constructors: 14,
  destructors: 15,
  earlyConstructors: 16,
  group: 17,
  extendedIndexes: 18,
  compactRelocations: 0x4000_0014,
} as const;
export const SectionFlag = { write: 1, allocate: 2, execute: 4, group: 0x200, tls: 0x400 } as const;
/** What a symbol has in place of a section. The file's own codes would clash with the indexes of a very large file. */
export const SpecialSection = { undefined: 0, absolute: -1, common: -2 } as const;
export const SymbolType = { section: 3, file: 4, tls: 6, indirect: 10 } as const;
export const Binding = { local: 0, global: 1, weak: 2, unique: 10 } as const;
export const Visibility = { default: 0, internal: 1, hidden: 2, protected: 3 } as const;

const AARCH64 = 183;
const MACHINES = new Map([
  [3, 'x86'],
  [40, '32-bit Arm'],
  [62, 'x86-64'],
  [243, 'RISC-V'],
]);
const [HEADER_SIZE, SEGMENT_SIZE, SECTION_SIZE] = [64, 56, 64];
export const SYMBOL_SIZE = 24;
const SPECIAL_SECTIONS = new Map([
  [0xfff1, SpecialSection.absolute],
  [0xfff2, SpecialSection.common],
]);
/** Stands for a section index that needs more than 16 bits, and is kept elsewhere. */
const EXTENDED_INDEX = 0xffff;
const MAX_SECTIONS = 2 ** 20;
const MAX_NAME_LENGTH = 2 ** 20;
const MAX_SYMBOLS = 2 ** 20;
/** Bounds what names that overlap in the file can add up to. */
const MAX_NAME_BYTES = 2 ** 26;

export interface Segment {
  readonly type: number;
  readonly flags: number;
  readonly offset: number;
  readonly address: bigint;
  readonly fileSize: number;
  readonly memorySize: number;
  readonly alignment: number;
}

export interface Section {
  readonly nameOffset: number;
  readonly type: number;
  readonly flags: number;
  readonly address: bigint;
  readonly offset: number;
  readonly size: number;
  readonly link: number;
  readonly info: number;
  readonly alignment: number;
}

export interface ElfSymbol {
  readonly name: string;
  readonly type: number;
  readonly binding: number;
  readonly visibility: number;
  readonly section: number;
  readonly value: bigint;
  readonly size: number;
}

export const isElf = (bytes: Uint8Array): boolean => [0x7f, 0x45, 0x4c, 0x46].every((byte, i) => bytes[i] === byte);

export function malformed(what: string): InputError {
  return new InputError(`malformed ELF file: ${what}`);
}

export const viewOf = (bytes: Uint8Array): DataView => new DataView(bytes.buffer, bytes.byteOffset, bytes.length);

/** Fixed-size records, with readers for their fields by offset. */
class Entry {
  constructor(
    private readonly view: DataView,
    private readonly start: number,
  ) {}

  u8(at: number): number {
    return this.view.getUint8(this.start + at);
  }

  u16(at: number): number {
    return this.view.getUint16(this.start + at, true);
  }

  u32(at: number): number {
    return this.view.getUint32(this.start + at, true);
  }

  u64(at: number): bigint {
    return this.view.getBigUint64(this.start + at, true);
  }

  size(at: number): number {
    return Number(this.u64(at));
  }
}

export function entriesOf(bytes: Uint8Array, size: number): Entry[] {
  const view = viewOf(bytes);
  return Array.from({ length: Math.floor(bytes.length / size) }, (_, index) => new Entry(view, index * size));
}

export class ElfFile {
  readonly type: number;
  readonly entry: bigint;
  /** Where in the file the program headers are. */
  readonly segmentsOffset: number;
  readonly segments: readonly Segment[];
  readonly sections: readonly Section[];
  private readonly namesSection: number;
  private nameBytes = 0;

  constructor(private readonly bytes: Uint8Array) {
    if (!isElf(bytes)) throw new InputError('not an ELF file: it does not start with \\x7fELF');
    const [header] = entriesOf(this.slice(0, HEADER_SIZE, 'the header'), HEADER_SIZE);
    const machine = header.u16(18);
    if (header.u8(5) !== 1) throw new InputError('the ELF file is big-endian; only little-endian AArch64 is supported');
    if (machine !== AARCH64)
      throw new InputError(`the ELF file is for ${MACHINES.get(machine) ?? `machine ${machine}`}, not for AArch64`);
    if (header.u8(4) !== 2) throw new InputError('the ELF file is not 64-bit; only LP64 AArch64 is supported');
    this.type = header.u16(16);
    this.entry = header.u64(24);
    this.segmentsOffset = header.size(32);

    const table = (
      offsetAt: number,
      sizeAt: number,
      size: number,
      what: string,
      count = header.u16(sizeAt + 2),
    ): Entry[] => {
      if (count > 0 && header.u16(sizeAt) !== size)
        throw malformed(`${what} are ${header.u16(sizeAt)} bytes each, not ${size}`);
      return count === 0 ? [] : entriesOf(this.slice(header.size(offsetAt), count * size, `the ${what}`), size);
    };
    this.segments = table(32, 54, SEGMENT_SIZE, 'program headers').map((entry) => ({
      type: entry.u32(0),
      flags: entry.u32(4),
      offset: entry.size(8),
      address: entry.u64(16),
      fileSize: entry.size(32),
      memorySize: entry.size(40),
      alignment: entry.size(48),
    }));
    // The first section header holds the numbers that are too large for the file's header.
    const [first] = table(40, 58, SECTION_SIZE, 'section headers', header.size(40) > 0 ? 1 : 0) as (
      Entry | undefined
    )[];
    const sectionCount = header.u16(60) || (first?.size(32) ?? 0);
    if (sectionCount > MAX_SECTIONS)
      throw new InputError(`the ELF file has more than the limit of ${MAX_SECTIONS} sections`);
    this.namesSection = first && header.u16(62) === EXTENDED_INDEX ? first.u32(40) : header.u16(62);
    this.sections = table(40, 58, SECTION_SIZE, 'section headers', sectionCount).map((entry) => ({
      nameOffset: entry.u32(0),
      type: entry.u32(4),
      flags: entry.u32(8),
      address: entry.u64(16),
      offset: entry.size(24),
      size: entry.size(32),
      link: entry.u32(40),
      info: entry.u32(44),
      alignment: entry.size(48),
    }));
  }

  slice(offset: number, size: number, what: string): Uint8Array {
    if (offset + size > this.bytes.length) {
      throw new InputError(
        `the ELF file is truncated or malformed: ${what} at offset ${hex(offset)} would end past its ${this.bytes.length} bytes`,
      );
    }
    return this.bytes.subarray(offset, offset + size);
  }

  section(index: number): Section {
    if (index >= this.sections.length) throw malformed(`there is no section ${index}`);
    return this.sections[index];
  }

  contents(section: Section): Uint8Array {
    return section.type === SectionType.noBits
      ? new Uint8Array()
      : this.slice(section.offset, section.size, 'a section');
  }

  nameOf(section: Section): string {
    return this.text(this.contents(this.section(this.namesSection)), section.nameOffset);
  }

  /** The full symbol table, or else the dynamic one. */
  symbols(preferred: readonly number[] = [SectionType.symbols, SectionType.dynamicSymbols]): ElfSymbol[] {
    const [table] = preferred.flatMap((wanted) => this.sections.find(({ type }) => type === wanted) ?? []);
    if (!table) return [];
    const indexes = this.sections.find(({ type }) => type === SectionType.extendedIndexes);
    return this.symbolsIn(
      this.contents(table),
      this.contents(this.section(table.link)),
      indexes && this.contents(indexes),
    );
  }

  symbolsIn(table: Uint8Array, names: Uint8Array, extendedIndexes: Uint8Array = new Uint8Array()): ElfSymbol[] {
    if (table.length / SYMBOL_SIZE > MAX_SYMBOLS)
      throw new InputError(`the ELF file has more than the limit of ${MAX_SYMBOLS} symbols`);
    const sectionOf = (code: number, index: number): number => {
      if (code !== EXTENDED_INDEX) return SPECIAL_SECTIONS.get(code) ?? code;
      if (index * 4 + 4 > extendedIndexes.length) throw malformed(`symbol ${index} has no section index`);
      return viewOf(extendedIndexes).getUint32(index * 4, true);
    };
    return entriesOf(table, SYMBOL_SIZE).map((entry, index) => ({
      name: this.text(names, entry.u32(0)),
      type: entry.u8(4) & 15,
      binding: entry.u8(4) >> 4,
      visibility: entry.u8(5) & 3,
      section: sectionOf(entry.u16(6), index),
      value: entry.u64(8),
      size: entry.size(16),
    }));
  }

  /** A name from a string table. */
  text(table: Uint8Array, offset: number): string {
    const bytes = table.subarray(offset, offset + MAX_NAME_LENGTH);
    if (bytes.length === 0) throw malformed(`a name at offset ${offset} is outside its string table`);
    const end = bytes.indexOf(0);
    if (end < 0 && bytes.length === MAX_NAME_LENGTH)
      throw new InputError(`the ELF file has a name that is longer than the limit of ${MAX_NAME_LENGTH} bytes`);
    const name = end < 0 ? bytes : bytes.subarray(0, end);
    if ((this.nameBytes += name.length) > MAX_NAME_BYTES)
      throw malformed(`its names add up to more than ${MAX_NAME_BYTES} bytes`);
    return DECODER.decode(name);
  }
}

const DECODER = new TextDecoder();
