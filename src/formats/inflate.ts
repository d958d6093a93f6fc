/**
 * DEFLATE (RFC 1951), a piece at a time. A host's `DecompressionStream` does not say where its input ended, so it
 * cannot read a gzip file of several members.
 */
import { InputError } from '../input-error.js';

/** How far back a match can reach. */
const WINDOW = 2 ** 15;
const PIECE_SIZE = 2 ** 18;
const LONGEST_MATCH = 258;
const LONGEST_CODE = 15;
const END_OF_BLOCK = 256;
const CODE_LENGTH_ORDER = [16, 17, 18, 0, 8, 7, 9, 6, 10, 5, 11, 4, 12, 3, 13, 2, 14, 1, 15];

/** No step needs more input than this: the longest is the header of a block with its own codes. */
export const LOOKAHEAD = 1024;

export const corrupt = (): InputError => new InputError('the gzip data is truncated or corrupt');

/** A Huffman code. Indexed by the next bits of input, it gives a symbol times 16 plus the length of its code, or 0. */
function codeOf(lengths: Uint8Array): Uint16Array {
  const table = new Uint16Array(2 ** Math.max(...lengths));
  for (let length = 1, code = 0; length <= LONGEST_CODE; length++, code <<= 1) {
    for (let symbol = lengths.indexOf(length); symbol >= 0; symbol = lengths.indexOf(length, symbol + 1), code++) {
      if (code >> length !== 0) throw corrupt();
      let reversed = 0;
      for (let bit = 0; bit < length; bit++) reversed = (reversed << 1) | ((code >> bit) & 1);
      for (let index = reversed; index < table.length; index += 1 << length) table[index] = (symbol << 4) | length;
    }
  }
  return table;
}

export class Inflater {
  /** The input, and how many of its bits have been read. */
  private input = new DataView(new ArrayBuffer(4));
  private inputBits = 0;
  private position = 0;
  /** The window, and then what is new. Matches are copied four bytes at a time, and may run over. */
  private readonly output = new Uint8Array(WINDOW + PIECE_SIZE + LONGEST_MATCH + 4);
  private readonly outputView = new DataView(this.output.buffer);
  private end = 0;
  private taken = 0;

  private isLastBlock = false;
  private storedBytes = 0;
  private codes: { literals: Uint16Array; distances: Uint16Array } | undefined;

  get available(): number {
    return (this.inputBits - this.position) >> 3;
  }

  get isDone(): boolean {
    return this.isLastBlock && this.storedBytes === 0 && this.codes === undefined;
  }

  push(chunk: Uint8Array): void {
    const rest = new Uint8Array(this.input.buffer).subarray(this.position >> 3, this.inputBits >> 3);
    // Reading is by whole words, and may pass the end before that is noticed.
    const bytes = new Uint8Array(rest.length + chunk.length + 16);
    bytes.set(rest);
    bytes.set(chunk, rest.length);
    this.input = new DataView(bytes.buffer);
    this.inputBits = (rest.length + chunk.length) * 8;
    this.position &= 7;
  }

  /** Up to 16 bits, lowest first. */
  bits(count: number): number {
    if (this.position + count > this.inputBits) throw corrupt();
    const bits = this.peek() & ((1 << count) - 1);
    this.position += count;
    return bits;
  }

  /** Moves on to a whole byte, and gets ready for another stream. */
  reset(): void {
    this.bits(-this.position & 7);
    this.isLastBlock = false;
    this.end = this.taken = 0;
  }

  /** Decodes until the stream ends, a piece is full, or only `reserve` bytes of input are left. */
  inflate(reserve: number): Uint8Array {
    if (this.end >= WINDOW + PIECE_SIZE) {
      this.output.copyWithin(0, this.end - WINDOW, this.end);
      this.end = this.taken = WINDOW;
    }
    const last = this.inputBits - reserve * 8;
    while (!this.isDone && this.end < WINDOW + PIECE_SIZE && this.position <= last) {
      if (this.codes) this.decode(this.codes.literals, this.codes.distances, last);
      else if (this.storedBytes > 0) this.copyStored();
      else this.readHeader();
      if (this.position > this.inputBits) throw corrupt();
    }
    return this.output.subarray(this.taken, (this.taken = this.end));
  }

  /** At least the next 25 bits. */
  private peek(): number {
    return this.input.getInt32(this.position >> 3, true) >> (this.position & 7);
  }

  private symbol(code: Uint16Array): number {
    const entry = code[this.peek() & (code.length - 1)];
    if (entry === 0) throw corrupt();
    this.position += entry & 15;
    return entry >> 4;
  }

  private readHeader(): void {
    this.isLastBlock = this.bits(1) === 1;
    const type = this.bits(2);
    if (type === 3) throw corrupt();
    if (type === 0) {
      this.bits(-this.position & 7);
      this.storedBytes = this.bits(16);
      if ((this.storedBytes ^ this.bits(16)) !== 0xffff) throw corrupt();
      return;
    }
    const literals = type === 1 ? 288 : this.bits(5) + 257;
    const lengths = new Uint8Array(literals + (type === 1 ? 32 : this.bits(5) + 1));
    if (type === 1) lengths.fill(8).fill(9, 144, 256).fill(7, 256, 280).fill(5, literals);
    else this.readLengths(lengths);
    this.codes = { literals: codeOf(lengths.subarray(0, literals)), distances: codeOf(lengths.subarray(literals)) };
  }

  private readLengths(lengths: Uint8Array): void {
    const ownLengths = new Uint8Array(CODE_LENGTH_ORDER.length);
    for (const symbol of CODE_LENGTH_ORDER.slice(0, this.bits(4) + 4)) ownLengths[symbol] = this.bits(3);
    const code = codeOf(ownLengths);
    for (let at = 0; at < lengths.length;) {
      const symbol = this.symbol(code);
      const count = symbol < 16 ? this.bits(0) + 1 : symbol === 18 ? this.bits(7) + 11 : this.bits(symbol - 14) + 3;
      if (at + count > lengths.length || (symbol === 16 && at === 0)) throw corrupt();
      lengths.fill(symbol < 16 ? symbol : symbol === 16 ? lengths[at - 1] : 0, at, (at += count));
    }
  }

  private copyStored(): void {
    const count = Math.min(this.storedBytes, this.available, WINDOW + PIECE_SIZE - this.end);
    if (count === 0) throw corrupt();
    this.output.set(new Uint8Array(this.input.buffer, this.position >> 3, count), this.end);
    this.position += count * 8;
    this.end += count;
    this.storedBytes -= count;
  }

  private decode(literals: Uint16Array, distances: Uint16Array, last: number): void {
    const { output, outputView } = this;
    let { end } = this;
    while (end < WINDOW + PIECE_SIZE && this.position <= last) {
      const symbol = this.symbol(literals);
      if (symbol < END_OF_BLOCK) output[end++] = symbol;
      else if (symbol === END_OF_BLOCK) {
        this.codes = undefined;
        break;
      } else {
        if (symbol > 285) throw corrupt();
        const stop = end + (symbol === 285 ? LONGEST_MATCH : this.widened(symbol - 257, 2) + 3);
        const distance = this.widened(this.symbol(distances), 1) + 1;
        if (distance > end || distance > WINDOW) throw corrupt();
        if (distance < 4) for (; end < stop; end++) output[end] = output[end - distance];
        else for (; end < stop; end += 4) outputView.setInt32(end, outputView.getInt32(end - distance, true), true);
        end = stop;
      }
    }
    this.end = end;
  }

  /** Lengths and distances are coded like floating-point numbers, with so many bits of fraction in the symbol. */
  private widened(symbol: number, fraction: number): number {
    const extra = (symbol >> fraction) - 1;
    return extra <= 0 ? symbol : (((1 << fraction) | (symbol & ((1 << fraction) - 1))) << extra) + this.bits(extra);
  }
}
