/** Where the unwinder of C++ exceptions finds the description of each piece of code. */
import { SectionFlag, SegmentType } from './file.js';
import type { Selection } from './selection.js';
import type { Tables } from './tables.js';

/** The function that libgcc's unwinder asks. */
export const FIND_OBJECT = '_dl_find_object';
export const FRAMES = '.eh_frame';

const FRAMES_HEADER_SEGMENT = 0x6474_e550;
/** Version 1, a 64-bit address of the frames, and no sorted table, so that the frames are searched in turn. */
const PLAIN_HEADER = 0xffff_0001n;

export interface UnwindTable {
  /** The code that it covers. */
  readonly start: bigint;
  readonly end: bigint;
  /** The address of its `.eh_frame_hdr`. */
  readonly header: bigint;
}

/** An object has no header, so each is given one. */
export function unwindTablesOf({ linkedFiles, objects }: Selection, tables: Tables): UnwindTable[] {
  const found: UnwindTable[] = [];
  const add = (start: bigint, size: number, header: bigint): number =>
    found.push({ start, end: start + BigInt(size), header });
  for (const { file, bias } of linkedFiles) {
    const header = file.segments.find(({ type }) => type === FRAMES_HEADER_SEGMENT);
    for (const { type, address, memorySize } of file.segments)
      if (header && type === SegmentType.load) add(bias + address, memorySize, bias + header.address);
  }
  for (const object of objects) {
    const sections = [...object.sections.values()];
    const frames = sections.find(({ name }) => name === FRAMES);
    if (!frames) continue;
    const header = tables.entry(BigInt.asUintN(64, PLAIN_HEADER | (frames.address << 32n)), frames.address >> 32n);
    for (const section of sections)
      if (section.header.flags & SectionFlag.execute) add(section.address, section.header.size, header);
  }
  return found;
}
