/** Lays out a static executable, or a static position-independent one. */
import { getUnsigned, hex, setTruncated } from '../../../runtime/bits.js';
import { InputError } from '../../input-error.js';
import { quote } from '../../isa/syntax/tokens.js';
import {
  Binding,
  type ElfFile,
  type ElfSymbol,
  malformed,
  relocationsIn,
  SectionType,
  SegmentType,
  SpecialSection,
} from './file.js';
import type { Image } from './image.js';

const Tag = { end: 0n, needed: 1n, pltSize: 2n, rela: 7n, relaSize: 8n, plt: 23n, relrSize: 35n, relr: 36n } as const;
const Dynamic = { none: 0, absolute: 257, global: 1025, jumpSlot: 1026, relative: 1027, indirect: 1032 } as const;
const [EXECUTE, WRITE] = [1, 2];
const MAX_SEGMENTS = 256;

const viewOf = (bytes: Uint8Array): DataView => new DataView(bytes.buffer, bytes.byteOffset, bytes.length);

function dynamicTags(file: ElfFile): Map<bigint, bigint> {
  const segment = file.segments.find(({ type }) => type === SegmentType.dynamic);
  const view = viewOf(segment ? file.slice(segment.offset, segment.fileSize, 'the dynamic section') : new Uint8Array());
  const tags = new Map<bigint, bigint>();
  for (let at = 0; at + 16 <= view.byteLength && getUnsigned(view, at, 8) !== Tag.end; at += 16) {
    tags.set(getUnsigned(view, at, 8), getUnsigned(view, at + 8, 8));
  }
  return tags;
}

/** The addresses in a table of packed relative relocations: each entry is one, or a bitmap of the 63 words after the last. */
function* packedAddresses(table: DataView): Generator<bigint> {
  for (let at = 0, next = 0n; at + 8 <= table.byteLength; at += 8) {
    const entry = getUnsigned(table, at, 8);
    if ((entry & 1n) === 0n) yield entry;
    else for (let bit = 1n; bit < 64n; bit++) if ((entry >> bit) & 1n) yield next + (bit - 1n) * 8n;
    next = entry & 1n ? next + 63n * 8n : entry + 8n;
  }
}

function relocate(file: ElfFile, image: Image, tags: Map<bigint, bigint>, bias: bigint): void {
  const tableAt = (address: bigint, size: bigint): Uint8Array =>
    tags.get(size)
      ? image.bytesAt(bias + (tags.get(address) ?? 0n), Number(tags.get(size)), 'a relocation table')
      : new Uint8Array();
  const wordAt = (offset: bigint): DataView => viewOf(image.bytesAt(bias + offset, 8, 'a relocation'));
  const symbols = file.symbols([SectionType.dynamicSymbols]);
  const addressOf = (symbol: ElfSymbol | undefined): bigint => {
    if (!symbol) throw malformed('a relocation names a symbol that does not exist');
    if (symbol.section !== SpecialSection.undefined) return bias + symbol.value;
    if (symbol.binding === Binding.weak) return 0n;
    throw new InputError(`unresolved symbol ${quote(symbol.name)}; link with -static or -static-pie`);
  };

  for (const { offset, type, symbol, addend } of [
    tableAt(Tag.rela, Tag.relaSize),
    tableAt(Tag.plt, Tag.pltSize),
  ].flatMap(relocationsIn)) {
    // Indirect functions are resolved by running code, which the C library's start-up does itself.
    if (type === Dynamic.none || type === Dynamic.indirect) continue;
    const isSymbolic = type === Dynamic.absolute || type === Dynamic.global || type === Dynamic.jumpSlot;
    if (!isSymbolic && type !== Dynamic.relative)
      throw new InputError(`unsupported relocation type ${type} at ${hex(offset)}`);
    setTruncated(wordAt(offset), 0, 8, (isSymbolic ? addressOf(symbols[symbol]) : bias) + addend);
  }
  for (const offset of packedAddresses(viewOf(tableAt(Tag.relr, Tag.relrSize).slice()))) {
    const word = wordAt(offset);
    setTruncated(word, 0, 8, getUnsigned(word, 0, 8) + bias);
  }
}

/** `bias` is added to every address. Returns the symbols with their addresses. */
export function layOutExecutable(file: ElfFile, image: Image, bias: bigint): [ElfSymbol, bigint | undefined][] {
  const tags = dynamicTags(file);
  if (tags.has(Tag.needed))
    throw new InputError('the ELF file needs shared libraries; link it with -static or -static-pie');
  const loads = file.segments.filter(({ type }) => type === SegmentType.load);
  if (loads.length === 0 || loads.length > MAX_SEGMENTS)
    throw malformed(`it has ${loads.length} segments to load, not 1 to ${MAX_SEGMENTS}`);
  for (const { offset, address, fileSize, memorySize, flags } of loads) {
    if (fileSize > memorySize) throw malformed(`the segment at ${hex(address)} is larger in the file than in memory`);
    const bytes = fileSize > 0 ? file.slice(offset, fileSize, 'a segment') : new Uint8Array();
    image.add({
      address: bias + address,
      size: memorySize,
      bytes,
      writable: (flags & WRITE) !== 0,
      executable: (flags & EXECUTE) !== 0,
    });
  }
  relocate(file, image, tags, bias);
  const addressOf = ({ section, value }: ElfSymbol): bigint | undefined =>
    section === SpecialSection.undefined
      ? undefined
      : section === SpecialSection.absolute
        ? value
        : BigInt.asUintN(64, bias + value);
  return file.symbols().map((symbol) => [symbol, addressOf(symbol)]);
}
