/** A region is some basic blocks that are compiled as one function, by the stitcher or by the optimiser. */
import { type AddressRange, overlaps } from '../../../runtime/address-space.js';
import { hex } from '../../../runtime/bits.js';
import { PAGE_SIZE, Slot } from '../../../runtime/layout.js';
import type { Emitted } from '../../backends/backend.js';
import { floatHints } from '../../optimize/resolve-specials.js';
import type { Cached } from '../code-cache.js';
import type { Functions } from '../cold/functions.js';
import type { Sites } from '../cold/sites.js';
import type { Compiled, Job } from '../compiler.js';
import type { Core } from '../core.js';
import { type Frontend, regionFunction, traceRegionFunction } from '../frontend.js';
import { LIMITS } from '../limits.js';
import type { CodeObserver } from '../observer.js';
import type { Link } from '../stitching/links.js';
import { stitch, type Stitched } from '../stitching/stitch.js';
import type { BasicBlock, BlockSource } from './basic-block.js';
import { Expectations, rangeOf, steadyWindowAt, UnsteadyRanges } from './windows.js';

export type Block = BasicBlock<Region>;

/** What only an optimised region has. */
export interface Optimization {
  readonly job: Job;
  readonly code: Compiled;
  readonly expectations: Expectations;
  readonly observer: CodeObserver | undefined;
  /** The entries that were asked for. */
  readonly wanted: readonly Block[];
  /** How many regions it succeeds that were given up because their guards failed. */
  readonly revisions: number;
  /** How often each bailout has been taken. */
  readonly failures: number[];
  readonly defersFlags: boolean;
  /** The `floatHints` that it was made under. */
  readonly hints: string;
}

export const lengthOf = (blocks: Iterable<BasicBlock>): number =>
  [...blocks].reduce((sum, { length }) => sum + length, 0);

export class Region implements Cached {
  readonly bytes: number;
  readonly length: number;
  readonly run: Emitted['run'];
  /** Of stitched code: its calls, and where it expects the stack to be. */
  readonly links: readonly Link[];
  readonly stack: AddressRange | undefined;
  readonly expectations: Expectations | undefined;
  /** How often stitched code has accessed memory outside the window that it expected. */
  misses = 0;
  isDiscarded = false;
  /** Whether it has been seen to take an edge that it was not compiled with. */
  hasNewEdges = false;
  /** A sample of how often control has gone straight on to other regions. */
  readonly passages = new Map<Region, number>();
  /** How many slices have ended in it since it was last examined. */
  samples = 0;
  private heatWhenUnused = -1;

  constructor(
    readonly number: number,
    readonly blocks: readonly Block[],
    /** The indices of the blocks at which it can be entered. */
    readonly entries: readonly number[],
    { run, bytes, links = [], stack, expectations }: Emitted & Partial<Stitched<Block>>,
    readonly optimization: Optimization | undefined,
    private readonly sites: Sites,
    private readonly onDiscard: (region: Region) => void,
  ) {
    this.run = run;
    this.links = links;
    this.expectations = expectations ?? optimization?.expectations;
    this.stack = stack && rangeOf(stack);
    this.bytes = bytes + LIMITS.bytesPerFunction;
    this.length = lengthOf(blocks);
  }

  get isStitched(): boolean {
    return !this.optimization;
  }

  get used(): boolean {
    return this.heat !== this.heatWhenUnused;
  }

  set used(used: boolean) {
    this.heatWhenUnused = used ? -1 : this.heat;
  }

  /** Whether it expects a window that overlaps a range. */
  reliesOn(range: AddressRange): boolean {
    return this.expectations?.overlap(range) || (!!this.stack && overlaps(this.stack, range));
  }

  discard(): void {
    this.isDiscarded = true;
    this.passages.clear();
    this.onDiscard(this);
  }

  private get heat(): number {
    return this.entries.reduce((sum, index) => sum + this.sites.heatOf(this.blocks[index].site), 0);
  }
}

const nameOf = (kind: string, { isInTrace, address, words }: Block): string =>
  `a64_${kind}_${(isInTrace ? hex(words[0], 8) : hex(address)).slice(2)}`;

/** Makes the code of regions. */
export class RegionCompiler {
  /** Set once stitched code has been troubled by a stack other than the one that it was made for. */
  hasManyStacks = false;
  /** The stitched instructions that have been thrown away for the windows that they expected. */
  regretted = 0;
  /** Also has the windows that have been closed only under stitched code. */
  readonly unsteadyForStitching = new UnsteadyRanges();

  constructor(
    private readonly core: Core,
    private readonly source: BlockSource<Region>,
    private readonly functions: Functions,
    private readonly frontend: Frontend,
    private readonly unsteady: UnsteadyRanges,
  ) {}

  /** Makes a function of each group of blocks, which will have the number at the same index. */
  stitch(groups: readonly (readonly Block[])[], numbers: readonly number[]): Stitched<Block>[] | undefined {
    const { core, source } = this;
    const commissions = groups.map((blocks, index) => {
      for (const block of blocks) block.learnAccesses(core, source.sites);
      return { blocks, number: numbers[index], name: nameOf('stitched', blocks[0]) };
    });
    const top = BigInt.asUintN(64, core.registers.get(Slot.sp) - 1n);
    const window = this.hasManyStacks ? undefined : steadyWindowAt(core.space, this.unsteady, top, 'write');
    const stack = window && window.length >= PAGE_SIZE ? window : undefined;
    const expect = (blocks: readonly Block[]): Expectations | undefined =>
      this.regretted < LIMITS.misses.regretted
        ? new Expectations(core.space, this.unsteadyForStitching, blocks)
        : undefined;
    return core.compiler.attempt(commissions[0].name, () => stitch(commissions, source, stack, expect, this.functions));
  }

  /** Throws `TooLarge` if the blocks do not fit one function. */
  optimize(
    blocks: readonly Block[],
    wanted: readonly Block[],
    revisions: number,
  ): [Optimization, entries: readonly number[]] | undefined {
    const { core, source } = this;
    const indices = new Map(blocks.map(({ site }, index) => [site, index]));
    const sources = blocks.map((block) => {
      block.learnAccesses(core, source.sites);
      const { words, calls, isInTrace, isAnywhere } = block;
      const address = isInTrace && (isAnywhere || !core.observer) ? undefined : block.address;
      return { address, words, calls, followers: this.followersOf(block, blocks, indices) };
    });
    const observer = core.observer?.follow(blocks.length);
    const frontend = { ...this.frontend, instrument: observer?.instrument };
    const expectations = new Expectations(core.space, this.unsteady, blocks);
    const build = blocks[0].isInTrace ? traceRegionFunction : regionFunction;
    let entries: readonly number[] = [];
    const job: Job = {
      name: nameOf('region', blocks[0]),
      vectorLength: frontend.vectorLength,
      sources,
      callsHost: blocks.some(({ calls }) => calls),
      build: () => {
        const fn = build(
          sources,
          wanted.map(({ site }) => indices.get(site)!),
          frontend,
        );
        entries = fn.entries;
        return fn;
      },
      windowOf: (block, instruction, access) => expectations.windowOf(block.source, instruction, access),
    };
    const code = core.compiler.compile(job, this.functions.linkage, observer);
    if (!code) return undefined;
    const hints = floatHints((slot) => core.registers.get(slot));
    const defersFlags = core.compiler.passesFor(job).deferredFlags;
    return [
      {
        job,
        code,
        expectations,
        observer,
        wanted,
        revisions,
        failures: code.bailouts.map(() => 0),
        defersFlags,
        hints,
      },
      entries,
    ];
  }

  /** The hottest first. */
  private followersOf({ followers }: Block, blocks: readonly Block[], indices: ReadonlyMap<number, number>): number[] {
    const heatAt = (index: number): number => blocks[index].totalHeat(this.source.sites);
    const own = followers.filter((site) => indices.has(site)).map((site) => indices.get(site)!);
    return own.length > 1 ? own.sort((a, b) => heatAt(b) - heatAt(a)) : own;
  }
}
