/** What running a program and running a trace share: calling a dispatch loop, and seeing to why it returned. */
import { Slot } from '../../runtime/layout.js';
import { Control, Mode, Outcome, Site } from './cold/tables.js';
import type { Context, Contexts } from './context.js';
import { type Core, Stage } from './core.js';
import { LIMITS } from './limits.js';
import type { ObservedBlock, Obstacle } from './observer.js';
import type { Blocks } from './regions/blocks.js';
import type { Region } from './regions/region.js';
import type { Cause } from './stop.js';

/** The most instructions in one call of generated code, whose budget is a 32-bit integer. */
export const MAX_BUDGET = 2 ** 29;

/** A block that someone else tells the observer of, and the count of instructions at which it started. */
export interface Owner {
  readonly block: ObservedBlock;
  readonly start: number;
}

export abstract class Runner {
  /** If the words that are running have one, they run cold. */
  protected owner: Owner | undefined;
  /** Whether the next block must run cold, because its region has just given up there. */
  protected mustRunCold = false;
  protected readonly slots: Int32Array;
  /** How many instructions run between two looks at where the time goes. */
  protected slice: number = LIMITS.slice.least;
  private sampledAt = 0;
  /** The last site that the loop looked up. */
  private site = 0;
  /** The blocks that the last call was for. Sites mean nothing to others. */
  private last: Blocks | undefined;
  private previous = 0;
  /** Under an observer: the region that has just run, and the block that it left from. */
  private observed: [Region, number] | undefined;

  constructor(
    protected readonly core: Core,
    protected readonly contexts: Contexts,
    private readonly kind: 'program' | 'trace',
  ) {
    this.slots = core.slots;
    this.slots[Control.untilPassage >> 2] = LIMITS.passageSampling;
  }

  /** Gives the next block a site, or says why the run ends there. */
  protected abstract prepare(context: Context): Cause | undefined;

  /** Sets what the loop needs in order to run so many instructions from here. */
  protected abstract aim(budget: number): void;

  /** The next words, for when they have no site or are not that site's own. */
  protected abstract strayBlock(site: number, budget: number): ObservedBlock | undefined;

  /** For when the run goes on from somewhere else than where the last block led. */
  protected forgetPrevious(): void {
    this.previous = 0;
    this.observed = undefined;
  }

  /** Runs up to `budget` instructions, and pauses at a block once only `floor` are left. Returns why the run must end. */
  protected advance(context: Context, budget: number, floor: number): Cause | undefined {
    const blocks = this.kind === 'program' ? context.programs : context.traces;
    if (blocks !== this.last) this.forgetPrevious();
    else if (this.core.completed - this.sampledAt >= this.slice / 2 || this.contexts.host.hasEndedSlice)
      this.sample(blocks);
    this.last = blocks;
    blocks.sites.activate();
    const isCold = this.mustRunCold || this.owner !== undefined;
    const mode = this.core.observer ? Mode.find : isCold ? Mode.cold : Mode.usual;
    const outcome = this.dispatch(context, budget, floor, mode);
    const site = (this.site = this.slots[Control.site >> 2]);
    if (outcome === Outcome.unknown) return this.prepare(context);
    this.mustRunCold = false;
    if (this.core.hasLeft) return this.core.cause;
    const entered = (): Region => blocks.tiering.regionAt(this.slots[Control.entered >> 2])!;
    switch (outcome) {
      case Outcome.hot:
        return void blocks.tiering.noteHot(site);
      case Outcome.passage:
        return void this.notePassage(blocks, entered(), this.slots[Slot.bailout >> 2], site);
      case Outcome.bailedOut:
        return void this.bailOut(blocks, entered(), ~this.slots[Control.left >> 2], floor);
      case Outcome.found:
        return this.advanceObserved(context, blocks, site, budget, floor, isCold);
      default:
        return undefined;
    }
  }

  /** Runs some instructions that are not compiled, and tells the observer of them. */
  protected observeCold(block: ObservedBlock, obstacle: Obstacle | undefined, run: () => void): void {
    const { core, owner } = this;
    const { observer, own, evaluated, beforeStep } = core;
    if (!observer) return run();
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
      if (!owner) observer.ran(block, completed, Math.min(core.evaluated - evaluated, completed), obstacle ?? 'cold');
    }
  }

  private dispatch({ functions }: Context, budget: number, floor: number, mode: number): number {
    const { core, slots } = this;
    this.aim(budget);
    slots[Slot.yieldAt >> 2] = slots[Control.pauseAt >> 2] = floor;
    slots[Control.mode >> 2] = mode;
    slots[Control.previous >> 2] = this.previous;
    this.previous = 0;
    core.isInTrace = this.kind === 'trace';
    core.grant(budget);
    const outcome = (this.kind === 'program' ? functions.loops.program : functions.loops.trace)(
      budget,
      core.registers.base,
    );
    core.cache.hits += slots[Control.hits >> 2];
    slots[Control.hits >> 2] = 0;
    if (core.hasLeft) return Outcome.left;
    this.previous = slots[Control.previous >> 2];
    if (outcome !== Outcome.bailedOut) core.settle(slots[Control.left >> 2]);
    return outcome;
  }

  private sample({ tiering }: Blocks): void {
    const { least, most } = LIMITS.slice;
    this.sampledAt = this.core.completed;
    this.contexts.host.hasEndedSlice = false;
    this.slice = tiering.noteSample(this.site) ? Math.min(this.slice + (this.slice >> 4), most) : least;
  }

  private notePassage(blocks: Blocks, from: Region, source: number, site: number): void {
    this.slots[Control.untilPassage >> 2] = LIMITS.passageSampling;
    const block = from.isStitched
      ? this.previous === 0
        ? undefined
        : blocks.blockAt(this.previous)
      : from.blocks[source];
    blocks.tiering.notePassage(from, block, site);
  }

  /** An optimised region has returned before an instruction, because a guard has failed or its budget is low. */
  private bailOut(blocks: Blocks, region: Region, left: number, floor: number): void {
    const { core } = this;
    const { code, observer } = region.optimization!;
    const index = this.slots[Slot.bailout >> 2];
    const { source, position, origin } = code.bailouts[index];
    const block = region.blocks[source];
    core.settle(left - position);
    if (this.kind === 'program') core.pc = block.address + BigInt(position * 4);
    if (position > 0) core.reach(Stage.insideBlock);
    this.mustRunCold = origin !== undefined || floor === 0;
    if (origin === undefined) return;
    observer?.bailedOut(block, position);
    blocks.tiering.noteFailure(region, index);
  }

  /** Under an observer the loop only finds each site, and what is there is run from here. */
  private advanceObserved(
    context: Context,
    blocks: Blocks,
    site: number,
    budget: number,
    floor: number,
    isCold: boolean,
  ): Cause | undefined {
    const { core, slots } = this;
    const { sites, tiering } = blocks;
    const [from, source] = this.observed ?? [];
    const region = isCold ? undefined : tiering.regionAt(site);
    this.observed = undefined;
    if (region && from && !from.isDiscarded && --slots[Control.untilPassage >> 2] === 0)
      return void this.notePassage(blocks, from, source!, site);
    if (region && this.runObserved(context, blocks, region, site, budget, floor)) return undefined;
    if (site !== 0 && !this.owner && !tiering.regionAt(site) && sites.heatOf(site) > sites.get(site, Site.due) >>> 0)
      return void tiering.noteHot(site);

    const stray = this.strayBlock(site, budget);
    const own = stray ? undefined : blocks.blockAt(site)!;
    const block = stray ?? own!;
    const length = Math.min(block.words.length, budget);
    this.observeCold(block, own?.obstacle, () => this.dispatch(context, length, length - 1, Mode.cold));
    if (core.hasLeft) return core.cause;
    this.previous = site;
    return undefined;
  }

  /** Returns whether the region has got anywhere. */
  private runObserved(
    { functions }: Context,
    blocks: Blocks,
    region: Region,
    site: number,
    budget: number,
    floor: number,
  ): boolean {
    const { core, slots } = this;
    slots[Slot.entry >> 2] = blocks.sites.get(site, Site.entry);
    core.cache.hits++;
    const left = region.run(budget);
    functions.loops.settleFlags(0, core.registers.base);
    region.optimization!.observer!.ran();
    this.previous = 0;
    if (left < 0) this.bailOut(blocks, region, ~left, floor);
    else {
      core.settle(left);
      this.observed = [region, slots[Slot.bailout >> 2]];
    }
    return left !== budget;
  }
}
