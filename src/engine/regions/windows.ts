/** Which RAM the instructions of a region expect to access, so that they need not translate addresses. */
import { type AddressRange, type AddressSpace, type DataAccess, overlaps } from '../../../runtime/address-space.js';
import { permits } from '../../../runtime/mappings.js';
import type { Window } from '../../../runtime/tlb.js';
import { type BasicBlock, Seen, SeenState } from './basic-block.js';

const MAX_UNSTEADY = 64;

export const rangeOf = ({ start, length }: Window): AddressRange => ({ start, end: start + BigInt(length) });

/** Knows the windows that have been closed under compiled code. That is likely to happen to them again. */
export class UnsteadyRanges {
  private readonly ranges: AddressRange[] = [];

  add(range: AddressRange): void {
    if (this.ranges.push(range) > MAX_UNSTEADY) this.ranges.shift();
  }

  includes(window: Window): boolean {
    return this.ranges.some((range) => overlaps(range, rangeOf(window)));
  }
}

/** The window at an address, if compiled code may rely on it. */
export function steadyWindowAt(
  space: AddressSpace,
  unsteady: UnsteadyRanges,
  address: bigint,
  access: DataAccess,
): Window | undefined {
  const mapping = space.mappings.at(address);
  // Code may appear anywhere in executable memory, and would then cut a window for writing short.
  if (!mapping || (access === 'write' && (space.baseline || permits(mapping, 'execute')))) return undefined;
  const window = space.windowAt(address, access);
  return window && !unsteady.includes(window) ? window : undefined;
}

interface Expectation {
  readonly block: BasicBlock;
  readonly instruction: number;
  readonly access: DataAccess;
  readonly window: Window;
}

export class Expectations {
  private readonly all = new Map<number, Expectation | undefined>();
  private readonly ranges: AddressRange[] = [];

  constructor(
    private readonly space: AddressSpace,
    private readonly unsteady: UnsteadyRanges,
    private readonly blocks: readonly BasicBlock[],
  ) {}

  /** The answer for an instruction never changes, so that explaining a region gives the code that runs. */
  windowOf(source: number, instruction: number, access: DataAccess): Window | undefined {
    const key = instruction * this.blocks.length + source;
    if (!this.all.has(key)) {
      const block = this.blocks[source];
      const window = this.windowSeen(block, instruction, access);
      if (window) this.relyOn(rangeOf(window));
      this.all.set(key, window && { block, instruction, access, window });
    }
    return this.all.get(key)?.window;
  }

  has(source: number, instruction: number): boolean {
    return this.all.get(instruction * this.blocks.length + source) !== undefined;
  }

  overlap(range: AddressRange): boolean {
    return this.ranges.some((each) => overlaps(each, range));
  }

  /** Whether an instruction has been seen outside the window that it was compiled for. */
  get areWrong(): boolean {
    return [...this.all.values()].some((each) => {
      const seen = each && this.windowSeen(each.block, each.instruction, each.access);
      return each && (seen?.start !== each.window.start || seen.length !== each.window.length);
    });
  }

  private relyOn(range: AddressRange): void {
    if (!this.ranges.some(({ start, end }) => start === range.start && end === range.end)) this.ranges.push(range);
  }

  /** The window that holds every access an instruction has made, if one does. */
  private windowSeen({ accesses }: BasicBlock, instruction: number, access: DataAccess): Window | undefined {
    const { space } = this;
    const get = (field: number): number => accesses[instruction * Seen.size + field];
    if (get(Seen.state) !== SeenState.inRange) return undefined;
    const addressOf = (field: number): bigint => (BigInt(get(Seen.high) >>> 0) << 32n) | BigInt(get(field) >>> 0);
    const window = steadyWindowAt(space, this.unsteady, addressOf(Seen.lowest), access);
    return window && addressOf(Seen.highest) < rangeOf(window).end ? window : undefined;
  }
}
