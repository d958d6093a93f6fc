import type { AddressRange, DataAccess } from '../../runtime/address-space.js';
import { hex } from '../../runtime/bits.js';
import { permits } from '../../runtime/mappings.js';
import type { Window } from '../../runtime/tlb.js';
import type { BasicBlock } from './basic-blocks.js';
import type { Cached } from './code-cache.js';
import type { Compiled, Job } from './compiler.js';
import type { Core } from './core.js';
import { LIMITS } from './limits.js';
import { regionFunction } from './programs.js';
import { Slices } from './slices.js';

/** An instruction that was compiled to expect one window. */
interface Expectation {
  readonly block: BasicBlock;
  readonly instruction: number;
  readonly access: DataAccess;
  readonly window: Window;
}

/** The window that holds every access an instruction has made, if one does. */
function windowSeen({ space }: Core, block: BasicBlock, instruction: number, access: DataAccess): Window | undefined {
  const [lowest, highest] = block.accessed.subarray(instruction * 2);
  const mapping = space.mappingOfHost(lowest);
  // Code may appear anywhere in executable memory, and would then cut a window for writing short.
  if (!mapping || (access === 'write' && permits(mapping, 'execute'))) return undefined;
  const window = space.windowAt(mapping.start + BigInt(lowest - mapping.offset), access);
  return window && highest < window.host + window.length ? window : undefined;
}

/** Hot basic blocks, compiled as one function. */
export class Region implements Cached {
  readonly job: Job;
  readonly code: Compiled;
  readonly bytes: number;
  readonly units: number;
  readonly length: number;
  /** Where the function can be entered. */
  entries: BasicBlock[] = [];
  used = true;
  isDiscarded = false;
  readonly slices = new Slices();
  /** How often each bailout has been taken. */
  readonly failures: number[];
  /** A sample of how often control has gone straight on to other regions. */
  readonly passages = new Map<Region, number>();
  private readonly expectations = new Map<string, Expectation | undefined>();

  /** Throws `TooLarge` if the blocks do not fit one function. */
  constructor(
    private readonly core: Core,
    readonly blocks: readonly BasicBlock[],
    readonly wanted: readonly BasicBlock[],
    /** How many regions it succeeds that were given up because their guards failed. */
    readonly revisions: number,
    private readonly onDiscard: (region: Region) => void,
  ) {
    const indices = new Map(blocks.map((block, index) => [block, index]));
    const indicesOf = (some: readonly BasicBlock[]): number[] => some.flatMap((block) => indices.get(block) ?? []);
    const sources = blocks.map(({ start, words, followers }) => ({
      address: start,
      words,
      followers: indicesOf(followers),
    }));
    const frontend = core.frontend(core.profiler?.programs.instrument(this, blocks));
    this.job = {
      name: `a64_region_${hex(blocks[0].start).slice(2)}`,
      vectorLength: frontend.vectorLength,
      sources,
      build: () => {
        const program = regionFunction(sources, indicesOf(wanted), frontend);
        this.entries = program.entries.map((index) => blocks[index]);
        return program;
      },
      windowOf: ({ source }, instruction, access) => this.expect(source, instruction, access)?.window,
    };
    this.code = core.compiler.compile(this.job);
    this.bytes = this.code.bytes + LIMITS.bytesPerFunction;
    this.units = blocks.reduce((units, block) => units | block.units, 0);
    this.length = lengthOf(blocks);
    this.failures = this.code.bailouts.map(() => 0);
  }

  install(): void {
    for (const block of this.blocks) block.regions.add(this);
    for (const block of this.entries) block.region = this;
  }

  discard(): void {
    this.isDiscarded = true;
    this.passages.clear();
    for (const block of this.blocks) {
      block.regions.delete(this);
      if (block.region === this) block.region = undefined;
      block.heat = Math.min(block.heat, this.core.settings.compileThreshold >> 1);
    }
    this.onDiscard(this);
  }

  reliesOn({ start, end }: AddressRange): boolean {
    return [...this.expectations.values()].some(
      (each) => each && each.window.start < end && start < each.window.start + BigInt(each.window.length),
    );
  }

  /** Whether an instruction has been seen outside the window that it was compiled for. */
  get hasWrongExpectations(): boolean {
    return [...this.expectations.values()].some(
      (each) => each && windowSeen(this.core, each.block, each.instruction, each.access)?.start !== each.window.start,
    );
  }

  private expect(source: number, instruction: number, access: DataAccess): Expectation | undefined {
    const key = `${source} ${instruction}`;
    if (!this.expectations.has(key)) {
      const block = this.blocks[source];
      const window = windowSeen(this.core, block, instruction, access);
      this.expectations.set(key, window && { block, instruction, access, window });
    }
    return this.expectations.get(key);
  }
}

export const lengthOf = (blocks: readonly BasicBlock[]): number =>
  blocks.reduce((sum, { words }) => sum + words.length, 0);
