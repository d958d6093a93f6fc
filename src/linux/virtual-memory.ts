/**
 * Linux's memory model on a `Memory`, which has no PROT_NONE, no files and little room. An area is given RAM when it is
 * mapped if that is cheap, and otherwise piece by piece as the guest touches it.
 *
 * A `Memory` cannot show one page at two addresses. So a page of a file that is mapped shared is resident at one address
 * at most, and is written back and dropped before anything else uses that part of the file.
 */
import type { Memory, Permissions } from '../index.js';
import { alignDown, alignUp, type Area, Areas, PAGE, Protection } from './areas.js';
import { fail } from './errno.js';
import type { OpenFile } from './files/open-file.js';

/**
 * Addresses are handed out upwards, because the `Memory` joins a mapping to the one before it. Their low bits differ from
 * those of the program and its heap, so that the two do not collide in the translation cache.
 */
const MAPPINGS_START = 0x7000_2800_0000;
const MAX_AREAS = 65530;

const MEBIBYTE = 2 ** 20;
/** Areas are given RAM whole until this much is in use. Guest accesses are quickest within one piece. */
const GENEROUS_TOTAL = 768 * MEBIBYTE;
const MAX_EAGER_FILE = 32 * MEBIBYTE;
const [MIN_PIECE, FILE_PIECE, MAX_PIECE] = [16 * PAGE, MEBIBYTE, 64 * MEBIBYTE];

/** The name that Linux gives to anonymous memory that is mapped shared. */
export const SHARED_ANONYMOUS = '/dev/zero (deleted)';

/** Why an access cannot be made. */
export type Obstacle = 'unmapped' | 'forbidden' | 'past the file' | 'out of memory';

const permissionsOf = (protection: number): Permissions =>
  `r${protection & Protection.write ? 'w' : ''}${protection & Protection.execute ? 'x' : ''}` as Permissions;

const sizeOf = ({ start, end }: Area): number => end - start;

/** Every area that is accessible at all can be read. */
const allows = ({ protection }: Area, access: number): boolean =>
  access === Protection.read ? protection !== Protection.none : (protection & access) !== 0;

/** Runs an action on the `Memory`, and returns whether it was accepted. */
export function accepts(action: () => unknown): boolean {
  try {
    action();
    return true;
  } catch (error) {
    if (error instanceof RangeError) return false;
    throw error;
  }
}

export class VirtualMemory {
  readonly areas = new Areas();
  residentBytes = 0;
  /** Set for one instruction that needs two views of a page at once, as across the seam of a ring buffer. */
  holdsAliases = false;
  /** The files that areas keep open. */
  private readonly files = new Set<OpenFile>();
  private hasSharedFiles = false;
  private zeros: Uint8Array | undefined;

  constructor(private readonly memory: Memory) {}

  findRoom(size: number): number {
    if (this.areas.all.length >= MAX_AREAS) fail('ENOMEM');
    return this.areas.findRoom(MAPPINGS_START, size) ?? fail('ENOMEM');
  }

  /** Replaces whatever is in the area's range. */
  map(area: Area): void {
    const { start, end, backing } = area;
    if (backing && !this.files.has(backing.file)) this.files.add(backing.file.retain());
    this.hasSharedFiles ||= backing?.isShared ?? false;
    const replaced = this.vacate(start, end);
    this.areas.add(area);
    this.closeUnused(replaced);
    this.fillIfCheap(area);
    this.areas.join(start, end);
  }

  /** Maps zeroed memory wherever there is room. */
  allocate(size: number, protection: number, name?: string): number {
    const start = this.findRoom(size);
    this.map({ start, end: start + size, protection, name });
    return start;
  }

  unmap(start: number, end: number): void {
    this.closeUnused(this.vacate(start, end));
  }

  protect(start: number, end: number, protection: number): void {
    if (!this.areas.isCovered(start, end)) return this.protectForeign(start, end, protection);
    const areas = this.areas.carve(start, end);
    if (protection & Protection.write && areas.some(({ backing }) => backing?.isShared && !backing.file.isWritable))
      fail('EACCES');
    for (const area of areas) {
      if (area.protection === protection) continue;
      if (protection === Protection.none || area.backing?.isShared) this.evict(area);
      area.protection = protection;
      if (area.isResident) this.memory.protect(area.start, sizeOf(area), permissionsOf(protection));
      else this.fillIfCheap(area);
    }
    this.areas.join(start, end);
  }

  /** Makes private memory read as it did when it was mapped. */
  discard(start: number, end: number): void {
    for (const area of this.areas.carve(start, end)) {
      if (area.backing?.isShared || area.name === SHARED_ANONYMOUS) continue;
      if (area.isResident && !area.backing) {
        this.zero(area.start, area.end);
      } else {
        this.release(area);
        area.saved = undefined;
      }
    }
    this.areas.join(start, end);
  }

  /** Moves a covered range to a vacant one, with its contents. */
  move(start: number, end: number, to: number): void {
    const shift = to - start;
    for (const area of this.areas.remove(start, end)) {
      this.evict(area);
      const backing = area.backing && { ...area.backing, origin: area.backing.origin + shift };
      this.map({ ...area, start: area.start + shift, end: area.end + shift, backing });
    }
  }

  /** Gives the address RAM if the access is allowed. Returns what stands in its way otherwise. */
  touch(address: number, access: number): Obstacle | undefined {
    const area = this.areas.at(address);
    if (!area) return 'unmapped';
    if (!allows(area, access)) return 'forbidden';
    if (area.isResident) return undefined;
    const end = this.usableEnd(area);
    if (address >= end) return 'past the file';
    for (let size = this.pieceSize(area, address); size >= PAGE; size /= 2) {
      const from = alignDown(address, size);
      const range = [Math.max(from, area.start), Math.min(from + size, end)] as const;
      if (!this.fill(...range)) continue;
      this.areas.join(...range);
      return undefined;
    }
    return 'out of memory';
  }

  /** Brings part of a file up to date with its shared mappings, which will read it afresh. */
  flushFile(file: Pick<OpenFile, 'identity'>, from = 0, to = Infinity): void {
    if (!this.hasSharedFiles) return;
    for (const area of this.sharersOf(file.identity)) {
      const { origin } = area.backing!;
      const start = Math.max(area.start, origin + alignDown(from));
      const end = Math.min(area.end, to === Infinity ? to : origin + alignUp(to));
      if (area.isResident && start < end) this.evict(this.areas.carve(start, end)[0]);
    }
  }

  dropAliases(): void {
    this.holdsAliases = false;
    for (const area of this.areas.all) if (area.backing?.isShared) this.release(area);
  }

  /** Writes the shared mappings of a range to their files. */
  flush(start: number, end: number): void {
    for (const area of this.areas.overlapping(start, end))
      if (area.isResident && area.backing?.isShared) this.writeBack(area);
  }

  /** Lets go of every file. Memory stays as it is, for the embedder to look at. */
  close(): void {
    this.flush(0, Infinity);
    for (const file of this.files) file.release();
    this.files.clear();
  }

  /** Zeroes resident memory in place, since unmapping it would outdate translations that use its neighbours. */
  private zero(start: number, end: number): void {
    const zeros = (this.zeros ??= new Uint8Array(MEBIBYTE));
    for (let at = start; at < end; at += MEBIBYTE) this.memory.write(at, zeros.subarray(0, end - at));
  }

  /** The embedder may have mapped memory itself, as for a program that it has loaded. */
  private protectForeign(start: number, end: number, protection: number): void {
    if (!this.areas.isVacant(start, end) || protection === Protection.none) fail('ENOMEM');
    if (!accepts(() => this.memory.protect(start, end - start, permissionsOf(protection)))) fail('ENOMEM');
  }

  private vacate(start: number, end: number): Area[] {
    const areas = this.areas.remove(start, end);
    for (const area of areas) this.release(area);
    return areas;
  }

  private closeUnused(removed: readonly Area[]): void {
    for (const { backing } of removed) {
      if (!backing || this.areas.all.some((area) => area.backing?.file === backing.file)) continue;
      if (this.files.delete(backing.file)) backing.file.release();
    }
  }

  private sharersOf(identity: string): Area[] {
    return this.areas.all.filter(({ backing }) => backing?.isShared && backing.file.identity === identity);
  }

  /** Pages that lie wholly past the end of their file cannot be used. */
  private usableEnd({ backing, saved, end }: Area): number {
    return backing && !saved ? Math.min(end, backing.origin + alignUp(backing.file.size)) : end;
  }

  private fillIfCheap(area: Area): void {
    const { start, backing, protection } = area;
    if (protection === Protection.none || backing?.isShared || area.isSparse) return;
    const limit = Math.min(GENEROUS_TOTAL - this.residentBytes, backing ? MAX_EAGER_FILE : Infinity);
    const end = this.usableEnd(area);
    if (start < end && end - start <= limit) this.fill(start, end);
  }

  /** A power of two. Pieces grow while the guest works its way through an area, and stay small if it hops about. */
  private pieceSize(area: Area, address: number): number {
    const { backing, start, end } = area;
    if (backing) {
      const isAlias = (other: Area): boolean => other.backing!.origin !== backing.origin;
      return backing.isShared && this.sharersOf(backing.file.identity).some(isAlias) ? PAGE : FILE_PIECE;
    }
    const neighbour =
      address - start < MIN_PIECE ? this.areas.at(start - 1) : end - address <= MIN_PIECE && this.areas.at(end);
    const behind = neighbour && neighbour.isResident ? sizeOf(neighbour) : 0;
    return Math.min(2 ** Math.floor(Math.log2(Math.max(behind, MIN_PIECE))), MAX_PIECE);
  }

  /** Gives RAM to part of one area. Returns whether there was room. */
  private fill(start: number, end: number): boolean {
    const { backing, protection } = this.areas.at(start)!;
    let view!: Uint8Array;
    if (!accepts(() => (view = this.memory.map(start, end - start, permissionsOf(protection))))) return false;
    if (backing && !this.holdsAliases) this.flushFile(backing.file, start - backing.origin, end - backing.origin);
    const [area] = this.areas.carve(start, end);
    if (area.saved) view.set(area.saved);
    else if (backing) backing.file.readAt(view, start - backing.origin);
    area.saved = backing?.isShared && protection & Protection.write ? view.slice() : undefined;
    area.isResident = true;
    this.residentBytes += end - start;
    return true;
  }

  /** Takes an area's RAM away, and keeps its contents. */
  private evict(area: Area): void {
    if (!area.isResident) return;
    const saved = area.backing?.isShared ? undefined : this.memory.read(area.start, sizeOf(area));
    this.release(area);
    area.saved = saved;
  }

  private release(area: Area): void {
    if (!area.isResident) return;
    if (area.backing?.isShared) this.writeBack(area);
    this.memory.unmap(area.start, sizeOf(area));
    this.residentBytes -= sizeOf(area);
    area.isResident = false;
    area.saved = undefined;
  }

  /** Writes only the bytes that have changed, so that the file's other users lose nothing. */
  private writeBack(area: Area): void {
    const { saved, start } = area;
    if (!saved) return;
    const { file, origin } = area.backing!;
    const bytes = (area.saved = this.memory.read(start, sizeOf(area)));
    for (let page = 0; page < bytes.length; page += PAGE) {
      let at = page;
      while (at < page + PAGE && bytes[at] === saved[at]) at++;
      if (at === page + PAGE) continue;
      const position = start + page - origin;
      const stored = new Uint8Array(PAGE);
      const length = file.readAt(stored, position);
      for (; at < page + length; at++) if (bytes[at] !== saved[at]) stored[at - page] = bytes[at];
      file.writeAt(stored.subarray(0, length), position);
    }
  }
}
