/** The gzip format (RFC 1952): any number of members, as `cat`, `pigz` and `bgzip` make them. */
import { corrupt, Inflater, LOOKAHEAD } from './inflate.js';

const Flag = { headerCheck: 2, extra: 4, name: 8, comment: 16, reserved: 0xe0 } as const;

export const isGzip = ([first, second, method]: Uint8Array): boolean =>
  first === 0x1f && second === 0x8b && method === 8;

/** For each of eight places, what a byte there adds to a CRC-32. */
let crcTables: Int32Array | undefined;

function makeCrcTables(): Int32Array {
  const tables = new Int32Array(8 * 256);
  for (let i = 0; i < tables.length; i++) {
    let crc = i < 256 ? i : tables[i - 256];
    for (let bit = 0; bit < 8; bit++) crc = (crc >>> 1) ^ (crc & 1 ? 0xedb88320 : 0);
    tables[i] = crc;
  }
  return tables;
}

function addToCrc(crc: number, bytes: Uint8Array): number {
  const tables = (crcTables ??= makeCrcTables());
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  const spread = (word: number, table: number): number =>
    tables[table + 768 + (word & 0xff)] ^
    tables[table + 512 + ((word >> 8) & 0xff)] ^
    tables[table + 256 + ((word >> 16) & 0xff)] ^
    tables[table + (word >>> 24)];
  let at = 0;
  for (; at + 8 <= bytes.length; at += 8)
    crc = spread(crc ^ view.getInt32(at, true), 1024) ^ spread(view.getInt32(at + 4, true), 0);
  for (; at < bytes.length; at++) crc = (crc >>> 8) ^ tables[(crc ^ bytes[at]) & 0xff];
  return crc;
}

class Members {
  private readonly inflater = new Inflater();
  private hasEnded = false;

  constructor(private readonly source: AsyncIterator<Uint8Array>) {}

  async *contents(): AsyncGenerator<Uint8Array> {
    const { inflater } = this;
    while (await this.readHeader()) {
      let [crc, size] = [-1, 0];
      while (!inflater.isDone) {
        await this.fill(2 * LOOKAHEAD);
        const piece = inflater.inflate(this.hasEnded ? 0 : LOOKAHEAD);
        [crc, size] = [addToCrc(crc, piece), (size + piece.length) | 0];
        yield piece;
      }
      inflater.reset();
      await this.fill(8);
      for (const expected of [~crc, size])
        if ((inflater.bits(16) | (inflater.bits(16) << 16)) !== expected) throw corrupt();
    }
  }

  /** Returns whether there are so many bytes. */
  private async fill(count: number): Promise<boolean> {
    while (this.inflater.available < count && !this.hasEnded) {
      const next = await this.source.next();
      if (next.done) this.hasEnded = true;
      else this.inflater.push(next.value);
    }
    return this.inflater.available >= count;
  }

  /** Passes bytes as long as they are zero, or are not. Returns the first other one, if there is one. */
  private async skipWhile(isZero: boolean): Promise<number | undefined> {
    while (this.inflater.available > 0 || (await this.fill(1))) {
      const byte = this.inflater.bits(8);
      if ((byte === 0) !== isZero) return byte;
    }
    return undefined;
  }

  private async skip(count: number): Promise<void> {
    await this.fill(count);
    for (let i = 0; i < count; i++) this.inflater.bits(8);
  }

  /** Returns false at the end of the file, which may be padded with zeros. */
  private async readHeader(): Promise<boolean> {
    const { inflater } = this;
    const first = await this.skipWhile(true);
    if (first === undefined) return false;
    await this.fill(11);
    if (!isGzip(Uint8Array.of(first, inflater.bits(8), inflater.bits(8)))) throw corrupt();
    const flags = inflater.bits(8);
    if (flags & Flag.reserved) throw corrupt();
    await this.skip(6);
    if (flags & Flag.extra) await this.skip(inflater.bits(16));
    for (const text of [Flag.name, Flag.comment]) if (flags & text) await this.skipWhile(false);
    if (flags & Flag.headerCheck) await this.skip(2);
    return true;
  }
}

/** Each piece is good until the next is asked for. */
export async function* gunzip(chunks: AsyncIterable<Uint8Array>): AsyncGenerator<Uint8Array> {
  const source = chunks[Symbol.asyncIterator]();
  try {
    yield* new Members(source).contents();
  } finally {
    await source.return?.();
  }
}
