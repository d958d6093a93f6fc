/** Lends typed arrays to the guest for the length of a call. */
import { PAGE_SIZE } from '../../runtime/layout.js';
import type { Memory } from '../../runtime/memory.js';

/** Each buffer is in the middle of so many addresses, and the rest of them are never mapped. */
const SLOT_SIZE = 1n << 33n;
const MAX_SLOTS = 128;
/** Fills the part of a buffer's pages that is not the buffer's, so that a write there is noticed. */
const FILLER = 0xa5;

export interface BufferArgument {
  /** Among the function's arguments, from 0. */
  readonly index: number;
  readonly view: ArrayBufferView;
}

/** Arguments that overlap on the host, and so share their bytes in the guest. */
interface Group {
  readonly members: BufferArgument[];
  readonly buffer: ArrayBufferLike;
  readonly start: number;
  end: number;
}

interface Placed {
  readonly members: readonly BufferArgument[];
  readonly bytes: Uint8Array;
  readonly address: bigint;
  readonly slot: bigint;
  /** How many bytes of its pages come before it and after it. */
  readonly before: number;
  readonly after: number;
}

const endOf = ({ view }: BufferArgument): number => view.byteOffset + view.byteLength;
const elementSizeOf = ({ view }: BufferArgument): number => (view as Uint8Array).BYTES_PER_ELEMENT ?? 1;
const roundUp = (value: number, unit: number): number => Math.ceil(value / unit) * unit;
const bytes = (count: number | bigint): string => `${count} byte${Number(count) === 1 ? '' : 's'}`;

function groupsOf(given: readonly BufferArgument[]): Group[] {
  const groups: Group[] = [];
  for (const argument of given.toSorted((a, b) => a.view.byteOffset - b.view.byteOffset || endOf(b) - endOf(a))) {
    const { buffer, byteOffset: start, byteLength } = argument.view;
    // An empty view at the end of another is that one's end pointer.
    const group = groups.find(
      (each) => each.buffer === buffer && (start < each.end || (start === each.end && byteLength === 0)),
    );
    if (!group) groups.push({ members: [argument], buffer, start, end: endOf(argument) });
    else {
      group.members.push(argument);
      group.end = Math.max(group.end, endOf(argument));
    }
  }
  return groups;
}

/** The buffers of one call. */
export class Loan {
  constructor(
    private readonly memory: Memory,
    readonly placed: readonly Placed[],
  ) {}

  addressOf(index: number): bigint {
    const { members, bytes, address } = this.placed.find((each) =>
      each.members.some((member) => member.index === index),
    )!;
    return address + BigInt(members.find((member) => member.index === index)!.view.byteOffset - bytes.byteOffset);
  }

  /** Says which argument an address lies just outside, if any. */
  describe(address: bigint, access: string): string | undefined {
    const placed = this.placed.find(({ slot }) => slot <= address && address < slot + SLOT_SIZE);
    if (!placed || access === 'execute') return undefined;
    const isBefore = address < placed.address;
    const hostEnd = placed.bytes.byteOffset + placed.bytes.length;
    const { index, view } = isBefore ? placed.members[0] : placed.members.find((member) => endOf(member) === hostEnd)!;
    const side = isBefore ? 'before the start' : 'past the end';
    const offset = address - this.addressOf(index);
    return `it ${access === 'read' ? 'read' : 'wrote'} ${side} of argument ${index + 1}, at offset ${offset} of a buffer of ${bytes(view.byteLength)}`;
  }

  /** Copies the buffers back, unless the guest wrote beside one of them, which it then describes. */
  giveBack(): string | undefined {
    for (const { address, bytes, before, after } of this.placed) {
      for (const [start, length] of [
        [address - BigInt(before), before],
        [address + BigInt(bytes.length), after],
      ] as const) {
        const at = firstChanged(this.memory.read(start, length));
        if (at >= 0) return this.describe(start + BigInt(at), 'write');
      }
    }
    for (const { address, bytes } of this.placed) bytes.set(this.memory.read(address, bytes.length));
    return undefined;
  }
}

function firstChanged(margin: Uint8Array): number {
  for (let at = 0; at < margin.length; at++) if (margin[at] !== FILLER) return at;
  return -1;
}

/**
 * A buffer ends where its last page does, so the first byte past it faults. Pages stay mapped from one call to the
 * next while their number is the same, because changing the map throws away some of what has been compiled.
 */
export class Buffers {
  private readonly mappedSizes: number[] = [];
  private slotsInUse = 0;

  constructor(
    private readonly memory: Memory,
    private readonly start: bigint,
  ) {}

  /** An import may call back into the guest, so loans nest. */
  lend<T>(given: readonly BufferArgument[], action: (loan: Loan) => T): T {
    const { slotsInUse } = this;
    try {
      return action(
        new Loan(
          this.memory,
          groupsOf(given).map((group) => this.place(group)),
        ),
      );
    } finally {
      this.slotsInUse = slotsInUse;
    }
  }

  private place({ members, buffer, start, end }: Group): Placed {
    if (this.slotsInUse === MAX_SLOTS) throw new RangeError(`at most ${MAX_SLOTS} buffers can be in use at once`);
    const index = this.slotsInUse++;
    const slot = this.start + BigInt(index) * SLOT_SIZE;
    // Every member keeps the alignment of its elements.
    const after = roundUp(end, Math.max(...members.map(elementSizeOf))) - end;
    const size = roundUp(end - start + after, PAGE_SIZE);
    const [first, before] = [slot + SLOT_SIZE / 2n - BigInt(size), size - after - (end - start)];
    if (this.mappedSizes[index] !== size || !this.isMapped(first)) {
      this.mappedSizes[index] = 0;
      this.memory.unmap(slot, SLOT_SIZE);
      if (size > 0) this.memory.map(first, size, 'rw');
      this.mappedSizes[index] = size;
    }
    const [address, bytes] = [first + BigInt(before), new Uint8Array(buffer, start, end - start)];
    this.memory.write(first, new Uint8Array(before).fill(FILLER));
    this.memory.write(address, bytes);
    this.memory.write(address + BigInt(bytes.length), new Uint8Array(after).fill(FILLER));
    return { members, bytes, address, slot, before, after };
  }

  /** Restoring a snapshot may have unmapped it. */
  private isMapped(address: bigint): boolean {
    try {
      return this.memory.read(address, 1).length > 0;
    } catch {
      return false;
    }
  }
}
