/** Running under an observer. The dispatch loop then only finds each site, and what is there is run from here. */
import { Slot } from '../../runtime/layout.js';
import { Control, Mode, Site, SiteFlag } from './cold/tables.js';
import type { Context } from './context.js';
import type { Core } from './core.js';
import type { ObservedBlock, Obstacle } from './observer.js';
import type { Blocks } from './regions/blocks.js';
import type { Region } from './regions/region.js';
import type { Cause } from './stop.js';

/** The observer hears which region is running each time that so many instructions have run. */
const TIMING_INTERVAL = 16_384;

/** A block that someone else tells the observer of, and the count of instructions at which it started. */
export interface Owner {
  readonly block: ObservedBlock;
  readonly start: number;
}

/** What an observed run needs of the usual runner. */
export interface Dispatcher {
  readonly kind: 'program' | 'trace';
  previous: number;
  dispatch(context: Context, budget: number, floor: number, mode: number): number;
  notePassage(blocks: Blocks, from: Region, source: number, site: number): void;
  bailOut(blocks: Blocks, region: Region, left: number, floor: number): void;
  strayBlock(site: number, budget: number): ObservedBlock | undefined;
}

export class ObservedRunner {
  /** If the words that are running have one, they run cold. */
  owner: Owner | undefined;
  /** The region that has just run. The register file says which block it left from. */
  private last: Region | undefined;
  /** Regions by their numbers, which is quicker than asking for each. A number is only used again once it is free. */
  private readonly regions: (Region | undefined)[] = [];

  constructor(
    private readonly core: Core,
    private readonly runner: Dispatcher,
  ) {}

  forgetPrevious(): void {
    if (this.regions.length > 0) this.regions.length = 0;
    this.last = undefined;
  }

  /** Runs what is at a site that the loop has found. Returns why the run must end. */
  advance(
    context: Context,
    blocks: Blocks,
    site: number,
    budget: number,
    floor: number,
    isCold: boolean,
  ): Cause | undefined {
    const { core, runner } = this;
    const { sites, tiering } = blocks;
    const from = this.last;
    const region = isCold ? undefined : tiering.regionAt(site);
    this.last = undefined;
    if (region && from && !from.isDiscarded && --core.slots[Control.untilPassage >> 2] <= 0)
      return void runner.notePassage(blocks, from, core.slots[Slot.bailout >> 2], site);
    if (region && this.runRegions(context, blocks, region, site, budget, floor)) return undefined;
    if (site !== 0 && !this.owner && !tiering.regionAt(site) && sites.heatOf(site) > sites.get(site, Site.due) >>> 0)
      return void tiering.noteHot(site);

    const stray = runner.strayBlock(site, budget);
    const own = stray ? undefined : blocks.blockAt(site)!;
    const block = stray ?? own!;
    const length = Math.min(block.words.length, budget);
    this.runCold(block, own?.obstacle, () => runner.dispatch(context, length, length - 1, Mode.cold));
    if (core.hasLeft) return core.cause;
    runner.previous = site;
    return undefined;
  }

  /** Runs some instructions that are not compiled, and tells the observer of them. */
  runCold(block: ObservedBlock, obstacle: Obstacle | undefined, run: () => void): void {
    const { core, owner } = this;
    const { observer, own, evaluated, beforeStep } = core;
    if (!observer) return run();
    const thread = owner ?? observer.arrive();
    let reported = own;
    const report = (): void => {
      if (core.own > reported)
        observer.afterInstruction(owner?.block ?? block, (reported = core.own) - (owner?.start ?? own) - 1);
    };
    core.beforeStep = observer.instrumentForm && report;
    try {
      run();
    } finally {
      core.beforeStep = beforeStep;
      if (observer.instrumentForm) report();
      const completed = core.own - own;
      if (!owner)
        observer.ran(block, completed, Math.min(core.evaluated - evaluated, completed), obstacle ?? 'cold', thread);
    }
  }

  /** Runs a region, and in a program those that it leads straight to. Returns whether that has got anywhere. */
  private runRegions(
    { functions }: Context,
    blocks: Blocks,
    region: Region,
    site: number,
    budget: number,
    floor: number,
  ): boolean {
    const { core, runner, regions } = this;
    const { slots, cache, registers } = core;
    const { sites, tiering } = blocks;
    const observer = core.observer!;
    const { completed } = core;
    observer.arrive();
    floor = slots[Slot.yieldAt >> 2] = Math.max(floor, budget - observer.slice);
    let left = budget;
    for (let timedAt = budget; ;) {
      const before = left;
      slots[Slot.entry >> 2] = sites.get(site, Site.entry);
      cache.hits++;
      left = region.run(left);
      if (left <= floor || left === before || runner.kind === 'trace' || slots[Control.untilPassage >> 2] <= 1) break;
      site = sites.find(slots[Slot.pc >> 2], slots[(Slot.pc >> 2) + 1]);
      const number = site === 0 || sites.get(site, Site.room) === 0 ? 0 : sites.get(site, Site.code);
      if (number === 0) break;
      const known = regions[number];
      const next = known && !known.isDiscarded ? known : (regions[number] = tiering.regionAt(site)!);
      if (timedAt - left > TIMING_INTERVAL) {
        timedAt = left;
        region.optimization!.observer!.ran();
      }
      slots[Control.untilPassage >> 2]--;
      sites.set(site, Site.heat, sites.get(site, Site.heat) + 1);
      if ((sites.get(site, Site.flags) & SiteFlag.defersFlags) === 0) functions.loops.settleFlags(0, registers.base);
      region = next;
    }
    functions.loops.settleFlags(0, registers.base);
    region.optimization!.observer!.ran();
    runner.previous = 0;
    if (left < 0) this.bailOut(blocks, region, ~left, floor);
    else {
      core.settle(left);
      this.last = region;
    }
    observer.ranCompiled(budget, budget - (core.completed - completed));
    return left !== budget;
  }

  private bailOut(blocks: Blocks, region: Region, left: number, floor: number): void {
    const { code, observer } = region.optimization!;
    const { source, position } = code.bailouts[this.core.slots[Slot.bailout >> 2]];
    observer!.cutShort(source, position);
    this.runner.bailOut(blocks, region, left, floor);
    if (observer!.isOutdated && !region.isDiscarded) this.core.cache.remove(region);
  }
}
