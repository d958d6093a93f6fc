import type { Compiled, Job } from '../engine/compiler.js';
import type { Instrument } from '../engine/frontend.js';
import { type CodeObserver, NoRoom, type ObservedBlock } from '../engine/observer.js';
import type { CallTracker } from './calls/tracker.js';
import { CodeLanes } from './code-lanes.js';
import { COUNTER_SIZE, type Counters, increment } from './counters.js';
import { storeRaised } from './exceptions.js';
import type { Records } from './records.js';

/** A function is compiled again after so many bailouts, if it has wrongly expected an instruction not to saturate. */
const PATIENCE = 64;

/** What the counters of all functions share. */
export interface Collection {
  readonly counters: Counters;
  readonly records: Records;
  readonly calls: CallTracker;
  /** If lanes are counted: the addresses of the instructions that have saturated. */
  readonly saturating: ReadonlySet<bigint> | undefined;
  /** Where an instruction stores the floating-point flags that it has raised. */
  readonly raised: number;
  /** The milliseconds since it was last asked. */
  elapsed(): number;
}

/** The counters of one compiled function. They are read when it is dropped. */
export class CodeCounters implements CodeObserver {
  isOutdated = false;
  /** The offset of each source's counter of executions. */
  private readonly executions: number[] = [];
  private readonly lanes: CodeLanes | undefined;
  private readonly allocated: [offset: number, size: number][] = [];
  private bailouts = 0;
  private time = 0;

  constructor(private readonly collection: Collection) {
    const { counters, saturating } = collection;
    this.lanes = saturating && new CodeLanes(counters, (size) => this.allocate(size), saturating);
  }

  readonly instrument: Instrument = (recording, source, isLast, address) => {
    const { lanes, collection } = this;
    const writes = lanes
      ? [...lanes.instrument(recording, source, address), ...storeRaised(collection.raised, recording)]
      : [];
    if (!isLast) return writes;
    const executions = (this.executions[source] ??= this.allocate(COUNTER_SIZE));
    return [...writes, increment(executions, 1, recording), ...collection.calls.instrument(recording, address)];
  };

  ran(): void {
    this.time += this.collection.elapsed();
  }

  cutShort(source: number, position: number): void {
    if (position > 0) this.lanes?.cutShort(source, position);
  }

  bailedOut(block: ObservedBlock, position: number): void {
    const { records } = this.collection;
    records.of(block).bailouts++;
    if (position > 0) records.of(block, position).hot++;
    if (++this.bailouts % PATIENCE === 0) this.isOutdated = this.lanes?.isOutdated ?? false;
  }

  /** The function's time is shared out by how many operations each of its blocks ran. */
  dropped(blocks: readonly ObservedBlock[], job: Job, code: Compiled, first = 0): void {
    const { counters, records } = this.collection;
    const sizes = blocks.map((_, source) => (code.sizes[source] ?? 0) + 1);
    const executions = blocks.map((_, source) =>
      source in this.executions ? counters.take(this.executions[source]) : 0,
    );
    const work = executions.reduce((sum, count, source) => sum + count * sizes[source], 0);
    const size = sizes.reduce((a, b) => a + b);
    blocks.forEach((block, source) => {
      const record = records.of(block);
      record.hot += executions[source];
      record.time += work > 0 ? (this.time * executions[source] * sizes[source]) / work : 0;
      record.compiledAs({ job, code, source, fraction: sizes[source] / size });
      this.lanes?.take(source, executions[source], (position) => record.lanesAt(first + position));
    });
    this.abandon();
  }

  abandon(): void {
    for (const [offset, size] of this.allocated.splice(0)) this.collection.counters.release(offset, size);
  }

  private allocate(size: number): number {
    const offset = this.collection.counters.allocate(size);
    if (offset === undefined) throw new NoRoom();
    this.allocated.push([offset, size]);
    return offset;
  }
}
