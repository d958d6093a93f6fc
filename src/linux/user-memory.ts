/** Copies a system call's arguments and results. A bad pointer fails the call with EFAULT. */
import type { Memory } from '../index.js';
import { ADDRESS_END, PAGE, Protection } from './areas.js';
import { fail } from './errno.js';
import { accepts, type VirtualMemory } from './virtual-memory.js';

export const PATH_MAX = 4096;

const ENCODER = new TextEncoder();
const DECODER = new TextDecoder('utf-8', { fatal: true, ignoreBOM: true });

export const encode = (text: string): Uint8Array => ENCODER.encode(text);
export const viewOf = (bytes: Uint8Array): DataView => new DataView(bytes.buffer, bytes.byteOffset, bytes.length);

/** A pointer without its tag. */
export const toAddress = (pointer: bigint): number => Number(BigInt.asUintN(56, pointer));

export class UserMemory {
  constructor(
    private readonly memory: Memory,
    private readonly virtual: VirtualMemory,
  ) {}

  /** Makes a range ready for an access. */
  check(address: number, length: number, access: number): void {
    if (length === 0) return;
    const end = address + length;
    if (address < 0 || end > ADDRESS_END) fail('EFAULT');
    const { virtual } = this;
    for (let at = address; at < end; at = virtual.areas.at(at)!.end) {
      const obstacle = virtual.touch(at, access);
      // The embedder may have mapped it.
      if (obstacle === 'unmapped' && accepts(() => this.memory.read(at, end - at))) return;
      if (obstacle) fail('EFAULT');
    }
  }

  read(address: number, length: number): Uint8Array {
    this.check(address, length, Protection.read);
    let bytes = new Uint8Array();
    // Two views of one page of a shared file are never both resident.
    if (length > 0 && !accepts(() => (bytes = this.memory.read(address, length) as typeof bytes))) fail('EFAULT');
    return bytes;
  }

  write(address: number, data: ArrayBufferView): void {
    this.check(address, data.byteLength, Protection.write);
    if (data.byteLength > 0 && !accepts(() => this.memory.write(address, data))) fail('EFAULT');
  }

  readInt(address: number): number {
    return viewOf(this.read(address, 4)).getInt32(0, true);
  }

  writeInts(address: number, ...values: number[]): void {
    this.write(address, Int32Array.from(values));
  }

  readLongs(address: number, count: number): BigInt64Array {
    return new BigInt64Array(this.read(address, count * 8).buffer);
  }

  writeLongs(address: number, ...values: (number | bigint)[]): void {
    this.write(address, BigInt64Array.from(values, BigInt));
  }

  /** The bytes before the next zero, or the first `limit` of them. */
  readTerminated(address: number, limit: number): Uint8Array {
    let length = 0;
    while (length < limit) {
      const part = this.read(address + length, Math.min(PAGE - ((address + length) % PAGE), 256, limit - length));
      const end = part.indexOf(0);
      if (end >= 0 && length === 0) return part.subarray(0, end);
      length += end < 0 ? part.length : end;
      if (end >= 0) break;
    }
    return this.read(address, length);
  }

  readPath(address: number): string {
    const bytes = this.readTerminated(address, PATH_MAX);
    if (bytes.length === PATH_MAX) fail('ENAMETOOLONG');
    try {
      return DECODER.decode(bytes);
    } catch {
      return fail('EILSEQ');
    }
  }
}
