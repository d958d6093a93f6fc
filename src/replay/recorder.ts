/** Records what a processor runs, through its hooks, as a trace that can be replayed. */
import type { Cpu } from '../cpu/cpu.js';
import { TarmacWriter } from './tarmac-writer.js';

const WORDS_PER_PIECE = 2 ** 14;

export interface RecordOptions {
  /** Tarmac, with register and memory records, unless this asks for raw words. */
  format?: 'tarmac' | 'bin';
  /** A name such as `cpu1` for each line of Tarmac, so that several processors can write to one file. */
  core?: string;
}

export interface Recorder {
  /** How many instructions have been recorded so far. */
  readonly instructions: number;
  /** Between runs, writes all that has run. Call it before changing a register that the last instruction wrote. */
  flush(): void;
  /** Writes the rest, and removes the hooks. */
  finish(): void;
}

/** What an instruction did is known only when the next one is about to run. */
interface TraceWriter {
  begin(address: bigint, word: number): void;
  /** `next` is where the processor goes on. */
  complete(next: bigint): void;
  flush(): void;
  removeHooks?(): void;
}

class WordWriter implements TraceWriter {
  private readonly words = new Uint32Array(WORDS_PER_PIECE);
  private count = 0;

  constructor(private readonly write: (bytes: Uint8Array) => void) {}

  begin(_address: bigint, word: number): void {
    this.words[this.count] = word;
  }

  complete(): void {
    if (++this.count === WORDS_PER_PIECE) this.flush();
  }

  flush(): void {
    const { buffer } = this.words.slice(0, this.count);
    this.count = 0;
    if (buffer.byteLength > 0) this.write(new Uint8Array(buffer));
  }
}

/** Records every instruction that a processor runs from now on. `write` gets the trace in pieces, which it may keep. */
export function recordTrace(cpu: Cpu, write: (bytes: Uint8Array) => void, options: RecordOptions = {}): Recorder {
  const { format = 'tarmac', core } = options;
  if (typeof write !== 'function') throw new TypeError('write must be a function');
  if (format !== 'tarmac' && format !== 'bin')
    throw new TypeError(`unknown format '${format}'; the choices are tarmac, bin`);
  if (core !== undefined && !/^cpu[\w.]*$/.test(core))
    throw new TypeError("a core's name must be a word that starts with cpu");
  const writer: TraceWriter = format === 'bin' ? new WordWriter(write) : new TarmacWriter(cpu, write, core);

  let instructions = 0;
  let countBeforeLast = Infinity;
  function completeLast(next: bigint): void {
    // An instruction may fault, or be stopped, after its hook has seen it.
    if (cpu.instructions <= countBeforeLast) return;
    instructions++;
    writer.complete(next);
  }
  const removeHook = cpu.on('instruction', (address, word) => {
    completeLast(address);
    countBeforeLast = cpu.instructions;
    writer.begin(address, word);
  });
  function flush(): void {
    completeLast(cpu.pc);
    countBeforeLast = Infinity;
    writer.flush();
  }
  return {
    get instructions() {
      return instructions;
    },
    flush,
    finish() {
      removeHook();
      writer.removeHooks?.();
      flush();
    },
  };
}
