import type { CacheStats } from '../engine/code-cache.js';
import type { Core } from '../engine/core.js';
import type { Frontend } from '../engine/programs.js';
import type { Write } from '../ir/function.js';
import type { Recording } from '../isa/recording.js';
import { Counters, countLanes, hasLanesToCount, LANE_COUNTERS_SIZE } from './counters.js';
import type { Profile, ProfileOptions } from './profile.js';
import { ProgramCounting } from './program-counting.js';
import { Records } from './records.js';
import { summarize } from './summarize.js';
import { TraceCounting } from './trace-counting.js';

/** Collects a profile. It exists only between `startProfile` and `stopProfile`, so it costs nothing otherwise. */
export class Profiler {
  readonly countsLanes: boolean;
  readonly records = new Records();
  readonly counters: Counters;
  readonly programs = new ProgramCounting(this);
  readonly traces = new TraceCounting(this);
  /** Makes shared functions and interpretations count their lanes. */
  readonly instrumentForm: Frontend['instrument'];
  private lastReading = 0;
  private readonly atStart: { cache: CacheStats; translationTime: number };

  constructor(
    readonly core: Core,
    private readonly options: ProfileOptions,
  ) {
    this.countsLanes = options.lanes ?? false;
    this.counters = new Counters(core.registers);
    this.instrumentForm = (recording) =>
      this.countsLanes && hasLanesToCount(recording) ? countLanes(this.counters.shared, recording) : [];
    this.atStart = { cache: core.cache.stats, translationTime: core.compiler.milliseconds };
  }

  /** Must come before each function is compiled: it empties the cache if the counters might run out. */
  makeRoom(): void {
    if (!this.counters.isHalfFull) return;
    this.core.cache.clear();
    this.counters.releaseAll();
  }

  /** The writes that count an instruction's lanes, in counters that `offsets` remembers under a key. */
  laneWrites(recording: Recording, offsets: Map<number, number>, key: number): Write[] {
    if (!this.countsLanes || !hasLanesToCount(recording)) return [];
    const offset = offsets.get(key) ?? this.counters.allocate(LANE_COUNTERS_SIZE);
    if (offset === undefined) return [];
    offsets.set(key, offset);
    return countLanes(offset, recording);
  }

  resume(): void {
    this.elapsed();
  }

  /** The milliseconds since the last call, less those spent translating. */
  elapsed(): number {
    const reading = performance.now() - this.core.compiler.milliseconds;
    const elapsed = Math.max(reading - this.lastReading, 0);
    this.lastReading = reading;
    return elapsed;
  }

  /** All compiled code must have been dropped, which is when its counters are read. */
  finish(cache: CacheStats): Profile {
    const { core, atStart } = this;
    const since = (name: 'hits' | 'misses' | 'evictions' | 'invalidations'): number =>
      cache[name] - atStart.cache[name];
    return {
      engine: core.engine,
      vectorLength: core.registers.vectorLength,
      translationTime: core.compiler.milliseconds - atStart.translationTime,
      cache: {
        ...cache,
        hits: since('hits'),
        misses: since('misses'),
        evictions: since('evictions'),
        invalidations: since('invalidations'),
      },
      ...summarize(this.records.all, core, this.options.symbols),
    };
  }
}
