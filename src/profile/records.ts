import type { Compiled, Job } from '../engine/compiler.js';
import type { ObservedBlock } from '../engine/observer.js';
import { decode } from '../isa/decode.js';
import type { ExceptionCounts } from './exceptions.js';
import type { LaneCounts } from './lanes.js';

/** Past so many blocks, the rest of a trace is counted by form alone. */
const MAX_RECORDS = 100_000;

/** Where a block was compiled to. */
export interface Translation {
  readonly job: Job;
  readonly code: Compiled;
  readonly source: number;
  /** The block's part of the function. */
  readonly fraction: number;
}

/** What has been counted for one sequence of words. */
export class BlockRecord {
  /** Executions in code of its own, and otherwise. */
  hot = 0;
  cold = 0;
  /** Instructions that the interpreter ran. */
  interpreted = 0;
  bailouts = 0;
  time = 0;
  warmUpTime = 0;
  translationTime = 0;
  translation: Translation | undefined;
  /** Why it cannot be compiled, if it cannot. */
  obstacle: string | undefined;
  readonly lanes = new Map<number, LaneCounts>();
  readonly exceptions = new Map<number, ExceptionCounts>();

  constructor(
    readonly address: bigint,
    readonly words: Uint32Array,
  ) {}

  lanesAt(index: number): LaneCounts {
    if (!this.lanes.has(index))
      this.lanes.set(index, {
        lanes: 0,
        executions: 0,
        activeLanes: 0,
        saturations: 0,
        saturatedLanes: 0,
        clipped: new Set(),
      });
    return this.lanes.get(index)!;
  }

  compiledAs(translation: Translation): void {
    if (this.translation?.code !== translation.code)
      this.translationTime += translation.code.milliseconds * translation.fraction;
    this.translation = translation;
  }
}

export class Records {
  readonly all: BlockRecord[] = [];
  private readonly byKey = new Map<string, BlockRecord>();
  private readonly byBlock = new WeakMap<ObservedBlock, BlockRecord>();

  /** The record of a block, or of its first so many instructions. */
  of(block: ObservedBlock, length = block.words.length): BlockRecord {
    const isWhole = length === block.words.length;
    let record = isWhole ? this.byBlock.get(block) : undefined;
    if (record) return record;
    const key = keyOf(block, length);
    record = this.byKey.get(key);
    if (!record) {
      this.byKey.set(key, (record = new BlockRecord(block.address, block.words.slice(0, length))));
      this.all.push(record);
    }
    if (isWhole) this.byBlock.set(block, record);
    return record;
  }

  /** The same while there is room for more blocks. After that, each word of a new one stands for its form. */
  whileThereIsRoom(block: ObservedBlock, length: number): BlockRecord[] {
    if (this.all.length < MAX_RECORDS || this.byKey.has(keyOf(block, length))) return [this.of(block, length)];
    const formOf = (word: number): ObservedBlock => ({
      address: 0n,
      words: Uint32Array.of(decode(word)?.template ?? 0),
      isAnywhere: true,
    });
    return Array.from(block.words.subarray(0, length), (word) => this.of(formOf(word)));
  }
}

const keyOf = ({ address, words, isAnywhere }: ObservedBlock, length: number): string =>
  `${isAnywhere ? '' : address}:${words.subarray(0, length).join()}`;
