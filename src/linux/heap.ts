import { ADDRESS_END, alignUp, PAGE, Protection } from './areas.js';
import type { VirtualMemory } from './virtual-memory.js';

/** The break moves no further than a `Memory` could follow. */
const MAX_SIZE = 2 ** 31;

/** The memory under the program break. It is mapped well ahead of the break, so that it stays in few pieces. */
export class Heap {
  private programBreak: number;
  private mappedEnd: number;

  constructor(
    private readonly virtual: VirtualMemory,
    private readonly start: number,
    private readonly minimumStep: number,
  ) {
    this.programBreak = start;
    this.mappedEnd = alignUp(start);
  }

  /** Returns the break, which has not moved if it could not. */
  move(wanted: number): number {
    if (wanted < this.start || wanted > Math.min(this.start + MAX_SIZE, ADDRESS_END - PAGE)) return this.programBreak;
    const [oldEnd, end] = [alignUp(this.programBreak), alignUp(wanted)];
    if (end > this.mappedEnd && !this.grow(end)) return this.programBreak;
    if (end < oldEnd) this.virtual.discard(end, oldEnd);
    return (this.programBreak = wanted);
  }

  /** Gives back what is mapped past the break, if the guest wants to put something else in a range there. */
  yieldTo(start: number, end: number): void {
    const kept = Math.max(start, alignUp(this.programBreak));
    if (kept >= Math.min(end, this.mappedEnd)) return;
    this.virtual.unmap(kept, this.mappedEnd);
    this.mappedEnd = kept;
  }

  private grow(needed: number): boolean {
    const { virtual, mappedEnd: start } = this;
    const ahead = alignUp(needed + Math.max(this.minimumStep, (needed - this.start) / 4));
    const end = [ahead, needed].find((each) => virtual.areas.isVacant(start, each));
    if (end === undefined) return false;
    virtual.map({ start, end, protection: Protection.data, name: '[heap]' });
    this.mappedEnd = end;
    return true;
  }
}
