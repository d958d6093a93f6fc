/** Moves code up the tiers. A warm block is stitched, a hot one is optimised, and busy neighbours are joined. */
import type { AddressRange } from '../../../runtime/address-space.js';
import { Slot } from '../../../runtime/layout.js';
import type { Emitted } from '../../backends/backend.js';
import type { Bailout } from '../../lower/machine.js';
import { TooLarge } from '../../optimize/pass.js';
import { floatHints } from '../../optimize/resolve-specials.js';
import type { Functions } from '../cold/functions.js';
import { NEVER, type Sites } from '../cold/sites.js';
import { Site, SiteFlag } from '../cold/tables.js';
import type { Core } from '../core.js';
import { LIMITS } from '../limits.js';
import { Links } from '../stitching/links.js';
import type { BlockSource } from './basic-block.js';
import { groupsToStitch } from './grouping.js';
import { type Plan, Planner } from './planning.js';
import { type Block, lengthOf, type Optimization, Region, type RegionCompiler } from './region.js';
import { Thresholds } from './thresholds.js';
import type { UnsteadyRanges } from './windows.js';

/** A region is considered for joining after so many samples of one passage. */
const SAMPLES_PER_REVIEW = 16;
/** Each slice that ends in a stitched region pays for looking at so many of its blocks. */
const BLOCKS_PER_SAMPLE = 16;

const stitchedRun = (region: Region | undefined): Emitted['run'] | undefined =>
  region?.isStitched ? region.run : undefined;

export class Tiering {
  readonly thresholds: Thresholds;
  private readonly sites: Sites;
  private readonly planner: Planner;
  private readonly byNumber = new Map<number, Region>();
  private readonly links = new Links();
  /** Warm sites that wait to be stitched, since a module costs as much as a hundred instructions. */
  private readonly waiting = new Set<number>();
  /** The length at which joining a region has proved too large. */
  private readonly tooLarge = new WeakMap<Region, number>();
  /** The count of instructions when a guard's failures were last at a round number. */
  private failedAt = 0;

  constructor(
    private readonly core: Core,
    private readonly source: BlockSource<Region>,
    private readonly functions: Functions,
    private readonly compiler: RegionCompiler,
    private readonly unsteady: UnsteadyRanges,
  ) {
    this.sites = source.sites;
    this.thresholds = new Thresholds(core);
    this.planner = new Planner(source, this.thresholds);
  }

  regionAt(site: number): Region | undefined {
    return site === 0 ? undefined : this.byNumber.get(this.sites.get(site, Site.code));
  }

  /** For a cold site whose heat has passed what was due. */
  noteHot(site: number): void {
    const { sites, thresholds, source } = this;
    const block = source.blockAt(site);
    if (!block || block.obstacle) return sites.set(site, Site.due, NEVER);
    const penalty = source.penaltyOf(block);
    const [heat, toOptimize] = [sites.heatOf(site), thresholds.toOptimize(block) * penalty];
    const toStitch = thresholds.toStitch * penalty;
    if (heat > toOptimize) return this.start(this.planner.toOptimize(block, this.maxLength));
    if (toOptimize < toStitch * 4) return sites.remind(site, toOptimize - heat);
    if (heat <= toStitch) return sites.remind(site, toStitch - heat);
    if (this.waiting.has(site)) return this.stitch(groupsToStitch(source, site, this.waiting), []);
    this.waiting.add(site);
    sites.remind(site, toStitch);
  }

  /** For the site at which a slice has ended. Returns whether the time goes into optimised code. */
  noteSample(site: number): boolean {
    const { sites, thresholds } = this;
    const region = this.regionAt(site);
    if (!region?.isStitched) return region !== undefined;
    if (++region.samples * BLOCKS_PER_SAMPLE < region.blocks.length) return false;
    region.samples = 0;
    let [best, most] = [undefined as Block | undefined, 0];
    for (const block of region.blocks) {
      const heat = sites.heatOf(block.site);
      if (heat < thresholds.least) continue;
      block.learnFollowers(sites);
      const ripeness = heat / (thresholds.toReview(block) * this.source.penaltyOf(block));
      if (ripeness > Math.max(most, 1) && heat > block.reviewAt) [best, most] = [block, ripeness];
    }
    const plan = best && this.planner.toPromote(best, this.maxLength);
    if (plan) this.start(plan);
    return false;
  }

  /** Control has gone from a block of one region straight to the entry of another, or of the same. */
  notePassage(from: Region, block: Block | undefined, site: number): void {
    const to = this.regionAt(site);
    if (block?.noteFollower(site) && from === to) from.hasNewEdges = true;
    if (!to || from.isStitched !== to.isStitched) return;
    const samples = (from.passages.get(to) ?? 0) + 1;
    from.passages.set(to, samples);
    if (samples % SAMPLES_PER_REVIEW === 0 && (from !== to || from.hasNewEdges)) this.join(from, to);
  }

  /** A guard of an optimised region has failed. */
  noteFailure(region: Region, bailout: number): void {
    const { core, sites } = this;
    const { code, failures, revisions, expectations, wanted, hints } = region.optimization!;
    const { source, origin } = code.bailouts[bailout];
    const [block, count, patience] = [region.blocks[source], ++failures[bailout], LIMITS.guardFailures << revisions];
    if (count % patience === 0) {
      for (const each of region.blocks) each.learnAccesses(core, sites);
      if (count >= patience * 4 && expectations.has(source, origin!)) block.expectAnywhere(origin!);
      const isOutdated = revisions < LIMITS.floatRevisions && hints !== floatHints((slot) => core.registers.get(slot));
      if (expectations.areWrong || isOutdated) {
        if (this.optimize({ blocks: [...region.blocks], wanted, replaced: [region] }, revisions + 1) !== undefined)
          core.cache.remove(region);
        return;
      }
    }
    if (count % LIMITS.hopeless.failures !== 0) return;
    const isHopeless = core.completed - this.failedAt < LIMITS.hopeless.instructions;
    this.failedAt = core.completed;
    // Stitched code calls the evaluator and goes on, where this has to leave.
    if (!isHopeless || this.thresholds.toStitch === Infinity) return;
    block.staysStitched = true;
    core.cache.remove(region);
  }

  /** A guard of stitched code has failed. */
  noteStitchedFailure(region: Region, { source, position }: Bailout): void {
    const block = region.blocks[source];
    if (region.expectations?.has(source, position)) {
      block.expectAnywhere(position);
      if (++region.misses < region.length * LIMITS.misses.perInstruction) return;
      this.compiler.regretted += region.length;
      return this.stitch([region.blocks], [region]);
    }
    const { runs, failuresPerInstruction } = LIMITS.troubled;
    const least = Math.max(LIMITS.guardFailures, region.length * failuresPerInstruction);
    if (++block.failures < least || block.failures * runs < this.sites.heatOf(block.site)) return;
    const sp = this.core.registers.get(Slot.sp);
    const isOnOtherStack = region.stack !== undefined && (sp < region.stack.start || sp > region.stack.end);
    this.compiler.hasManyStacks ||= isOnOtherStack;
    for (const each of region.blocks) {
      // What has made one block fail is likely to make its neighbours fail too.
      each.callsEvaluator ||= each.failures > 0 && !isOnOtherStack;
      each.failures = 0;
    }
    this.stitch([region.blocks], [region]);
  }

  dropRelyingOn(range: AddressRange): void {
    for (const region of this.byNumber.values()) {
      if (!region.reliesOn(range)) continue;
      this.compiler.unsteadyForStitching.add(range);
      // Stitched code is made early, often for memory whose addresses are then used again for something lasting.
      if (region.isStitched && region.expectations?.overlap(range)) this.compiler.regretted += region.length;
      else this.unsteady.add(range);
      this.core.cache.invalidate(region);
    }
  }

  private stitch(groups: readonly (readonly Block[])[], replaced: readonly Region[]): void {
    if (groups.length === 0) return;
    const numbers = groups.map(() => this.functions.reserve());
    const made = this.compiler.stitch(groups, numbers);
    made?.forEach((code, i) =>
      this.install(numbers[i], code.blocks, [...code.blocks.keys()], code, undefined, replaced),
    );
    if (made) return;
    for (const number of numbers) this.functions.release(number);
    for (const block of groups.flat()) block.obstacle = 'the compiler failed';
  }

  /** Optimises a new region, or as much of it as fits. */
  private start(plan: Plan): void {
    const { cache, compiler } = this.core;
    const [root] = plan.wanted;
    root.isPinned = [...root.regions].some((region) => !region.isStitched && !plan.replaced.includes(region));
    for (;;) {
      const excess = this.optimize(plan, 0);
      if (excess === undefined) return;
      if (compiler.hasRunOutOfCounters) {
        compiler.hasRunOutOfCounters = false;
        return cache.clear();
      }
      const fitting = (count: number): number => Math.max(Math.floor(count / (excess * 1.1)), 1);
      if (plan.blocks.length > 1)
        plan = this.planner.planOf(plan.blocks.slice(0, fitting(plan.blocks.length)), root, []);
      else
        return excess === Infinity ? void (root.staysStitched = true) : this.source.shorten(root, fitting(root.length));
    }
  }

  private join(from: Region, to: Region): void {
    const most = from.isStitched
      ? LIMITS.regionLength.stitched
      : Math.min(this.maxLength, this.tooLarge.get(from) ?? Infinity);
    const plan = this.planner.toJoin(from, to, most);
    if (!plan) return;
    if (from.isStitched) return this.stitch([plan.blocks], plan.replaced);
    const excess = this.optimize(plan, Math.max(from.optimization!.revisions, to.optimization!.revisions));
    if (excess) for (const region of plan.replaced) this.tooLarge.set(region, lengthOf(plan.blocks) / (excess * 1.1));
  }

  /** Returns by how much the region is too large, if it is. If the compiler has failed, that is infinite. */
  private optimize({ blocks, wanted, replaced }: Plan, revisions: number): number | undefined {
    try {
      const [optimization, entries] = this.compiler.optimize(blocks, wanted, revisions) ?? [];
      if (!optimization) return Infinity;
      this.install(this.functions.reserve(), blocks, entries!, optimization.code, optimization, replaced);
      return undefined;
    } catch (error) {
      if (error instanceof TooLarge) return error.excess;
      throw error;
    }
  }

  private get maxLength(): number {
    const { settings, observer } = this.core;
    return Math.min(LIMITS.regionLength[settings.backend!.name], observer ? LIMITS.regionLength.observed : Infinity);
  }

  private install(
    number: number,
    blocks: readonly Block[],
    entries: readonly number[],
    code: Emitted,
    optimization: Optimization | undefined,
    replaced: readonly Region[],
  ): void {
    const { sites, core } = this;
    const region = new Region(number, blocks, entries, code, optimization, sites, (gone) => this.forget(gone));
    // Stitched code would go on branching to its own copy of an entry.
    const bypassing = new Set(entries.flatMap((i) => (blocks[i].region?.isStitched ? blocks[i].region : [])));
    for (const old of [...replaced, ...bypassing]) core.cache.remove(old);
    core.cache.add(region);
    this.functions.set(number, region.run);
    this.byNumber.set(number, region);
    for (const block of blocks) {
      block.regions.add(region);
      if (optimization) this.cool(block);
    }
    for (const index of entries) this.setEntry(blocks[index], region, index);
    for (const link of region.links) this.links.add(link, stitchedRun(this.regionAt(link.site)));
    this.thresholds.count(region.length, region.isStitched);
    if (!optimization) return;
    const orphans = [...bypassing].map((old) => old.blocks.filter((block) => !block.region));
    this.stitch(
      orphans.filter(({ length }) => length > 0),
      [],
    );
  }

  private cool(block: Block): void {
    const { sites } = this;
    block.earlierHeat += sites.heatOf(block.site);
    sites.set(block.site, Site.heat, 0);
    block.reviewAt = 0;
    sites.remind(block.site, this.thresholds.first);
  }

  private setEntry(block: Block, region: Region | undefined, index: number): void {
    const { sites } = this;
    const flags = sites.get(block.site, Site.flags) & ~SiteFlag.defersFlags;
    block.region = region;
    this.waiting.delete(block.site);
    this.links.redirect(block.site, stitchedRun(region));
    sites.set(block.site, Site.code, region?.number ?? 0);
    sites.set(block.site, Site.entry, index);
    if (region) sites.favour(block.site);
    sites.set(
      block.site,
      Site.flags,
      flags | (region && (region.optimization?.defersFlags ?? true) ? SiteFlag.defersFlags : 0),
    );
    sites.remind(block.site, this.thresholds.first);
  }

  private forget(region: Region): void {
    const { blocks, optimization, number } = region;
    for (const block of blocks) {
      block.regions.delete(region);
      if (block.region === region) this.setEntry(block, undefined, 0);
    }
    for (const link of region.links) this.links.remove(link);
    this.byNumber.delete(number);
    this.functions.release(number);
    this.core.isDisturbed = true;
    this.thresholds.count(-region.length, region.isStitched);
    optimization?.observer?.dropped(blocks, optimization.job, optimization.code);
  }
}
