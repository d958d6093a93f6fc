import type { BasicBlock } from '../engine/basic-blocks.js';
import type { Frontend } from '../engine/programs.js';
import type { Region } from '../engine/region.js';
import type { Cause } from '../engine/stop.js';
import { increment } from './counters.js';
import type { Profiler } from './profiler.js';
import type { BlockRecord } from './records.js';

const MAX_BLOCK_LENGTH = 1024;

interface RegionCounters {
  /** For each block, the offset of its execution counter. */
  readonly executions: readonly number[];
  readonly lanes: Map<number, number>;
  time: number;
}

/** Counts what code from memory does. */
export class ProgramCounting {
  private readonly recordOfBlock = new WeakMap<BasicBlock, BlockRecord>();
  private readonly regions = new WeakMap<Region, RegionCounters>();

  constructor(private readonly profiler: Profiler) {}

  instrument(region: Region, blocks: readonly BasicBlock[]): Frontend['instrument'] {
    const { profiler } = this;
    profiler.makeRoom();
    const own: RegionCounters = {
      executions: blocks.map(() => profiler.counters.allocate(8)!),
      lanes: new Map(),
      time: 0,
    };
    this.regions.set(region, own);
    return (recording, source, isLast) => [
      ...profiler.laneWrites(recording, own.lanes, source * MAX_BLOCK_LENGTH + recording.context.position),
      ...(isLast ? [increment(own.executions[source], 1, recording)] : []),
    ];
  }

  runCold(block: BasicBlock, run: () => Cause | undefined): Cause | undefined {
    const { profiler } = this;
    const { core } = profiler;
    const [completed, interpreted] = [core.completedHere, core.interpreted];
    try {
      return run();
    } finally {
      const length = core.completedHere - completed;
      if (length > 0) {
        const record = this.recordOf(block, length);
        record.cold++;
        record.interpreted += Math.min(core.interpreted - interpreted, length);
        record.time += profiler.elapsed();
        if (!block.routines[0].compiles) record.obstacle = 'needs the engine';
        else if (block.isHooked) record.obstacle = 'watched by a hook';
      }
    }
  }

  afterInstruction(block: BasicBlock, index: number): void {
    const { counters } = this.profiler;
    counters.takeLanes(counters.shared, () => this.recordOf(block).lanesAt(index));
  }

  charge(region: Region): void {
    this.regions.get(region)!.time += this.profiler.elapsed();
  }

  noteBailout(block: BasicBlock, position: number): void {
    this.recordOf(block).bailouts++;
    if (position > 0) this.recordOf(block, position).hot++;
  }

  /** Reads a region's counters. Its time is shared out by how many operations each of its blocks ran. */
  harvest(region: Region): void {
    const { counters } = this.profiler;
    const own = this.regions.get(region);
    if (!own) return;
    const { blocks, job, code } = region;
    const sizes = blocks.map((_, source) => (code.sizes[source] ?? 0) + 1);
    const executions = own.executions.map((offset) => counters.take(offset));
    const work = executions.reduce((sum, count, source) => sum + count * sizes[source], 0);
    const size = sizes.reduce((a, b) => a + b);
    blocks.forEach((block, source) => {
      const record = this.recordOf(block);
      record.hot += executions[source];
      record.time += work > 0 ? (own.time * executions[source] * sizes[source]) / work : 0;
      record.compiledAs({ job, code, source, fraction: sizes[source] / size });
    });
    for (const [key, offset] of own.lanes) {
      counters.takeLanes(offset, () =>
        this.recordOf(blocks[Math.floor(key / MAX_BLOCK_LENGTH)]).lanesAt(key % MAX_BLOCK_LENGTH),
      );
    }
  }

  private recordOf(block: BasicBlock, length = block.words.length): BlockRecord {
    const { records } = this.profiler;
    if (length < block.words.length) return records.of(block.start, block.words.subarray(0, length));
    if (!this.recordOfBlock.has(block)) this.recordOfBlock.set(block, records.of(block.start, block.words));
    return this.recordOfBlock.get(block)!;
  }
}
