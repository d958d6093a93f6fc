/** Copies a system call's arguments and results. A bad pointer fails the call with EFAULT. */
import type { Memory } from '../index.js';
import { ADDRESS_END, PAGE, Protection } from './areas.js';
import { fail } from './errno.js';
import { accepts, type VirtualMemory } from './virtual-memory.js';

export const PATH_MAX = 4096;

const ENCODER = new TextEncoder();
const DECODER = new TextDecoder('utf-8', { fatal: true, ignoreBOM: true });

/** A host keeps an array this small among its objects, which is much quicker, until its `buffer` is asked for. */
const SMALL_ARRAY = 64;

export const encode = (text: string): Uint8Array => ENCODER.encode(text);
export const viewOf = (bytes: Uint8Array): DataView => new DataView(bytes.buffer, bytes.byteOffset, bytes.length);

/** A pointer without its tag. */
export const toAddress = (pointer: bigint): number => Number(BigInt.asUintN(56, pointer));

export class UserMemory {
  /** Where `writeLongs` gathers its values. */
  private readonly longs = new BigInt64Array(64);

  constructor(
    private readonly memory: Memory,
    private readonly virtual: VirtualMemory,
  ) {}

  check(address: number, length: number, access: number): void {
    this.eachPart(address, length, access, () => {});
  }

  read(address: number, length: number): Uint8Array {
    let bytes: Uint8Array | undefined;
    this.eachPart(address, length, Protection.read, (start, size) => {
      const part = this.memory.read(start, size);
      if (size === length) bytes = part;
      else (bytes ??= new Uint8Array(length)).set(part, start - address);
    });
    return bytes ?? new Uint8Array();
  }

  write(address: number, { buffer, byteOffset, byteLength }: ArrayBufferView): void {
    this.writeFrom(address, buffer, byteOffset, byteLength);
  }

  readInt(address: number): number {
    const bytes = this.read(address, 4);
    return bytes[0] | (bytes[1] << 8) | (bytes[2] << 16) | (bytes[3] << 24);
  }

  writeInts(address: number, ...values: number[]): void {
    this.write(address, Int32Array.from(values));
  }

  readLongs(address: number, count: number): BigInt64Array {
    return new BigInt64Array(this.read(address, count * 8).buffer);
  }

  writeLongs(address: number, ...values: (number | bigint)[]): void {
    const longs = values.length <= this.longs.length ? this.longs : new BigInt64Array(values.length);
    for (let i = 0; i < values.length; i++) longs[i] = BigInt(values[i]);
    this.writeFrom(address, longs.buffer, 0, values.length * 8);
  }

  /** The bytes before the next zero, or the first `limit` of them. */
  readTerminated(address: number, limit: number): Uint8Array {
    let length = 0;
    while (length < limit) {
      const part = this.read(
        address + length,
        Math.min(PAGE - ((address + length) % PAGE), SMALL_ARRAY, limit - length),
      );
      const end = part.indexOf(0);
      if (end >= 0 && length === 0) return part.slice(0, end);
      length += end < 0 ? part.length : end;
      if (end >= 0) break;
    }
    return this.read(address, length);
  }

  readPath(address: number): string {
    const bytes = this.readTerminated(address, PATH_MAX);
    if (bytes.length === PATH_MAX) fail('ENAMETOOLONG');
    if (bytes.every((byte) => byte < 0x80)) return String.fromCharCode.apply(null, bytes as unknown as number[]);
    try {
      return DECODER.decode(bytes);
    } catch {
      return fail('EILSEQ');
    }
  }

  private writeFrom(address: number, buffer: ArrayBufferLike, offset: number, length: number): void {
    this.eachPart(address, length, Protection.write, (start, size) =>
      this.memory.write(start, new Uint8Array(buffer, offset + start - address, size)),
    );
  }

  /** Visits a range area by area, since giving RAM to one view of a shared file can take it from another. */
  private eachPart(
    address: number,
    length: number,
    access: number,
    visit: (start: number, size: number) => void,
  ): void {
    const { virtual, memory } = this;
    const end = address + length;
    if (length > 0 && (address < 0 || end > ADDRESS_END)) fail('EFAULT');
    for (let start = address; start < end;) {
      const obstacle = virtual.touch(start, access);
      // The embedder may have mapped what is in no area.
      if (obstacle && (obstacle !== 'unmapped' || !accepts(() => memory.read(start, end - start)))) fail('EFAULT');
      const size = Math.min(virtual.areas.at(start)?.end ?? end, end) - start;
      // It may also have unmapped what is in one.
      if (!accepts(() => visit(start, size))) fail('EFAULT');
      start += size;
    }
  }
}
