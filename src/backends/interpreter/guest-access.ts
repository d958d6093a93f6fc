/** The one slow path: every access that faults, reaches a device, is watched or changes code is made here. */
import type { AddressSpace, DataAccess, Refusal, Tlbs } from '../../../runtime/address-space.js';
import { getUnsigned, setTruncated } from '../../../runtime/bits.js';
import { LEAST_WINDOW, MAX_VECTOR_LENGTH, TlbEntry } from '../../../runtime/layout.js';
import { type Mapping, permits } from '../../../runtime/mappings.js';
import type { LocateDetail } from '../../ir/value.js';
import { joinHalves, type Words } from './words.js';

export interface Fault {
  readonly address: bigint;
  readonly access: DataAccess | 'execute';
  readonly cause: Refusal['cause'] | 'alignment';
}

/** Sees each access to a watched address once it has been made, and may see others. */
export type AccessObserver = (access: DataAccess, address: bigint, size: number, value: bigint) => void;

/** Under FEAT_LSE2, an access that must be aligned need only lie within one aligned block of this many bytes. */
const ATOMIC_BLOCK = 16;

const TAG_BITS = 0xff00_0000;
const BIT_55 = 0x0080_0000;
const WORD = 2 ** 32;
/** From the start of a run to any access in it. The longest run is four vectors. */
const DISTANCES = BigUint64Array.from({ length: MAX_VECTOR_LENGTH / 2 }, (_, bytes) => BigInt(bytes));

/** One instruction's accesses, as runs of `detail.count` that follow one another. A gather has a run for each lane. */
export class Transfer {
  readonly runs: number;
  readonly runBytes: number;
  /** What has been loaded, or is to be stored. */
  readonly bytes: DataView;

  constructor(
    /** The low and the high word of each run's address. */
    readonly addresses: Words,
    /** Whether each access is made. Absent if all are. */
    readonly mask: Words | undefined,
    readonly detail: LocateDetail,
  ) {
    this.runs = addresses.length / 2;
    this.runBytes = detail.granule * detail.count;
    this.bytes = new DataView(new ArrayBuffer(this.runs * this.runBytes));
  }

  isActive(run: number, index: number): boolean {
    return this.mask === undefined || this.mask[run * this.detail.count + index] !== 0;
  }

  isAllActive(run: number): boolean {
    for (let index = 0; this.mask && index < this.detail.count; index++) if (!this.isActive(run, index)) return false;
    return true;
  }

  addressOf(run: number, offset: number, dropsTag: boolean): bigint {
    const low = (this.addresses[run * 2] >>> 0) + offset;
    const high = (this.addresses[run * 2 + 1] + (low >= WORD ? 1 : 0)) | 0;
    return joinHalves(low, dropsTag && (high & BIT_55) === 0 ? high & ~TAG_BITS : high);
  }
}

function copy(to: DataView, at: number, from: DataView, start: number, size: number): void {
  let i = 0;
  for (; i + 4 <= size; i += 4) to.setInt32(at + i, from.getInt32(start + i, true), true);
  for (; i < size; i++) to.setInt8(at + i, from.getInt8(start + i));
}

function valueIn(view: DataView, at: number, size: number): bigint {
  if (size === 1) return joinHalves(view.getUint8(at), 0);
  if (size === 2) return joinHalves(view.getUint16(at, true), 0);
  if (size === 4) return joinHalves(view.getInt32(at, true), 0);
  if (size === 16) return view.getBigUint64(at, true) | (view.getBigUint64(at + 8, true) << 64n);
  return getUnsigned(view, at, size);
}

/** A mapping of RAM, described without BigInts. It is shorter than 2 GiB, so an address's low word locates a byte in it. */
class Ram {
  private readonly start: number;
  private readonly length: number;
  readonly isReadable: boolean;
  readonly isWritable: boolean;
  readonly isExecutable: boolean;

  constructor(readonly mapping: Mapping) {
    this.start = Number(BigInt.asIntN(32, mapping.start));
    this.length = Number(mapping.end - mapping.start);
    this.isReadable = permits(mapping, 'read');
    this.isWritable = permits(mapping, 'write');
    this.isExecutable = permits(mapping, 'execute');
  }

  /** Where some bytes that start in it are in the buffer, or -1 if they pass its end. */
  offsetOf(lowWord: number, size: number): number {
    const distance = (lowWord - this.start) | 0;
    return distance + size <= this.length ? this.mapping.offset + distance : -1;
  }
}

export class GuestAccess {
  observer: AccessObserver | undefined;
  /** Called before each access that is not one of plain RAM. The observer is called after it. */
  beforeDevice: (() => void) | undefined;
  private readonly tlbs: Tlbs;
  private last: Transfer | undefined;
  private readonly view: DataView;
  private recent: Ram | undefined;
  private readonly rams = new WeakMap<Mapping, Ram>();

  constructor(
    private readonly space: AddressSpace,
    /** Whether an address whose bit 55 is clear loses its top byte, as under Linux. */
    private readonly ignoresTopByte: boolean,
  ) {
    this.tlbs = space.tlbsFor(ignoresTopByte);
    this.view = space.arena.view;
  }

  /** Where the last instruction accessed memory. */
  get lastAddress(): bigint | undefined {
    return this.last && this.addressOf(this.last, this.last.runs - 1, 0);
  }

  /** Finds what would go wrong, before anything is done. */
  check(transfer: Transfer): Fault | undefined {
    const { access, alignment } = transfer.detail;
    if (alignment > 1 && (transfer.addresses[0] & (ATOMIC_BLOCK - 1)) + alignment > ATOMIC_BLOCK)
      return { address: this.addressOf(transfer, 0, 0), access, cause: 'alignment' };
    this.last = transfer;
    for (let run = 0; run < transfer.runs; run++) {
      if (this.cachedOffset(transfer, run) >= 0 || (transfer.runs > 1 && !transfer.isActive(run, 0))) continue;
      const refusal = this.refusal(transfer, run);
      if (refusal) return { ...refusal, access };
      this.space.remember(transfer.addressOf(run, 0, false), access, this.ignoresTopByte);
    }
    return undefined;
  }

  /** Says of each access whether it would succeed without reaching a device. */
  probe(transfer: Transfer, out: Words): void {
    const { granule, count } = transfer.detail;
    for (let run = 0; run < transfer.runs; run++) {
      const isClear = this.cachedOffset(transfer, run) >= 0;
      for (let index = 0; index < count; index++)
        out[run * count + index] = +(
          isClear || this.space.isReadableRam(this.addressOf(transfer, run, index), granule)
        );
    }
  }

  /** Fills the transfer's bytes, with zeros for the accesses that are not made. */
  load(transfer: Transfer): void {
    const { bytes, runBytes, detail } = transfer;
    for (let run = 0; run < transfer.runs; run++) {
      const offset = this.cachedOffset(transfer, run);
      if (offset >= 0) copy(bytes, run * runBytes, this.view, offset, runBytes);
      else this.accessEach(transfer, run, 'read');
    }
    const { mask } = transfer;
    for (let index = 0; mask && index < mask.length; index++) {
      if (mask[index] === 0) for (let i = 0; i < detail.granule; i++) bytes.setInt8(index * detail.granule + i, 0);
    }
  }

  store(transfer: Transfer): void {
    const { bytes, runBytes } = transfer;
    const { granule, count } = transfer.detail;
    for (let run = 0; run < transfer.runs; run++) {
      const offset = this.cachedOffset(transfer, run);
      if (offset < 0) this.accessEach(transfer, run, 'write');
      else if (transfer.isAllActive(run)) copy(this.view, offset, bytes, run * runBytes, runBytes);
      else {
        for (let index = 0, at = 0; index < count; index++, at += granule)
          if (transfer.isActive(run, index)) copy(this.view, offset + at, bytes, run * runBytes + at, granule);
      }
    }
  }

  private addressOf(transfer: Transfer, run: number, index: number): bigint {
    return transfer.addressOf(run, index * transfer.detail.granule, this.ignoresTopByte);
  }

  /** Where a run is in the buffer, if the translation cache knows all of it as plain RAM that nobody watches. Else -1. */
  private cachedOffset({ addresses, runBytes, detail }: Transfer, run: number): number {
    const { view } = this;
    const { base, entries } = detail.access === 'read' ? this.tlbs.read : this.tlbs.write;
    const low = addresses[run * 2];
    const high = addresses[run * 2 + 1];
    const index = ((low >>> 12) + Math.imul((low >>> 24) | (high << 8), this.space.spread)) & (entries - 1);
    const entry = base + index * TlbEntry.size;
    // A distance too large to be exact is far outside any window.
    const distance =
      ((high >>> 0) - view.getUint32(entry + TlbEntry.start + 4, true)) * WORD +
      ((low >>> 0) - view.getUint32(entry + TlbEntry.start, true));
    const isInside =
      distance >= 0 && distance + runBytes <= view.getUint32(entry + TlbEntry.extra, true) + LEAST_WINDOW;
    return isInside ? (view.getUint32(entry + TlbEntry.host, true) + distance) | 0 : -1;
  }

  private refusal(transfer: Transfer, run: number): Refusal | undefined {
    const { access, granule, count } = transfer.detail;
    const ram = this.ramAt(this.addressOf(transfer, run, 0));
    const isWithin = ram && ram.offsetOf(transfer.addresses[run * 2], transfer.runBytes) >= 0;
    if (isWithin && (access === 'read' ? ram.isReadable : ram.isWritable)) return undefined;
    for (let index = 0; index < count; index++) {
      if (!transfer.isActive(run, index)) continue;
      const refusal = this.space.refusal(this.addressOf(transfer, run, index), granule, access);
      if (refusal) return refusal;
    }
    return undefined;
  }

  private ramAt(address: bigint): Ram | undefined {
    const mapping = this.space.mappings.at(address);
    if (!mapping || mapping.device) return undefined;
    if (this.recent?.mapping === mapping) return this.recent;
    if (!this.rams.has(mapping)) this.rams.set(mapping, new Ram(mapping));
    return (this.recent = this.rams.get(mapping));
  }

  /** Makes the accesses of a run one by one, as devices and the observer see them. */
  private accessEach(transfer: Transfer, run: number, access: DataAccess): void {
    const { space, view } = this;
    const { bytes } = transfer;
    const { granule, count } = transfer.detail;
    const first = this.addressOf(transfer, run, 0);
    // Adding is much quicker than making each address from its halves, and is right unless the low half carries.
    const carries = (transfer.addresses[run * 2] >>> 0) + transfer.runBytes > WORD;
    for (let index = 0; index < count; index++) {
      if (!transfer.isActive(run, index)) continue;
      const address =
        index === 0
          ? first
          : carries
            ? this.addressOf(transfer, run, index)
            : BigInt.asUintN(64, first + DISTANCES[index * granule]);
      const at = (run * count + index) * granule;
      // Looked up each time, since a device or the observer may change the map.
      const ram = this.ramAt(address);
      const offset = ram ? ram.offsetOf(transfer.addresses[run * 2] + index * granule, granule) : -1;
      if (!ram) this.beforeDevice?.();
      if (access === 'read') {
        if (offset >= 0) copy(bytes, at, view, offset, granule);
        else setTruncated(bytes, at, granule, space.load(address, granule));
      } else if (offset >= 0 && !ram!.isExecutable && !space.noticesAllWrites) copy(view, offset, bytes, at, granule);
      else space.store(address, granule, valueIn(bytes, at, granule));
      this.observer?.(access, address, granule, valueIn(bytes, at, granule));
    }
  }
}
