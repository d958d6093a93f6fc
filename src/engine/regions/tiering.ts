/**
 * Decides what is compiled, when, and with what. A warm block is stitched, and a hot one is optimised. Either way its
 * region grows along the paths that have been taken, calls and returns included, and stops at other regions of its
 * kind. Regions between which control passes often are joined later.
 */
import type { AddressRange } from '../../../runtime/address-space.js';
import type { Emitted } from '../../backends/backend.js';
import { TooLarge } from '../../optimize/pass.js';
import type { Functions } from '../cold/functions.js';
import { NEVER, type Sites } from '../cold/sites.js';
import { Site, SiteFlag } from '../cold/tables.js';
import type { Core } from '../core.js';
import { LIMITS } from '../limits.js';
import { type BlockSource, Seen, SeenState } from './basic-block.js';
import { type Block, lengthOf, type Optimization, Region, type RegionCompiler } from './region.js';
import { Thresholds } from './thresholds.js';
import type { UnsteadyRanges } from './windows.js';

/** A region is considered for joining after so many samples of one passage. */
const SAMPLES_PER_REVIEW = 16;
/** Each slice that ends in a stitched region pays for looking at so many of its blocks. */
const BLOCKS_PER_SAMPLE = 16;

export class Tiering {
  readonly thresholds: Thresholds;
  private readonly sites: Sites;
  private readonly byNumber = new Map<number, Region>();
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
    if (heat > toOptimize) return this.optimizeFrom(block);
    if (toOptimize < toStitch * 4) return sites.remind(site, toOptimize - heat);
    if (this.waiting.has(site)) return this.stitchWaiting();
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
    let [best, most] = [undefined as Block | undefined, 1];
    for (const block of region.blocks) {
      if (sites.heatOf(block.site) < thresholds.least) continue;
      block.learnFollowers(sites);
      const ripeness = sites.heatOf(block.site) / (thresholds.toOptimize(block) * this.source.penaltyOf(block));
      if (ripeness > most) [best, most] = [block, ripeness];
    }
    if (best) this.optimizeFrom(this.headOf(best));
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
    const { code, failures, revisions, expectations, wanted } = region.optimization!;
    const { source, origin } = code.bailouts[bailout];
    const [block, count, patience] = [region.blocks[source], ++failures[bailout], LIMITS.guardFailures << revisions];
    if (count % patience === 0) {
      for (const each of region.blocks) each.learnAccesses(core, sites);
      if (count >= patience * 4 && expectations.has(source, origin!))
        block.accesses[origin! * Seen.size + Seen.state] = SeenState.anywhere;
      if (expectations.areWrong) {
        if (this.optimize(region.blocks, wanted, revisions + 1, [region]) !== undefined) core.cache.remove(region);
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

  dropRelyingOn(range: AddressRange): void {
    for (const region of this.byNumber.values()) {
      const closed = region.optimization?.expectations.within(range) ?? [];
      if (closed.length === 0) continue;
      this.unsteady.add(range);
      this.core.cache.invalidate(region);
    }
  }

  /** Of blocks that run equally often, the one that ran first is likely to be the head of their loop. */
  private headOf(block: Block): Block {
    const heat = this.sites.heatOf(block.site);
    const peers = this.grow([block], heat * 0.98, LIMITS.newRegionLength, (next) => this.canOptimize(next));
    const leadsBack = (head: Block): boolean => peers.some(({ followers }) => followers.includes(head.site));
    return (
      peers.find(
        (peer) => peer.site < block.site && leadsBack(peer) && !peers.some((other) => other.site < peer.site),
      ) ?? block
    );
  }

  private canOptimize(block: Block): boolean {
    return !block.staysStitched && (block.region?.isStitched ?? true);
  }

  private grow(roots: readonly Block[], least: number, most: number, admits: (block: Block) => boolean): Block[] {
    const { sites, source } = this;
    const members = new Map(roots.map((block) => [block.site, block]));
    let length = lengthOf(roots);
    const consider = (site: number): void => {
      if (site === 0 || members.has(site) || sites.heatOf(site) < least) return;
      const next = source.blockAt(site);
      if (!next || next.obstacle || !admits(next) || length + next.length > most) return;
      members.set(site, next);
      length += next.length;
    };
    for (const member of members.values()) {
      member.learnFollowers(sites);
      member.followers.forEach(consider);
      if (!member.branches || member.forms.at(-1)!.facts.links) consider(source.siteAfter(member));
    }
    return [...members.values()];
  }

  private stitchWaiting(): void {
    const least = this.thresholds.toStitch * LIMITS.warmFraction;
    const batch = new Set<Block>();
    let room: number = LIMITS.regionLength.stitched;
    const isFree = (block: Block): boolean => !block.region && !block.obstacle && !batch.has(block);
    for (const site of this.waiting) {
      const root = this.source.blockAt(site);
      if (root && isFree(root) && root.length > room) break;
      this.waiting.delete(site);
      for (const block of root && isFree(root) ? this.grow([root], least, room, isFree) : []) {
        batch.add(block);
        room -= block.length;
      }
    }
    if (batch.size > 0) this.stitch([...batch], []);
  }

  private stitch(members: Block[], replaced: readonly Region[]): void {
    // Forward branches are the quick ones, and in a trace the order of the sites is that of their first runs.
    const blocks = members.sort((a, b) => (a.isInTrace ? a.site - b.site : Number(a.address - b.address)));
    const number = this.functions.reserve();
    const code = this.compiler.stitch(blocks, number);
    if (code) return this.install(number, blocks, [...blocks.keys()], code, undefined, replaced);
    this.functions.release(number);
    for (const block of blocks) block.obstacle = 'the compiler failed';
  }

  private optimizeFrom(root: Block): void {
    const { sites, source } = this;
    const least = Math.max(sites.heatOf(root.site) - 1, 0) * LIMITS.warmFraction;
    const most = Math.min(this.maxLength, LIMITS.newRegionLength);
    root.isPinned = [...root.regions].some(({ isStitched }) => !isStitched);
    for (let blocks = this.grow([root], least, most, (next) => this.canOptimize(next)); ;) {
      const excess = this.optimize(blocks, this.entriesFor(blocks, [root]), 0, []);
      if (excess === undefined) return;
      if (this.core.compiler.hasRunOutOfCounters) return this.makeRoomForCounters();
      if (excess === Infinity && blocks.length === 1) return void (root.staysStitched = true);
      if (blocks.length === 1) return source.shorten(root, Math.max(Math.floor(root.length / (excess * 1.1)), 1));
      blocks = blocks.slice(0, Math.max(Math.floor(blocks.length / (excess * 1.1)), 1));
    }
  }

  private makeRoomForCounters(): void {
    this.core.compiler.hasRunOutOfCounters = false;
    this.core.cache.clear();
  }

  /** A block that no member is known to lead to can only be found by dispatch. */
  private entriesFor(blocks: readonly Block[], chosen: readonly Block[]): Block[] {
    const reached = new Set(
      blocks.flatMap((block) =>
        block.branches ? block.followers : [...block.followers, this.source.siteAfter(block)],
      ),
    );
    return [...new Set([...chosen, ...blocks.filter(({ site }) => !reached.has(site))])];
  }

  private get maxLength(): number {
    const { settings, observer } = this.core;
    return Math.min(LIMITS.regionLength[settings.backend!.name], observer ? LIMITS.regionLength.observed : Infinity);
  }

  /** Joins the regions that are tied to these two, if the passages among them have cost as much as compiling them would. */
  private join(from: Region, to: Region): void {
    const least = from.passages.get(to)! / 8;
    const limit = from.isStitched
      ? LIMITS.regionLength.stitched
      : Math.min(this.maxLength, this.tooLarge.get(from) ?? Infinity);
    const cluster = new Set([to, from]);
    const members = new Set([...to.blocks, ...from.blocks]);
    let [length, samples] = [lengthOf(members), 0];
    if (length > limit) return;
    for (const region of cluster) {
      for (const [next, count] of region.passages) {
        if (next.isDiscarded) region.passages.delete(next);
        else if (!cluster.has(next) && count >= least) {
          const added = next.blocks.filter((block) => !members.has(block));
          if (length + lengthOf(added) > limit) continue;
          cluster.add(next);
          for (const block of added) members.add(block);
          length += lengthOf(added);
        }
        if (cluster.has(next)) samples += count;
      }
    }
    if (samples * LIMITS.passageSampling < length * this.thresholds.passagesPerInstruction(from.isStitched)) return;

    const blocks = [...members];
    for (const block of blocks) block.learnFollowers(this.sites);
    if (from.isStitched) return this.stitch(blocks, [...cluster]);
    // An entry in the middle of a loop breaks it up, so one is kept only if nothing inside leads to it.
    const entries = [...cluster].flatMap(({ optimization }) => optimization!.wanted);
    const wanted = this.entriesFor(
      blocks,
      entries.filter((entry, index) => index === 0 || entry.isPinned),
    );
    const revisions = Math.max(from.optimization!.revisions, to.optimization!.revisions);
    const excess = this.optimize(blocks, wanted, revisions, [...cluster]);
    if (excess) for (const region of cluster) this.tooLarge.set(region, length / (excess * 1.1));
  }

  /** Returns by how much the region is too large, if it is. If the compiler has failed, that is infinite. */
  private optimize(
    blocks: readonly Block[],
    wanted: readonly Block[],
    revisions: number,
    replaced: readonly Region[],
  ): number | undefined {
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
    const bypassing = entries.flatMap((index) => (blocks[index].region?.isStitched ? blocks[index].region : []));
    for (const old of [...replaced, ...bypassing]) core.cache.remove(old);
    core.cache.add(region);
    this.functions.set(number, region.run);
    this.byNumber.set(number, region);
    for (const block of blocks) {
      block.regions.add(region);
      if (optimization) this.cool(block);
    }
    for (const index of entries) this.setEntry(blocks[index], region, index);
    if (optimization) this.thresholds.countOptimized(region.length);
  }

  private cool(block: Block): void {
    const { sites } = this;
    block.earlierHeat += sites.heatOf(block.site);
    sites.set(block.site, Site.heat, 0);
    sites.remind(block.site, this.thresholds.first);
  }

  private setEntry(block: Block, region: Region | undefined, index: number): void {
    const { sites } = this;
    const flags = sites.get(block.site, Site.flags) & ~SiteFlag.defersFlags;
    block.region = region;
    this.waiting.delete(block.site);
    sites.set(block.site, Site.code, region?.number ?? 0);
    sites.set(block.site, Site.entry, index);
    sites.set(block.site, Site.flags, flags | (region?.optimization?.defersFlags ? SiteFlag.defersFlags : 0));
    sites.remind(block.site, this.thresholds.first);
  }

  private forget(region: Region): void {
    const { blocks, optimization, number } = region;
    for (const block of blocks) {
      block.regions.delete(region);
      if (block.region === region) this.setEntry(block, undefined, 0);
    }
    this.byNumber.delete(number);
    this.functions.release(number);
    this.core.isDisturbed = true;
    if (!optimization) return;
    this.thresholds.countOptimized(-region.length);
    optimization.observer?.dropped(blocks, optimization.job, optimization.code);
  }
}
