/** The first stage of reading anything: a stream of bytes, unzipped, whose start can be looked at. */
import { InputError } from '../input-error.js';
import { gunzip, isGzip } from './gzip.js';

export type Source = string | Uint8Array | AsyncIterable<Uint8Array> | ReadableStream<Uint8Array>;

/** Formats are recognised from so many bytes. */
const HEAD_SIZE = 2 ** 16;
const MAX_CHUNK = 2 ** 20;

export interface ByteStream {
  readonly head: Uint8Array;
  /** Whether the head is all there is. */
  readonly isWhole: boolean;
  /** Every byte, the head included. */
  readonly chunks: AsyncIterable<Uint8Array>;
}

export function concatenate(parts: readonly Uint8Array[]): Uint8Array {
  const whole = new Uint8Array(parts.reduce((sum, { length }) => sum + length, 0));
  parts.reduce((at, part) => (whole.set(part, at), at + part.length), 0);
  return whole;
}

async function* fromReader(stream: ReadableStream<Uint8Array>): AsyncGenerator<Uint8Array> {
  const reader = stream.getReader();
  try {
    for (let next = await reader.read(); !next.done; next = await reader.read()) yield next.value;
  } finally {
    await reader.cancel().catch(() => {});
  }
}

async function* chunksOf(source: Source): AsyncGenerator<Uint8Array> {
  const whole = typeof source === 'string' ? new TextEncoder().encode(source) : source;
  if (typeof whole !== 'object' || whole === null)
    throw new TypeError('the source must be a string, a Uint8Array or a stream of them');
  for await (const chunk of ArrayBuffer.isView(whole) ? [whole] : 'getReader' in whole ? fromReader(whole) : whole) {
    for (let at = 0; at < chunk.length; at += MAX_CHUNK) yield chunk.subarray(at, at + MAX_CHUNK);
  }
}

async function peek(rest: AsyncGenerator<Uint8Array>): Promise<ByteStream> {
  const first: Uint8Array[] = [];
  let isWhole = false;
  for (let size = 0; size <= HEAD_SIZE && !isWhole;) {
    const next = await rest.next();
    isWhole = next.done === true;
    // A source may reuse its buffer for the next chunk.
    if (!next.done) size += first[first.push(new Uint8Array(next.value)) - 1].length;
  }
  const start = concatenate(first);
  async function* chunks(): AsyncGenerator<Uint8Array> {
    try {
      yield start;
      yield* rest;
    } finally {
      await rest.return(undefined);
    }
  }
  return { head: start.subarray(0, HEAD_SIZE), isWhole, chunks: chunks() };
}

export async function openBytes(source: Source): Promise<ByteStream> {
  const stream = await peek(chunksOf(source));
  return isGzip(stream.head) ? peek(gunzip(stream.chunks)) : stream;
}

export async function readAll({ chunks }: ByteStream, limit: number): Promise<Uint8Array> {
  const parts: Uint8Array[] = [];
  let size = 0;
  for await (const chunk of chunks) {
    if ((size += chunk.length) > limit) throw new InputError(`the input is larger than the limit of ${limit} bytes`);
    parts.push(new Uint8Array(chunk));
  }
  return concatenate(parts);
}
