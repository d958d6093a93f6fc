import { hex } from '../../runtime/bits.js';
import { prefixProblems } from '../isa/movprfx.js';
import { disassemble } from '../isa/syntax/disassemble.js';
import type { Explanation } from '../engine/compiler.js';
import { checkCount } from './options.js';
import type { Stop } from '../engine/stop.js';
import type { Engine } from '../engine/engine.js';
import type { EngineName } from '../engine/settings.js';
import type { Translation } from '../engine/traces/translation.js';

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
  #translation: Translation;
  readonly #engine: () => Engine;

  constructor(engine: () => Engine, words: Uint32Array) {
    this.#engine = engine;
    this.#translation = engine().translations.of(words);
  }

  run(times = 1): Stop {
    checkCount(times, 'times');
    return this.#engine().perform(() => this.#current().run(times));
  }

  get engine(): EngineName {
    return this.#translation.context.core.engine;
  }

  get assembly(): string {
    return Array.from(this.#translation.words, (word, index) => `${disassemble(word, index * 4)}\n`).join('');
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
    const { words } = this.#translation;
    return prefixProblems(words).map(({ index, message }) => `word ${index} (${hex(words[index], 8)}): ${message}`);
  }

  /** For the table of instructions: whether some vector is computed one lane at a time, where the host has vectors. */
  get goesLaneByLane(): boolean {
    return this.#current().pieces.some(
      ({ job }) => job && this.#translation.context.core.compiler.explain(job).laneByLane.size > 0,
    );
  }

  #current(): Translation {
    return (this.#translation = this.#engine().translations.refreshed(this.#translation));
  }

  #explain(stage: keyof Omit<Explanation, 'passes' | 'laneByLane'>): string {
    const texts = this.#current().pieces.map(
      ({ job }) => job && this.#translation.context.core.compiler.explain(job)[stage],
    );
    return texts.filter(Boolean).join('\n');
  }
}
