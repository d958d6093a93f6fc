import { ADDRESS_LIMIT } from '../../../runtime/address-space.js';
import { hex, larger } from '../../../runtime/bits.js';
import { PAGE_SIZE } from '../../../runtime/layout.js';
import type { Permissions } from '../../../runtime/mappings.js';
import type { Memory } from '../../../runtime/memory.js';
import { InputError } from '../../input-error.js';
import { malformed } from './file.js';

const MAX_IMAGE_BYTES = 2 ** 30;

const PAGE = BigInt(PAGE_SIZE);

export const alignUp = (address: bigint, alignment: bigint): bigint =>
  ((address + alignment - 1n) / alignment) * alignment;

/** Some bytes for guest memory, followed by zeros up to `size`. */
export interface Piece {
  readonly address: bigint;
  readonly size: number;
  readonly bytes: Uint8Array;
  readonly writable: boolean;
  readonly executable: boolean;
}

interface PageRun {
  start: bigint;
  end: bigint;
  writable: boolean;
  executable: boolean;
}

/** The pages that pieces need. A page that two share gets the permissions of both. */
function pagesFor(pieces: readonly Piece[]): PageRun[] {
  const runs: PageRun[] = [];
  let reached = 0n;
  for (const { address, size, writable, executable } of pieces.toSorted((a, b) => (a.address < b.address ? -1 : 1))) {
    if (address < reached) throw malformed(`two segments overlap at ${hex(address)}`);
    reached = address + BigInt(size);
    if (reached > ADDRESS_LIMIT) throw malformed(`the segment at ${hex(address)} passes the end of the address space`);
    const [start, last] = [address - (address % PAGE), runs.at(-1)];
    if (last && last.end >= start && last.writable === writable && last.executable === executable) {
      last.end = alignUp(reached, PAGE);
      continue;
    }
    if (last && last.end > start) {
      last.end = start;
      runs.push({
        start,
        end: start + PAGE,
        writable: writable || last.writable,
        executable: executable || last.executable,
      });
    }
    const from = larger(start, runs.at(-1)?.end ?? 0n);
    if (from < reached) runs.push({ start: from, end: alignUp(reached, PAGE), writable, executable });
  }
  return runs.filter(({ start, end }) => start < end);
}

/** Some of the bytes that one of the pieces has from its file. */
export function bytesIn(pieces: readonly Piece[], address: bigint, size: number, what: string): Uint8Array {
  const piece = pieces.find(
    (each) => each.address <= address && address + BigInt(size) <= each.address + BigInt(each.bytes.length),
  );
  if (!piece) throw malformed(`${what} at ${hex(address)} is outside its segments`);
  return piece.bytes.subarray(Number(address - piece.address), Number(address - piece.address) + size);
}

/** What a file puts in memory. Nothing is mapped until all of it is known to be right. */
export class Image {
  readonly pieces: Piece[] = [];
  private total = 0;

  /** Takes a copy of the bytes, which relocation may then change. */
  add(piece: Piece): Uint8Array {
    this.total += Math.max(piece.size, piece.bytes.length);
    if (this.total > MAX_IMAGE_BYTES)
      throw new InputError(`the ELF file needs more than the limit of ${MAX_IMAGE_BYTES} bytes of memory`);
    const bytes = new Uint8Array(piece.bytes);
    if (piece.size > 0) this.pieces.push({ ...piece, bytes });
    return bytes;
  }

  bytesAt(address: bigint, size: number, what: string): Uint8Array {
    return bytesIn(this.pieces, address, size, what);
  }

  get end(): bigint {
    return alignUp(
      this.pieces.reduce((end, { address, size }) => larger(end, address + BigInt(size)), 0n),
      PAGE,
    );
  }

  loadInto(memory: Memory): void {
    const mapped: PageRun[] = [];
    for (const run of pagesFor(this.pieces)) {
      try {
        memory.map(
          run.start,
          run.end - run.start,
          `r${run.writable ? 'w' : ''}${run.executable ? 'x' : ''}` as Permissions,
        );
        mapped.push(run);
      } catch (error) {
        for (const { start, end } of mapped) memory.unmap(start, end - start);
        throw new InputError(`the ELF file cannot be loaded: ${(error as Error).message}`);
      }
    }
    for (const { address, bytes } of this.pieces) memory.write(address, bytes);
  }
}
