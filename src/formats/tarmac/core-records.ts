import { times } from '../../../runtime/bits.js';
import { Instructions } from '../line-reader.js';
import type { RecordedInstruction, TraceChunk } from '../trace.js';
import { Effects } from './effects.js';
import { MODES } from './names.js';

export const INSTRUCTIONS_PER_CHUNK = 2 ** 12;

/** What has been read of one core, and is not yet in a chunk. */
export class CoreRecords {
  readonly effects = new Effects();
  hasRun = false;
  isFirst = true;
  private readonly instructions = new Instructions();
  private readonly firsts = new Int32Array(INSTRUCTIONS_PER_CHUNK + 1);
  private readonly modes = new Uint8Array(INSTRUCTIONS_PER_CHUNK);

  constructor(public name: string | undefined) {}

  get count(): number {
    return this.instructions.count;
  }

  /** How many effects the last instruction has so far. */
  get recentEffects(): number {
    return this.effects.count - (this.count > 0 ? this.firsts[this.count - 1] : 0);
  }

  add(word: number, line: number, low: number, high: number, mode: number): void {
    this.firsts[this.count] = this.effects.count;
    this.modes[this.count] = mode;
    this.instructions.addAt(word, line, low, high);
    this.hasRun = true;
  }

  /** An instruction is complete only when the next one starts, or the trace ends. */
  take(isLastComplete: boolean): TraceChunk {
    if (isLastComplete || this.count === 0) this.firsts[this.count] = this.effects.count;
    else this.instructions.count--;
    const effects = this.effects.take();
    const [firsts, modes] = [this.firsts.slice(0, this.count + 1), this.modes.slice(0, this.count)];
    let records: RecordedInstruction[] | undefined;
    const chunk: TraceChunk = {
      format: 'tarmac',
      ...this.instructions.take(),
      get records() {
        return (records ??= times(firsts.length - 1, (i) => ({
          mode: MODES[modes[i]],
          effects: effects.unpack(firsts[i], firsts[i + 1]),
        })));
      },
      preamble: effects.unpack(0, firsts[0]),
      symbols: new Map(),
    };
    return Object.defineProperty(chunk, 'packed', {
      value: { core: this.name, isFirstCore: this.isFirst, effects, firsts, modes },
    });
  }
}
