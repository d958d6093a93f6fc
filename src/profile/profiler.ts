import type { CacheStats } from '../engine/code-cache.js';
import type { Core } from '../engine/core.js';
import type { Instrument } from '../engine/frontend.js';
import type { CodeObserver, Manner, ObservedBlock, Observer } from '../engine/observer.js';
import type { Stack } from './calls/stack.js';
import { CallTracker } from './calls/tracker.js';
import { callTreeOf } from './calls/tree.js';
import { CodeCounters, type Collection } from './code-counters.js';
import { COUNTER_SIZE, Counters } from './counters.js';
import { COUNTED_FLAGS, countRaised, storeRaised } from './exceptions.js';
import { FormLanes } from './lanes.js';
import { Names } from './names.js';
import type { Profile, ProfileOptions } from './profile.js';
import { Records } from './records.js';
import { summarize } from './summarize.js';

/** Code that logs calls more often than once in so many instructions may fill the log, and must then wait for it. */
const INSTRUCTIONS_PER_EVENT = 4;

/** A block that a stop has cut short. If the run goes on from there, it counts as one whole execution after all. */
interface Cut {
  readonly block: ObservedBlock;
  readonly done: number;
}

function goesOn({ block, done }: Cut, { address, words }: ObservedBlock, completed: number): boolean {
  const isSame = words.subarray(0, completed).every((word, index) => word === block.words[done + index]);
  return address === block.address + BigInt(done * 4) && isSame && done + completed <= block.words.length;
}

/** Collects a profile. It exists only between `startProfile` and `stopProfile`, so it costs nothing otherwise. */
export class Profiler implements Observer, Collection {
  readonly instrumentForm: Instrument | undefined;
  readonly slice: number;
  readonly calls: CallTracker;
  readonly records = new Records();
  readonly counters: Counters;
  readonly saturating: Set<bigint> | undefined;
  private readonly formLanes: FormLanes;
  readonly raised: number;
  private readonly completedAtStart: number;
  private cut: Cut | undefined;
  private lastReading = 0;
  private readonly atStart: { cache: CacheStats; translationTime: number };

  constructor(
    private readonly core: Core,
    private readonly options: ProfileOptions,
    hostReturn: bigint,
  ) {
    this.counters = new Counters(core.registers);
    this.calls = new CallTracker(core, this.counters, new Names(options.symbols), hostReturn);
    this.slice = this.calls.log.capacity * INSTRUCTIONS_PER_EVENT;
    this.formLanes = new FormLanes(this.counters);
    this.raised = this.counters.allocate(COUNTER_SIZE)!;
    if (options.lanes) {
      this.saturating = new Set();
      this.instrumentForm = (recording) => [
        ...this.formLanes.instrument(recording),
        ...storeRaised(this.raised, recording),
      ];
    }
    this.completedAtStart = core.completed;
    this.atStart = { cache: core.cache.stats, translationTime: core.compiler.milliseconds };
  }

  afterInstruction(block: ObservedBlock, index: number): void {
    const hasSaturated = this.formLanes.take(() => this.records.of(block).lanesAt(index));
    if (hasSaturated && !block.isAnywhere) this.saturating!.add(block.address + BigInt(index * 4));
    const flags = this.counters.take(this.raised) & COUNTED_FLAGS;
    if (flags === 0) return;
    const { exceptions } = this.records.of(block);
    if (!exceptions.has(index))
      exceptions.set(index, {
        invalid: 0,
        overflows: 0,
        underflows: 0,
        first: this.core.completed - this.completedAtStart,
      });
    countRaised(exceptions.get(index)!, flags);
  }

  arrive(): Stack {
    return this.calls.arrive(false);
  }

  ranCompiled(budget: number, left: number): void {
    this.calls.ranCompiled(budget, left);
  }

  ran(block: ObservedBlock, completed: number, evaluated: number, how: Manner, stack?: Stack): void {
    this.calls.ran(block, completed, stack);
    const time = this.elapsed();
    const { cut } = this;
    if (completed === 0) return;
    this.cut = undefined;
    if (cut && how === 'cold' && goesOn(cut, block, completed)) {
      for (const record of this.records.whileThereIsRoom(cut.block, cut.done)) record.cold--;
      [block, completed] = [cut.block, cut.done + completed];
    }
    if (how === 'cold' && completed < block.words.length && !block.isAnywhere) this.cut = { block, done: completed };
    const credit = (length: number, executions: number): void => {
      for (const record of length * executions > 0 ? this.records.whileThereIsRoom(block, length) : []) {
        const share = (record.words.length * executions) / completed;
        record[how === 'compiled' ? 'hot' : 'cold'] += executions;
        record.interpreted += evaluated * share;
        record.time += time * share;
        if (how === 'cold' && this.core.settings.backend) record.warmUpTime += time * share;
        if (how !== 'compiled' && how !== 'cold') record.obstacle = how;
      }
    };
    const { length } = block.words;
    credit(length, Math.floor(completed / length));
    credit(completed % length, 1);
  }

  follow(): CodeObserver {
    return new CodeCounters(this);
  }

  resume(): void {
    this.calls.arrive(true);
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
    const { core, atStart, calls, records } = this;
    // A caller may have added symbols since the start, as libraries were loaded.
    const names = new Names(this.options.symbols);
    const wordsAt = new Map([...records.all].reverse().map(({ address, words }) => [address, words]));
    const callTree = callTreeOf(calls.finish(), names, (address) => wordsAt.get(address), calls.signalReturns);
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
      ...summarize(records.all, core, names, callTree),
      callTree,
    };
  }
}
