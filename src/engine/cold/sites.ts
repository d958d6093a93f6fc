import type { RegisterFile } from '../../../runtime/register-file.js';
import { Control, Pages, Site } from './tables.js';
import type { Workspace } from './workspace.js';

export const FIRST_BUCKETS = 1024;
const SITES_PER_SLAB = 64;

/** A `due` that no heat reaches. */
export const NEVER = -1;

/** A hash table of sites, in the buffer, where a dispatch loop looks them up. A site never moves. */
export class Sites {
  readonly all: number[] = [];
  private readonly ints: Int32Array;
  private mask = FIRST_BUCKETS - 1;
  private adopted = 0;
  /** The index in `ints` of the next unused site. The end of those follows it. */
  private readonly pool: number;

  constructor(
    private readonly registers: RegisterFile,
    private readonly workspace: Workspace,
    private buckets: number,
    /** The offset of its `Pages`. Traces use only the unused sites. */
    readonly pages: number,
    /** How many low bits of a key the hash leaves out. */
    private readonly shift: number,
  ) {
    this.ints = registers.arena.ints;
    this.pool = (pages + Pages.free) >> 2;
  }

  /** Makes this the table that generated code looks in. */
  activate(): void {
    this.registers.setLow(Control.buckets, this.buckets);
    this.registers.setLow(Control.bucketMask, this.mask);
    this.registers.setLow(Control.pages, this.pages);
  }

  get(site: number, field: number): number {
    return this.ints[(site + field) >> 2];
  }

  set(site: number, field: number, value: number): void {
    this.ints[(site + field) >> 2] = value;
  }

  heatOf(site: number): number {
    return this.get(site, Site.heat) >>> 0;
  }

  /** Asks to hear of a site when it has been reached so many more times. */
  remind(site: number, runs: number): void {
    this.set(site, Site.due, Math.min(this.heatOf(site) + runs, 2 ** 32 + NEVER));
  }

  /** Returns 0 if there is none. */
  find(low: number, high: number): number {
    let site = this.ints[this.bucketOf(low)];
    while (site !== 0 && (this.get(site, Site.low) !== low || this.get(site, Site.high) !== high))
      site = this.get(site, Site.next);
    return site;
  }

  /** In a program: the site so many bytes from another, or 0. */
  near(site: number, distance: number): number {
    const low = (this.get(site, Site.low) >>> 0) + distance;
    return this.find(low | 0, (this.get(site, Site.high) + Math.floor(low / 2 ** 32)) | 0);
  }

  /** Returns 0 if there is no room. All earlier sites must have been adopted. */
  add(low: number, high: number): number {
    const { ints, pool } = this;
    if (this.all.length * 2 > this.mask) this.grow();
    if (ints[pool] === ints[pool + 1]) {
      const slab = this.workspace.need(SITES_PER_SLAB * Site.size);
      if (slab === undefined) return 0;
      [this.adopted, ints[pool], ints[pool + 1]] = [slab, slab, slab + SITES_PER_SLAB * Site.size];
    }
    const site = ints[pool];
    ints[pool] += Site.size;
    this.set(site, Site.low, low);
    this.set(site, Site.high, high);
    this.link(site);
    return site;
  }

  /** Takes note of the sites that have been made since it was last called, and passes each on. */
  adopt(each?: (site: number) => void): void {
    for (; this.adopted < this.ints[this.pool]; this.adopted += Site.size) {
      this.all.push(this.adopted);
      each?.(this.adopted);
    }
  }

  /** Puts a site first in its bucket, which is the only place where stitched code looks. */
  favour(site: number): void {
    let link = this.bucketOf(this.get(site, Site.low));
    while (this.ints[link] !== site) link = (this.ints[link] + Site.next) >> 2;
    this.ints[link] = this.get(site, Site.next);
    this.link(site);
  }

  private bucketOf(low: number): number {
    return (this.buckets >> 2) + ((low >>> this.shift) & this.mask);
  }

  private link(site: number): void {
    const bucket = this.bucketOf(this.get(site, Site.low));
    this.set(site, Site.next, this.ints[bucket]);
    this.ints[bucket] = site;
  }

  /** With no room for more buckets, the chains grow longer. */
  private grow(): void {
    const count = (this.mask + 1) * 8;
    const buckets = this.workspace.take(count * 4);
    if (buckets === undefined) return;
    [this.buckets, this.mask] = [buckets, count - 1];
    for (const site of this.all) this.link(site);
    for (const site of this.all) if (this.get(site, Site.code) !== 0) this.favour(site);
  }
}
