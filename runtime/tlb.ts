import type { Arena } from './arena.js';
import { PAGE_SIZE, TLB_SPREAD, TlbEntry } from './layout.js';

/** A run of guest addresses in which every access of one kind is a plain access to the buffer. */
export interface Window {
  readonly start: bigint;
  readonly length: number;
  /** The buffer offset of `start`. */
  readonly host: number;
}

const MAX_ENTRIES = 0x10000;

/**
 * The address-translation cache for one kind of access. The slow path fills it and generated code reads it.
 * An entry describes a whole window, not one page, so an access may straddle pages and still hit.
 */
export class Tlb {
  readonly base: number;
  readonly entries: number;
  private readonly filled: number[] = [];

  constructor(
    private readonly arena: Arena,
    isSpare = false,
  ) {
    this.entries = Math.min(2 ** Math.ceil(Math.log2(arena.capacity / PAGE_SIZE)), MAX_ENTRIES);
    const size = this.entries * TlbEntry.size;
    this.base = (isSpare ? arena.allocateSpare(size) : undefined) ?? arena.allocate(size);
  }

  fill(address: bigint, window: Window): void {
    const index = Number(((address >> 12n) + (address >> 24n) * BigInt(TLB_SPREAD)) & BigInt(this.entries - 1));
    const entry = this.base + index * TlbEntry.size;
    const { view } = this.arena;
    if (view.getUint32(entry + TlbEntry.length, true) === 0) this.filled.push(entry);
    view.setBigUint64(entry + TlbEntry.start, window.start, true);
    view.setUint32(entry + TlbEntry.length, window.length, true);
    view.setUint32(entry + TlbEntry.host, window.host, true);
  }

  flush(): void {
    for (const entry of this.filled) this.arena.view.setUint32(entry + TlbEntry.length, 0, true);
    this.filled.length = 0;
  }
}
