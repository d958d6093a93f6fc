import { hex } from '../../runtime/bits.js';
import { prefixProblems } from '../isa/movprfx.js';
import { disassemble } from '../isa/syntax/disassemble.js';
import type { CompiledTrace } from '../engine/compiled-trace.js';
import type { Explanation } from '../engine/compiler.js';
import type { Core } from '../engine/core.js';
import { checkCount, type EngineName } from './options.js';
import type { Cause, Stop } from '../engine/stop.js';
import type { TraceRunner } from '../engine/trace-runner.js';

/** A trace that has been compiled. It follows its `Cpu`: if the vector length changes, it is compiled again. */
export interface Block {
  /** Runs the whole trace, so many times over. */
  run(times?: number): Stop;
  readonly engine: EngineName;
  readonly assembly: string;
  /** The IR after optimisation. */
  readonly ir: string;
  readonly unoptimizedIr: string;
  /** The generated JavaScript, or WebAssembly text. Empty for the interpreter. */
  readonly source: string;
  /** Misuses of MOVPRFX. Such a pair runs as two plain instructions. */
  readonly warnings: readonly string[];
}

export class TranslatedBlock implements Block {
  #trace: CompiledTrace;
  #routines: object;
  readonly #core: Core;
  readonly #runner: TraceRunner;
  readonly #perform: (action: () => Cause | undefined) => Stop;

  constructor(core: Core, runner: TraceRunner, words: Uint32Array, perform: (action: () => Cause | undefined) => Stop) {
    this.#core = core;
    this.#runner = runner;
    this.#perform = perform;
    this.#routines = core.routines;
    this.#trace = runner.translate(words);
  }

  run(times = 1): Stop {
    checkCount(times, 'times');
    return this.#perform(() => this.#runner.run(this.#current(), times));
  }

  get engine(): EngineName {
    return this.#core.engine;
  }

  get assembly(): string {
    return Array.from(this.#trace.words, (word, index) => `${disassemble(word, index * 4)}\n`).join('');
  }

  get ir(): string {
    return this.#explain('ir');
  }

  get unoptimizedIr(): string {
    return this.#explain('unoptimizedIr');
  }

  get source(): string {
    return this.#explain('source');
  }

  get warnings(): string[] {
    const { words } = this.#trace;
    return prefixProblems(words).map(({ index, message }) => `word ${index} (${hex(words[index], 8)}): ${message}`);
  }

  /** For the table of instructions: whether some vector is computed one lane at a time, where the host has vectors. */
  get goesLaneByLane(): boolean {
    return this.#current().pieces.some(({ job }) => job && this.#core.compiler.explain(job).laneByLane.size > 0);
  }

  #current(): CompiledTrace {
    if (this.#trace.isDiscarded || this.#routines !== this.#core.routines) {
      this.#routines = this.#core.routines;
      this.#trace = this.#runner.translate(this.#trace.words);
    }
    return this.#trace;
  }

  #explain(stage: keyof Omit<Explanation, 'passes' | 'laneByLane'>): string {
    const texts = this.#current().pieces.map(({ job }) => job && this.#core.compiler.explain(job)[stage]);
    return texts.filter(Boolean).join('\n');
  }
}
