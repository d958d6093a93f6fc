import { larger, partitionPoint, smaller } from './bits.js';

export const PERMISSIONS = ['r', 'rw', 'rx', 'rwx'] as const;
export type Permissions = (typeof PERMISSIONS)[number];
export type Access = 'read' | 'write' | 'execute';

/** Memory-mapped hardware. `offset` counts from the start of its mapping, and `size` is in bytes. */
export interface Device {
  read(offset: number, size: number): bigint;
  write(offset: number, size: number, value: bigint): void;
}

export interface Mapping {
  readonly start: bigint;
  readonly end: bigint;
  readonly permissions: Permissions;
  /** Where `start` lies: in the buffer for RAM, or within the device. */
  readonly offset: number;
  readonly device: Device | undefined;
}

const LETTERS = { read: 'r', write: 'w', execute: 'x' } as const;

export function permits(mapping: Mapping, access: Access): boolean {
  return mapping.permissions.includes(LETTERS[access]);
}

export function offsetIn(mapping: Mapping, address: bigint): number {
  return mapping.offset + Number(address - mapping.start);
}

function clip(mapping: Mapping, from: bigint, to: bigint): Mapping {
  const start = larger(mapping.start, from);
  return { ...mapping, start, end: smaller(mapping.end, to), offset: offsetIn(mapping, start) };
}

function continues(low: Mapping | undefined, high: Mapping | undefined): boolean {
  if (!low || !high || low.device || high.device) return false;
  return low.end === high.start && offsetIn(low, low.end) === high.offset && low.permissions === high.permissions;
}

/** The guest's address map: disjoint ranges in order, with neighbouring RAM joined where it can be. */
export class Mappings {
  private readonly sorted: Mapping[] = [];
  private recent: Mapping | undefined;

  get all(): readonly Mapping[] {
    return this.sorted;
  }

  at(address: bigint): Mapping | undefined {
    const { recent } = this;
    if (recent && recent.start <= address && address < recent.end) return recent;
    const mapping = this.sorted[this.firstEndingAfter(address)] as Mapping | undefined;
    return mapping && mapping.start <= address ? (this.recent = mapping) : undefined;
  }

  /** The mapped parts of a range. */
  within(start: bigint, end: bigint): Mapping[] {
    const parts: Mapping[] = [];
    for (let at = this.firstEndingAfter(start); at < this.sorted.length && this.sorted[at].start < end; at++) {
      parts.push(clip(this.sorted[at], start, end));
    }
    return parts;
  }

  /** The range must be vacant. */
  add(mapping: Mapping): void {
    let at = this.firstEndingAfter(mapping.start);
    if (continues(mapping, this.sorted[at])) mapping = { ...mapping, end: this.sorted.splice(at, 1)[0].end };
    if (continues(this.sorted[at - 1], mapping)) mapping = { ...this.sorted.splice(--at, 1)[0], end: mapping.end };
    this.sorted.splice(at, 0, mapping);
    this.recent = undefined;
  }

  /** Vacates a range, and returns what was there. */
  remove(start: bigint, end: bigint): Mapping[] {
    const parts = this.within(start, end);
    const at = this.firstEndingAfter(start);
    const remains = this.sorted
      .slice(at, at + parts.length)
      .flatMap((mapping) => [clip(mapping, 0n, start), clip(mapping, end, mapping.end)])
      .filter((mapping) => mapping.start < mapping.end);
    this.sorted.splice(at, parts.length, ...remains);
    this.recent = undefined;
    return parts;
  }

  private firstEndingAfter(address: bigint): number {
    return partitionPoint(this.sorted, (mapping) => mapping.end <= address);
  }
}
