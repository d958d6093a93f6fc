/** What running a program and running a trace share: calling a dispatch loop, and seeing to why it returned. */
import { Slot } from '../../runtime/layout.js';
import type { Sites } from './cold/sites.js';
import { Control, Mode, Outcome } from './cold/tables.js';
import type { Context, Contexts } from './context.js';
import { type Core, Stage } from './core.js';
import { LIMITS } from './limits.js';
import { type Dispatcher, ObservedRunner } from './observed-runner.js';
import type { ObservedBlock } from './observer.js';
import type { Blocks } from './regions/blocks.js';
import type { Region } from './regions/region.js';
import { stitchedBailout } from './stitching/stitcher.js';
import type { Cause } from './stop.js';

/** The most instructions in one call of generated code, whose budget is a 32-bit integer. */
export const MAX_BUDGET = 2 ** 29;

export abstract class Runner implements Dispatcher {
  protected readonly observed: ObservedRunner;
  /** Whether the next block must run cold, because its region has just given up there. */
  protected mustRunCold = false;
  protected readonly slots: Int32Array;
  /** How many instructions run between two looks at where the time goes. */
  private slice: number = LIMITS.slice.least;
  private sampledAt = 0;
  /** The blocks that the last call was for. Sites mean nothing to others. */
  private last: Blocks | undefined;
  /** The site that has just run cold, or 0. */
  previous = 0;

  constructor(
    protected readonly core: Core,
    protected readonly contexts: Contexts,
    readonly kind: 'program' | 'trace',
  ) {
    this.slots = core.slots;
    this.observed = new ObservedRunner(core, this);
    this.slots[Control.untilPassage >> 2] = LIMITS.passageSampling;
  }

  /** Gives the next block a site, or says why the run ends there. */
  protected abstract prepare(context: Context): Cause | undefined;

  /** Sets what the loop needs in order to run so many instructions from here. */
  protected abstract aim(budget: number): void;

  /** The site that the last call has paused at, or 0. */
  protected abstract pausedSite(sites: Sites): number;

  /** The next words, for when they have no site or are not that site's own. */
  abstract strayBlock(site: number, budget: number): ObservedBlock | undefined;

  /** For when the run goes on from somewhere else than where the last block led. */
  protected forgetPrevious(): void {
    this.previous = 0;
    this.observed.forgetPrevious();
  }

  /** A slice goes on across system calls and stops, so that it ends where the time goes. */
  private get leftOfSlice(): number {
    return this.sampledAt + this.slice - this.core.completed;
  }

  /**
   * Runs up to `budget` instructions, and pauses at a block once only `floor` are left, or by default once the slice is
   * over. Returns why the run must end, if it must.
   */
  protected advance(context: Context, budget: number, floor?: number): Cause | undefined {
    const blocks = this.kind === 'program' ? context.programs : context.traces;
    if (blocks !== this.last) this.forgetPrevious();
    if (this.leftOfSlice <= LIMITS.slice.margin || this.contexts.host.hasEndedSlice) this.sample(blocks);
    this.last = blocks;
    floor ??= Math.max(budget - this.leftOfSlice, 0);
    blocks.sites.activate();
    const isCold = this.mustRunCold || this.observed.owner !== undefined;
    const mode = this.core.observer ? Mode.find : isCold ? Mode.cold : Mode.usual;
    const outcome = this.dispatch(context, budget, floor, mode);
    const site = this.slots[Control.site >> 2];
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
        return this.observed.advance(context, blocks, site, budget, floor, isCold);
      default:
        return undefined;
    }
  }

  dispatch({ functions }: Context, budget: number, floor: number, mode: number): number {
    const { core, slots } = this;
    this.aim(budget);
    slots[Control.pauseAt >> 2] = floor;
    // A region returns before it might pass `yieldAt`, and what it leaves above `pauseAt` would run cold.
    slots[Slot.yieldAt >> 2] = this.kind === 'program' ? Math.max(floor - 2 * LIMITS.uncheckedLength, 0) : floor;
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

  private sample(blocks: Blocks): void {
    const { least, most } = LIMITS.slice;
    this.sampledAt = this.core.completed;
    this.contexts.host.hasEndedSlice = false;
    if (blocks !== this.last) return;
    const isOptimized = blocks.tiering.noteSample(this.pausedSite(blocks.sites));
    this.slice = isOptimized ? Math.min(this.slice + (this.slice >> 4), most) : least;
  }

  notePassage(blocks: Blocks, from: Region, source: number, site: number): void {
    this.slots[Control.untilPassage >> 2] = LIMITS.passageSampling;
    // Stitched code names the block that it has left from, which may be in a function that the entered one has called.
    const left = blocks.knownBlockAt(this.previous);
    if (left?.region?.isStitched) blocks.tiering.notePassage(left.region, left, site);
    else if (!from.isStitched) blocks.tiering.notePassage(from, from.blocks[source], site);
  }

  /** A region has returned before an instruction, because a guard has failed or its budget is low. */
  bailOut(blocks: Blocks, region: Region, left: number, floor: number): void {
    const { core, slots } = this;
    const { optimization } = region;
    const index = slots[Slot.bailout >> 2];
    const bailout = optimization?.code.bailouts[index] ?? stitchedBailout(index);
    const { source, position, origin } = bailout;
    const block = region.blocks[source];
    core.settle(left - position);
    if (this.kind === 'program') core.pc = block.address + BigInt(position * 4);
    else if (!optimization) core.pc += BigInt(position * 4);
    if (position > 0) core.reach(Stage.insideBlock);
    this.previous = 0;
    this.mustRunCold = origin !== undefined || floor === 0;
    if (origin === undefined) return;
    if (!optimization) return blocks.tiering.noteStitchedFailure(region, bailout);
    optimization.observer?.bailedOut(block, position);
    blocks.tiering.noteFailure(region, index);
  }
}
