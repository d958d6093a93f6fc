import { type AddressSpace, type Reservation, withoutTag } from '../../runtime/address-space.js';
import { Slot } from '../../runtime/layout.js';
import type { RegisterFile } from '../../runtime/register-file.js';

/**
 * Keeps the exclusive monitor right while the processor is not running: between runs, and during hooks. An exclusive
 * pair that is merely interrupted still succeeds. A write by the host or by another processor makes it fail, even one
 * of the same value. A write through a view is noticed only if it changes the bytes.
 */
export class Monitor {
  private reservation: Reservation | undefined;
  private readonly slots: Int32Array;
  private saved: bigint | undefined;

  constructor(
    private readonly registers: RegisterFile,
    private readonly space: AddressSpace,
    private readonly ignoresTopByte: boolean,
  ) {
    this.slots = registers.views.i32;
  }

  /** Whether the watched bytes have been written. */
  get isBroken(): boolean {
    const { reservation } = this;
    return reservation !== undefined && (reservation.isBroken || this.saved !== this.bytesOf(reservation));
  }

  suspend(): void {
    const { registers } = this;
    const size = this.slots[Slot.monitorSize >> 2];
    if (size === 0 || this.reservation) return;
    const address = registers.get(Slot.monitorAddress);
    this.reserve(this.ignoresTopByte ? withoutTag(address) : address, size);
  }

  /** Starts to watch some bytes, in place of any that were watched. */
  reserve(start: bigint, size: number): void {
    this.release();
    this.space.reservations.add((this.reservation = { start, end: start + BigInt(size), isBroken: false }));
    this.saved = this.bytesOf(this.reservation);
  }

  resume(): void {
    if (this.reservation && this.release()) this.clear();
    if (this.space.reservations.size > 0) this.respectOthers();
  }

  /** Stops watching, and returns whether the bytes have been written. */
  release(): boolean {
    const { reservation } = this;
    if (!reservation) return false;
    const { isBroken } = this;
    this.reservation = undefined;
    this.space.reservations.delete(reservation);
    reservation.unwatch?.();
    return isBroken;
  }

  clear(): void {
    this.registers.setLow(Slot.monitorSize, 0);
  }

  /** Sends this processor's stores to what the others have reserved by the slow path. */
  private respectOthers(): void {
    const { space } = this;
    for (const each of space.reservations) if (!each.isBroken) each.unwatch ??= space.watch('write', each);
  }

  private bytesOf({ start, end }: Reservation): bigint | undefined {
    const size = Number(end - start);
    return this.space.isReadableRam(start, size) ? this.space.load(start, size) : undefined;
  }
}
