/**
 * Chooses the blocks of regions. A region grows along the paths that have been taken, calls and returns included, and
 * stops at other regions of its tier.
 */
import { Branch } from '../../backends/wasm/template.js';
import type { Sites } from '../cold/sites.js';
import { LIMITS } from '../limits.js';
import { branchOf } from '../stitching/stitcher.js';
import type { BlockSource } from './basic-block.js';
import { type Block, lengthOf, type Region } from './region.js';
import type { Thresholds } from './thresholds.js';

export interface Plan {
  readonly blocks: Block[];
  /** The blocks that must be entries, if it is to be optimised. */
  readonly wanted: readonly Block[];
  readonly replaced: readonly Region[];
}

const canOptimize = (block: Block): boolean => !block.staysStitched && (block.region?.isStitched ?? true);

export class Planner {
  private readonly sites: Sites;

  constructor(
    private readonly source: BlockSource<Region>,
    private readonly thresholds: Thresholds,
  ) {
    this.sites = source.sites;
  }

  /** A region that starts at a cold block. */
  toOptimize(root: Block, most: number): Plan {
    const least = Math.max(this.heatOf(root) - 1, 0) * LIMITS.warmFraction.cold;
    return this.planOf(this.grow([root], least, Math.min(most, LIMITS.newRegionLength), canOptimize), root, []);
  }

  /**
   * A region for a stitched block, if one would have repaid compiling by now. Each way out of it costs two passages that
   * stitched code does not need. So it takes in rarer paths too, and the optimised regions that it leads to.
   */
  toPromote(hottest: Block, most: number): Plan | undefined {
    const { thresholds } = this;
    const grow = (roots: Block[], fraction: number): Block[] =>
      this.grow(roots, this.heatOf(hottest) * fraction, LIMITS.newRegionLength, canOptimize);
    const root = this.headOf(hottest, grow([hottest], 0.98));
    const blocks = grow(grow([root], 1 / 8), LIMITS.warmFraction.stitched);
    const members = new Set(blocks.map(({ site }) => site));
    const exits = new Map<number, number>();
    for (const block of blocks) {
      for (const site of block.followers) {
        const count = Math.min((exits.get(site) ?? 0) + this.heatOf(block), this.sites.heatOf(site));
        if (!members.has(site)) exits.set(site, count);
      }
    }

    let gain = blocks.reduce((sum, block) => sum + this.heatOf(block) * thresholds.gainOf(block), 0);
    const neighbours = new Map<Region, number>();
    for (const [site, count] of exits) {
      const region = this.source.knownBlockAt(site)?.region;
      const passages = count * 2 * LIMITS.passageCost;
      if (region && !region.isStitched) neighbours.set(region, (neighbours.get(region) ?? 0) + passages);
      else gain -= passages;
    }
    const all = new Set(blocks);
    const replaced: Region[] = [];
    for (const [region, passages] of neighbours) {
      if (passages < gain / 8 || lengthOf(all) + region.length > most) continue;
      replaced.push(region);
      gain += passages;
      for (const block of region.blocks) all.add(block);
    }
    if (gain < thresholds.costOf(lengthOf(all))) {
      for (const block of [hottest, ...blocks]) block.reviewAt = this.heatOf(block) * LIMITS.reviewFactor;
      return undefined;
    }
    const bySite = new Map(blocks.map((block) => [block.site, block]));
    for (const block of blocks) if (block.links && !block.isInTrace) this.noteReturns(block, bySite);
    return this.planOf([...all], root, replaced);
  }

  /** The regions that are tied to these two, if the passages among them have cost as much as compiling them would. */
  toJoin(from: Region, to: Region, most: number): Plan | undefined {
    const least = from.passages.get(to)! / 8;
    const cluster = new Set([to, from]);
    const members = new Set([...to.blocks, ...from.blocks]);
    let [length, samples] = [lengthOf(members), 0];
    if (length > most) return undefined;
    for (const region of cluster) {
      for (const [next, count] of region.passages) {
        if (next.isDiscarded) region.passages.delete(next);
        else if (!cluster.has(next) && count >= least) {
          const added = next.blocks.filter((block) => !members.has(block));
          if (length + lengthOf(added) > most) continue;
          cluster.add(next);
          for (const block of added) members.add(block);
          length += lengthOf(added);
        }
        if (cluster.has(next)) samples += count;
      }
    }
    if (samples * LIMITS.passageSampling < length * this.thresholds.passagesPerInstruction(from.isStitched))
      return undefined;
    for (const block of members) block.learnFollowers(this.sites);
    return this.planOf([...members], to.optimization?.wanted[0] ?? to.blocks[0], [...cluster]);
  }

  /** An entry in the middle of a loop breaks it up, so one is kept only if nothing inside is known to lead to it. */
  planOf(blocks: Block[], root: Block, replaced: readonly Region[]): Plan {
    const leadsTo = (block: Block): number[] =>
      block.branches ? block.followers : [...block.followers, this.source.siteAfter(block)];
    const reached = new Set(blocks.flatMap(leadsTo));
    const pinned = replaced.flatMap(
      ({ optimization }) => optimization?.wanted.filter(({ isPinned }) => isPinned) ?? [],
    );
    return {
      blocks,
      wanted: [...new Set([root, ...pinned, ...blocks.filter(({ site }) => !reached.has(site))])],
      replaced,
    };
  }

  private heatOf({ site }: Block): number {
    return this.sites.heatOf(site);
  }

  /** Of blocks that run equally often, the one that ran first is likely to be the head of their loop. */
  private headOf(block: Block, peers: readonly Block[]): Block {
    const first = peers.reduce((a, b) => (b.site < a.site ? b : a));
    return peers.some(({ followers }) => followers.includes(first.site)) ? first : block;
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
      if (!member.branches || member.links) consider(source.siteAfter(member));
    }
    return [...members.values()];
  }

  /** Stitched code does not note where it returns to, so this finds the returns that a call reaches among some blocks. */
  private noteReturns(call: Block, members: ReadonlyMap<number, Block>): void {
    const { source } = this;
    const after = source.siteAfter(call);
    const reached = new Set(members.has(after) ? call.followers : []);
    for (const site of reached) {
      const block = members.get(site);
      if (!block) continue;
      const isPlain = !block.branches || block.links;
      if (!isPlain && branchOf(block) === Branch.indirect && block.followers.every((to) => source.followsCall(to)))
        block.noteFollower(after);
      else for (const next of isPlain ? [source.siteAfter(block)] : block.followers) reached.add(next);
    }
  }
}
