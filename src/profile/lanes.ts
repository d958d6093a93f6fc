/** Counts the lanes of an instruction that are active, and those that saturate. */
import { times } from '../../runtime/bits.js';
import { and, ne, or, popcount } from '../ir/arithmetic.js';
import { readSlot, stateWrite, type Write } from '../ir/function.js';
import { pack } from '../ir/lanes.js';
import { containerOf, type Value, widthOf } from '../ir/value.js';
import { Unit } from '../isa/features.js';
import type { Recording } from '../isa/recording.js';
import { type Counters, increment } from './counters.js';

export interface LaneCounts {
  lanes: number;
  executions: number;
  activeLanes: number;
  saturations: number;
  saturatedLanes: number;
  readonly clipped: Set<number>;
}

/** How many lanes an instruction has, and how many bits apart they are in its counters. */
export interface Shape {
  readonly lanes: number;
  readonly stride: number;
}

/** The counters of an instruction that may saturate. `clipped` has a bit for each lane. */
export const Saturation = { executions: 0, lanes: 8, clipped: 16, size: 48 } as const;

/** The counters that all forms share. A form that stores no `lanes` has none to count. */
const Shared = { lanes: 0, stride: 4, active: 8, saturation: 16, size: 16 + Saturation.size } as const;

export const hasLanesToCount = (recording: Recording): boolean =>
  recording.clamped.length > 0 || recording.active !== undefined;

const strideOf = ({ lanes }: Value, { unit, context }: Recording): number =>
  unit === Unit.sve && lanes > 1 ? Math.min(context.vectorLength / 8 / lanes, 8) : 1;

const bitsOf = (conditions: Value, recording: Recording): Value =>
  conditions.lanes === 1 ? conditions : pack(conditions, strideOf(conditions, recording));

export function shapeOf(recording: Recording): Shape {
  const conditions = recording.saturated ?? recording.active!;
  return { lanes: conditions.lanes, stride: strideOf(conditions, recording) };
}

export function countActive(offset: number, recording: Recording): Write {
  const { active } = recording;
  return increment(offset, active ? popcount(bitsOf(active, recording)) : shapeOf(recording).lanes, recording);
}

export function countSaturated(offset: number, recording: Recording): Write[] {
  const { active, saturated, epoch, context } = recording;
  if (!saturated) return [];
  const clipped = and(bitsOf(saturated, recording), active ? bitsOf(active, recording) : -1);
  const bits = Math.max(containerOf(widthOf(clipped)), 32);
  const ever = or(readSlot(offset + Saturation.clipped, epoch, bits), clipped);
  return [
    increment(offset + Saturation.executions, ne(clipped, 0), recording),
    increment(offset + Saturation.lanes, popcount(clipped), recording),
    stateWrite(offset + Saturation.clipped, bits, ever, context.position),
  ];
}

/** Adds an instruction's counters of saturation to a total, and clears them. Returns whether they had counted any. */
export function takeSaturated(
  counters: Counters,
  offset: number,
  { lanes, stride }: Shape,
  total: LaneCounts,
): boolean {
  const executions = counters.take(offset + Saturation.executions);
  if (executions === 0) return false;
  total.saturations += executions;
  total.saturatedLanes += counters.take(offset + Saturation.lanes);
  times(lanes, (lane) => counters.isSet(offset + Saturation.clipped, lane * stride) && total.clipped.add(lane));
  counters.clear(offset, Saturation.size);
  return true;
}

/** Counts for cold code, which is asked after each instruction. */
export class FormLanes {
  private readonly offset: number;

  constructor(private readonly counters: Counters) {
    this.offset = counters.allocate(Shared.size)!;
  }

  instrument(recording: Recording): Write[] {
    if (!hasLanesToCount(recording)) return [];
    const { offset } = this;
    const { lanes, stride } = shapeOf(recording);
    return [
      stateWrite(offset + Shared.lanes, 32, lanes, recording.context.position),
      stateWrite(offset + Shared.stride, 32, stride, recording.context.position),
      countActive(offset + Shared.active, recording),
      ...countSaturated(offset + Shared.saturation, recording),
    ];
  }

  /** Adds the last instruction to its total, which is only asked for if it has lanes. Returns whether it saturated. */
  take(totalOf: () => LaneCounts): boolean {
    const { counters, offset } = this;
    const lanes = counters.registers.getLow(offset + Shared.lanes);
    if (lanes === 0) return false;
    const stride = counters.registers.getLow(offset + Shared.stride);
    const total = totalOf();
    counters.registers.setLow(offset + Shared.lanes, 0);
    total.lanes = lanes;
    total.executions++;
    total.activeLanes += counters.take(offset + Shared.active);
    return takeSaturated(counters, offset + Shared.saturation, { lanes, stride }, total);
  }
}
