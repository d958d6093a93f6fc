/** An object file in a link. */
import { getUnsigned, hex, setTruncated } from '../../../runtime/bits.js';
import { InputError } from '../../input-error.js';
import { quote } from '../../isa/syntax/tokens.js';
import {
  type ElfFile,
  type ElfSymbol,
  entriesOf,
  malformed,
  type Section,
  SectionFlag,
  SectionType,
  SpecialSection,
  SymbolType,
  viewOf,
} from './file.js';
import { checkRelocationCount, type Relocation, TABLE_READERS } from './relocation-tables.js';
import {
  changesNothing,
  describeType,
  isThreadLocal,
  relocationKind,
  type RelocationKind,
  Static,
} from './relocations.js';
import { isExported, type LinkContext, type Unit } from './unit.js';

const COMDAT = 1;
const [NOP, UDF] = [0xd503201fn, 0n];
/** These describe every function of a file, those that are dropped as duplicates too. */
const DESCRIPTIONS = /^(\.eh_frame|\.sframe|\.gcc_except_table|__patchable_function_entries)/;

/** A section that goes into memory. The layout gives it its address and its bytes. */
export interface LoadedSection {
  readonly name: string;
  readonly header: Section;
  readonly contents: Uint8Array;
  address: bigint;
  bytes: Uint8Array;
  relocations?: readonly Relocation[];
}

const fits = ({ range }: RelocationKind, value: bigint): boolean => !range || (range[0] <= value && value < range[1]);

/** `name@@VERSION` is the version that plain `name` means. */
const withoutDefaultVersion = (symbol: ElfSymbol): ElfSymbol =>
  symbol.name.includes('@@') ? { ...symbol, name: symbol.name.split('@@')[0] } : symbol;

export class ObjectFile implements Unit {
  readonly symbols: readonly ElfSymbol[];
  /** By index. It is filled when the file joins a link. */
  readonly sections = new Map<number, LoadedSection>();
  readonly commons = new Map<ElfSymbol, bigint>();
  relocationCount = 0;
  threadBlock = 0n;
  private readonly discarded = new Set<number>();

  constructor(
    readonly name: string,
    readonly file: ElfFile,
  ) {
    this.symbols = file.symbols().map(withoutDefaultVersion);
    if (this.symbols.some((symbol) => symbol.name === '__gnu_lto_slim'))
      throw new InputError('it holds no code, because -flto made it; add -ffat-lto-objects, or link it first');
  }

  get labels(): readonly ElfSymbol[] {
    return this.symbols;
  }

  get exports(): ElfSymbol[] {
    return this.symbols.filter((symbol) => isExported(symbol) && !this.discarded.has(symbol.section));
  }

  /** Reads its sections, apart from the COMDAT groups that the link already has. Adds its own to those. */
  join(groups: Set<string>): void {
    const { file, sections } = this;
    for (const header of file.sections) if (header.type === SectionType.group) this.readGroup(header, groups);
    file.sections.forEach((header, index) => {
      if (!(header.flags & SectionFlag.allocate) || this.discarded.has(index)) return;
      const contents = file.contents(header);
      sections.set(index, { name: file.nameOf(header), header, contents, address: 0n, bytes: contents });
    });
    for (const header of file.sections) {
      const [read, section] = [TABLE_READERS.get(header.type), sections.get(header.info)];
      if (read) file.section(header.info);
      if (!read || !section) continue;
      if (section.relocations) throw malformed(`section ${header.info} has two tables of relocations`);
      section.relocations = read(file.contents(header));
      this.relocationCount = checkRelocationCount(this.relocationCount + section.relocations.length);
    }
  }

  addressOf(symbol: ElfSymbol): bigint | undefined {
    if (symbol.section === SpecialSection.absolute) return symbol.value;
    if (symbol.section === SpecialSection.common) return this.commons.get(symbol);
    if (symbol.section === SpecialSection.undefined) return undefined;
    this.file.section(symbol.section);
    const section = this.sections.get(symbol.section);
    return section && BigInt.asUintN(64, section.address + symbol.value);
  }

  relocate(context: LinkContext): void {
    for (const section of this.sections.values()) {
      const view = viewOf(section.bytes);
      for (const relocation of section.relocations ?? []) {
        const { offset, type } = relocation;
        if (changesNothing(type)) continue;
        const where = (): string => `${quote(section.name)}+${hex(offset)}`;
        const kind = relocationKind(type);
        if (!kind) throw new InputError(`unsupported relocation ${describeType(type)} at ${where()}`);
        const { size } = kind.field;
        if (offset + BigInt(size) > view.byteLength)
          throw malformed(`the relocation at ${where()} is outside its section`);
        const old = getUnsigned(view, Number(offset), size);
        setTruncated(view, Number(offset), size, this.relocated(old, kind, relocation, section, context, where));
      }
    }
  }

  private readGroup(header: Section, groups: Set<string>): void {
    const [flags, ...members] = entriesOf(this.file.contents(header), 4).map((entry) => entry.u32(0));
    if (!(flags & COMDAT)) return;
    if (header.info >= this.symbols.length) throw malformed('a group of sections has no name');
    const signature = this.nameOf(this.symbols[header.info]);
    if (groups.has(signature)) for (const member of members) this.discarded.add(member);
    groups.add(signature);
  }

  private nameOf({ name, type, section }: ElfSymbol): string {
    return type === SymbolType.section && section > 0 ? this.file.nameOf(this.file.section(section)) : name;
  }

  /** What an instruction or a datum becomes. */
  private relocated(
    old: bigint,
    kind: RelocationKind,
    { offset, type, symbol: index, addend = kind.field.extract(old) }: Relocation,
    section: LoadedSection,
    context: LinkContext,
    where: () => string,
  ): bigint {
    const { tables, threadPointer } = context;
    const { address, state, threadBlock, symbol } = context.resolve(this, index, where);
    const refuse = (why: string): InputError =>
      new InputError(`${kind.name} at ${where()} refers to ${quote(this.nameOf(this.symbols[index]))}, which ${why}`);
    if (state === 'missing' && context.isListing) return old;
    if (state === 'discarded') {
      if (DESCRIPTIONS.test(section.name)) return old;
      throw refuse('is in a section that is not loaded');
    }
    if (symbol && symbol.type !== SymbolType.section && isThreadLocal(type) !== (symbol.type === SymbolType.tls))
      throw refuse(isThreadLocal(type) ? 'is not thread-local' : 'is thread-local');
    const isCall = type === Static.call || type === Static.jump;
    if (state === 'absent' && (isCall || type === Static.testBranch || type === Static.conditionalBranch)) return NOP;

    const place = section.address + offset;
    // This one alone adds its addend to the address of the table's entry, and not to what the entry holds.
    const [inner, outer] = type === Static.tableRelative32 ? [0n, addend] : [addend, 0n];
    const valueFor = (start: bigint): bigint =>
      BigInt.asIntN(
        64,
        outer +
          kind.value({
            target: BigInt.asUintN(64, start + inner),
            place,
            threadPointer,
            threadBlock,
            table: tables.start,
            entry: (...words) => tables.entry(...words),
            descriptorFunction: () => tables.descriptorFunction(),
          }),
      );
    let value = valueFor(address);
    if (value % BigInt(kind.field.alignment) !== 0n && state !== 'absent')
      throw refuse(
        `is misaligned: ${hex(BigInt.asUintN(64, address + addend))} is no multiple of ${kind.field.alignment}`,
      );
    if (fits(kind, value)) return kind.field.insert(old, value);

    if (state === 'missing' && section.header.flags & SectionFlag.execute && kind.field.size === 4) {
      context.standsFor(this.symbols[index].name, place, 4, 'instruction');
      return UDF;
    }
    // Where an offset cannot reach address 0, the ABI lets an undefined weak symbol be at offset 0.
    if (state === 'absent') value = valueFor(isThreadLocal(type) ? threadPointer : place);
    else if (isCall || type === Static.procedure32) value = tables.veneer(BigInt.asUintN(64, address + addend)) - place;
    if (!fits(kind, value)) throw refuse(state === 'missing' ? 'nothing defines' : 'is out of its range');
    return kind.field.insert(old, value);
  }
}
