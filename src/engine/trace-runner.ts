import { CompiledTrace } from './compiled-trace.js';
import { type Core, REQUESTED } from './core.js';
import { LIMITS } from './limits.js';
import { commonLength, keyAt, KEYS, periodicLength, RepeatFinder } from './repeats.js';
import type { Routines } from './routines.js';
import type { Cause } from './stop.js';

/** The most stretches that start with the same two words. */
const MAX_PER_KEY = 4;

/** What is known about traces at one vector length. */
interface Stretches {
  readonly byKey: (CompiledTrace[] | undefined)[];
  readonly finder: RepeatFinder;
}

const hashOf = (words: Uint32Array): number =>
  words.reduce((hash, word) => Math.imul(hash ^ word, 0x01000193) ^ (hash >>> 15), words.length);

function matching(traces: readonly CompiledTrace[], words: Uint32Array, at: number): CompiledTrace | undefined {
  return traces.find((trace) => commonLength(trace.words, words, at) === trace.words.length);
}

/** Runs traces: every word once, in order, wherever branches say they go. */
export class TraceRunner {
  private readonly known = new WeakMap<Routines, Stretches>();
  /** What `translate` has made, by a hash of all its words. */
  private readonly translated = new WeakMap<Routines, Map<number, CompiledTrace>>();
  private startsBlock = true;
  private coldWords = 0;

  constructor(private readonly core: Core) {}

  execute(words: Uint32Array): Cause | undefined {
    const { core } = this;
    // A trace that is too short for anything in it to be hot does not need the tables.
    this.coldWords += words.length;
    if (this.coldWords < core.settings.compileThreshold) return this.runCold(words, 0, words.length);

    for (let at = 0; at < words.length;) {
      const { routines } = core;
      const stretches = this.stretches();
      const from = at;
      let stretch: CompiledTrace | undefined;
      while (at < words.length && !(stretch = this.stretchAt(stretches, words, at))) at++;
      if (at - from >= LIMITS.longTrace)
        for (let i = from; i < from + LIMITS.longTrace; i++) routines.compile(routines.for(words[i]));
      const cause = this.runCold(words, from, at);
      if (cause) return cause;
      if (!stretch || core.routines !== routines) continue;

      const { length } = stretch.words;
      const passes = 1 + Math.floor(periodicLength(words, at + length, words.length, length) / length);
      core.cache.hits++;
      const stopped = this.run(stretch, passes);
      if (stopped) return stopped;
      at += passes * length;
    }
    return undefined;
  }

  /** The compiled form of some words at the current length, from the cache if it is there. */
  translate(words: Uint32Array): CompiledTrace {
    const { routines } = this.core;
    const translated = this.translated.get(routines) ?? new Map<number, CompiledTrace>();
    this.translated.set(routines, translated);
    const hash = hashOf(words);
    const known = translated.get(hash);
    if (known?.words.length === words.length && commonLength(known.words, words, 0) === words.length) {
      this.core.cache.hits++;
      return known;
    }
    if (known) this.core.cache.remove(known);
    const trace = this.compile(words, () => translated.delete(hash));
    translated.set(hash, trace);
    return trace;
  }

  run(trace: CompiledTrace, times: number): Cause | undefined {
    const { profiler } = this.core;
    return profiler ? profiler.traces.runCompiled(trace, times, this.runUncounted) : trace.run(times);
  }

  private stretches(): Stretches {
    const { routines, settings } = this.core;
    let stretches = this.known.get(routines);
    if (!stretches) {
      stretches = { byKey: new Array<undefined>(KEYS), finder: new RepeatFinder(settings.compileThreshold) };
      this.known.set(routines, stretches);
    }
    return stretches;
  }

  private compile(words: Uint32Array, forget: () => void): CompiledTrace {
    const trace = new CompiledTrace(this.core, words, this.runUncounted, forget);
    this.core.cache.add(trace);
    return trace;
  }

  /** The longest compiled stretch that the trace has here, word for word. */
  private stretchAt({ byKey, finder }: Stretches, words: Uint32Array, at: number): CompiledTrace | undefined {
    const key = keyAt(words, at);
    const known = byKey[key] && matching(byKey[key], words, at);
    const found = known ? undefined : finder.visit(words, at, key);
    if (!found) return known;
    if (byKey[key]?.length === MAX_PER_KEY) this.core.cache.remove(byKey[key].at(-1)!);
    const trace = this.compile(found, () => (byKey[key] = byKey[key]!.filter((other) => other !== trace)));
    byKey[key] = [...(byKey[key] ?? []), trace].sort((a, b) => b.words.length - a.words.length);
    return trace;
  }

  private runCold(words: Uint32Array, from: number, to: number): Cause | undefined {
    const { profiler } = this.core;
    return profiler ? profiler.traces.runCold(words, from, to, this.runUncounted) : this.runUncounted(words, from, to);
  }

  private readonly runUncounted = (words: Uint32Array, from: number, to: number): Cause | undefined => {
    const { core } = this;
    for (let at = from; at < to; at++) {
      const word = words[at];
      const cause = core.hooks.watchesCode ? this.stepWithHooks(word) : core.step(core.routines.for(word), word);
      if (core.profiler?.countsLanes) core.profiler.traces.afterWord(words, at);
      if (cause) return cause;
    }
    return undefined;
  };

  private stepWithHooks(word: number): Cause | undefined {
    const { core } = this;
    const address = core.pc;
    if (this.startsBlock) core.hooks.fire('block', address, 4, address);
    this.startsBlock = false;
    if (!core.stopRequested) core.hooks.fire('instruction', address, 4, address, word);
    if (core.stopRequested) return REQUESTED;
    const routine = core.routines.for(word);
    this.startsBlock = routine.branches || !routine.compiles;
    return core.step(routine, word);
  }
}
