/**
 * Counts lanes in one compiled function, with few writes. In a block whose address is known, the block's own counter
 * says how often an instruction ran, instructions under one predicate share a counter of active lanes, and one that
 * has never saturated only has a guard that it still does not.
 */
import { times } from '../../runtime/bits.js';
import { LANE_WIDTHS, P } from '../../runtime/layout.js';
import { and, not } from '../ir/arithmetic.js';
import type { Write } from '../ir/function.js';
import { any } from '../ir/lanes.js';
import { isConstant } from '../ir/value.js';
import type { Recording } from '../isa/recording.js';
import { COUNTER_SIZE, type Counters, increment } from './counters.js';
import {
  countActive,
  countSaturated,
  hasLanesToCount,
  type LaneCounts,
  Saturation,
  type Shape,
  shapeOf,
  takeSaturated,
} from './lanes.js';

/** Past this, vectors go through lane loops, and a guard would need a loop of its own. */
const MAX_GUARDED_VECTOR_LENGTH = 256;

/** The instructions that a predicate governs while it stays the same. The first counts for all. */
interface Group extends Shape {
  readonly first: number;
  readonly counter: number;
  /** Where the predicate is, if others may join. */
  readonly register: number | undefined;
}

interface Counted extends Shape {
  readonly position: number;
  readonly group: Group | undefined;
  /** The offsets of its own counters. */
  readonly executions: number | undefined;
  readonly saturation: number | undefined;
  /** Its address, if it is guarded. */
  readonly guarded: bigint | undefined;
  /** Its executions in which the block did not reach its end; and what its group has counted when it was not reached. */
  unfinished: number;
  unreached: number;
}

function predicateOf({ active }: Recording): (Shape & { register: number }) | undefined {
  if (active?.op !== 'unpack') return undefined;
  const [bits] = active.args;
  if (bits.op !== 'read' || bits.detail.space !== 'state' || !isConstant(bits.args[0])) return undefined;
  return { register: Number(bits.args[0].min), lanes: active.lanes, stride: active.detail.stride };
}

const writesPredicate = ({ space, place }: Write): boolean =>
  space === 'state' && place.max >= P && place.min < LANE_WIDTHS;

export class CodeLanes {
  /** By source and position. */
  private readonly counted: Counted[][] = [];
  private groups: Group[] = [];

  /** `saturating` has the addresses of the instructions that have saturated. */
  constructor(
    private readonly counters: Counters,
    private readonly allocate: (size: number) => number,
    private readonly saturating: ReadonlySet<bigint>,
  ) {}

  /** Whether an instruction has saturated since it was given a guard. */
  get isOutdated(): boolean {
    return this.counted.flat().some(({ guarded }) => guarded !== undefined && this.saturating.has(guarded));
  }

  instrument(recording: Recording, source: number, address: bigint | undefined): Write[] {
    const { position } = recording.context;
    if (position === 0) this.groups = [];
    // A function is built again for the report, and must then come out the same.
    const counted =
      hasLanesToCount(recording) && ((this.counted[source] ??= [])[position] ??= this.plan(recording, address));
    if (recording.writes.some(writesPredicate)) this.groups = [];
    if (!counted) return [];
    const { group, executions, saturation, guarded } = counted;
    if (guarded !== undefined)
      recording.guards.push({ value: not(any(and(recording.saturated!, recording.active ?? 1))), origin: position });
    return [
      ...(group?.first === position ? [countActive(group.counter, recording)] : []),
      ...(executions === undefined ? [] : [increment(executions, 1, recording)]),
      ...(saturation === undefined ? [] : countSaturated(saturation, recording)),
    ];
  }

  /** The function has returned after so many instructions of a source. */
  cutShort(source: number, done: number): void {
    this.counted[source]?.forEach((counted) => {
      const { group, position } = counted;
      if (position < done) counted.unfinished++;
      else if (group && group.first < done)
        times(group.lanes, (lane) => this.counters.isSet(group.register!, lane * group.stride) && counted.unreached++);
    });
  }

  /** Adds the counts of a source, which has run to its end so often, to the totals of its instructions. */
  take(source: number, finished: number, totalAt: (position: number) => LaneCounts): void {
    const { counters } = this;
    this.counted[source]?.forEach((counted) => {
      const { lanes, position, group, saturation, unfinished, unreached } = counted;
      const executions = counted.executions === undefined ? finished + unfinished : counters.read(counted.executions);
      if (executions === 0) return;
      const total = totalAt(position);
      total.lanes = lanes;
      total.executions += executions;
      total.activeLanes += group ? counters.read(group.counter) - unreached : lanes * executions;
      if (saturation !== undefined) takeSaturated(counters, saturation, counted, total);
    });
  }

  private plan(recording: Recording, address: bigint | undefined): Counted {
    const { position, vectorLength } = recording.context;
    const saturates = recording.clamped.length > 0;
    const isGuarded =
      saturates && address !== undefined && vectorLength <= MAX_GUARDED_VECTOR_LENGTH && !this.saturating.has(address);
    return {
      ...shapeOf(recording),
      position,
      group: recording.active && this.groupFor(recording, address !== undefined),
      executions: address === undefined ? this.allocate(COUNTER_SIZE) : undefined,
      saturation: saturates && !isGuarded ? this.allocate(Saturation.size) : undefined,
      guarded: isGuarded ? address : undefined,
      unfinished: 0,
      unreached: 0,
    };
  }

  private groupFor(recording: Recording, mayShare: boolean): Group {
    const predicate = mayShare ? predicateOf(recording) : undefined;
    const isSame = ({ register, lanes, stride }: Group): boolean =>
      register === predicate!.register && lanes === predicate!.lanes && stride === predicate!.stride;
    const known = predicate && this.groups.find(isSame);
    if (known) return known;
    const first = recording.context.position;
    const group = {
      register: undefined,
      lanes: 0,
      stride: 0,
      ...predicate,
      first,
      counter: this.allocate(COUNTER_SIZE),
    };
    this.groups.push(group);
    return group;
  }
}
