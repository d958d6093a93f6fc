/** Records what a processor runs, through its hooks, as a trace that can be replayed. */
import type { Cpu } from '../cpu/cpu.js';
import { decode } from '../isa/decode.js';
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
  /** Writes the rest, and removes the hooks. */
  finish(): void;
}

/** What an instruction did is known only when the next one is about to run. */
interface TraceWriter {
  begin(address: bigint, word: number): void;
  /** `next` is where the processor went on, unless this is the end of the recording. */
  complete(next: bigint | undefined): void;
  finish(): void;
}

class WordWriter implements TraceWriter {
  private readonly words = new Uint32Array(WORDS_PER_PIECE);
  private count = 0;

  constructor(private readonly write: (bytes: Uint8Array) => void) {}

  begin(_address: bigint, word: number): void {
    this.words[this.count] = word;
  }

  complete(): void {
    if (++this.count === WORDS_PER_PIECE) this.finish();
  }

  finish(): void {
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
  let lastAddress: bigint | undefined;
  let lastWord = 0;
  function completeLast(next: bigint, isEnd: boolean): void {
    // An instruction that leaves `pc` where it was has faulted or been stopped, unless it is a branch to itself.
    if (lastAddress === undefined || (next === lastAddress && !decode(lastWord)?.form.branches)) return;
    instructions++;
    writer.complete(isEnd ? undefined : next);
  }
  let removeHook: (() => void) | undefined = cpu.on('instruction', (address, word) => {
    completeLast(address, false);
    lastAddress = address;
    lastWord = word;
    writer.begin(address, word);
  });
  return {
    get instructions() {
      return instructions;
    },
    finish() {
      if (!removeHook) return;
      removeHook();
      removeHook = undefined;
      try {
        completeLast(cpu.pc, true);
      } finally {
        writer.finish();
      }
    },
  };
}
