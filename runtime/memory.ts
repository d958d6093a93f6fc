import { ADDRESS_LIMIT, type AddressRange, AddressSpace } from './address-space.js';
import { Arena, type MemoryOptions } from './arena.js';
import { hex } from './bits.js';
import { PAGE_SIZE } from './layout.js';
import { type Device, type Mapping, offsetIn, PERMISSIONS, type Permissions } from './mappings.js';

export type Address = bigint | number;

/** Checks a caller's address or size, which may be up to 2^64. */
export function toUnsigned(value: Address, what: string): bigint {
  if (typeof value !== 'bigint' && !Number.isSafeInteger(value)) {
    throw new TypeError(`${what} must be a bigint or a safe integer, not ${String(value)}`);
  }
  if (value < 0 || value > ADDRESS_LIMIT) throw new RangeError(`${what} ${value} is outside the 64-bit address space`);
  return BigInt(value);
}

export function toRange(address: Address, size: Address): AddressRange {
  const start = toUnsigned(address, 'the address');
  const end = start + toUnsigned(size, 'the size');
  if (end > ADDRESS_LIMIT)
    throw new RangeError(`${hex(size)} bytes at ${hex(start)} pass the end of the address space`);
  return { start, end };
}

function toPages(address: Address, size: Address): AddressRange {
  const range = toRange(address, size);
  if (range.start === range.end || (range.start | range.end) % BigInt(PAGE_SIZE) !== 0n) {
    throw new RangeError(`${hex(size)} bytes at ${hex(address)} are not one or more whole ${PAGE_SIZE}-byte pages`);
  }
  return range;
}

function checkPermissions(permissions: Permissions): void {
  if (!PERMISSIONS.includes(permissions)) {
    throw new TypeError(`permissions must be 'r', 'rw', 'rx' or 'rwx', not '${permissions}'`);
  }
}

const sizeOf = ({ start, end }: AddressRange): number => Number(end - start);

/** A sparse 64-bit guest address space of RAM and devices. Several `Cpu`s may share one. */
export class Memory {
  /** @internal */
  readonly space: AddressSpace;

  constructor(options: MemoryOptions = {}) {
    this.space = new AddressSpace(new Arena(options), options.trackWrites ?? false);
  }

  /** Maps zeroed RAM on vacant pages. The returned view stays valid until they are unmapped. */
  map(address: Address, size: Address, permissions: Permissions = 'rwx'): Uint8Array {
    const range = toPages(address, size);
    checkPermissions(permissions);
    this.checkVacant(range);
    const { arena, mappings } = this.space;
    arena.checkAttached();
    const offset = arena.allocate(sizeOf(range));
    mappings.add({ ...range, permissions, offset, device: undefined });
    this.space.noteWritten(range);
    return arena.bytes.subarray(offset, offset + sizeOf(range));
  }

  /** Maps a device on vacant addresses, which need not be whole pages. */
  mapDevice(address: Address, size: Address, device: Device): void {
    const range = toRange(address, size);
    if (range.start === range.end) throw new RangeError('a device needs a size of at least one byte');
    if (typeof device?.read !== 'function' || typeof device.write !== 'function') {
      throw new TypeError('a device needs both a read and a write function');
    }
    this.checkVacant(range);
    this.space.mappings.add({ ...range, permissions: 'rw', offset: 0, device });
  }

  /** Removes whatever is mapped in a range. RAM goes in whole pages. */
  unmap(address: Address, size: Address): void {
    const range = toRange(address, size);
    const { arena, mappings } = this.space;
    for (const part of mappings.within(range.start, range.end)) if (!part.device) toPages(part.start, sizeOf(part));
    for (const part of mappings.remove(range.start, range.end)) {
      if (!part.device) arena.release(part.offset, sizeOf(part));
    }
    this.space.remapped(range);
  }

  /** Changes the permissions of mapped RAM. */
  protect(address: Address, size: Address, permissions: Permissions): void {
    const range = toPages(address, size);
    checkPermissions(permissions);
    if (this.ramIn(range).every((part) => part.permissions === permissions)) return;
    const { mappings } = this.space;
    for (const part of mappings.remove(range.start, range.end)) mappings.add({ ...part, permissions });
    this.space.remapped(range);
  }

  /** Copies bytes out of RAM. */
  read(address: Address, length: number): Uint8Array {
    const range = toRange(address, length);
    const parts = this.ramIn(range);
    const bytes = new Uint8Array(sizeOf(range));
    for (const part of parts) bytes.set(this.bytesOf(part), Number(part.start - range.start));
    return bytes;
  }

  /** Copies bytes into RAM, whatever its permissions, and drops the translations that this outdates. */
  write(address: Address, bytes: ArrayBufferView | ArrayLike<number>): void {
    if (typeof bytes !== 'object') throw new TypeError('bytes must be a typed array or an array of numbers');
    const source = ArrayBuffer.isView(bytes)
      ? new Uint8Array(bytes.buffer, bytes.byteOffset, bytes.byteLength)
      : Uint8Array.from(bytes);
    const range = toRange(address, source.length);
    for (const part of this.ramIn(range)) {
      this.bytesOf(part).set(source.subarray(Number(part.start - range.start), Number(part.end - range.start)));
    }
    this.space.changed(range);
  }

  /** @internal */
  bytesOf(ram: Mapping): Uint8Array {
    return this.space.arena.bytes.subarray(ram.offset, offsetIn(ram, ram.end));
  }

  private checkVacant({ start, end }: AddressRange): void {
    const [taken] = this.space.mappings.within(start, end);
    if (taken) throw new RangeError(`${hex(taken.start)} is already mapped; unmap it first`);
  }

  private ramIn({ start, end }: AddressRange): Mapping[] {
    this.space.arena.checkAttached();
    if (start === end) return [];
    const parts = this.space.mappings.within(start, end);
    for (const part of parts) {
      if (part.start !== start) break;
      if (part.device) throw new RangeError(`${hex(start)} belongs to a device, not to RAM`);
      start = part.end;
    }
    if (start < end) throw new RangeError(`${hex(start)} is not mapped`);
    return parts;
  }
}
