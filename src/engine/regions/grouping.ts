/** Chooses the blocks of stitched functions. */
import { Site } from '../cold/tables.js';
import { LIMITS } from '../limits.js';
import type { BlockSource } from './basic-block.js';
import type { Block, Region } from './region.js';

/**
 * Groups warm sites with what has run around them, and takes those out of the set. In a program, a group is as much of a
 * guest's function as has run: it follows branches both ways, and neither calls nor returns. In a trace it follows
 * every edge forwards.
 */
export function groupsToStitch(source: BlockSource<Region>, first: number, waiting: Set<number>): Block[][] {
  const { sites } = source;
  const taken = new Set<number>();
  const scanned = new Set<readonly number[]>();
  const predecessors = new Map<number, number[]>();

  const freeBlockAt = (site: number, least: number): Block | undefined => {
    if (site === 0 || sites.get(site, Site.code) !== 0 || sites.heatOf(site) < least || taken.has(site))
      return undefined;
    const block = source.blockAt(site);
    return block?.obstacle ? undefined : block;
  };

  const successorsOf = (block: Block): number[] => {
    block.learnFollowers(sites);
    if (block.isInTrace) return block.followers;
    if (!block.branches || block.links) return [source.siteAfter(block)];
    const low = sites.get(block.site, Site.low);
    const isNear = (site: number): boolean => Math.abs((sites.get(site, Site.low) - low) | 0) < LIMITS.functionSpan;
    return block.followers.filter((site) => isNear(site) && !source.followsCall(site));
  };

  const scanAround = (site: number): void => {
    const neighbours = source.around(site);
    if (scanned.has(neighbours)) return;
    scanned.add(neighbours);
    for (const from of neighbours) {
      const block = freeBlockAt(from, LIMITS.leastStitchedHeat);
      if (block)
        for (const to of successorsOf(block)) if (!predecessors.get(to)?.push(from)) predecessors.set(to, [from]);
    }
  };

  const groups: Block[][] = [];
  let total = 0;
  for (const root of [first, ...waiting]) {
    if (total >= LIMITS.moduleLength) break;
    waiting.delete(root);
    const group: Block[] = [];
    let room: number = LIMITS.regionLength.stitched;
    const add = (site: number): void => {
      const block = freeBlockAt(site, site === root ? 0 : LIMITS.leastStitchedHeat);
      if (!block || block.length > room) return;
      taken.add(site);
      group.push(block);
      room -= block.length;
      total += block.length;
    };
    add(root);
    for (const block of group) {
      scanAround(block.site);
      successorsOf(block).forEach(add);
      predecessors.get(block.site)?.forEach(add);
    }
    if (group.length > 0) groups.push(group);
  }
  return groups;
}
