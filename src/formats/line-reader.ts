import type { Effect, Format, RecordedInstruction, TraceChunk } from './trace.js';

/** Turns the lines of one format into instructions. */
export abstract class LineReader {
  /** The number of the line being read. */
  line = 0;
  protected symbols = new Map<string, bigint>();
  protected preamble: Effect[] | undefined;
  private words: number[] = [];
  private lines: number[] = [];
  private addresses: bigint[] = [];
  private records: RecordedInstruction[] = [];

  constructor(
    private readonly format: Format,
    protected readonly warn: (message: string) => void,
  ) {}

  /** Throws an `InputError` for a line that looks like an instruction but cannot be read. */
  abstract read(text: string): void;

  finish(): void {}

  get pending(): number {
    return this.words.length;
  }

  /** What has been read since the last call. */
  take(): TraceChunk {
    const { format, words, lines, addresses, records, symbols, preamble } = this;
    Object.assign(this, { words: [], lines: [], addresses: [], records: [], symbols: new Map(), preamble: undefined });
    return {
      format,
      words: new Uint32Array(words),
      lines: new Uint32Array(lines),
      addresses: addresses.length > 0 ? new BigUint64Array(addresses) : undefined,
      records: records.length > 0 ? records : undefined,
      preamble,
      symbols,
    };
  }

  protected add(word: number, address?: bigint, record?: RecordedInstruction, line = this.line): void {
    this.words.push(word);
    this.lines.push(line);
    if (address !== undefined) this.addresses.push(address);
    if (record) this.records.push(record);
  }
}

/** Bytes in memory order, as hexadecimal numbers, make a word. */
export const wordFromBytes = (bytes: readonly string[]): number => parseInt(bytes.toReversed().join(''), 16);
