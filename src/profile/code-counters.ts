import type { Compiled, Job } from '../engine/compiler.js';
import type { Instrument } from '../engine/frontend.js';
import { type CodeObserver, NoRoom, type ObservedBlock } from '../engine/observer.js';
import type { CallTracker } from './calls/tracker.js';
import { type Counters, countLanes, hasLanesToCount, increment, LANE_COUNTERS_SIZE } from './counters.js';
import type { Records } from './records.js';

const COUNTER_SIZE = 8;

/** The counters of one compiled function. They are read when it is dropped. */
export class CodeCounters implements CodeObserver {
  /** The offsets of each block's counter of executions, and of each instruction's counters of lanes. */
  private readonly executions = new Map<number, number>();
  private readonly lanes = new Map<number, number>();
  private time = 0;

  constructor(
    private readonly counters: Counters,
    private readonly records: Records,
    private readonly calls: CallTracker,
    private readonly blocks: number,
    private readonly countsLanes: boolean,
    private readonly elapsed: () => number,
  ) {}

  readonly instrument: Instrument = (recording, source, isLast, address) => {
    const writes = isLast
      ? [
          increment(this.counterFor(this.executions, source, COUNTER_SIZE), 1, recording),
          ...this.calls.instrument(recording, address),
        ]
      : [];
    if (!this.countsLanes || !hasLanesToCount(recording)) return writes;
    const key = recording.context.position * this.blocks + source;
    return [...countLanes(this.counterFor(this.lanes, key, LANE_COUNTERS_SIZE), recording), ...writes];
  };

  ran(): void {
    this.time += this.elapsed();
  }

  bailedOut(block: ObservedBlock, position: number): void {
    this.records.of(block).bailouts++;
    if (position > 0) this.records.of(block, position).hot++;
  }

  /** The function's time is shared out by how many operations each of its blocks ran. */
  dropped(blocks: readonly ObservedBlock[], job: Job, code: Compiled, first = 0): void {
    const { counters, records } = this;
    const sizes = blocks.map((_, source) => (code.sizes[source] ?? 0) + 1);
    const executions = blocks.map((_, source) =>
      this.executions.has(source) ? counters.take(this.executions.get(source)!) : 0,
    );
    const work = executions.reduce((sum, count, source) => sum + count * sizes[source], 0);
    const size = sizes.reduce((a, b) => a + b);
    blocks.forEach((block, source) => {
      const record = records.of(block);
      record.hot += executions[source];
      record.time += work > 0 ? (this.time * executions[source] * sizes[source]) / work : 0;
      record.compiledAs({ job, code, source, fraction: sizes[source] / size });
    });
    for (const [key, offset] of this.lanes)
      counters.takeLanes(offset, () =>
        records.of(blocks[key % this.blocks]).lanesAt(first + Math.floor(key / this.blocks)),
      );
    this.abandon();
  }

  abandon(): void {
    for (const offset of this.executions.values()) this.counters.release(offset, COUNTER_SIZE);
    for (const offset of this.lanes.values()) this.counters.release(offset, LANE_COUNTERS_SIZE);
  }

  private counterFor(offsets: Map<number, number>, key: number, size: number): number {
    const offset = offsets.get(key) ?? this.counters.allocate(size);
    if (offset === undefined) throw new NoRoom();
    offsets.set(key, offset);
    return offset;
  }
}
