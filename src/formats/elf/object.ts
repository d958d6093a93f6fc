/** Links one self-contained object file. */
import { getUnsigned, hex, setTruncated } from '../../../runtime/bits.js';
import { PAGE_SIZE } from '../../../runtime/layout.js';
import { InputError } from '../../input-error.js';
import { quote } from '../../isa/syntax/tokens.js';
import {
  Binding,
  type ElfFile,
  type ElfSymbol,
  malformed,
  relocationsIn,
  type Section,
  SectionFlag,
  SectionType,
  SpecialSection,
} from './file.js';
import { alignUp, type Image } from './image.js';
import { NO_RELOCATION, RELOCATIONS } from './relocations.js';

const MAX_ALIGNMENT = 2 ** 21;
const TABLE_SYMBOL = '_GLOBAL_OFFSET_TABLE_';

class Linker {
  private readonly placed = new Map<Section, { address: bigint; bytes: Uint8Array }>();
  private readonly commons = new Map<ElfSymbol, bigint>();
  private readonly entries = new Map<bigint, bigint>();
  private readonly table: bigint;
  readonly symbols: readonly ElfSymbol[];

  /** Code comes first, then constants, then data, each on pages of its own. */
  constructor(
    private readonly file: ElfFile,
    private readonly image: Image,
    private next: bigint,
  ) {
    const { write, execute, allocate } = SectionFlag;
    this.symbols = file.symbols();
    for (const kind of [execute, 0, write, write | execute]) {
      for (const section of file.sections) {
        if (!(section.flags & allocate) || (section.flags & (write | execute)) !== kind) continue;
        this.placed.set(section, this.place(section.size, section.alignment, file.contents(section), kind));
      }
      this.next = alignUp(this.next, BigInt(PAGE_SIZE));
    }
    for (const symbol of this.symbols) {
      if (symbol.section === SpecialSection.common)
        this.commons.set(symbol, this.place(symbol.size, Number(symbol.value), new Uint8Array(), write).address);
    }
    this.table = alignUp(this.next, BigInt(PAGE_SIZE));
  }

  /** Returns nothing for a symbol that is undefined, or in a section that is not loaded. */
  addressOf(symbol: ElfSymbol): bigint | undefined {
    if (symbol.section === SpecialSection.absolute) return symbol.value;
    if (symbol.section === SpecialSection.common) return this.commons.get(symbol);
    if (symbol.section === SpecialSection.undefined) return undefined;
    const section = this.placed.get(this.file.section(symbol.section));
    return section && BigInt.asUintN(64, section.address + symbol.value);
  }

  relocate(): void {
    const { file } = this;
    const done = new Set<Section>();
    for (const section of file.sections) {
      if (section.type === SectionType.relocationsWithoutAddends) throw malformed('AArch64 does not use REL sections');
      if (section.type !== SectionType.relocations) continue;
      const target = file.section(section.info);
      if (done.has(target)) throw malformed(`section ${section.info} has two tables of relocations`);
      done.add(target);
      if (this.placed.has(target)) this.relocateSection(target, section);
    }
    const table = BigUint64Array.from(this.entries.keys());
    this.image.add({
      address: this.table,
      size: table.byteLength,
      bytes: new Uint8Array(table.buffer),
      writable: false,
      executable: false,
    });
  }

  private place(
    size: number,
    alignment: number,
    contents: Uint8Array,
    flags: number,
  ): { address: bigint; bytes: Uint8Array } {
    if (alignment > MAX_ALIGNMENT)
      throw malformed(`an alignment of ${alignment} bytes is beyond the limit of ${MAX_ALIGNMENT}`);
    const address = alignUp(this.next, BigInt(alignment || 1));
    const [writable, executable] = [(flags & SectionFlag.write) !== 0, (flags & SectionFlag.execute) !== 0];
    const bytes = this.image.add({ address, size, bytes: contents, writable, executable });
    this.next = address + BigInt(size);
    return { address, bytes };
  }

  private resolve(index: number, where: () => string): bigint {
    const symbol = this.symbols[index] as ElfSymbol | undefined;
    if (!symbol) throw malformed(`the relocation at ${where()} names symbol ${index}, which does not exist`);
    const address = symbol.name === TABLE_SYMBOL ? this.table : this.addressOf(symbol);
    if (address !== undefined) return address;
    if (index === 0 || symbol.binding === Binding.weak) return 0n;
    throw new InputError(
      `unresolved symbol ${quote(symbol.name)} at ${where()}; define it in the same file, or link a static executable`,
    );
  }

  private entryFor(target: bigint): bigint {
    if (!this.entries.has(target)) this.entries.set(target, this.table + BigInt(this.entries.size * 8));
    return this.entries.get(target)!;
  }

  private relocateSection(section: Section, relocations: Section): void {
    const { address, bytes } = this.placed.get(section)!;
    const view = new DataView(bytes.buffer);
    if (relocations.size > bytes.length * 24) throw malformed('a section has more relocations than bytes');
    for (const { offset, type, symbol, addend } of relocationsIn(this.file.contents(relocations))) {
      if (type === NO_RELOCATION) continue;
      const where = (): string => `${quote(this.file.nameOf(section))}+${hex(offset)}`;
      const kind = RELOCATIONS.get(type);
      if (!kind)
        throw new InputError(
          `unsupported relocation type ${type} at ${where()}${type >= 512 && type < 1024 ? ', which is for thread-local storage' : ''}`,
        );
      if (offset + BigInt(kind.size) > bytes.length)
        throw malformed(`the relocation at ${where()} is outside its section`);
      const target = BigInt.asUintN(64, this.resolve(symbol, where) + addend);
      const value = BigInt.asIntN(
        64,
        kind.value({ target, place: address + offset, table: this.table, entry: () => this.entryFor(target) }),
      );
      if (kind.range && BigInt.asIntN(kind.range, value) !== value)
        throw new InputError(`the target of the relocation at ${where()} is out of its range`);
      setTruncated(view, Number(offset), kind.size, kind.insert(getUnsigned(view, Number(offset), kind.size), value));
    }
  }
}

/** Lays an object file out from `base`, and returns its symbols with their addresses. */
export function linkObject(file: ElfFile, image: Image, base: bigint): [ElfSymbol, bigint | undefined][] {
  const linker = new Linker(file, image, base);
  linker.relocate();
  return linker.symbols.map((symbol) => [symbol, linker.addressOf(symbol)]);
}
