/**
 * The sites and blocks of traces. A recorded trace is a walk through a program's graph, so its blocks come back again
 * and again. They are known by their words, wherever they run.
 */
import { Site } from '../cold/tables.js';
import { Blocks } from '../regions/blocks.js';
import type { Block } from '../regions/region.js';

/** The most words to keep for all sites together. */
const MAX_WORDS = 2 ** 22;

export class TraceBlocks extends Blocks {
  private readonly seen = new Map<number, { readonly words: Uint32Array; readonly address: bigint }>();
  private words = 0;

  get isFull(): boolean {
    return this.words > MAX_WORDS;
  }

  /** The flags of every site. Where a word will run is not known beforehand, so any hook must be asked about each. */
  get flags(): number {
    const { hooks } = this.core;
    return this.flagsFor(!hooks.block.isEmpty, !hooks.instruction.isEmpty);
  }

  /** Gives some words a site. Other words with the same key will share it, and run cold. */
  prepare(hash: number, words: Uint32Array): void {
    const { sites } = this;
    const site = sites.add(hash, words.length);
    if (site === 0) return;
    sites.adopt();
    this.seen.set(site, { words: words.slice(), address: this.core.pc });
    this.words += words.length + Site.size;
    sites.set(site, Site.room, words.length);
    sites.set(site, Site.flags, this.flags);
    sites.remind(site, this.tiering.thresholds.first);
  }

  blockAt(site: number): Block {
    const { address, words } = this.seen.get(site)!;
    return this.bySite.get(site) ?? this.add(site, address, words, true);
  }

  siteAfter(): number {
    return 0;
  }

  followsCall(): boolean {
    return false;
  }

  around(): readonly number[] {
    return [];
  }

  penaltyOf(): number {
    return 1;
  }

  /** For when the first hook of an event has been added, or the last removed. */
  refetch(): void {
    for (const block of [...this.bySite.values()]) this.drop(block);
    for (const site of this.sites.all) this.sites.set(site, Site.flags, this.flags);
  }

  protected isHooked(event: 'block' | 'instruction'): boolean {
    return !this.core.hooks[event].isEmpty;
  }
}
