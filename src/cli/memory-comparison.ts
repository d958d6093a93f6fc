/** Compares the RAM of processors that started alike. Memory that is not mapped counts as zeros. */
import type { AddressRange } from '../../runtime/address-space.js';
import { PAGE_SIZE } from '../../runtime/layout.js';
import type { Memory } from '../../runtime/memory.js';

/** The pages that are not all zeros, by address. */
export type Pages = ReadonlyMap<bigint, Uint8Array>;

export interface Difference {
  /** The first and the last byte that differ, and how many do. */
  readonly first: bigint;
  readonly last: bigint;
  readonly count: number;
}

const ZEROS = new Uint8Array(PAGE_SIZE);

const offsetsOf = (range: AddressRange | undefined, base: bigint): number[] =>
  range ? [Number(range.start - base), Number(range.end - base)] : [0, 0];

/** Live views. Pages that lie wholly in `ignored` are not even read, which would make the host commit them. */
export function pagesOf(memory: Memory, ignored?: AddressRange): Pages {
  const pages = new Map<bigint, Uint8Array>();
  for (const ram of memory.space.mappings.all.filter(({ device }) => !device)) {
    const bytes = memory.bytesOf(ram);
    const [from, to] = offsetsOf(ignored, ram.start);
    for (let offset = 0; offset < bytes.length; offset += PAGE_SIZE) {
      if (offset >= from && offset + PAGE_SIZE <= to) continue;
      const page = bytes.subarray(offset, offset + PAGE_SIZE);
      if (Buffer.compare(page, ZEROS) !== 0) pages.set(ram.start + BigInt(offset), page);
    }
  }
  return pages;
}

export const copyOf = (pages: Pages): Pages => new Map([...pages].map(([address, page]) => [address, page.slice()]));

/** The bytes in which any of `others` differs from `pages`, outside a range. */
export function differenceOf(pages: Pages, others: readonly Pages[], ignored?: AddressRange): Difference | undefined {
  const addresses = [...new Set([pages, ...others].flatMap((each) => [...each.keys()]))];
  let [first, last, count] = [0n, 0n, 0];
  for (const address of addresses.sort((a, b) => (a < b ? -1 : 1))) {
    const page = pages.get(address) ?? ZEROS;
    const unlike = others.map((each) => each.get(address) ?? ZEROS).filter((each) => Buffer.compare(each, page) !== 0);
    if (unlike.length === 0) continue;
    const [from, to] = offsetsOf(ignored, address);
    const differs = (offset: number): boolean =>
      (offset < from || offset >= to) && unlike.some((each) => each[offset] !== page[offset]);
    const offsets = [...page.keys()].filter(differs);
    if (offsets.length === 0) continue;
    if (count === 0) first = address + BigInt(offsets[0]);
    last = address + BigInt(offsets.at(-1)!);
    count += offsets.length;
  }
  return count > 0 ? { first, last, count } : undefined;
}
