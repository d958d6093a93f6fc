/** The encodings of a table of relocations. */
import { InputError } from '../../input-error.js';
import { entriesOf, malformed, SectionType } from './file.js';

export interface Relocation {
  readonly offset: bigint;
  readonly type: number;
  readonly symbol: number;
  /** Absent if the bytes to be relocated hold it. */
  readonly addend?: bigint;
}

export type TableReader = (table: Uint8Array) => Relocation[];

export const RELATIVE = 1027;

/** A few bytes of a packed table can stand for any number of relocations. */
const MAX_RELOCATIONS = 2 ** 22;

export function checkRelocationCount(count: number | bigint): number {
  if (count >= 0 && count <= MAX_RELOCATIONS) return Number(count);
  throw new InputError(`the ELF file has more than the limit of ${MAX_RELOCATIONS} relocations`);
}

function recordsOf(table: Uint8Array, size: number): ReturnType<typeof entriesOf> {
  if (table.length % size !== 0) throw malformed('a table of relocations ends in the middle of an entry');
  checkRelocationCount(table.length / size);
  return entriesOf(table, size);
}

export const readRel: TableReader = (table) =>
  recordsOf(table, 16).map((entry) => ({ offset: entry.u64(0), type: entry.u32(8), symbol: entry.u32(12) }));

export const readRela: TableReader = (table) =>
  recordsOf(table, 24).map((entry) => ({
    offset: entry.u64(0),
    type: entry.u32(8),
    symbol: entry.u32(12),
    addend: BigInt.asIntN(64, entry.u64(16)),
  }));

/** Each entry is an address, or a bitmap of the 63 words after the last. */
export const readRelr: TableReader = (table) => {
  const relocations: Relocation[] = [];
  const add = (offset: bigint): number => checkRelocationCount(relocations.push({ offset, type: RELATIVE, symbol: 0 }));
  let next = 0n;
  for (const record of recordsOf(table, 8)) {
    const entry = record.u64(0);
    if ((entry & 1n) === 0n) add(entry);
    else for (let bit = 1n; bit < 64n; bit++) if ((entry >> bit) & 1n) add(next + (bit - 1n) * 8n);
    next = entry & 1n ? next + 63n * 8n : entry + 8n;
  }
  return relocations;
};

/** Reads LEB128 numbers. */
class Numbers {
  private at = 0;

  constructor(private readonly bytes: Uint8Array) {}

  next(isSigned = true): bigint {
    for (let value = 0n, bits = 0; bits < 70 && this.at < this.bytes.length; bits += 7) {
      const byte = this.bytes[this.at++];
      value |= BigInt(byte & 0x7f) << BigInt(bits);
      if (byte < 0x80) return isSigned ? BigInt.asIntN(Math.min(bits + 7, 64), value) : value;
    }
    throw malformed('a packed table of relocations is cut short, or has a number that is too long');
  }
}

/** LLVM's compact form. Each entry is the step to its offset, with flags for the other fields that change. */
export const readCrel: TableReader = (table) => {
  const numbers = new Numbers(table);
  const header = numbers.next(false);
  const [hasAddends, scale] = [(header & 4n) !== 0n, header & 3n];
  let [offset, symbol, type, addend] = [0n, 0, 0, 0n];
  return Array.from({ length: checkRelocationCount(header >> 3n) }, () => {
    const step = numbers.next(false);
    offset = BigInt.asUintN(64, offset + ((step >> (hasAddends ? 3n : 2n)) << scale));
    if (step & 1n) symbol = (symbol + Number(numbers.next())) >>> 0;
    if (step & 2n) type = (type + Number(numbers.next())) >>> 0;
    if (hasAddends && step & 4n) addend = BigInt.asIntN(64, addend + numbers.next());
    return { offset, type, symbol, addend: hasAddends ? addend : undefined };
  });
};

const Group = { sharesInfo: 1n, sharesStep: 2n, sharesAddend: 4n, hasAddends: 8n } as const;

/** Android's APS2: groups of entries, each of which gives once the fields that its entries share. */
export const androidReader =
  (hasAddends: boolean): TableReader =>
  (table) => {
    if (String.fromCharCode(...table.subarray(0, 4)) !== 'APS2')
      throw new InputError("the ELF file's packed relocations are not in Android's APS2 form");
    const numbers = new Numbers(table.subarray(4));
    const count = checkRelocationCount(numbers.next());
    const relocations: Relocation[] = [];
    let [offset, addend] = [numbers.next(), 0n];
    while (relocations.length < count) {
      const [size, flags] = [numbers.next(), numbers.next()];
      if (size < 0n || size > count - relocations.length) throw malformed('a group of relocations overruns its table');
      const step = flags & Group.sharesStep ? numbers.next() : undefined;
      const sharedInfo = flags & Group.sharesInfo ? numbers.next() : undefined;
      if (!(flags & Group.hasAddends)) addend = 0n;
      else if (flags & Group.sharesAddend) addend += numbers.next();
      for (let left = size; left > 0n; left--) {
        offset = BigInt.asUintN(64, offset + (step ?? numbers.next()));
        const info = BigInt.asUintN(64, sharedInfo ?? numbers.next());
        if (flags & Group.hasAddends && !(flags & Group.sharesAddend)) addend += numbers.next();
        const [type, symbol] = [Number(info & 0xffff_ffffn), Number(info >> 32n)];
        relocations.push({ offset, type, symbol, addend: hasAddends ? addend : undefined });
      }
    }
    return relocations;
  };

/** For the tables of an object file, by the type of their section. */
export const TABLE_READERS = new Map<number, TableReader>([
  [SectionType.relocations, readRela],
  [SectionType.relocationsWithoutAddends, readRel],
  [SectionType.compactRelocations, readCrel],
]);
