import type { ColdRunner, CompiledTrace } from '../engine/compiled-trace.js';
import type { Frontend } from '../engine/programs.js';
import type { Cause } from '../engine/stop.js';
import type { Profiler } from './profiler.js';
import type { BlockRecord } from './records.js';

/** Cold words without a branch are cut into blocks of so many. */
const MAX_COLD_LENGTH = 64;

interface Part {
  readonly start: number;
  readonly record: BlockRecord;
}

interface TraceCounters {
  /** The offsets of lane counters, by position. */
  readonly lanes: Map<number, number>;
  /** Its blocks. Where they are is only known once it has run. */
  parts?: readonly Part[];
}

/**
 * Counts what traces do. A block of a trace ends at a branch. One that has none says nothing of where it is, since `pc`
 * just counts up, so the same words count as the same block anywhere.
 */
export class TraceCounting {
  private readonly traces = new WeakMap<CompiledTrace, TraceCounters>();
  /** The block that the word at an index of a given array belongs to, while it runs cold. */
  private partAt: ((words: Uint32Array, at: number) => Part) | undefined;

  constructor(private readonly profiler: Profiler) {}

  instrument(trace: CompiledTrace, start: number): Frontend['instrument'] {
    if (!this.traces.has(trace)) {
      this.profiler.makeRoom();
      this.traces.set(trace, { lanes: new Map() });
    }
    const { lanes } = this.traces.get(trace)!;
    return (recording) => this.profiler.laneWrites(recording, lanes, start + recording.context.position);
  }

  runCold(
    words: Uint32Array,
    from: number,
    to: number,
    run: ColdRunner,
    most = MAX_COLD_LENGTH,
    parts?: Part[],
  ): Cause | undefined {
    const { profiler } = this;
    const { core, records } = profiler;
    for (let start = from, end; start < to; start = end) {
      end = this.endOfBlock(words, start, Math.min(to, start + most));
      const address = core.pc;
      let own = this.recordOf(address, words.subarray(start, end), parts !== undefined);
      if (!own) {
        // There is no room for more blocks, so each word stands for its form.
        end = start + 1;
        own = records.of(0n, Uint32Array.of(core.routines.for(words[start]).instruction?.template ?? 0), true);
      }
      const part = { start, record: own };
      parts?.push(part);
      const [completed, interpreted, outer] = [core.completedHere, core.interpreted, this.partAt];
      this.partAt = () => part;
      try {
        const cause = run(words, start, end);
        if (cause) return cause;
      } finally {
        this.partAt = outer;
        const length = core.completedHere - completed;
        const record = length === end - start ? own : records.of(address, words.subarray(start, start + length));
        record.cold++;
        record.interpreted += Math.min(core.interpreted - interpreted, length);
        record.time += profiler.elapsed();
      }
    }
    return undefined;
  }

  runCompiled(trace: CompiledTrace, times: number, runCold: ColdRunner): Cause | undefined {
    const { profiler } = this;
    const { core, counters } = profiler;
    const { words } = trace;
    const own = this.traces.get(trace);
    if (!own || times === 0) return times === 0 ? undefined : this.runEachCold(words, times, runCold);
    if (!own.parts && this.endOfBlock(words, 0, words.length) === words.length) {
      own.parts = [{ start: 0, record: this.recordOf(core.pc, words, true)! }];
    } else if (!own.parts) {
      const parts: Part[] = [];
      const cause = this.runCold(words, 0, words.length, runCold, Infinity, parts);
      if (cause) return cause;
      own.parts = parts;
      times--;
    }

    const { parts } = own;
    const partOf = (position: number): Part => parts.findLast(({ start }) => start <= position)!;
    const [completed, outer] = [core.completedHere, this.partAt];
    // Pieces pass their own words, which are views of the trace's.
    this.partAt = (piece, at) => {
      const offset = (piece.byteOffset - words.byteOffset) / 4;
      const { start, record } = partOf(offset + at);
      return { start: start - offset, record };
    };
    try {
      return trace.run(times);
    } finally {
      this.partAt = outer;
      this.credit(trace, parts, core.completedHere - completed);
      for (const [position, offset] of own.lanes)
        counters.takeLanes(offset, () => partOf(position).record.lanesAt(position - partOf(position).start));
    }
  }

  afterWord(words: Uint32Array, at: number): void {
    const { counters } = this.profiler;
    counters.takeLanes(counters.shared, () => {
      const { start, record } = this.partAt!(words, at);
      return record.lanesAt(at - start);
    });
  }

  private runEachCold(words: Uint32Array, times: number, run: ColdRunner): Cause | undefined {
    let cause: Cause | undefined;
    for (let pass = 0; pass < times && !cause; pass++) cause = this.runCold(words, 0, words.length, run, Infinity);
    return cause;
  }

  private credit({ words, pieces }: CompiledTrace, parts: readonly Part[], instructions: number): void {
    const { profiler } = this;
    const time = profiler.elapsed();
    const [passes, rest] = [Math.floor(instructions / words.length), instructions % words.length];
    for (const { start, record } of parts) {
      const { length } = record.words;
      const { job, code, words: pieceWords } = pieces.findLast((piece) => piece.start <= start)!;
      const kind = code ? 'hot' : 'cold';
      record[kind] += passes + Number(rest >= start + length);
      if (rest > start && rest < start + length)
        profiler.records.of(record.address, record.words.subarray(0, rest - start))[kind]++;
      record.time += (time * length) / words.length;
      if (code) record.compiledAs({ job: job!, code, source: 0, fraction: length / pieceWords.length });
    }
  }

  private endOfBlock(words: Uint32Array, start: number, limit: number): number {
    const { routines } = this.profiler.core;
    let end = start;
    while (end < limit && !routines.for(words[end++]).branches);
    return end;
  }

  private recordOf(address: bigint, words: Uint32Array, isWanted: boolean): BlockRecord | undefined {
    const { records, core } = this.profiler;
    const anywhere = !core.routines.for(words.at(-1)!).branches;
    return records.isFull && !isWanted ? records.find(address, words, anywhere) : records.of(address, words, anywhere);
  }
}
