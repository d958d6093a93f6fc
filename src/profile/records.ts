import type { Compiled, Job } from '../engine/compiler.js';
import type { LaneCounts } from './counters.js';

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
  translationTime = 0;
  translation: Translation | undefined;
  /** Why it cannot be compiled, if it cannot. */
  obstacle: string | undefined;
  readonly lanes = new Map<number, LaneCounts>();

  constructor(
    readonly address: bigint,
    readonly words: Uint32Array,
  ) {}

  lanesAt(index: number): LaneCounts {
    if (!this.lanes.has(index))
      this.lanes.set(index, { lanes: 0, activeLanes: 0, saturations: 0, saturatedLanes: 0, clipped: new Set() });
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

  get isFull(): boolean {
    return this.all.length >= MAX_RECORDS;
  }

  /** With `anywhere`, the same words count as the same block at any address. */
  find(address: bigint, words: Uint32Array, anywhere = false): BlockRecord | undefined {
    return this.byKey.get(keyOf(address, words, anywhere));
  }

  of(address: bigint, words: Uint32Array, anywhere = false): BlockRecord {
    const key = keyOf(address, words, anywhere);
    let record = this.byKey.get(key);
    if (!record) {
      this.byKey.set(key, (record = new BlockRecord(address, words.slice())));
      this.all.push(record);
    }
    return record;
  }
}

const keyOf = (address: bigint, words: Uint32Array, anywhere: boolean): string =>
  `${anywhere ? '' : address}:${words.join()}`;
