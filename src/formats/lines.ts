/** Cuts a stream into lines for a reader, without what pasting adds to them. */
import { MAX_LINE_LENGTH, tidy } from '../assembler/statements.js';
import { InputError } from '../input-error.js';
import { concatenate } from './bytes.js';
import type { LineReader } from './line-reader.js';
import { LINE_FEED, RETURN } from './scanner.js';
import type { TraceChunk } from './trace.js';

/** So much is read before chunks are handed on. One line of a QEMU log can stand for hundreds of instructions. */
const PIECE_SIZE = 2 ** 16;
const MAX_BYTES_PER_CHARACTER = 3;
const TAB = 0x09;

const isLineEnd = (byte: number): boolean => byte === LINE_FEED || byte === RETURN;

async function* asUtf8(chunks: AsyncIterable<Uint8Array>, encoding: string): AsyncGenerator<Uint8Array> {
  const [decoder, encoder] = [new TextDecoder(encoding), new TextEncoder()];
  for await (const chunk of chunks) yield encoder.encode(decoder.decode(chunk, { stream: true }));
  yield encoder.encode(decoder.decode());
}

class Splitter {
  /** The start of a line whose end has not come yet. */
  private rest: Uint8Array = new Uint8Array();
  /** A line feed that comes next belongs to the line before. */
  private followsReturn = false;

  constructor(
    private readonly reader: LineReader,
    private readonly decoder: TextDecoder,
  ) {}

  push(piece: Uint8Array): void {
    let start = 0;
    if (this.rest.length > 0) {
      start = piece.findIndex(isLineEnd) + 1;
      if (start === 0) return this.hold(concatenate([this.rest, piece]));
      this.readLines(concatenate([this.rest, piece.subarray(0, start)]));
    }
    const end = Math.max(piece.findLastIndex(isLineEnd) + 1, start);
    // A view of one class keeps the readers' loops from meeting Node's Buffer as well.
    this.readLines(new Uint8Array(piece.buffer, piece.byteOffset + start, end - start));
    this.hold(new Uint8Array(piece.subarray(end)));
  }

  finish(): void {
    if (this.rest.length > 0) this.readText(this.decoder.decode(this.rest).replaceAll('\x1a', ''));
  }

  private hold(rest: Uint8Array): void {
    this.rest = rest;
    if (rest.length > MAX_LINE_LENGTH * MAX_BYTES_PER_CHARACTER) throw this.tooLong();
  }

  /** The last byte is a line end. */
  private readLines(bytes: Uint8Array): void {
    const { reader } = this;
    const { length } = bytes;
    if (length === 0) return;
    const view = new DataView(bytes.buffer, bytes.byteOffset, length);
    let start = this.followsReturn && bytes[0] === LINE_FEED ? 1 : 0;
    this.followsReturn = bytes[length - 1] === RETURN;
    while ((start = reader.skim(view, start)) < length) {
      let isPlain = true;
      let end = start;
      for (; ; end++) {
        // Four bytes are passed at once, while none is a control character or outside ASCII.
        for (; end + 4 <= length; end += 4) {
          const four = view.getInt32(end, true);
          if (((four | (four - 0x20202020)) & 0x80808080) !== 0) break;
        }
        while (bytes[end] >= 0x20 && bytes[end] < 0x80) end++;
        if (isLineEnd(bytes[end])) break;
        isPlain &&= bytes[end] === TAB;
      }
      if (isPlain && end - start <= MAX_LINE_LENGTH) {
        reader.line++;
        reader.readBytes(bytes, start, end);
      } else this.readText(this.decoder.decode(bytes.subarray(start, end)));
      start = end + (bytes[end] === RETURN && end + 1 < length && bytes[end + 1] === LINE_FEED ? 2 : 1);
    }
  }

  private readText(text: string): void {
    if (text.length > MAX_LINE_LENGTH) throw this.tooLong();
    this.reader.line++;
    this.reader.read(tidy(text));
  }

  private tooLong(): InputError {
    return new InputError(`longer than the limit of ${MAX_LINE_LENGTH} characters`, this.reader.line + 1);
  }
}

export async function* readLines(
  chunks: AsyncIterable<Uint8Array>,
  encoding: string,
  reader: LineReader,
): AsyncGenerator<TraceChunk> {
  const isWide = encoding.startsWith('utf-16');
  const splitter = new Splitter(reader, new TextDecoder(isWide ? 'utf-8' : encoding));
  try {
    for await (const chunk of isWide ? asUtf8(chunks, encoding) : chunks) {
      for (let at = 0; at < chunk.length; at += PIECE_SIZE) {
        splitter.push(chunk.subarray(at, at + PIECE_SIZE));
        if (reader.ready.length > 0) yield* reader.ready.splice(0);
      }
    }
    splitter.finish();
    reader.finish();
  } catch (error) {
    // What came before a bad line is still good.
    reader.flush();
    yield* reader.ready.splice(0);
    throw error;
  }
  reader.flush();
  yield* reader.ready.splice(0);
}
