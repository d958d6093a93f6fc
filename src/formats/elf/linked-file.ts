/** An executable or a shared library in a link. */
import { hex, larger } from '../../../runtime/bits.js';
import { InputError } from '../../input-error.js';
import { quote } from '../../isa/syntax/tokens.js';
import { DynamicSection, type DynamicSymbol, Tag } from './dynamic.js';
import {
  type ElfFile,
  type ElfSymbol,
  FileType,
  malformed,
  SectionFlag,
  SectionType,
  type Segment,
  SegmentType,
  SpecialSection,
  SymbolType,
  viewOf,
  Visibility,
} from './file.js';
import { bytesIn, type Image, type Piece } from './image.js';
import { readRel, readRela, RELATIVE, type Relocation } from './relocation-tables.js';
import { changesNothing, describeType } from './relocations.js';
import { UNRESOLVED } from './tables.js';
import { isDefined, isExported, type LinkContext, type Unit } from './unit.js';

// prettier-ignore
const Dynamic = {
  absolute: 257, copy: 1024, global: 1025, jumpSlot: 1026, module: 1028, moduleOffset: 1029, threadOffset: 1030,
  descriptor: 1031, indirect: 1032,
} as const;
const [EXECUTE, WRITE] = [1, 2];
const [SYMBOLIC_FLAG, PIE_FLAG] = [2n, 0x800_0000n];
const MAX_SEGMENTS = 256;
/** Where the start-up code of glibc, musl and Bionic goes on from `_start`. */
const C_START_UPS = ['__libc_start_main', '__libc_init'];

/** Maps a file's segments, with `bias` added to each address. */
export function addSegments(file: ElfFile, image: Image, bias: bigint): Piece[] {
  const loads = file.segments.filter(({ type }) => type === SegmentType.load);
  if (loads.length === 0 || loads.length > MAX_SEGMENTS)
    throw malformed(`it has ${loads.length} segments to load, not 1 to ${MAX_SEGMENTS}`);
  return loads.map(({ offset, address, fileSize, memorySize, flags }) => {
    if (fileSize > memorySize) throw malformed(`the segment at ${hex(address)} is larger in the file than in memory`);
    const piece = {
      address: bias + address,
      size: memorySize,
      bytes: fileSize > 0 ? file.slice(offset, fileSize, 'a segment') : new Uint8Array(),
      writable: (flags & WRITE) !== 0,
      executable: (flags & EXECUTE) !== 0,
    };
    return { ...piece, bytes: image.add(piece) };
  });
}

export class LinkedFile implements Unit {
  readonly symbols: readonly DynamicSymbol[];
  readonly labels: readonly ElfSymbol[];
  readonly exports: readonly DynamicSymbol[];
  /** The libraries that it was linked against, and the name by which others know it. */
  readonly needed: readonly string[];
  readonly neededAs: string;
  readonly isProgram: boolean;
  readonly isStripped: boolean;
  /** Whether it is a static program whose C library sets up storage and runs constructors, from its entry. */
  readonly hasCStartUp: boolean;
  /** Whether its own definitions come before those of other files. */
  readonly bindsLocally: boolean;
  readonly threadSegment: Segment | undefined;
  bias = 0n;
  threadBlock = 0n;
  private readonly dynamic: DynamicSection;
  private readonly relocations: readonly Relocation[];
  private pieces: readonly Piece[] = [];

  constructor(
    readonly name: string,
    readonly file: ElfFile,
  ) {
    const dynamic = (this.dynamic = new DynamicSection(file));
    const hasFlag = (tag: number, flag: bigint): boolean => ((dynamic.get(tag) ?? 0n) & flag) !== 0n;
    this.relocations = dynamic.entries.length > 0 ? dynamic.relocations() : this.staticRelocations();
    this.symbols = dynamic.symbols(this.relocations);
    this.needed = dynamic.texts(Tag.needed);
    this.neededAs = dynamic.texts(Tag.name)[0] ?? name.split('/').at(-1)!;
    this.isProgram = file.type === FileType.executable || hasFlag(Tag.moreFlags, PIE_FLAG);
    this.bindsLocally = this.isProgram || dynamic.get(Tag.symbolic) !== undefined || hasFlag(Tag.flags, SYMBOLIC_FLAG);
    this.threadSegment = file.segments.find(({ type }) => type === SegmentType.tls);

    const full = file.symbols([SectionType.symbols]);
    this.isStripped = full.length === 0;
    this.labels = [...full, ...this.symbols.filter(({ isSuperseded }) => !isSuperseded)];
    // Objects may use what a program does not export, as if they had been linked into it.
    const internal = this.isProgram ? full.map((symbol) => ({ ...symbol, visibility: Visibility.hidden })) : [];
    this.exports = [...this.symbols, ...internal].filter(isExported);
    const defines = (wanted: string): boolean => this.exports.some((symbol) => symbol.name === wanted);
    this.hasCStartUp = this.isProgram && this.needed.length === 0 && defines('main') && C_START_UPS.some(defines);
  }

  get relocationCount(): number {
    return this.relocations.length;
  }

  get copies(): ElfSymbol[] {
    return this.relocations.flatMap(({ type, symbol }) => (type === Dynamic.copy && this.symbols[symbol]) || []);
  }

  get entry(): bigint {
    return BigInt.asUintN(64, this.bias + this.file.entry);
  }

  /** Returns the address after its last byte. */
  place(image: Image, bias: bigint): bigint {
    this.bias = bias;
    this.pieces = addSegments(this.file, image, bias);
    return this.pieces.reduce((end, { address, size }) => larger(end, address + BigInt(size)), 0n);
  }

  addressOf(symbol: ElfSymbol): bigint | undefined {
    if (!isDefined(symbol)) return undefined;
    if (symbol.section === SpecialSection.absolute) return symbol.value;
    return BigInt.asUintN(64, (symbol.type === SymbolType.tls ? this.threadBlock : this.bias) + symbol.value);
  }

  /** Its bytes in the image, from an address as the file gives it. */
  bytesAt(address: bigint, size: number, what: string): Uint8Array {
    return size === 0 ? new Uint8Array() : bytesIn(this.pieces, this.bias + address, size, what);
  }

  relocate(context: LinkContext): void {
    for (const relocation of this.relocations) if (!changesNothing(relocation.type)) this.apply(relocation, context);
    // A static PIE relocates itself, and unlike the other tables these add to what is there.
    for (const { tag, address } of this.dynamic.entries) {
      if (tag === Tag.relrSize || tag === Tag.androidRelrSize) this.bytesAt(address, 8, 'the dynamic section').fill(0);
    }
  }

  get earlyConstructors(): bigint[] {
    return this.functionsIn(Tag.earlyArray, Tag.earlyArraySize, SectionType.earlyConstructors);
  }

  get constructors(): bigint[] {
    return [
      ...this.functionAt(Tag.init),
      ...this.functionsIn(Tag.initArray, Tag.initArraySize, SectionType.constructors),
    ];
  }

  get destructors(): bigint[] {
    const listed = this.functionsIn(Tag.finiArray, Tag.finiArraySize, SectionType.destructors);
    return [...listed.reverse(), ...this.functionAt(Tag.fini)];
  }

  private functionAt(tag: number): bigint[] {
    const address = this.dynamic.get(tag);
    return address ? [BigInt.asUintN(64, this.bias + address)] : [];
  }

  /** A static executable has no dynamic section, so only its section headers say where the arrays are. */
  private functionsIn(addressTag: number, sizeTag: number, sectionType: number): bigint[] {
    const { dynamic, file } = this;
    const section = file.sections.find(({ type }) => type === sectionType);
    const address = dynamic.get(addressTag) ?? section?.address ?? 0n;
    const size = Number(dynamic.get(sizeTag) ?? section?.size ?? 0);
    return functionsListed(this.bytesAt(address, size, 'an array of constructors or destructors'));
  }

  /** Those of a static executable are for its indirect functions. */
  private staticRelocations(): Relocation[] {
    return this.file.sections.flatMap((section) => {
      if (!(section.flags & SectionFlag.allocate)) return [];
      if (section.type === SectionType.relocations) return readRela(this.file.contents(section));
      return section.type === SectionType.relocationsWithoutAddends ? readRel(this.file.contents(section)) : [];
    });
  }

  private apply({ offset, type, symbol: index, addend: given }: Relocation, context: LinkContext): void {
    const { tables, threadPointer } = context;
    const place = this.bias + offset;
    if (type === Dynamic.copy) {
      if (index >= this.symbols.length) throw malformed(`the copy at ${hex(offset)} is of no symbol`);
      return context.copy(this.symbols[index], place);
    }
    const view = viewOf(this.bytesAt(offset, type === Dynamic.descriptor ? 16 : 8, 'a relocation'));
    const last = view.byteLength - 8;
    const set = (value: bigint): void => view.setBigUint64(last, value, true);
    // What a jump slot holds is for lazy binding, and is no addend.
    const addend = given ?? (type === Dynamic.jumpSlot ? 0n : view.getBigInt64(last, true));
    if (type === RELATIVE) return set(this.bias + addend);
    if (type === Dynamic.indirect) {
      if (!this.hasCStartUp)
        tables.indirectSlots.push({ address: place, resolver: BigInt.asUintN(64, this.bias + addend) });
      if (!this.hasCStartUp || given !== undefined) set(UNRESOLVED);
      return;
    }

    const { address, threadBlock, symbol } = context.resolve(this, index, () => hex(offset));
    if (
      symbol &&
      (type >= Dynamic.module && type <= Dynamic.descriptor) !== (symbol.type === SymbolType.tls) &&
      symbol.type !== SymbolType.section
    )
      throw new InputError(`${quote(symbol.name)} is thread-local in one file and not in another`);
    const variable = (index === 0 ? threadBlock : address) + addend;
    switch (type) {
      case Dynamic.absolute:
      case Dynamic.global:
      case Dynamic.jumpSlot:
        return set(address + addend);
      case Dynamic.module:
        return set(threadBlock - threadPointer);
      case Dynamic.moduleOffset:
        return set(variable - threadBlock);
      case Dynamic.threadOffset:
        return set(variable - threadPointer);
      case Dynamic.descriptor:
        view.setBigUint64(0, tables.descriptorFunction(), true);
        return set(variable - threadPointer);
      default:
        throw new InputError(`unsupported dynamic relocation ${describeType(type)} at ${hex(offset)}`);
    }
  }
}

/** The addresses in an array of constructors or destructors. Old start-up files mark its ends with 0 and -1. */
export function functionsListed(array: Uint8Array): bigint[] {
  const words = new BigUint64Array(array.slice(0, array.length & ~7).buffer);
  return [...words].filter((address) => address !== 0n && BigInt.asIntN(64, address) !== -1n);
}
