/**
 * Decides what is compiled together. A hot block starts a region, which grows along the paths that have been taken,
 * calls and returns included, and stops at other regions. Regions between which control passes often are joined later.
 */
import type { AddressRange } from '../../runtime/address-space.js';
import { TooLarge } from '../optimize/pass.js';
import type { BasicBlock, BasicBlocks } from './basic-blocks.js';
import type { Core } from './core.js';
import { LIMITS } from './limits.js';
import { lengthOf, Region } from './region.js';

/** One passage in so many is recorded. */
export const PASSAGE_SAMPLING = 61;
/** A region is considered for joining after so many samples. */
const SAMPLES_PER_REVIEW = 64;

export class Regions {
  /** A factor on the threshold. In a large program, much of what gets warm never gets hot enough to repay compiling. */
  patience = 1;
  private instructions = 0;
  private readonly all = new Set<Region>();
  /** Pairs that proved too large together. */
  private readonly tooLarge = new WeakMap<Region, number>();

  constructor(
    private readonly core: Core,
    private readonly blocks: BasicBlocks,
  ) {}

  private get maxLength(): number {
    return LIMITS.regionLength[this.core.settings.backend!.name];
  }

  /** Compiles a region that starts at a block. */
  start(root: BasicBlock): void {
    const least = this.core.settings.compileThreshold * this.patience * LIMITS.warmFraction;
    const most = Math.min(this.maxLength, LIMITS.newRegionLength);
    const members = new Set([root]);
    let length = root.words.length;
    for (const member of members) {
      for (const next of member.followers) {
        if (members.has(next) || !next.compiles || next.region || next.heat < least || next.owner !== root.owner)
          continue;
        if (length + next.words.length > most) continue;
        members.add(next);
        length += next.words.length;
      }
    }
    root.isPinned = root.regions.size > 0;
    for (let blocks = [...members]; ;) {
      const excess = this.compile(blocks, [root], 0, []);
      if (excess === undefined) return;
      if (blocks.length === 1)
        return this.blocks.shorten(root, Math.max(Math.floor(root.words.length / (excess * 1.1)), 1));
      blocks = blocks.slice(0, Math.max(Math.floor(blocks.length / (excess * 1.1)), 1));
    }
  }

  notePassage(from: Region, to: Region): void {
    const samples = (from.passages.get(to) ?? 0) + 1;
    from.passages.set(to, samples);
    if (samples % SAMPLES_PER_REVIEW === 0) this.join(from, to);
  }

  noteFailure(region: Region, bailout: number): void {
    const failures = ++region.failures[bailout];
    if (failures % (LIMITS.guardFailures << region.revisions) !== 0 || !region.hasWrongExpectations) return;
    if (this.compile(region.blocks, region.wanted, region.revisions + 1, [region])) this.core.cache.remove(region);
  }

  dropRelyingOn(range: AddressRange): void {
    for (const region of this.all) if (region.reliesOn(range)) this.core.cache.invalidate(region);
  }

  /** Joins the regions that are tied to these two, if the passages among them have cost as much as compiling them would. */
  private join(from: Region, to: Region): void {
    const least = from.passages.get(to)! / 8;
    const limit = Math.min(this.maxLength, this.tooLarge.get(from) ?? Infinity);
    const cluster = new Set([to, from]);
    const members = new Set([...to.blocks, ...from.blocks]);
    let samples = 0;
    if (lengthOf([...members]) > limit) return;
    for (const region of cluster) {
      for (const [next, count] of region.passages) {
        if (next.isDiscarded) region.passages.delete(next);
        else if (
          !cluster.has(next) &&
          count >= least &&
          lengthOf([...new Set([...members, ...next.blocks])]) <= limit
        ) {
          cluster.add(next);
          for (const block of next.blocks) members.add(block);
        }
        if (cluster.has(next)) samples += count;
      }
    }
    const blocks = [...members];
    if (samples * PASSAGE_SAMPLING < lengthOf(blocks) * LIMITS.passagesPerInstruction) return;

    // An entry in the middle of a loop breaks it up, so one is kept only if nothing inside leads to it.
    const reached = new Set(blocks.flatMap(({ followers }) => followers));
    const entries = [...cluster].flatMap((region) => region.wanted);
    const wanted = entries.filter((entry, index) => index === 0 || entry.isPinned || !reached.has(entry));
    const excess = this.compile(blocks, [...new Set(wanted)], Math.max(from.revisions, to.revisions), [...cluster]);
    if (excess) for (const region of cluster) this.tooLarge.set(region, lengthOf(blocks) / (excess * 1.1));
  }

  /** Returns by how much the region is too large, if it is. */
  private compile(
    blocks: readonly BasicBlock[],
    wanted: readonly BasicBlock[],
    revisions: number,
    replaced: Region[],
  ): number | undefined {
    const { cache } = this.core;
    try {
      const region = new Region(this.core, blocks, wanted, revisions, (gone) => this.forget(gone));
      for (const old of replaced) cache.remove(old);
      cache.add(region);
      region.install();
      this.all.add(region);
      this.count(region.length);
      return undefined;
    } catch (error) {
      if (error instanceof TooLarge) return error.excess;
      throw error;
    }
  }

  private count(instructions: number): void {
    this.instructions += instructions;
    this.patience = Math.min(1 + Math.floor(this.instructions / LIMITS.patience.instructions), LIMITS.patience.most);
  }

  private forget(region: Region): void {
    this.all.delete(region);
    this.count(-region.length);
    this.core.profiler?.programs.harvest(region);
  }
}
