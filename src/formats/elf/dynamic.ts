/** Reads the dynamic section of a linked file. As for a dynamic linker, section headers play no part. */
import { hex } from '../../../runtime/bits.js';
import { InputError } from '../../input-error.js';
import { type ElfFile, type ElfSymbol, entriesOf, malformed, SegmentType, SYMBOL_SIZE, viewOf } from './file.js';
import {
  androidReader,
  readCrel,
  readRel,
  readRela,
  readRelr,
  type Relocation,
  type TableReader,
} from './relocation-tables.js';

// prettier-ignore
export const Tag = {
  end: 0, needed: 1, pltSize: 2, hash: 4, strings: 5, symbols: 6, rela: 7, relaSize: 8, stringsSize: 10, init: 12,
  fini: 13, name: 14, symbolic: 16, rel: 17, relSize: 18, pltForm: 20, plt: 23, initArray: 25, finiArray: 26,
  initArraySize: 27, finiArraySize: 28, flags: 30, earlyArray: 32, earlyArraySize: 33, relrSize: 35, relr: 36,
  crel: 0x4000_0026,
  androidRel: 0x6000_000f, androidRelSize: 0x6000_0010, androidRela: 0x6000_0011, androidRelaSize: 0x6000_0012,
  androidRelr: 0x6fff_e000, androidRelrSize: 0x6fff_e001,
  gnuHash: 0x6fff_fef5, versions: 0x6fff_fff0, moreFlags: 0x6fff_fffb, definedVersions: 0x6fff_fffc,
  neededVersions: 0x6fff_fffe, signedRelr: 0x7000_0012,
} as const;

const ENTRY_SIZE = 16;
const NOT_DEFAULT_VERSION = 0x8000;
const MAX_VERSIONS = 0x8000;

export interface DynamicSymbol extends ElfSymbol {
  /** The version that it defines or asks for. */
  readonly version?: string;
  /** Whether only a reference that asks for its version may use it. */
  readonly isSuperseded?: boolean;
}

export class DynamicSection {
  /** Each with the address of its value. */
  readonly entries: { tag: number; value: bigint; address: bigint }[] = [];

  constructor(private readonly file: ElfFile) {
    const segment = file.segments.find(({ type }) => type === SegmentType.dynamic);
    if (!segment) return;
    for (const entry of entriesOf(file.slice(segment.offset, segment.fileSize, 'the dynamic section'), ENTRY_SIZE)) {
      if (entry.size(0) === Tag.end) break;
      const address = segment.address + BigInt(this.entries.length * ENTRY_SIZE + 8);
      this.entries.push({ tag: entry.size(0), value: entry.u64(8), address });
    }
  }

  get(tag: number): bigint | undefined {
    return this.entries.findLast((entry) => entry.tag === tag)?.value;
  }

  texts(tag: number): string[] {
    const offsets = this.entries.filter((entry) => entry.tag === tag).map(({ value }) => Number(value));
    const strings = offsets.length > 0 ? this.strings : new Uint8Array();
    return offsets.map((offset) => this.file.text(strings, offset));
  }

  relocations(): Relocation[] {
    if (this.get(Tag.signedRelr) !== undefined)
      throw new InputError('unsupported relocations in DT_AARCH64_AUTH_RELR, which are for signed pointers');
    const pltForm = Number(this.get(Tag.pltForm));
    const tables: [TableReader, address: number, size?: number][] = [
      [readRelr, Tag.relr, Tag.relrSize],
      [readRelr, Tag.androidRelr, Tag.androidRelrSize],
      [androidReader(false), Tag.androidRel, Tag.androidRelSize],
      [androidReader(true), Tag.androidRela, Tag.androidRelaSize],
      [readRel, Tag.rel, Tag.relSize],
      [readRela, Tag.rela, Tag.relaSize],
      [readCrel, Tag.crel],
      pltForm === Tag.crel ? [readCrel, Tag.plt] : [pltForm === Tag.rel ? readRel : readRela, Tag.plt, Tag.pltSize],
    ];
    return tables.flatMap(([read, addressTag, sizeTag]) => {
      const [address, size] = [this.get(addressTag), sizeTag && Number(this.get(sizeTag) ?? NaN)];
      if (address === undefined || size === 0) return [];
      if (Number.isNaN(size)) throw malformed(`the table of relocations at ${hex(address)} has no size`);
      return read(this.bytesAt(address, size, 'a table of relocations'));
    });
  }

  /** The table does not give its length, but it covers the symbols that are hashed and those that relocations use. */
  symbols(relocations: readonly Relocation[]): DynamicSymbol[] {
    const [address, versionsAt] = [this.get(Tag.symbols), this.get(Tag.versions)];
    if (address === undefined) return [];
    const count = relocations.reduce((most, { symbol }) => Math.max(most, symbol + 1), this.hashedCount());
    const symbols = this.file.symbolsIn(this.bytesAt(address, count * SYMBOL_SIZE, 'the symbol table'), this.strings);
    if (versionsAt === undefined) return symbols;
    const [names, versions] = [this.versionNames(), this.viewAt(versionsAt, count * 2, 'the table of versions')];
    return symbols.map((symbol, index) => {
      const code = versions.getUint16(index * 2, true);
      return { ...symbol, version: names.get(code & ~NOT_DEFAULT_VERSION), isSuperseded: code >= NOT_DEFAULT_VERSION };
    });
  }

  private get strings(): Uint8Array {
    return this.bytesAt(this.get(Tag.strings) ?? 0n, Number(this.get(Tag.stringsSize) ?? 0), 'the string table');
  }

  private hashedCount(): number {
    const [plain, gnu] = [this.get(Tag.hash), this.get(Tag.gnuHash)];
    if (plain !== undefined) return this.viewAt(plain, 8, 'the hash table').getUint32(4, true);
    if (gnu === undefined) return 0;
    const table = this.viewAt(gnu, undefined, 'the hash table');
    const word = (index: number): number => {
      if (index * 4 + 4 > table.byteLength) throw malformed('the hash table is cut short');
      return table.getUint32(index * 4, true);
    };
    const [bucketCount, firstHashed, buckets] = [word(0), word(1), 4 + word(2) * 2];
    let last = 0;
    for (let bucket = 0; bucket < bucketCount; bucket++) last = Math.max(last, word(buckets + bucket));
    if (last < firstHashed) return firstHashed;
    // The low bit marks the end of a bucket's chain.
    while ((word(buckets + bucketCount + last - firstHashed) & 1) === 0) last++;
    return last + 1;
  }

  private versionNames(): Map<number, string> {
    const [names, { strings }] = [new Map<number, string>(), this];
    let visited = 0;
    const recordAt = (address: bigint, size: number): DataView => {
      if (++visited > 2 * MAX_VERSIONS) throw malformed('it has too many versions of symbols');
      return this.viewAt(address, size, 'a version');
    };
    /** Visits a list of records, each of which ends with the distance to the next. */
    const walk = (start: bigint | undefined, size: number, visit: (record: DataView, at: bigint) => void): void => {
      for (let at = start, step = 1; at !== undefined && step > 0; at += BigInt(step)) {
        const record = recordAt(at, size);
        visit(record, at);
        step = record.getUint32(size - 4, true);
      }
    };
    walk(this.get(Tag.definedVersions), 20, (version, at) => {
      const name = recordAt(at + BigInt(version.getUint32(12, true)), 4).getUint32(0, true);
      names.set(version.getUint16(4, true), this.file.text(strings, name));
    });
    walk(this.get(Tag.neededVersions), 16, (library, at) =>
      walk(at + BigInt(library.getUint32(8, true)), 16, (version) =>
        names.set(version.getUint16(6, true), this.file.text(strings, version.getUint32(8, true))),
      ),
    );
    // Number 1 is the file's own name, which symbols without a version have.
    names.delete(1);
    return names;
  }

  private viewAt(address: bigint, size: number | undefined, what: string): DataView {
    return viewOf(this.bytesAt(address, size, what));
  }

  /** Without a size, gives the rest of the segment. */
  private bytesAt(address: bigint, size: number | undefined, what: string): Uint8Array {
    for (const segment of this.file.segments) {
      const start = Number(address - segment.address);
      if (segment.type === SegmentType.load && start >= 0 && start + (size ?? 1) <= segment.fileSize)
        return this.file.slice(segment.offset + start, size ?? segment.fileSize - start, what);
    }
    throw malformed(`${what} at ${hex(address)} is outside its segments`);
  }
}
