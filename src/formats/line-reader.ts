import { LINE_FEED } from './scanner.js';
import type { Format, ReadOptions, TraceChunk } from './trace.js';

const WORDS_PER_CHUNK = 2 ** 16;

/** A copy of an array, with room for at least so many elements. */
export function enlarged<T extends Uint8Array | Int32Array | Uint32Array>(array: T, least: number): T {
  const larger = new (array.constructor as new (length: number) => T)(Math.max(array.length * 2, least));
  larger.set(array);
  return larger;
}

/** Instructions on their way into a chunk. */
export class Instructions {
  count = 0;
  private words = new Uint32Array(64);
  private lines = new Uint32Array(64);
  /** The low and the high half of each. */
  private addresses = new Uint32Array();

  add(word: number, line: number): void {
    if (this.count === this.words.length) {
      this.words = enlarged(this.words, 0);
      this.lines = enlarged(this.lines, 0);
    }
    this.words[this.count] = word;
    this.lines[this.count++] = line;
  }

  addAt(word: number, line: number, low: number, high: number): void {
    if (this.count * 2 === this.addresses.length) this.addresses = enlarged(this.addresses, 128);
    this.addresses[this.count * 2] = low;
    this.addresses[this.count * 2 + 1] = high;
    this.add(word, line);
  }

  take(): Pick<TraceChunk, 'words' | 'lines' | 'addresses'> {
    const { count, words, lines, addresses } = this;
    this.count = 0;
    return {
      words: words.slice(0, count),
      lines: lines.slice(0, count),
      addresses: addresses.length > 0 ? new BigUint64Array(addresses.slice(0, count * 2).buffer) : undefined,
    };
  }
}

/** Turns the lines of one format into chunks of instructions. Bad lines make its methods throw an `InputError`. */
export abstract class LineReader {
  /** The number of the line being read. */
  line = 0;
  /** Chunks that are complete, for the caller to take. */
  readonly ready: TraceChunk[] = [];
  protected symbols = new Map<string, bigint>();
  private readonly instructions = new Instructions();
  private readonly decoder = new TextDecoder();

  constructor(
    private readonly format: Format,
    protected readonly options: ReadOptions,
  ) {}

  abstract read(text: string): void;

  /** Reads a line that is all printable ASCII. The readers of long traces do so without making it a string. */
  readBytes(bytes: Uint8Array, start: number, end: number): void {
    this.read(this.decoder.decode(bytes.subarray(start, end)));
  }

  /** Reads any whole lines from `start` on that need no looking for their ends, and returns where it stopped. */
  skim(_bytes: DataView, start: number): number {
    return start;
  }

  /** Follows the last line. */
  finish(): void {}

  /** Makes a chunk of the instructions that are complete. */
  flush(): void {
    const { format, instructions, symbols } = this;
    this.ready.push({ format, ...instructions.take(), symbols });
    this.symbols = new Map();
  }

  protected warn(message: string): void {
    this.options.onWarning?.({ line: this.line, message });
  }

  protected add(word: number, address?: bigint): void {
    if (address !== undefined) return this.addAt(word, Number(address & 0xffffffffn), Number(address >> 32n));
    this.instructions.add(word, this.line);
    if (this.instructions.count === WORDS_PER_CHUNK) this.flush();
  }

  protected addAt(word: number, low: number, high: number, line = this.line): void {
    this.instructions.addAt(word, line, low, high);
    if (this.instructions.count === WORDS_PER_CHUNK) this.flush();
  }
}

/** A line as a `Scanner` needs it, with its end. */
export function bytesOfLine(text: string): Uint8Array {
  return new TextEncoder().encode(text + String.fromCharCode(LINE_FEED));
}

/** Bytes in memory order, as hexadecimal numbers, make a word. */
export const wordFromBytes = (bytes: readonly string[]): number => parseInt(bytes.toReversed().join(''), 16);
