/** Counters that generated code and the interpreter update, as plain IR, in a spare part of the register file. */
import { times } from '../../runtime/bits.js';
import { COUNTERS, STATE_SIZE } from '../../runtime/layout.js';
import type { RegisterFile } from '../../runtime/register-file.js';
import { add, and, ne, or, popcount } from '../ir/arithmetic.js';
import type { Input } from '../ir/constants.js';
import { pack } from '../ir/lanes.js';
import { readSlot, stateWrite, type Write } from '../ir/function.js';
import { containerOf, type Value, widthOf } from '../ir/value.js';
import { Unit } from '../isa/features.js';
import type { Recording } from '../isa/recording.js';

/** The counters of one instruction. `clipped` has a bit for each lane, `stride` bits apart. */
const Lane = {
  activeLanes: 0,
  saturations: 8,
  saturatedLanes: 16,
  lanes: 24,
  stride: 28,
  clipped: 32,
  size: 64,
} as const;

export const LANE_COUNTERS_SIZE = Lane.size;

export interface LaneCounts {
  lanes: number;
  activeLanes: number;
  saturations: number;
  saturatedLanes: number;
  readonly clipped: Set<number>;
}

export function increment(offset: number, by: Input, { epoch, context }: Recording): Write {
  return stateWrite(offset, 64, add(readSlot(offset, epoch), by), context.position);
}

export const hasLanesToCount = (recording: Recording): boolean =>
  recording.clamped.length > 0 || recording.active !== undefined;

export function countLanes(offset: number, recording: Recording): Write[] {
  const { active, saturated, epoch, context } = recording;
  const { lanes } = saturated ?? active!;
  const strideOf = ({ lanes: count }: Value): number =>
    recording.unit === Unit.sve && count > 1 ? Math.min(context.vectorLength / 8 / count, 8) : 1;
  const bitsOf = (conditions: Value): Value =>
    conditions.lanes === 1 ? conditions : pack(conditions, strideOf(conditions));
  const writes = [
    stateWrite(offset + Lane.lanes, 32, lanes, context.position),
    increment(offset + Lane.activeLanes, active ? popcount(bitsOf(active)) : lanes, recording),
  ];
  if (!saturated) return writes;
  const clipped = and(bitsOf(saturated), active ? bitsOf(active) : -1);
  const bits = Math.max(containerOf(widthOf(clipped)), 32);
  return [
    ...writes,
    stateWrite(offset + Lane.stride, 32, strideOf(saturated), context.position),
    increment(offset + Lane.saturations, ne(clipped, 0), recording),
    increment(offset + Lane.saturatedLanes, popcount(clipped), recording),
    stateWrite(
      offset + Lane.clipped,
      bits,
      or(readSlot(offset + Lane.clipped, epoch, bits), clipped),
      context.position,
    ),
  ];
}

export class Counters {
  /** The lane counters that every shared function and interpretation uses. */
  readonly shared = COUNTERS;
  /** Where a form stores the floating-point flags that it has raised. */
  readonly raised = COUNTERS + Lane.size;
  private free = this.raised + 8;
  private readonly released = new Map<number, number[]>();

  constructor(private readonly registers: RegisterFile) {
    registers.views.u8.fill(0, COUNTERS, this.free);
  }

  /** Returns the offset of zeroed counters. */
  allocate(size: number): number | undefined {
    const offset = this.released.get(size)?.pop() ?? this.free;
    if (offset + size > STATE_SIZE) return undefined;
    this.free = Math.max(this.free, offset + size);
    this.registers.views.u8.fill(0, offset, offset + size);
    return offset;
  }

  release(offset: number, size: number): void {
    if (!this.released.get(size)?.push(offset)) this.released.set(size, [offset]);
  }

  /** Reads a counter, and clears it. */
  take(offset: number): number {
    const count = Number(this.registers.get(offset));
    this.registers.set(offset, 0n);
    return count;
  }

  /** Adds an instruction's lane counters to a total, which is only asked for if there is something to add. */
  takeLanes(offset: number, totalOf: () => LaneCounts): void {
    const { registers } = this;
    const lanes = registers.getLow(offset + Lane.lanes);
    if (lanes === 0) return;
    const total = totalOf();
    total.lanes = lanes;
    for (const name of ['activeLanes', 'saturations', 'saturatedLanes'] as const)
      total[name] += this.take(offset + Lane[name]);
    const stride = registers.getLow(offset + Lane.stride);
    const isClipped = (bit: number): boolean =>
      ((registers.views.u8[offset + Lane.clipped + (bit >> 3)] >> (bit & 7)) & 1) === 1;
    if (stride > 0) times(lanes, (lane) => isClipped(lane * stride) && total.clipped.add(lane));
    registers.views.u8.fill(0, offset, offset + Lane.size);
  }
}
