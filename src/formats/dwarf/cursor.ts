import { hex } from '../../../runtime/bits.js';
import { InputError } from '../../input-error.js';
import { viewOf } from '../elf/file.js';

const DECODER = new TextDecoder();
/** What a unit has in place of its length, if the length and its offsets have 64 bits. */
const WIDE_UNIT = 0xffff_ffff;
const MAX_LEB_BYTES = 16;
const MAX_TEXT_BYTES = 2 ** 16;

/** Reads a part of a debug section from start to end, and never past it. */
export class Cursor {
  /** The size of an offset into another section. */
  offsetSize = 4;
  private readonly view: DataView;

  constructor(
    readonly section: string,
    private readonly bytes: Uint8Array,
    public at = 0,
    private readonly end = bytes.length,
  ) {
    this.view = viewOf(bytes);
  }

  get isDone(): boolean {
    return this.at >= this.end;
  }

  damaged(what: string): InputError {
    return new InputError(`${this.section} is damaged at offset ${hex(this.at)}: ${what}`);
  }

  /** Returns where the bytes start. */
  skip(count: number): number {
    if (!(count >= 0 && this.at + count <= this.end)) throw this.damaged('it ends too soon');
    return (this.at += count) - count;
  }

  byte(): number {
    return this.bytes[this.skip(1)];
  }

  unsigned(size: number): number {
    const start = this.skip(size);
    let value = 0;
    for (let i = size - 1; i >= 0; i--) value = value * 256 + this.bytes[start + i];
    return value;
  }

  address(): bigint {
    return this.view.getBigUint64(this.skip(8), true);
  }

  offset(): number {
    return this.unsigned(this.offsetSize);
  }

  /** LEB128. It is exact up to 53 bits, and only values that nothing here uses are larger. */
  number(isSigned = false): number {
    for (let count = 0, value = 0, scale = 1; count < MAX_LEB_BYTES; count++) {
      const byte = this.byte();
      value += (byte & 0x7f) * scale;
      scale *= 0x80;
      if (byte < 0x80) return isSigned && byte & 0x40 ? value - scale : value;
    }
    throw this.damaged('a number has no end');
  }

  text(): string {
    const length = this.bytes.subarray(this.at, Math.min(this.end, this.at + MAX_TEXT_BYTES)).indexOf(0);
    if (length < 0) throw this.damaged('a name has no end');
    return DECODER.decode(this.bytes.subarray(this.skip(length + 1), this.at - 1));
  }

  /** The next so many bytes, which this cursor then passes. */
  part(length: number): Cursor {
    const part = new Cursor(this.section, this.bytes, this.skip(length), this.at);
    part.offsetSize = this.offsetSize;
    return part;
  }

  /** The contents of the next unit, which starts with its length. */
  unit(): Cursor {
    const length = this.unsigned(4);
    this.offsetSize = length === WIDE_UNIT ? 8 : 4;
    return this.part(length === WIDE_UNIT ? this.offset() : length);
  }
}
