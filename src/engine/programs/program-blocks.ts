/** The sites and blocks of code in guest memory, page by page. */
import { type AddressRange, overlaps } from '../../../runtime/address-space.js';
import { PAGE_SIZE } from '../../../runtime/layout.js';
import { offsetIn } from '../../../runtime/mappings.js';
import { RunnableForm } from '../cold/forms.js';
import { NEVER } from '../cold/sites.js';
import { Pages, Site } from '../cold/tables.js';
import { LIMITS } from '../limits.js';
import { Blocks } from '../regions/blocks.js';
import type { Block } from '../regions/region.js';
import type { Fault } from '../stop.js';

const MAX_CUTS = 4096;

interface Page extends AddressRange {
  readonly sites: number[];
  readonly blocks: Set<Block>;
  /** Its buffer offset. Absent until it is next fetched from, if anything about it may have changed. */
  host: number | undefined;
  /** The offsets in it of the addresses that a block may start at but not run through. */
  cuts: number[];
  isHooked: boolean;
  /** How often compiled code in it has been overwritten. */
  rewrites: number;
  /** The indices of the words that have been patched under compiled code. */
  readonly patched: Set<number>;
}

const rangeOf = ({ address, length }: Block): AddressRange => ({ start: address, end: address + BigInt(length * 4) });

function isOutdatedBy(range: AddressRange, block: Block): boolean {
  const { address, words, patched } = block;
  if (!overlaps(rangeOf(block), range)) return false;
  const [from, to] = [Number(range.start - address), Number(range.end - address)];
  return words.some((_, at) => at * 4 < to && from < at * 4 + 4 && !patched.includes(at));
}

const pageNumber = (low: number, high: number): number => (high >>> 0) * 2 ** 20 + (low >>> 12);

export class ProgramBlocks extends Blocks {
  private readonly pages = new Map<number, Page>();
  /** The addresses that runs have been told to stop at, until one of them is next passed. They have no room. */
  private readonly cuts = new Set<bigint>();

  /** Gives the address in `pc` a site with room, unless it cannot be fetched from. */
  prepare(low: number, high: number): Fault | undefined {
    const { sites, core } = this;
    let page = this.pages.get(pageNumber(low, high));
    if (page?.host === undefined || (low & 3) !== 0) {
      const fault = this.faultAt(core.pc);
      if (fault) return fault;
      page = this.loadPage(core.pc & -BigInt(PAGE_SIZE));
    }
    this.adoptSites();
    let site = sites.find(low, high);
    if (site === 0) {
      site = sites.add(low, high);
      if (site === 0) return undefined;
      sites.remind(site, this.tiering.thresholds.first * 2 ** page.rewrites);
    }
    const offset = low & (PAGE_SIZE - 1);
    if (page.cuts.includes(offset)) {
      this.cuts.delete(core.pc);
      page.cuts = page.cuts.filter((cut) => cut !== offset);
    }
    this.fill(site, page);
    if (page.cuts.length === 0 && !page.isHooked && this.flagsFor(false, false) === 0) this.offer(page, low, high);
    return undefined;
  }

  faultAt(address: bigint): Fault | undefined {
    const refusal =
      address % 4n === 0n ? this.core.space.refusal(address, 4, 'execute') : ({ address, cause: 'alignment' } as const);
    return refusal && { ...refusal, access: 'execute' };
  }

  blockAt(site: number): Block | undefined {
    const known = this.bySite.get(site);
    if (known) return known;
    const { sites, core } = this;
    const page = this.pageOf(site);
    const offset = sites.get(site, Site.low) & (PAGE_SIZE - 1);
    if (page.host === undefined && !this.faultAt(page.start)) this.loadPage(page.start);
    if (page.host === undefined || page.cuts.includes(offset)) return undefined;
    this.fill(site, page);
    const words = new Uint32Array(core.space.arena.buffer, page.host + offset, sites.get(site, Site.room));
    const block = this.add(site, page.start + BigInt(offset), words, false);
    if (page.patched.size > 0 && !block.calls) {
      const positions = block.forms.map(({ facts }, at) => (facts.usesPc ? -1 : at));
      block.patched = positions.filter((at) => at >= 0 && page.patched.has(offset / 4 + at));
      block.staysStitched = block.patched.length > 0;
    }
    page.blocks.add(block);
    core.space.markCode(rangeOf(block));
    return block;
  }

  siteAfter({ site, length }: Block): number {
    return this.sites.near(site, length * 4);
  }

  followsCall(site: number): boolean {
    const { sites, core } = this;
    if ((sites.get(site, Site.low) & (PAGE_SIZE - 1)) === 0 || sites.get(site, Site.room) === 0) return false;
    const form = this.forms.of(core.space.arena.ints[(sites.get(site, Site.words) >> 2) - 1]);
    return form instanceof RunnableForm && form.facts.links;
  }

  around(site: number): readonly number[] {
    this.adoptSites();
    return this.pageOf(site).sites;
  }

  penaltyOf({ site }: Block): number {
    return 2 ** this.pageOf(site).rewrites;
  }

  /** Makes each address the start of a site that has no room, so that the engine sees when it is reached. */
  cutAt(addresses: readonly bigint[]): void {
    for (const address of addresses) {
      if (this.cuts.has(address)) continue;
      if (this.cuts.size >= MAX_CUTS + addresses.length)
        for (const old of this.cuts) if (!addresses.includes(old)) this.cuts.delete(old);
      this.cuts.add(address);
      this.refetch({ start: address, end: address + 1n });
    }
  }

  /** For code that has changed. It must run longer each time before it is compiled again. */
  dropCode(range: AddressRange): void {
    for (const page of this.pagesIn(range)) {
      const changed = [...page.blocks].filter((block) => isOutdatedBy(range, block));
      if (changed.some(({ regions }) => regions.size > 0)) this.noteRewrite(page, range, changed);
      for (const block of changed) {
        this.sites.set(block.site, Site.heat, 0);
        this.drop(block);
      }
    }
  }

  /** Has the code in a range looked at again, although it has not changed. */
  refetch(range: AddressRange): void {
    this.adoptSites();
    for (const page of this.pagesIn(range)) {
      this.sites.set(this.entryOf(Number(page.start & 0xffffffffn)), Pages.tag, 0);
      for (const block of [...page.blocks]) if (overlaps(rangeOf(block), range)) this.drop(block);
      if (page.host !== undefined) for (const site of page.sites) this.sites.set(site, Site.room, 0);
      page.host = undefined;
      this.core.isDisturbed = true;
    }
  }

  holdsCodeIn(range: AddressRange): boolean {
    return this.pagesIn(range).some(({ blocks }) => [...blocks].some((block) => overlaps(rangeOf(block), range)));
  }

  protected override drop(block: Block): void {
    super.drop(block);
    this.pageOf(block.site).blocks.delete(block);
  }

  protected isHooked(event: 'block' | 'instruction', { address }: Block, position: number): boolean {
    return this.core.hooks[event].covers(address + BigInt(position * 4), 4);
  }

  private noteRewrite(page: Page, { start, end }: AddressRange, changed: readonly Block[]): void {
    const { bytes, runs } = LIMITS.patch;
    const isSoon = changed.every((block) => block.totalHeat(this.sites) <= runs);
    const isPatch = page.rewrites > 0 && isSoon && end - start <= bytes && this.tiering.thresholds.toStitch < Infinity;
    for (let at = start & -4n; isPatch && at < end; at += 4n) page.patched.add(Number(at - page.start) / 4);
    page.rewrites = Math.min(page.rewrites + 1, LIMITS.rewriteDoublings);
  }

  private adoptSites(): void {
    this.sites.adopt((site) => this.pageOf(site).sites.push(site));
  }

  private entryOf(low: number): number {
    return this.sites.pages + ((low >>> 12) % Pages.entries) * Pages.size;
  }

  /** Lets the dispatch loop make the sites of the page that an address is in. */
  private offer({ host }: Page, low: number, high: number): void {
    const { sites } = this;
    const entry = this.entryOf(low);
    sites.set(entry, Pages.tag, (low >>> 12) + 1);
    sites.set(entry, Pages.high, high);
    sites.set(entry, Pages.host, host!);
    sites.set(entry, Pages.due, Math.min(this.tiering.thresholds.first, 2 ** 32 + NEVER));
  }

  private pageOf(site: number): Page {
    return this.pages.get(pageNumber(this.sites.get(site, Site.low), this.sites.get(site, Site.high)))!;
  }

  private pagesIn({ start, end }: AddressRange): Page[] {
    const [first, last] = [Number(start >> 12n), Number((end - 1n) >> 12n)];
    if (last - first >= this.pages.size)
      return [...this.pages.values()].filter((page) => overlaps(page, { start, end }));
    const found: Page[] = [];
    for (let number = first; number <= last; number++) if (this.pages.has(number)) found.push(this.pages.get(number)!);
    return found;
  }

  private loadPage(start: bigint): Page {
    const { space, hooks } = this.core;
    const [number, end] = [Number(start >> 12n), start + BigInt(PAGE_SIZE)];
    const page = this.pages.get(number) ?? {
      start,
      end,
      sites: [],
      blocks: new Set(),
      host: 0,
      cuts: [],
      isHooked: false,
      rewrites: 0,
      patched: new Set(),
    };
    this.pages.set(number, page);
    page.host = offsetIn(space.mappings.at(start)!, start);
    page.cuts = [...this.cuts]
      .filter((cut) => cut >= start && cut < end && cut % 4n === 0n)
      .map((cut) => Number(cut - start));
    page.isHooked = hooks.block.covers(start, PAGE_SIZE) || hooks.instruction.covers(start, PAGE_SIZE);
    return page;
  }

  private fill(site: number, { start, host, cuts, isHooked }: Page): void {
    const { sites } = this;
    const { hooks } = this.core;
    const offset = sites.get(site, Site.low) & (PAGE_SIZE - 1);
    let end: number = PAGE_SIZE;
    for (let i = 0; i < cuts.length; i++) if (cuts[i] > offset && cuts[i] < end) end = cuts[i];
    sites.set(site, Site.words, host! + offset);
    sites.set(site, Site.room, (end - offset) / 4);
    const covers = (event: 'block' | 'instruction', size: number): boolean =>
      isHooked && hooks[event].covers(start + BigInt(offset), size);
    this.setFlags(site, covers('block', 4), covers('instruction', end - offset));
  }
}
