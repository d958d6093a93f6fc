/** The process's list of mappings. Addresses are numbers here, since a process has only 48 bits of them. */
import type { OpenFile } from './files/open-file.js';

export const PAGE = 4096;
export const ADDRESS_END = 2 ** 48;
export const Protection = { none: 0, read: 1, write: 2, execute: 4, data: 3 } as const;

export const alignDown = (value: number, unit = PAGE): number => value - (value % unit);
export const alignUp = (value: number, unit = PAGE): number => alignDown(value + unit - 1, unit);

export interface Backing {
  readonly file: OpenFile;
  /** The address at which the file's first byte would be. */
  readonly origin: number;
  readonly isShared: boolean;
}

export interface Area {
  start: number;
  end: number;
  protection: number;
  backing?: Backing;
  /** For /proc/self/maps. */
  name?: string;
  /** Whether most of it is likely to stay unused, as in a thread's stack. */
  isSparse?: boolean;
  /** Whether the `Memory` has RAM for it. */
  isResident?: boolean;
  /** What a private area held when it lost its RAM, or what a resident shared one has last seen of its file. */
  saved?: Uint8Array;
}

const isPlain = ({ backing, saved }: Area): boolean => !backing && !saved;

const continues = (low: Area, high: Area): boolean =>
  low.end === high.start &&
  low.protection === high.protection &&
  low.name === high.name &&
  !low.isSparse === !high.isSparse &&
  !low.isResident === !high.isResident &&
  isPlain(low) &&
  isPlain(high);

/** Disjoint areas, in order. */
export class Areas {
  readonly all: Area[] = [];

  at(address: number): Area | undefined {
    const area = this.all[this.firstEndingAfter(address)] as Area | undefined;
    return area && area.start <= address ? area : undefined;
  }

  overlapping(start: number, end: number): Area[] {
    let last = this.firstEndingAfter(start);
    const first = last;
    while (last < this.all.length && this.all[last].start < end) last++;
    return this.all.slice(first, last);
  }

  isVacant(start: number, end: number): boolean {
    return end <= ADDRESS_END && !(this.all[this.firstEndingAfter(start)]?.start < end);
  }

  isCovered(start: number, end: number): boolean {
    for (const area of this.overlapping(start, end)) if (area.start <= start) start = area.end;
    return start >= end;
  }

  /** The lowest vacant range of a size, from an address on. */
  findRoom(from: number, size: number): number | undefined {
    for (let at = this.firstEndingAfter(from); this.all[at]?.start < from + size; at++) from = this.all[at].end;
    return from + size <= ADDRESS_END ? from : undefined;
  }

  /** The areas of a range, cut so that none reaches outside it. */
  carve(start: number, end: number): Area[] {
    this.split(start);
    this.split(end);
    return this.overlapping(start, end);
  }

  /** The range must be vacant. */
  add(area: Area): void {
    this.all.splice(this.firstEndingAfter(area.start), 0, area);
  }

  remove(start: number, end: number): Area[] {
    const { length } = this.carve(start, end);
    return this.all.splice(this.firstEndingAfter(start), length);
  }

  /** Joins what can be joined in and around a range. */
  join(start: number, end: number): void {
    const { all } = this;
    for (let at = Math.max(this.firstEndingAfter(start), 1); at < all.length && all[at].start <= end;) {
      if (continues(all[at - 1], all[at])) all[at - 1].end = all.splice(at, 1)[0].end;
      else at++;
    }
  }

  private split(address: number): void {
    const area = this.at(address);
    if (!area || area.start === address) return;
    const high = { ...area, start: address, saved: area.saved?.subarray(address - area.start) };
    area.saved = area.saved?.subarray(0, address - area.start);
    area.end = address;
    this.add(high);
  }

  private firstEndingAfter(address: number): number {
    let low = 0;
    for (let high = this.all.length; low < high;) {
      const middle = (low + high) >> 1;
      if (this.all[middle].end <= address) low = middle + 1;
      else high = middle;
    }
    return low;
  }
}
