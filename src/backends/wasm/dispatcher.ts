/**
 * Calls the shared functions of many words in one go. A call from JavaScript into WebAssembly costs several times as
 * much as most instructions, and a call through a table costs little.
 */
import type { Dispatcher, Emitted } from '../backend.js';
import { instantiate } from './module.js';
import { BinaryWriter } from './writer.js';

/** A line of a script is a word, and the number of its function. */
const Line = { word: 0, number: 4, size: 8 } as const;
const LINES_PER_PAGE = 2 ** 16 / Line.size;

/** A function from the offset of a line to that of the first line which has no function, or whose function declines. */
function dispatchLoop(): number[] {
  const out = new BinaryWriter();
  const pushOffset = (): void => out.variable('local.get', 0);
  const push = (field: number): void => (pushOffset(), out.access('i32.load', field));
  out.open('block');
  out.open('loop');
  push(Line.number);
  out.op('i32.eqz');
  out.op('br_if', [1]);
  push(Line.word);
  push(Line.number);
  out.op('call_indirect', [0, 0]);
  out.op('br_if', [1]);
  pushOffset();
  out.constant('i32', BigInt(Line.size));
  out.op('i32.add');
  out.variable('local.set', 0);
  out.op('br', [0]);
  out.close();
  out.close();
  pushOffset();
  return out.bytes;
}

export class WasmDispatcher implements Dispatcher {
  private readonly table = new WebAssembly.Table({ element: 'anyfunc', initial: 1 });
  private readonly memory = new WebAssembly.Memory({ initial: 1 });
  private readonly free: number[] = [];
  private lines = new Int32Array(this.memory.buffer);
  private readonly loop = instantiate(
    { name: 'a64_dispatch', words: 0, vectors: 0, globals: [], instructions: dispatchLoop() },
    this.memory,
    this.table,
  ).run;

  add(run: Emitted['run']): number {
    if (this.free.length === 0) {
      const first = this.table.grow(this.table.length);
      for (let number = this.table.length - 1; number >= first; number--) this.free.push(number);
    }
    const number = this.free.pop()!;
    this.table.set(number, run);
    return number;
  }

  remove(number: number): void {
    this.table.set(number, null);
    this.free.push(number);
  }

  put(line: number, number: number, word: number): void {
    if (line * 2 >= this.lines.length) {
      this.memory.grow(Math.ceil(line / LINES_PER_PAGE));
      this.lines = new Int32Array(this.memory.buffer);
    }
    this.lines[line * 2] = word;
    this.lines[line * 2 + 1] = number;
  }

  run(line: number): number {
    return this.loop(line * Line.size) / Line.size - line;
  }
}
