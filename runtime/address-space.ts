import type { Arena } from './arena.js';
import { getUnsigned, larger, partitionPoint, setTruncated, smaller } from './bits.js';
import { type Access, Mappings, offsetIn, permits } from './mappings.js';
import { Tlb, type Window } from './tlb.js';

export type DataAccess = Exclude<Access, 'execute'>;

export interface AddressRange {
  readonly start: bigint;
  readonly end: bigint;
}

/** Holds translations that depend on the address space. */
export interface Dependent {
  /** Instructions in this range are no longer what they were. */
  dropCode(range: AddressRange): void;
  /** This range is no longer mapped as it was. */
  dropPages(range: AddressRange): void;
  /** Windows that overlap this range no longer hold. */
  dropWindows(range: AddressRange): void;
  holdsCodeIn(range: AddressRange): boolean;
}

/** The exclusive monitor of a processor that is not running. */
export interface Reservation extends AddressRange {
  isBroken: boolean;
  /** Set once another processor has run, whose stores to the range must then take the slow path. */
  unwatch?: () => void;
}

export type Tlbs = Readonly<Record<DataAccess, Tlb>>;

export interface Refusal {
  readonly address: bigint;
  readonly cause: 'unmapped' | 'permission';
}

export const ADDRESS_LIMIT = 1n << 64n;

const EVERYTHING: AddressRange = { start: 0n, end: ADDRESS_LIMIT };

export const overlaps = (a: AddressRange, b: AddressRange): boolean => a.start < b.end && b.start < a.end;

const MAX_COLLISIONS = 256;
const SPREAD = 0x9e37;

const TAG = 0xffn << 56n;

/** An address as a processor that ignores the top byte sees it. */
export const withoutTag = (address: bigint): bigint => ((address >> 55n) & 1n ? address : address & ~TAG);

/** Shrinks a range around an address until no obstacle is in it. Returns false if one is on the address itself. */
function narrow(range: { start: bigint; end: bigint }, address: bigint, obstacles: Iterable<AddressRange>): boolean {
  for (const obstacle of obstacles) {
    if (obstacle.end <= address) range.start = larger(range.start, obstacle.end);
    else if (obstacle.start > address) range.end = smaller(range.end, obstacle.start);
    else return false;
  }
  return true;
}

/** Guest memory as the processor sees it: the one slow path, and the caches that let generated code avoid it. */
export class AddressSpace {
  readonly mappings = new Mappings();
  readonly reservations = new Set<Reservation>();
  /** If writes are tracked: the numbers of the pages that may differ from `baseline`, the snapshot last taken or restored. */
  readonly writtenPages = new Set<bigint>();
  baseline: object | undefined;
  /**
   * An address's entry in a translation cache is its page number, plus bits 24 to 55 times this. It is 0, which makes
   * every access quicker, until mappings at round addresses have collided too often.
   */
  spread = 0;
  private collisions = 0;
  private readonly tlbs: Tlbs;
  /** For processors that ignore the top byte, whose entries may be for tagged addresses. */
  private taggedTlbs: Tlbs | undefined;
  private readonly watched: Record<DataAccess, Set<AddressRange>> = { read: new Set(), write: new Set() };
  /** For each page that holds translated code, the range from its first such byte to its last. In order. */
  private readonly code: AddressRange[] = [];
  /**
   * Processors that share the memory may be dropped before it is. The first is held strongly all the same, because even
   * a weak reference would keep it, and the whole buffer, until the current task ends.
   */
  private readonly dependents = new Set<{ deref(): Dependent | undefined }>();

  constructor(
    readonly arena: Arena,
    readonly tracksWrites: boolean,
  ) {
    this.tlbs = { read: new Tlb(arena), write: new Tlb(arena) };
  }

  /** Whether a write by the slow path matters even where there is no code. */
  get noticesAllWrites(): boolean {
    return this.baseline !== undefined || this.reservations.size > 0;
  }

  addDependent(dependent: Dependent): void {
    this.dependents.add(this.dependents.size === 0 ? { deref: () => dependent } : new WeakRef(dependent));
  }

  removeDependent(dependent: Dependent): void {
    for (const reference of this.dependents) if (reference.deref() === dependent) this.dependents.delete(reference);
  }

  tlbsFor(ignoresTopByte: boolean): Tlbs {
    const { arena } = this;
    return ignoresTopByte ? (this.taggedTlbs ??= { read: new Tlb(arena), write: new Tlb(arena) }) : this.tlbs;
  }

  /** Why an access cannot be made, if it cannot. It has no effect. */
  refusal(address: bigint, size: number, access: Access): Refusal | undefined {
    for (const end = address + BigInt(size); address < end;) {
      const wrapped = address % ADDRESS_LIMIT;
      const mapping = this.mappings.at(wrapped);
      if (!mapping) return { address: wrapped, cause: 'unmapped' };
      if (!permits(mapping, access)) return { address: wrapped, cause: 'permission' };
      address += mapping.end - wrapped;
    }
    return undefined;
  }

  /** Whether an access would succeed without reaching a device. */
  isReadableRam(address: bigint, size: number): boolean {
    if (this.refusal(address, size, 'read')) return false;
    return this.mappings.within(address, address + BigInt(size)).every(({ device }) => !device);
  }

  /** Makes a read that `refusal` has allowed. */
  load(address: bigint, size: number): bigint {
    const mapping = this.mappings.at(address);
    // A device or a hook may have unmapped the rest of an instruction's accesses.
    if (!mapping) return 0n;
    const room = Number(mapping.end - address);
    if (size > room) {
      return this.load(address, room) | (this.load(mapping.end % ADDRESS_LIMIT, size - room) << BigInt(room * 8));
    }
    const offset = offsetIn(mapping, address);
    if (mapping.device) return BigInt.asUintN(size * 8, BigInt(mapping.device.read(offset, size)));
    return getUnsigned(this.arena.view, offset, size);
  }

  /** Makes a write that `refusal` has allowed. */
  store(address: bigint, size: number, value: bigint): void {
    const mapping = this.mappings.at(address);
    if (!mapping) return;
    const room = Number(mapping.end - address);
    if (size > room) {
      this.store(address, room, value);
      this.store(mapping.end % ADDRESS_LIMIT, size - room, value >> BigInt(room * 8));
    } else if (mapping.device) {
      mapping.device.write(offsetIn(mapping, address), size, BigInt.asUintN(size * 8, value));
    } else {
      setTruncated(this.arena.view, offsetIn(mapping, address), size, value);
      if (this.noticesAllWrites || permits(mapping, 'execute'))
        this.changed({ start: address, end: address + BigInt(size) });
    }
  }

  /** Lets generated code make the next access near this address by itself, if it is plain RAM. */
  remember(address: bigint, access: DataAccess, ignoresTopByte = false): void {
    const plain = ignoresTopByte ? withoutTag(address) : address;
    const window = this.windowAt(plain, access);
    const tlb = this.tlbsFor(ignoresTopByte)[access];
    const collides = window && tlb.fill(address, { ...window, start: window.start + address - plain }, this.spread);
    if (!collides || ++this.collisions !== MAX_COLLISIONS) return;
    this.spread = SPREAD;
    this.flush('read');
    this.flush('write');
  }

  /** The largest window around an address. There is none for devices, watched addresses and writes to code.
   * While writes are tracked, a window for writing is within one page, which then counts as written. */
  windowAt(address: bigint, access: DataAccess): Window | undefined {
    const mapping = this.mappings.at(address);
    if (!mapping || mapping.device || !permits(mapping, access)) return undefined;
    const bounds = { start: mapping.start, end: mapping.end };
    // Masked stores read what they leave alone, and loads may share a store's check, so any window avoids watched reads.
    if (!narrow(bounds, address, this.watched.read)) return undefined;
    if (access === 'write') {
      const next = this.firstCodeEndingAfter(address);
      if (!narrow(bounds, address, this.watched.write)) return undefined;
      if (!narrow(bounds, address, this.code.slice(Math.max(next - 1, 0), next + 1))) return undefined;
      if (this.baseline) {
        this.writtenPages.add(address >> 12n);
        bounds.start = larger(bounds.start, address & ~0xfffn);
        bounds.end = smaller(bounds.end, (address | 0xfffn) + 1n);
      }
    }
    const { start, end } = bounds;
    return { start, length: Number(end - start), host: offsetIn(mapping, start) };
  }

  /** Notes that all RAM is as a snapshot has it. */
  setBaseline(snapshot: object): void {
    if (!this.tracksWrites) return;
    if (!this.baseline) this.closeWindows(EVERYTHING);
    this.baseline = snapshot;
    this.writtenPages.clear();
    this.flush('write');
  }

  noteWritten(range: AddressRange): void {
    if (this.reservations.size > 0) for (const each of this.reservations) each.isBroken ||= overlaps(each, range);
    if (!this.baseline) return;
    for (const { start, end, device } of this.mappings.within(range.start, range.end))
      for (let page = start >> 12n; !device && page << 12n < end; page++) this.writtenPages.add(page);
  }

  /** Sends accesses in a range to the slow path, until the returned function is called. */
  watch(access: DataAccess, range: AddressRange): () => void {
    const own = { ...range };
    this.watched[access].add(own);
    this.closeWindows(range);
    return () => this.watched[access].delete(own);
  }

  /** Notes that a range within one page has been translated, so that writes to it are noticed. */
  markCode(range: AddressRange): void {
    const page = range.start & ~0xfffn;
    const at = this.firstCodeEndingAfter(page);
    const known = this.code[at]?.start < page + 0x1000n ? this.code[at] : undefined;
    if (known && known.start <= range.start && range.end <= known.end) return;
    if (known) this.code[at] = { start: smaller(known.start, range.start), end: larger(known.end, range.end) };
    else this.code.splice(at, 0, range);
    if (permits(this.mappings.at(range.start)!, 'write')) this.flush('write', this.code[at]);
  }

  /** Drops the translations of a range whose bytes have changed. */
  changed(range: AddressRange): void {
    this.noteWritten(range);
    let at = this.firstCodeEndingAfter(range.start);
    if (at === this.code.length || this.code[at].start >= range.end) return;
    const dependents = this.liveDependents();
    for (const dependent of dependents) dependent.dropCode(range);
    while (at < this.code.length && this.code[at].start < range.end) {
      const extent = this.code[at];
      if (dependents.some((dependent) => dependent.holdsCodeIn(extent))) at++;
      else this.code.splice(at, 1);
    }
  }

  /** Drops everything that relied on how a range was mapped. */
  remapped(range: AddressRange): void {
    this.closeWindows(range);
    for (const dependent of this.liveDependents()) dependent.dropPages(range);
    this.changed(range);
  }

  private closeWindows(range: AddressRange): void {
    this.flush('read', range);
    this.flush('write', range);
    for (const dependent of this.liveDependents()) dependent.dropWindows(range);
  }

  private flush(access: DataAccess, range: AddressRange = EVERYTHING): void {
    const isClosed = (start: bigint, length: number): boolean => start < range.end && range.start - start < length;
    this.tlbs[access].flush(({ start, length }) => isClosed(start, length));
    this.taggedTlbs?.[access].flush(({ start, length }) => isClosed(withoutTag(start), length));
  }

  private liveDependents(): Dependent[] {
    const live: Dependent[] = [];
    for (const reference of this.dependents) {
      const dependent = reference.deref();
      if (dependent) live.push(dependent);
      else this.dependents.delete(reference);
    }
    return live;
  }

  private firstCodeEndingAfter(address: bigint): number {
    return partitionPoint(this.code, (extent) => extent.end <= address);
  }
}
