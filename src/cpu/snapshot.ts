import { PAGE_SIZE } from '../../runtime/layout.js';
import type { Mapping, Permissions } from '../../runtime/mappings.js';
import type { Memory } from '../../runtime/memory.js';

/** A copy of a `Cpu`'s registers and RAM. It can be restored any number of times, into any `Cpu`. */
export interface Snapshot {
  readonly vectorLength: number;
  /** @internal */
  readonly registers: readonly Uint8Array[];
  /** @internal */
  readonly ram: readonly SavedRam[];
}

export interface SavedRam {
  readonly start: bigint;
  readonly end: bigint;
  readonly permissions: Permissions;
  /** Each page, unless it is all zeros. */
  readonly pages: readonly (Int32Array | undefined)[];
}

const WORDS = PAGE_SIZE / 4;
const ZERO_PAGE = new Int32Array(WORDS);

const ramOf = ({ space }: Memory): Mapping[] => space.mappings.all.filter(({ device }) => !device);

function pagesOf(memory: Memory, ram: Mapping): Int32Array[] {
  const { buffer, byteOffset, length } = memory.bytesOf(ram);
  return Array.from(
    { length: length / PAGE_SIZE },
    (_, page) => new Int32Array(buffer, byteOffset + page * PAGE_SIZE, WORDS),
  );
}

function isSame(a: Int32Array, b: Int32Array): boolean {
  for (let i = 0; i < WORDS; i++) if (a[i] !== b[i]) return false;
  return true;
}

export function saveRam(memory: Memory): SavedRam[] {
  return ramOf(memory).map((ram) => {
    const pages = pagesOf(memory, ram).map((page) => (isSame(page, ZERO_PAGE) ? undefined : page.slice()));
    return { start: ram.start, end: ram.end, permissions: ram.permissions, pages };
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

/** RAM that is still mapped stays where it is, so views of it stay valid; and unchanged code stays translated. */
export function restoreRam(memory: Memory, saved: readonly SavedRam[]): void {
  const { mappings } = memory.space;
  const device = saved.flatMap(({ start, end }) => mappings.within(start, end)).find((mapping) => mapping.device);
  if (device)
    throw new RangeError(`the snapshot has RAM at 0x${device.start.toString(16)}, where there is now a device`);
  for (const { start, end } of ramOf(memory)) for (const gap of gapsIn(start, end, saved)) memory.unmap(...gap);
  for (const { start, end, permissions, pages } of saved) {
    for (const gap of gapsIn(start, end, mappings.within(start, end))) memory.map(...gap, permissions);
    memory.protect(start, end - start, permissions);
    const current = mappings.within(start, end).flatMap((ram) => pagesOf(memory, ram));
    pages.forEach((page = ZERO_PAGE, index) => {
      if (!isSame(page, current[index])) memory.write(start + BigInt(index * PAGE_SIZE), page);
    });
  }
}
