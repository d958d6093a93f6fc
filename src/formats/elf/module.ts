import { type ElfFile, SectionFlag, SegmentType } from './file.js';
import type { ObjectFile } from './object.js';

/** An ELF file whose code is in a guest's memory. */
export interface Module {
  /** Its path. */
  readonly name: string;
  readonly file: ElfFile;
  /** What is added to the addresses of a linked file. */
  readonly bias: bigint;
  /** An object file's sections each have their own place, which this knows. */
  readonly object?: ObjectFile;
}

export interface Extent {
  readonly start: bigint;
  readonly end: bigint;
}

/** Where a module's code is. A file may have lost its section headers, and then its segments must say. */
export function codeExtentsOf({ file, bias, object }: Module): Extent[] {
  const sections = object
    ? [...object.sections.values()].map(({ header, address }) => ({ ...header, address }))
    : file.sections;
  const parts =
    sections.length > 0
      ? sections.filter(({ flags, size }) => flags & SectionFlag.execute && size > 0)
      : file.segments
          .filter(({ type, flags }) => type === SegmentType.load && flags & 1)
          .map(({ address, fileSize }) => ({ address, size: fileSize }));
  return parts.map(({ address, size }) => ({ start: address + bias, end: address + bias + BigInt(size) }));
}

export const holds = (extents: readonly Extent[], address: bigint): boolean =>
  extents.some(({ start, end }) => start <= address && address < end);
