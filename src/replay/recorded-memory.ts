/** The memory of a Tarmac replay. It holds only what the current instruction's records say, in RAM that comes and goes. */
import { hex } from '../../runtime/bits.js';
import type { Memory } from '../../runtime/memory.js';
import { type Effects, joinHalves, Kind, Trait, UNTOUCHED } from '../formats/tarmac/effects.js';
import { type Footprint, MAX_FOOTPRINT, Runs } from './footprint.js';
import { compareLanes, type Disagreement } from './mismatch.js';

const BLOCK_BITS = 16;
const BLOCK_SIZE = 2 ** BLOCK_BITS;
const MAX_BLOCKS = 512;

/** The most RAM that it maps: its blocks, and those that one gather adds before they are dropped. */
export const RECORDED_MEMORY_BYTES = (MAX_BLOCKS + 128) * BLOCK_SIZE;

/** What the trace says of a byte that is accessed. */
const Shown = { nothing: 0, access: 1, value: 2 } as const;

export class RecordedMemory {
  private readonly runs = new Runs();
  private readonly blocks = new Map<number, Uint8Array>();
  /** For the bytes of the runs, one run after another: how much is shown of each, its value, and whose it is. */
  private readonly shown = new Uint8Array(MAX_FOOTPRINT);
  private readonly values = new Uint8Array(MAX_FOOTPRINT);
  private readonly owners = new Int32Array(MAX_FOOTPRINT);
  /** What an atomic instruction found there. */
  private readonly loaded = new Uint8Array(MAX_FOOTPRINT);
  private size = 0;
  /** The first record that `collect` met, and the first that does not lie within one run; or -1. */
  private firstRecord = -1;
  private firstStraying = -1;

  constructor(private readonly memory: Memory) {}

  /** Puts what the trace says was loaded where the instruction will look. Returns whether all of that is known. */
  prepare(footprint: Footprint, effects: Effects, from: number, to: number): boolean {
    const { runs, shown, values } = this;
    footprint.find(runs);
    if (this.blocks.size >= MAX_BLOCKS) this.clear();
    if (footprint.loads) this.collect(Kind.read, effects, from, to);
    let isKnown = true;
    for (let run = 0, index = 0; run < runs.count; run++) {
      for (let done = 0, size = runs.size[run]; done < size;) {
        const block = this.blockAt(run, done);
        let at = (runs.low[run] + done) & (BLOCK_SIZE - 1);
        for (; done < size && at < BLOCK_SIZE; done++, at++, index++) {
          if (!footprint.loads) continue;
          this.loaded[index] = block[at] = values[index];
          if (shown[index] !== Shown.value) isKnown = false;
        }
      }
    }
    return isKnown;
  }

  /** After `prepare` has returned false: a trace that shows some load must show the right one. */
  checkLoads(effects: Effects): Disagreement | undefined {
    const index = this.shown.subarray(0, this.size).indexOf(Shown.nothing);
    if (this.firstRecord < 0 || index < 0) return undefined;
    const what = `the replay loads from ${hex(this.addressOf(index))}, which the trace does not show`;
    return { line: effects.line(this.firstRecord), what };
  }

  /** For an instruction that does not store. gem5 shows the loads of such as LDP as stores, which are let pass. */
  checkNoStores(
    footprint: Footprint | undefined,
    effects: Effects,
    from: number,
    to: number,
  ): Disagreement | undefined {
    const { runs } = this;
    for (let effect = from; effect < to; effect++) {
      if (effects.kind(effect) !== Kind.write) continue;
      const isLoad = footprint && this.firstRecord < 0;
      if (isLoad && (footprint.isMasked || this.runWith(effects.low(effect), effects.high(effect), 0) >= 0)) continue;
      if (!footprint) runs.count = 0;
      return this.strayStore(effects, effect, firstTouched(effects, effect), 'stores nothing');
    }
    return undefined;
  }

  checkStores(
    footprint: Footprint,
    effects: Effects,
    from: number,
    to: number,
    knowsValues: boolean,
    esize: number,
  ): Disagreement | undefined {
    const { runs, shown, values } = this;
    this.collect(Kind.write, effects, from, to);
    const stray = this.firstStraying < 0 ? undefined : this.findStrayStore(footprint, effects, to);
    if (stray) return stray;
    for (let run = 0, index = 0; run < runs.count; run++) {
      for (let done = 0, size = runs.size[run]; done < size;) {
        const block = this.blockAt(run, done);
        let at = (runs.low[run] + done) & (BLOCK_SIZE - 1);
        for (; done < size && at < BLOCK_SIZE; done++, at++, index++) {
          if (shown[index] === Shown.value) {
            if (knowsValues && block[at] !== values[index]) return this.wrongValue(effects, this.owners[index], esize);
          } else if (shown[index] === Shown.nothing) {
            if (footprint.mayNotStore && (!knowsValues || block[at] === this.loaded[index])) continue;
            return { what: `the replay stores to ${hex(this.addressOf(index))}, which the trace does not show` };
          }
        }
      }
    }
    return undefined;
  }

  clear(): void {
    for (const key of this.blocks.keys())
      this.memory.unmap(BigInt.asUintN(64, BigInt(key) << BigInt(BLOCK_BITS)), BLOCK_SIZE);
    this.blocks.clear();
  }

  /** Lays the records of one kind over the runs. Where they overlap, the last counts. */
  private collect(kind: Kind, effects: Effects, from: number, to: number): void {
    const { runs, shown, values, owners } = this;
    let total = 0;
    for (let run = 0; run < runs.count; run++) total += runs.size[run];
    for (let index = 0; index < total; index++) shown[index] = Shown.nothing;
    this.size = total;
    this.firstRecord = this.firstStraying = -1;
    for (let effect = from; effect < to; effect++) {
      if (effects.kind(effect) !== kind) continue;
      const start = effects.start(effect);
      const size = effects.size(effect);
      let isWithin = false;
      for (let run = 0, base = 0; run < runs.count; base += runs.size[run++]) {
        const far = runs.distance(run, effects.low(effect), effects.high(effect));
        if (far <= -size || far >= runs.size[run]) continue;
        const distance = far | 0;
        const end = Math.min(size, runs.size[run] - distance);
        isWithin ||= distance >= 0 && end === size;
        for (let i = Math.max(0, -distance); i < end; i++) {
          if (isUntouched(effects, start + i)) continue;
          const index = base + distance + i;
          shown[index] = effects.masks[start + i] === 0xff ? Shown.value : Shown.access;
          values[index] = effects.values[start + i];
          owners[index] = effect;
        }
      }
      if (this.firstRecord < 0) this.firstRecord = effect;
      if (this.firstStraying < 0 && !isWithin) this.firstStraying = effect;
    }
  }

  private findStrayStore({ isMasked }: Footprint, effects: Effects, to: number): Disagreement | undefined {
    const { runs } = this;
    for (let effect = this.firstStraying; effect < to; effect++) {
      // gem5 shows a whole vector, whichever lanes are active.
      if (effects.kind(effect) !== Kind.write || (isMasked && effects.has(effect, Trait.doubtful))) continue;
      for (let i = 0; i < effects.size(effect); i++) {
        if (isUntouched(effects, effects.start(effect) + i)) continue;
        if (this.runWith(effects.low(effect), effects.high(effect), i) < 0)
          return this.strayStore(
            effects,
            effect,
            i,
            runs.count > 0 ? `stores to ${hex(runs.address(0))}` : 'stores nothing',
          );
      }
    }
    return undefined;
  }

  private strayStore(effects: Effects, effect: number, offset: number, ours: string): Disagreement {
    const address = hex(effects.address(effect) + BigInt(offset));
    return { line: effects.line(effect), what: `the trace stores to ${address}, but the replay ${ours}` };
  }

  private wrongValue(effects: Effects, effect: number, esize: number): Disagreement {
    const start = effects.start(effect);
    const given = effects.masks.subarray(start, start + effects.size(effect));
    const [first, last] = [given.indexOf(0xff), given.lastIndexOf(0xff)];
    const [low, high] = [effects.low(effect), effects.high(effect)];
    let [recorded, computed] = [0n, 0n];
    for (let i = last; i >= first; i--) {
      const run = given[i] === 0xff ? this.runWith(low, high, i) : -1;
      const offset = run < 0 ? 0 : this.runs.distance(run, low, high) + i;
      const ours = run < 0 ? 0 : this.blockAt(run, offset)[(this.runs.low[run] + offset) & (BLOCK_SIZE - 1)];
      recorded = (recorded << 8n) | BigInt(run < 0 ? 0 : effects.values[start + i]);
      computed = (computed << 8n) | BigInt(ours);
    }
    const bits = (last - first + 1) * 8;
    return {
      line: effects.line(effect),
      what: `the store to ${hex(joinHalves(low, high) + BigInt(first))} differs from the trace`,
      details: compareLanes(recorded, computed, bits, bits % esize === 0 ? esize : 8),
    };
  }

  /** The run that has the byte at an offset from an address, or -1. */
  private runWith(low: number, high: number, offset: number): number {
    const { runs } = this;
    for (let run = 0; run < runs.count; run++) {
      const distance = runs.distance(run, low, high) + offset;
      if (distance >= 0 && distance < runs.size[run]) return run;
    }
    return -1;
  }

  private addressOf(index: number): bigint {
    let run = 0;
    while (index >= this.runs.size[run]) index -= this.runs.size[run++];
    return this.runs.address(run, index);
  }

  private blockAt(run: number, offset: number): Uint8Array {
    const key =
      this.runs.high[run] * 2 ** (32 - BLOCK_BITS) + Math.floor(((this.runs.low[run] >>> 0) + offset) / BLOCK_SIZE);
    let block = this.blocks.get(key);
    if (block === undefined) {
      block = this.memory.map(this.runs.address(run, offset) & -BigInt(BLOCK_SIZE), BLOCK_SIZE, 'rw');
      this.blocks.set(key, block);
    }
    return block;
  }
}

const isUntouched = ({ masks, values }: Effects, at: number): boolean => masks[at] === 0 && values[at] === UNTOUCHED;

function firstTouched(effects: Effects, effect: number): number {
  let offset = 0;
  while (offset < effects.size(effect) - 1 && isUntouched(effects, effects.start(effect) + offset)) offset++;
  return offset;
}
