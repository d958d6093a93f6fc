/** Which registers an instruction's results depend on, read off its IR. */
import { Slot, Z } from '../../runtime/layout.js';
import { nameOfPlace } from '../ir/print.js';
import { valuesUnder } from '../ir/function.js';
import type { Value } from '../ir/value.js';
import { decode } from '../isa/decode.js';
import { Predicate, Vector } from '../isa/operands.js';
import { record } from '../isa/recording.js';

/** Among the inputs of a result, stands for whatever the instruction loads. */
export const MEMORY = 'memory';

export interface Dataflow {
  /** The inputs of each register that it writes. */
  readonly outputs: ReadonlyMap<string, readonly string[]>;
  /** The inputs of its address, of what it stores, and of where it goes next. */
  readonly address: readonly string[];
  readonly stored: readonly string[];
  readonly next: readonly string[];
  readonly inputs: readonly string[];
  /** The width of its result's lanes, in bits. */
  readonly esize: number;
}

const MAX_CACHED = 2 ** 14;

function registerAt(place: Value): string {
  const offset = Number(place.min);
  return offset === Slot.qc ? 'fpsr' : nameOfPlace(offset).replace(/\+\d+$/, '');
}

function inputsOf(...roots: Value[]): string[] {
  const reads = valuesUnder(roots).filter((value) => value.op === 'read');
  const names = reads.map(({ detail, args }) => (detail.space === 'guest' ? MEMORY : registerAt(args[0])));
  return [...new Set(names)].filter((name) => name !== 'pc' && name !== 'vectorBytes');
}

function analyze(word: number, vectorLength: number): Dataflow | undefined {
  const form = decode(word)?.form;
  if (!form || vectorLength < (form.minimumLength ?? 0)) return undefined;
  const { guards, writes, next } = record(form, word, { vectorLength, position: 0 });
  const outputs = new Map<string, string[]>();
  for (const { place, value } of writes.filter(({ space }) => space === 'state')) {
    outputs.set(registerAt(place), [...(outputs.get(registerAt(place)) ?? []), ...inputsOf(value)]);
  }
  const address = inputsOf(...guards.map(({ value }) => value));
  const stored = inputsOf(
    ...writes.flatMap(({ space, value, mask }) => (space === 'guest' ? [value, mask ?? value] : [])),
  );
  const [first] = form.operands;
  const vectorBits = writes.find(({ space, place }) => space === 'state' && place.min >= Z)?.bits;
  return {
    outputs,
    address,
    stored,
    next: inputsOf(next),
    inputs: [...new Set([...address, ...stored, ...inputsOf(next), ...[...outputs.values()].flat()])].filter(
      (name) => name !== MEMORY,
    ),
    esize: Math.min(first instanceof Vector || first instanceof Predicate ? first.esize : (vectorBits ?? 64), 64),
  };
}

export class Dataflows {
  private readonly cache = new Map<number, Dataflow | undefined>();

  of(word: number, vectorLength: number): Dataflow | undefined {
    const key = vectorLength * 2 ** 32 + word;
    if (this.cache.size === MAX_CACHED) this.cache.clear();
    if (!this.cache.has(key)) this.cache.set(key, analyze(word, vectorLength));
    return this.cache.get(key);
  }
}
