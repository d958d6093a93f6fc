/** Runs cold code through the back end's dispatcher, as scripts: lists of words with their shared functions. */
import type { Dispatcher, Emitted } from '../backends/backend.js';
import { LIMITS } from './limits.js';
import type { Routine, Routines } from './routines.js';

/** The first lines are for words of a trace, which are written anew each time. */
const TRACE_LINES = 64;

/** Code that may keep a script. */
export interface Scripted {
  readonly words: Uint32Array;
  readonly routines: readonly Routine[];
  /** Its first line, which only counts while `scriptEdition` is current. */
  script: number;
  scriptEdition: number;
}

export class Scripts {
  /** Changes whenever the scripts that have been written are given up. */
  private edition = 1;
  private free = TRACE_LINES + 1;

  constructor(private readonly dispatcher: Dispatcher) {}

  /** Returns the number by which scripts call a function. */
  add(run: Emitted['run']): number {
    return this.dispatcher.add(run);
  }

  remove(number: number): void {
    this.dispatcher.remove(number);
    this.clear();
  }

  /** Runs some words from `from` on, for as long as shared functions take them. Returns how many have run. */
  runWords(words: Uint32Array, from: number, to: number, routines: Routines, disabledUnits: number): number {
    const { dispatcher } = this;
    const most = Math.min(to - from, TRACE_LINES);
    let line = 0;
    for (; line < most; line++) {
      const word = words[from + line];
      const { number, unit } = routines.for(word);
      if (number === 0 || (unit & disabledUnits) !== 0) break;
      dispatcher.put(line, number, word);
    }
    if (line === 0) return 0;
    dispatcher.put(line, 0, 0);
    return dispatcher.run(0);
  }

  /** The same for a block, if all its words have shared functions. */
  runBlock(block: Scripted): number {
    return block.scriptEdition === this.edition || this.write(block) ? this.dispatcher.run(block.script) : 0;
  }

  private write(block: Scripted): boolean {
    const { words, routines } = block;
    if (routines.some(({ number }) => number === 0)) return false;
    if (this.free + words.length >= LIMITS.scriptLines) this.clear();
    block.script = this.free;
    block.scriptEdition = this.edition;
    routines.forEach(({ number }, index) => this.dispatcher.put(this.free++, number, words[index]));
    this.dispatcher.put(this.free++, 0, 0);
    return true;
  }

  private clear(): void {
    this.edition++;
    this.free = TRACE_LINES + 1;
  }
}
