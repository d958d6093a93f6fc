/** The RAM of a snapshot. */
import { hex, partitionPoint } from '../../runtime/bits.js';
import { PAGE_SIZE } from '../../runtime/layout.js';
import { type Mapping, offsetIn, type Permissions } from '../../runtime/mappings.js';
import type { Memory } from '../../runtime/memory.js';

export interface SavedRam {
  readonly start: bigint;
  readonly end: bigint;
  readonly permissions: Permissions;
  /** Each page, unless it is all zeros. */
  readonly pages: readonly (Int32Array | undefined)[];
}

export const WORDS_PER_PAGE = PAGE_SIZE / 4;
const ZERO_PAGE = new Int32Array(WORDS_PER_PAGE);

const ramOf = ({ space }: Memory): Mapping[] => space.mappings.all.filter(({ device }) => !device);
const sizeOf = (ranges: readonly { start: bigint; end: bigint }[]): number =>
  ranges.reduce((sum, { start, end }) => sum + Number(end - start), 0);

/** Most of a large mapping is never touched, so this is where the time goes. */
function isZero(ints: Int32Array, start: number): boolean {
  for (let i = start, end = start + WORDS_PER_PAGE; i < end; i += 8)
    if (ints[i] | ints[i + 1] | ints[i + 2] | ints[i + 3] | ints[i + 4] | ints[i + 5] | ints[i + 6] | ints[i + 7])
      return false;
  return true;
}

function holds(ints: Int32Array, start: number, page: Int32Array | undefined): boolean {
  if (!page) return isZero(ints, start);
  for (let i = 0; i < WORDS_PER_PAGE; i++) if (ints[start + i] !== page[i]) return false;
  return true;
}

export function saveRam(memory: Memory): SavedRam[] {
  const { ints } = memory.space.arena;
  return ramOf(memory).map(({ start, end, permissions, offset }) => {
    const pages = Array.from({ length: Number(end - start) / PAGE_SIZE }, (_, page) => {
      const first = offset / 4 + page * WORDS_PER_PAGE;
      return isZero(ints, first) ? undefined : new Int32Array(ints.subarray(first, first + WORDS_PER_PAGE));
    });
    return { start, end, permissions, pages };
  });
}

/** The parts of a range that none of some ordered ranges covers. */
export function gapsIn(
  start: bigint,
  end: bigint,
  ranges: readonly { start: bigint; end: bigint }[],
): [start: bigint, size: bigint][] {
  const gaps: [bigint, bigint][] = [];
  for (const range of [...ranges.filter((each) => each.end > start && each.start < end), { start: end, end }]) {
    if (range.start > start) gaps.push([start, range.start - start]);
    start = range.end;
  }
  return gaps;
}

/** Throws unless the memory could be made to hold this RAM. */
export function checkRoomFor(memory: Memory, saved: readonly SavedRam[]): void {
  const { mappings, arena } = memory.space;
  const device = saved.flatMap(({ start, end }) => mappings.within(start, end)).find((mapping) => mapping.device);
  if (device) throw new RangeError(`the snapshot has RAM at ${hex(device.start)}, where there is now a device`);
  if (sizeOf(saved) > sizeOf(ramOf(memory)) + arena.room)
    throw new RangeError(`no room for the snapshot's ${sizeOf(saved)} bytes of RAM in a memory of ${arena.capacity}`);
}

/**
 * RAM that is still mapped stays where it is, so views of it stay valid; and unchanged code stays translated. If the
 * memory has tracked the writes since it last held this RAM, only those pages are looked at.
 */
export function restoreRam(memory: Memory, saved: readonly SavedRam[]): void {
  const { space } = memory;
  const { mappings, arena } = space;
  for (const { start, end } of ramOf(memory)) for (const gap of gapsIn(start, end, saved)) memory.unmap(...gap);
  for (const { start, end, permissions } of saved) {
    for (const gap of gapsIn(start, end, mappings.within(start, end))) memory.map(...gap, permissions);
    memory.protect(start, end - start, permissions);
  }
  const restorePage = ({ start, pages }: SavedRam, index: number, offset: number): void => {
    if (!holds(arena.ints, offset / 4, pages[index]))
      memory.write(start + BigInt(index * PAGE_SIZE), pages[index] ?? ZERO_PAGE);
  };
  if (space.baseline === saved) {
    for (const page of space.writtenPages) {
      const address = page * BigInt(PAGE_SIZE);
      const ram = saved[partitionPoint(saved, ({ end }) => end <= address)] as SavedRam | undefined;
      if (ram && ram.start <= address)
        restorePage(ram, Number(address - ram.start) / PAGE_SIZE, offsetIn(mappings.at(address)!, address));
    }
    return;
  }
  for (const ram of saved) {
    for (const { start, end, offset } of mappings.within(ram.start, ram.end)) {
      const [first, count] = [Number(start - ram.start) / PAGE_SIZE, Number(end - start) / PAGE_SIZE];
      for (let page = 0; page < count; page++) restorePage(ram, first + page, offset + page * PAGE_SIZE);
    }
  }
}
