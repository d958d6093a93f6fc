/** What `translate` makes: some words, optimised at once as a chain of functions, to be run many times over. */
import { hex, times } from '../../../runtime/bits.js';
import { Slot } from '../../../runtime/layout.js';
import { TooLarge } from '../../optimize/pass.js';
import type { Cached } from '../code-cache.js';
import { RunnableForm } from '../cold/forms.js';
import type { Compiled, Job } from '../compiler.js';
import type { Context, Contexts } from '../context.js';
import { type Core, Stage } from '../core.js';
import { type Instrument, traceFunction } from '../frontend.js';
import { LIMITS } from '../limits.js';
import type { CodeObserver, ObservedBlock } from '../observer.js';
import type { Cause } from '../stop.js';
import type { TraceRunner } from './trace-runner.js';

/** Words that make one function, or else run cold. */
export interface Piece {
  readonly words: Uint32Array;
  readonly job?: Job;
  readonly code?: Compiled;
  readonly observer?: CodeObserver;
}

/** All the words; or under an observer, those up to a branch. */
interface Part {
  readonly words: Uint32Array;
  readonly pieces: readonly Piece[];
  readonly branches: boolean;
  /** As the observer knows it, once it has run. */
  block?: ObservedBlock;
}

export class Translation implements Cached {
  readonly bytes: number;
  used = true;
  isDiscarded = false;
  private readonly parts: Part[] = [];
  /** WebAssembly has no on-stack replacement, so a loop must return now and then to get its optimised code. */
  private slice: number = LIMITS.slice.least / 2;
  private readonly core: Core;

  constructor(
    readonly context: Context,
    readonly words: Uint32Array,
    private readonly contexts: Contexts,
    private readonly runner: TraceRunner,
    private readonly onDiscard: () => void,
  ) {
    this.core = context.core;
    for (let start = 0, end = 1; start < words.length; end++) {
      const isLast = end === words.length;
      const branches = (isLast || !!this.core.observer) && (this.formAt(words[end - 1])?.facts.branches ?? false);
      if (!branches && !isLast) continue;
      const own = words.subarray(start, (start = end));
      this.parts.push({ words: own, pieces: this.cut(own), branches });
    }
    const bytesOf = ({ code }: Piece): number => (code ? code.bytes + LIMITS.bytesPerFunction : 0);
    this.bytes = this.pieces.reduce((sum, piece) => sum + bytesOf(piece), words.byteLength + 256);
  }

  get pieces(): Piece[] {
    return this.parts.flatMap(({ pieces }) => pieces);
  }

  discard(): void {
    this.isDiscarded = true;
    for (const part of this.parts) {
      for (const { observer, words, job, code } of part.pieces) {
        if (code && part.block)
          observer!.dropped([part.block], job!, code, (words.byteOffset - part.words.byteOffset) / 4);
        else if (code) observer?.abandon();
      }
    }
    this.onDiscard();
  }

  run(count: number): Cause | undefined {
    const { core, parts, words } = this;
    this.used = true;
    for (let left = words.length > 0 ? count : 0; left > 0;) {
      const before = core.own;
      this.slice = Math.min(this.slice + (this.slice >> 5), LIMITS.slice.most * 16);
      const passes = parts.length === 1 ? Math.min(left, Math.ceil(this.slice / words.length)) : 1;
      for (let i = 0; i < parts.length; i++) {
        const cause = core.observer ? this.observe(parts[i], passes) : this.runPart(parts[i], passes, undefined);
        if (cause) return cause;
      }
      left -= (core.own - before) / words.length;
    }
    return undefined;
  }

  /** A hook may change any of this between two pieces. */
  private get isUsable(): boolean {
    const { hooks, settings } = this.core;
    return (
      !!settings.backend &&
      hooks.block.isEmpty &&
      hooks.instruction.isEmpty &&
      this.contexts.current === this.context &&
      !this.isDiscarded
    );
  }

  private observe(part: Part, passes: number): Cause | undefined {
    const { core } = this;
    const { own, evaluated, pc } = core;
    const block = (part.block ??= { address: pc, words: part.words, isAnywhere: !part.branches });
    const how = this.isUsable && part.pieces.some(({ code }) => code) ? 'compiled' : 'cold';
    try {
      return this.runPart(part, passes, block);
    } finally {
      core.observer!.ran(block, core.own - own, Math.min(core.evaluated - evaluated, core.own - own), how);
    }
  }

  /** Runs a part up to so many times, and always to its end unless the run stops. */
  private runPart(
    { words, pieces, branches }: Part,
    passes: number,
    block: ObservedBlock | undefined,
  ): Cause | undefined {
    const { core, runner } = this;
    if (!this.isUsable && !block)
      return runner.execute(repeated(words, Math.min(passes, Math.ceil(LIMITS.slice.least / words.length))));
    for (let i = 0, offset = 0; i < pieces.length; offset += pieces[i++].words.length) {
      const { code, words: own } = pieces[i];
      const position = code && this.isUsable ? this.runCode(code, own.length * (pieces.length === 1 ? passes : 1)) : 0;
      if (position !== 0 && (position !== undefined || !branches || i + 1 < pieces.length))
        core.stage = Stage.insideBlock;
      const cause =
        position === undefined
          ? undefined
          : runner.execute(own, position, block && { block, start: core.own - position - offset });
      if (cause) return cause;
    }
    return undefined;
  }

  /** If a guard fails, returns the position from which the pass must be finished cold. */
  private runCode(code: Compiled, budget: number): number | undefined {
    const { core } = this;
    const { registers } = core;
    registers.setLow(Slot.yieldAt, 0);
    core.grant(budget);
    const left = ~code.run(budget);
    const { position, origin } = code.bailouts[registers.getLow(Slot.bailout)];
    core.settle(left - position);
    if (registers.getLow(Slot.flagsKind) !== 0) this.context.functions.loops.settleFlags(0, registers.base);
    return origin === undefined ? undefined : position;
  }

  /** Absent for a word that needs the engine. */
  private formAt(word: number): RunnableForm | undefined {
    const form = this.context.forms.of(word);
    return form instanceof RunnableForm && !form.event ? form : undefined;
  }

  private cut(words: Uint32Array): Piece[] {
    const pieces: Piece[] = [];
    for (let start = 0, end; start < words.length; start = end) {
      for (end = start; end < words.length && end - start < LIMITS.pieceLength && this.formAt(words[end]);) end++;
      pieces.push(
        ...(end > start ? this.compile(words.subarray(start, end)) : [{ words: words.subarray(start, ++end) }]),
      );
    }
    return pieces;
  }

  private compile(words: Uint32Array): Piece[] {
    const { core, context } = this;
    const observer = core.settings.backend && core.observer?.follow(1);
    // Its passes are counted from here, so none of its instructions is the last of a block.
    const instrument: Instrument | undefined =
      observer && ((recording, source) => observer.instrument(recording, source, false));
    const job: Job = {
      name: `a64_trace_${hex(words[0], 8).slice(2)}_${words.length}`,
      vectorLength: context.frontend.vectorLength,
      build: () => traceFunction(words, { ...context.frontend, instrument }),
      sources: [{ words }],
    };
    if (!core.settings.backend) return [{ words, job }];
    try {
      const code = core.compiler.compile(job, context.functions.linkage, observer);
      return [{ words, observer, code, job: code && job }];
    } catch (error) {
      if (!(error instanceof TooLarge)) throw error;
      const length = Math.max(Math.ceil(words.length / Math.ceil(error.excess * 1.1)), 1);
      return times(Math.ceil(words.length / length), (i) =>
        this.compile(words.subarray(i * length, (i + 1) * length)),
      ).flat();
    }
  }
}

function repeated(words: Uint32Array, count: number): Uint32Array {
  if (count === 1) return words;
  const trace = new Uint32Array(count * words.length);
  trace.set(words);
  for (let filled = words.length; filled < trace.length; filled *= 2) trace.copyWithin(filled, 0, filled);
  return trace;
}

const hashOf = (words: Uint32Array): number =>
  words.reduce((hash, word) => Math.imul(hash ^ word, 0x01000193) ^ (hash >>> 15), words.length);

/** Keeps translations by their words, for as long as the code cache keeps them. */
export class Translations {
  private readonly byContext = new WeakMap<Context, Map<number, Translation>>();

  constructor(
    private readonly contexts: Contexts,
    private readonly runner: TraceRunner,
  ) {}

  of(words: Uint32Array): Translation {
    const context = this.contexts.current;
    const { cache } = context.core;
    const byHash = this.byContext.get(context) ?? new Map<number, Translation>();
    this.byContext.set(context, byHash);
    const hash = hashOf(words);
    const known = byHash.get(hash);
    if (known?.words.length === words.length && known.words.every((word, index) => word === words[index])) {
      cache.hits++;
      return known;
    }
    if (known) cache.remove(known);
    const translation = new Translation(context, words, this.contexts, this.runner, () => byHash.delete(hash));
    cache.add(translation);
    byHash.set(hash, translation);
    return translation;
  }

  /** The same translation, or a new one if it is out of date. */
  refreshed(translation: Translation): Translation {
    return this.contexts.current === translation.context && !translation.isDiscarded
      ? translation
      : this.of(translation.words);
  }
}
