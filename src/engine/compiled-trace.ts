import { hex } from '../../runtime/bits.js';
import { Slot } from '../../runtime/layout.js';
import { TooLarge } from '../optimize/pass.js';
import type { Cached } from './code-cache.js';
import type { Compiled, Job } from './compiler.js';
import type { Core } from './core.js';
import { LIMITS } from './limits.js';
import { traceFunction } from './programs.js';
import { Slices } from './slices.js';
import type { Cause } from './stop.js';

/** Words that make one function, or else run one at a time. */
export interface Piece {
  readonly start: number;
  readonly words: Uint32Array;
  readonly job?: Job;
  readonly code?: Compiled;
}

/** Runs words one at a time, from `from` up to `to`. */
export type ColdRunner = (words: Uint32Array, from: number, to: number) => Cause | undefined;

/** A fixed sequence of words, compiled for one vector length. */
export class CompiledTrace implements Cached {
  readonly pieces: Piece[] = [];
  readonly bytes: number;
  used = true;
  isDiscarded = false;
  /** The units that its instructions need. */
  private units = 0;
  private readonly generation: object;
  private readonly slices = new Slices();

  constructor(
    private readonly core: Core,
    readonly words: Uint32Array,
    private readonly runCold: ColdRunner,
    private readonly onDiscard: () => void,
  ) {
    this.generation = core.routines;
    for (let start = 0, end; start < words.length; start = end) {
      for (end = start; end < words.length && end - start < LIMITS.pieceLength; end++) {
        const routine = core.routines.for(words[end]);
        if (!routine.compiles) break;
        this.units |= routine.unit;
      }
      if (end > start) this.addPieces(start, end);
      else this.pieces.push({ start, words: words.subarray(start, ++end) });
    }
    this.bytes = this.pieces.reduce(
      (sum, { code }) => sum + (code ? code.bytes + LIMITS.bytesPerFunction : 0),
      words.byteLength + 256,
    );
  }

  discard(): void {
    this.isDiscarded = true;
    this.onDiscard();
  }

  run(times: number): Cause | undefined {
    const { core, pieces } = this;
    this.used = true;
    for (let left = pieces.length > 0 ? times : 0; left > 0;) {
      if (pieces.length === 1) {
        const before = core.completed;
        const cause = this.runPiece(pieces[0], Math.min(left, Math.ceil(this.slices.next() / this.words.length)));
        if (cause) return cause;
        left -= Math.max(Math.floor((core.completed - before) / this.words.length), 1);
      } else {
        for (const piece of pieces) {
          const cause = this.runPiece(piece, 1);
          if (cause) return cause;
        }
        left--;
      }
    }
    return undefined;
  }

  /** Runs a piece up to so many times, and always to its end unless the run stops. */
  private runPiece({ words, code }: Piece, times: number): Cause | undefined {
    const { core } = this;
    // A hook may change any of this between two pieces.
    const isCurrent = core.routines === this.generation && !this.isDiscarded && (this.units & core.disabledUnits) === 0;
    if (!code || !isCurrent || core.hooks.watchesCode) return this.runCold(words, 0, words.length);
    const budget = times * words.length;
    core.registers.setLow(Slot.yieldAt, 0);
    const left = ~code.run(budget);
    const { position, origin } = code.bailouts[core.registers.getLow(Slot.bailout)];
    core.completed += budget - left + position;
    core.settleFlags();
    return origin === undefined ? undefined : this.runCold(words, position, words.length);
  }

  private addPieces(start: number, end: number): void {
    const { core } = this;
    const words = this.words.subarray(start, end);
    const frontend = core.frontend(core.profiler?.traces.instrument(this, start));
    const job: Job = {
      name: `a64_trace_${hex(words[0], 8).slice(2)}_${words.length}`,
      vectorLength: frontend.vectorLength,
      build: () => traceFunction(words, frontend),
      sources: [{ words }],
    };
    try {
      this.pieces.push({ start, words, job, code: core.settings.backend && core.compiler.compile(job) });
    } catch (error) {
      if (!(error instanceof TooLarge)) throw error;
      const length = Math.max(Math.ceil(words.length / Math.ceil(error.excess * 1.1)), 1);
      for (let at = start; at < end; at += length) this.addPieces(at, Math.min(at + length, end));
    }
  }
}
