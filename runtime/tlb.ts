import type { Arena } from './arena.js';
import { LEAST_WINDOW, PAGE_SIZE, TlbEntry } from './layout.js';

/** A run of guest addresses in which every access of one kind is a plain access to the buffer. */
export interface Window {
  readonly start: bigint;
  readonly length: number;
  /** The buffer offset of `start`. */
  readonly host: number;
}

/** A cache has an entry for each page that the buffer could hold, but no more than this if it takes from the capacity. */
const FEW_ENTRIES = 0x10000;
/** One miss fills the entries of up to so many pages. Their indices are consecutive. */
const PAGES_PER_FILL = 64;
const INTS = TlbEntry.size / 4;

/** Consecutive entries that have been filled with one window. */
interface Run {
  readonly window: Window;
  readonly first: number;
  readonly count: number;
}

/**
 * The address-translation cache for one kind of access. The slow path fills it and generated code reads it.
 * An entry describes a whole window, not one page, so an access may straddle pages and still hit.
 */
export class Tlb {
  readonly base: number;
  readonly entries: number;
  private readonly ints: Int32Array;
  private runs: Run[] = [];

  constructor(arena: Arena) {
    const pages = 2 ** Math.ceil(Math.log2(arena.capacity / PAGE_SIZE));
    const spare = arena.allocateSpare(pages * TlbEntry.size);
    this.entries = spare === undefined ? Math.min(pages, FEW_ENTRIES) : pages;
    const size = this.entries * TlbEntry.size;
    this.base = spare ?? arena.allocate(size);
    this.ints = arena.ints.subarray(this.base / 4, (this.base + size) / 4);
    this.empty(0);
  }

  /** Returns whether that has pushed out the entry of another part of the address space. */
  fill(address: bigint, window: Window, spread: number): boolean {
    if (window.length < LEAST_WINDOW) return false;
    if (this.runs.length === this.entries) this.flush();
    const page = Number((address >> 12n) & 0xfffn);
    const index = page + Number(((address >> 24n) * BigInt(0x1000 + spread)) & BigInt(this.entries - 1));
    const offset = Number(address - window.start) - Number(address & 0xfffn);
    const before = Math.min(Math.ceil(Math.max(offset, 0) / PAGE_SIZE), page % PAGES_PER_FILL);
    const from = Math.min(Math.ceil((window.length - offset) / PAGE_SIZE), PAGES_PER_FILL - (page % PAGES_PER_FILL));
    const { ints } = this;
    const [low, high] = [Number(window.start & 0xffffffffn), Number(window.start >> 32n)];
    const own = (index & (this.entries - 1)) * INTS;
    const start =
      (BigInt(ints[own + TlbEntry.start / 4 + 1] >>> 0) << 32n) | BigInt(ints[own + TlbEntry.start / 4] >>> 0);
    const extra = ints[own + TlbEntry.extra / 4];
    const collides = extra !== 0 && (address - start < -PAGE_SIZE || address - start > extra + PAGE_SIZE);
    for (let i = index - before; i < index + from; i++) {
      const at = (i & (this.entries - 1)) * INTS;
      // Another window's entry is in use, for all that is known.
      if (i !== index && ints[at + TlbEntry.extra / 4] !== 0) continue;
      ints[at + TlbEntry.start / 4] = low;
      ints[at + TlbEntry.start / 4 + 1] = high;
      ints[at + TlbEntry.extra / 4] = window.length - LEAST_WINDOW;
      ints[at + TlbEntry.host / 4] = window.host;
    }
    this.runs.push({ window, first: index - before, count: before + from });
    return collides;
  }

  /** Empties the entries of the windows that pass a test, and perhaps some others. */
  flush(isClosed: (window: Window) => boolean = () => true): void {
    this.runs = this.runs.filter(({ window, first, count }) => {
      if (!isClosed(window)) return true;
      for (let i = first; i < first + count; i++) this.empty(i & (this.entries - 1));
      return false;
    });
  }

  /** An empty entry has the least window, at an address that does not lead to it. */
  private empty(index: number): void {
    this.ints.fill(0, index * INTS, (index + 1) * INTS);
    if (index === 0) this.ints[TlbEntry.start / 4] = PAGE_SIZE;
  }
}
