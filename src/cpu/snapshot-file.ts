/**
 * A snapshot as bytes. All numbers are little-endian:
 *
 *     "a64jit\0S", u32 length of the header, the header as JSON, the registers, each page that is not zero, u32 checksum
 *
 * The header has the version, the state that is not registers, and for each range of RAM which pages follow.
 */
import { PAGE_SIZE } from '../../runtime/layout.js';
import type { Permissions } from '../../runtime/mappings.js';
import { InputError } from '../input-error.js';
import { checkSnapshot, REGISTER_BYTES, type Snapshot } from './snapshot.js';

const MAGIC = 'a64jit\0S';
const PREFIX = MAGIC.length + 4;
const CHECKSUM_BYTES = 4;
/** Guest RAM is at most 2 GiB. */
const MAX_PAGES = 2 ** 31 / PAGE_SIZE;

interface Header extends Omit<Snapshot, 'registers' | 'ram'> {
  readonly ram: readonly { start: string; count: number; permissions: Permissions; stored: number[] }[];
}

/** FNV-1a. */
function checksumOf(bytes: Uint8Array): number {
  let hash = 0x811c9dc5 | 0;
  for (let i = 0; i < bytes.length; i++) hash = Math.imul(hash ^ bytes[i], 0x01000193);
  return hash;
}

export function encodeSnapshot(snapshot: Snapshot): Uint8Array {
  checkSnapshot(snapshot);
  const { registers, ram, ...rest } = snapshot;
  const header: Header = {
    ...rest,
    ram: ram.map(({ start, permissions, pages }) => {
      const stored = pages.flatMap((page, index) => (page ? index : []));
      return { start: `0x${start.toString(16)}`, count: pages.length, permissions, stored };
    }),
  };
  const text = new TextEncoder().encode(JSON.stringify(header));
  const pages = ram.flatMap((part) =>
    part.pages.flatMap((page) => (page ? new Uint8Array(page.buffer, page.byteOffset, PAGE_SIZE) : [])),
  );
  const parts = [new TextEncoder().encode(MAGIC.padEnd(PREFIX, '\0')), text, ...registers].concat(pages);
  const bytes = new Uint8Array(parts.reduce((sum, { length }) => sum + length, CHECKSUM_BYTES));
  let at = 0;
  for (const part of parts) {
    bytes.set(part, at);
    at += part.length;
  }
  const view = new DataView(bytes.buffer);
  view.setUint32(MAGIC.length, text.length, true);
  view.setInt32(at, checksumOf(bytes.subarray(0, at)), true);
  return bytes;
}

export function decodeSnapshot(bytes: Uint8Array): Snapshot {
  if (!ArrayBuffer.isView(bytes)) throw new TypeError('decodeSnapshot takes the bytes that encodeSnapshot returned');
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.byteLength);
  const end = bytes.length - CHECKSUM_BYTES;
  if (end < PREFIX || String.fromCharCode(...bytes.subarray(0, MAGIC.length)) !== MAGIC)
    throw new InputError('this is not a snapshot file');
  if (view.getInt32(end, true) !== checksumOf(bytes.subarray(0, end)))
    throw new InputError('the snapshot file is damaged or cut short: its checksum is wrong');
  let at = PREFIX;
  const take = (length: number): Uint8Array<ArrayBuffer> => {
    if (at + length > end) throw new RangeError('it ends too soon');
    return new Uint8Array(bytes.subarray(at, (at += length)));
  };
  try {
    const header = JSON.parse(new TextDecoder().decode(take(view.getUint32(MAGIC.length, true)))) as Header;
    if (!(header.ram.reduce((sum, { count }) => sum + Math.abs(count), 0) <= MAX_PAGES))
      throw new RangeError('it has over 2 GiB of RAM');
    const registers = REGISTER_BYTES.map(take);
    const ram = header.ram.map(({ start, count, permissions, stored }) => {
      const pages = new Array<Int32Array | undefined>(count).fill(undefined);
      for (const index of stored) pages[index] = new Int32Array(take(PAGE_SIZE).buffer);
      return { start: BigInt(start), end: BigInt(start) + BigInt(count * PAGE_SIZE), permissions, pages };
    });
    const snapshot = { ...header, registers, ram };
    checkSnapshot(snapshot);
    return snapshot;
  } catch (error) {
    throw new InputError(`the snapshot file cannot be read: ${(error as Error).message}`);
  }
}
