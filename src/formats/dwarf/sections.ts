/** The debug sections of an ELF file: decompressed, and in an object file relocated. */
import { setTruncated } from '../../../runtime/bits.js';
import { InputError } from '../../input-error.js';
import { type ElfFile, type Section, SectionFlag, viewOf } from '../elf/file.js';
import type { ObjectFile } from '../elf/object.js';
import { TABLE_READERS } from '../elf/relocation-tables.js';
import { Inflater } from '../inflate.js';
import { Cursor } from './cursor.js';

const COMPRESSED = 0x800;
const Compression = { zlib: 1, zstd: 2 } as const;
const MAX_SECTION_BYTES = 2 ** 29;
/** Deflate cannot do better, so a larger claim is false. */
const MAX_RATIO = 1032;
/** The sizes of R_AARCH64_ABS64 and ABS32. Other relocations are for the places of variables. */
const ABSOLUTE_SIZES: Readonly<Record<number, 4 | 8 | undefined>> = { 257: 8, 258: 4 };
/** The address of code that the link has dropped. */
const NOWHERE = -1n;

function adler32(bytes: Uint8Array): number {
  let [low, high] = [1, 0];
  for (let i = 0; i < bytes.length; i++) high = (high + (low = (low + bytes[i]) % 65521)) % 65521;
  return high * 0x10000 + low;
}

/** A zlib stream is two bytes of header, deflated data and a checksum. */
function decompress(name: string, stream: Uint8Array, size: number): Uint8Array {
  const damaged = new InputError(`${name} is damaged: it cannot be decompressed`);
  if (size > stream.length * MAX_RATIO || stream.length < 6) throw damaged;
  if (size > MAX_SECTION_BYTES) throw new InputError(`${name} is larger than the limit of ${MAX_SECTION_BYTES} bytes`);
  const [inflater, bytes] = [new Inflater(), new Uint8Array(size)];
  try {
    inflater.push(stream.subarray(2));
    for (let at = 0; !inflater.isDone;) {
      const piece = inflater.inflate(0);
      bytes.set(piece, at);
      at += piece.length;
    }
    inflater.reset();
    if ([0, 1, 2, 3].reduce((sum) => sum * 256 + inflater.bits(8), 0) === adler32(bytes)) return bytes;
  } catch (error) {
    if (!(error instanceof InputError || error instanceof RangeError)) throw error;
  }
  throw damaged;
}

export class DebugSections {
  private readonly names: readonly string[];
  private readonly read = new Map<string, Uint8Array>();

  /** `object` is the same file in a link, if it is relocatable. */
  constructor(
    private readonly file: ElfFile,
    private readonly object?: ObjectFile,
  ) {
    this.names = file.sections.map((section) => file.nameOf(section));
  }

  /** A section that the file lacks is empty. */
  cursor(name: string, at = 0): Cursor {
    if (!this.read.has(name)) this.read.set(name, this.contents(name));
    return new Cursor(name, this.read.get(name)!, at);
  }

  private contents(name: string): Uint8Array {
    // Type units have sections of the same name, each in a group.
    const index = this.names.findIndex(
      (each, i) => each.replace(/^\.z/, '.') === name && !(this.file.sections[i].flags & SectionFlag.group),
    );
    if (index < 0) return new Uint8Array();
    const bytes = this.expanded(this.names[index], this.file.sections[index]);
    return this.object ? this.relocated(name, new Uint8Array(bytes), index, this.object) : bytes;
  }

  private expanded(name: string, section: Section): Uint8Array {
    const bytes = this.file.contents(section);
    const header = new Cursor(name, bytes);
    if (name.startsWith('.z')) {
      // GNU's older way: "ZLIB", and a big-endian size.
      header.skip(12);
      return decompress(name, bytes.subarray(header.at), Number(viewOf(bytes).getBigUint64(4)));
    }
    if (!(section.flags & COMPRESSED)) return bytes;
    const [method, , size] = [4, 4, 8, 8].map((length) => header.unsigned(length));
    if (method === Compression.zlib) return decompress(name, bytes.subarray(header.at), size);
    const how = method === Compression.zstd ? 'zstd' : `method ${method}`;
    throw new InputError(`${name} is compressed with ${how}, and only zlib is supported; build with -gz=zlib`);
  }

  private relocated(name: string, bytes: Uint8Array, index: number, object: ObjectFile): Uint8Array {
    const { file } = this;
    const table = file.sections.find(({ type, info }) => info === index && TABLE_READERS.has(type));
    const relocations = table ? TABLE_READERS.get(table.type)!(file.contents(table)) : [];
    const view = viewOf(bytes);
    for (const { offset, type, symbol: number, addend } of relocations) {
      const [size, symbol] = [ABSOLUTE_SIZES[type], object.symbols.at(number)];
      if (!size) continue;
      const place = new Cursor(name, bytes, Number(offset));
      if (!symbol) throw place.damaged('a relocation names a symbol that does not exist');
      const stored = place.unsigned(size);
      const isLoaded = symbol.section > 0 && file.section(symbol.section).flags & SectionFlag.allocate;
      const base = isLoaded ? object.addressOf(symbol) : symbol.value;
      setTruncated(view, Number(offset), size, base === undefined ? NOWHERE : base + (addend ?? BigInt(stored)));
    }
    return bytes;
  }
}
