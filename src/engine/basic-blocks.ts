/** Guest code that has been fetched and decoded. */
import { type AddressRange, overlaps } from '../../runtime/address-space.js';
import { PAGE_SIZE } from '../../runtime/layout.js';
import { offsetIn } from '../../runtime/mappings.js';
import type { Core } from './core.js';
import { LIMITS } from './limits.js';
import type { Region } from './region.js';
import type { Routine, Routines } from './routines.js';
import type { Cause } from './stop.js';

const RECENT = 2 ** 13;
const MAX_REWRITTEN_PAGES = 4096;
const MAX_FOLLOWERS = 256;
const WORDS_PER_PAGE = PAGE_SIZE / 4;

interface Page {
  readonly blocks: Set<BasicBlock>;
  /** For each instruction, the lowest and the highest buffer offset that it has accessed. */
  readonly accessed: Int32Array;
}

/** Instructions up to a branch, the end of a page, or one that needs the engine. That one is a block by itself. */
export class BasicBlock implements AddressRange {
  readonly end: bigint;
  /** The halves of `start`, which are quicker to compare. */
  readonly low: number;
  readonly high: number;
  readonly units: number;
  readonly length: number;
  isValid = true;
  script = 0;
  scriptEdition = 0;
  /** How often it has run cold. */
  heat = 0;
  /** The region that can be entered here. */
  region: Region | undefined;
  /** Every region that has a copy of it. */
  readonly regions = new Set<Region>();
  /** Control comes here from outside its region often enough that it must stay an entry. */
  isPinned = false;
  /** The blocks that have come next. */
  readonly followers: BasicBlock[] = [];
  /** The first two of those again, where they are quicker to reach. */
  private first: BasicBlock | undefined;
  private second: BasicBlock | undefined;
  isStopAddress = false;
  isHooked = false;

  constructor(
    readonly start: bigint,
    readonly words: Uint32Array,
    readonly routines: readonly Routine[],
    readonly accessed: Int32Array,
    /** The routines of the vector length that it was decoded for. */
    readonly owner: Routines,
    /** The heat at which it is compiled. */
    readonly threshold: number,
  ) {
    this.length = words.length;
    this.end = start + BigInt(words.byteLength);
    this.low = Number(BigInt.asIntN(32, start));
    this.high = Number(BigInt.asIntN(32, start >> 32n));
    this.units = routines.reduce((units, { unit }) => units | unit, 0);
  }

  get compiles(): boolean {
    return this.isValid && this.routines[0].compiles && !this.isHooked && !this.isStopAddress;
  }

  /** One of the first two blocks that have come next, which is where a direct branch goes. */
  followerAt(low: number, high: number, owner: Routines): BasicBlock | undefined {
    const block = this.first?.low === low ? this.first : this.second;
    return block !== undefined && block.low === low && block.high === high && block.isValid && block.owner === owner
      ? block
      : undefined;
  }

  noteAccess(instruction: number, offset: number): void {
    const { accessed } = this;
    const lowest = instruction * 2;
    if (accessed[lowest] === 0 || offset < accessed[lowest]) accessed[lowest] = offset;
    if (offset > accessed[lowest + 1]) accessed[lowest + 1] = offset;
  }

  noteFollower(next: BasicBlock): void {
    const { followers } = this;
    if (followers[0] === next || followers.includes(next)) return;
    const stale = followers.findIndex((other) => !other.isValid);
    if (stale >= 0) followers[stale] = next;
    else if (followers.length < MAX_FOLLOWERS) followers.push(next);
    this.first = followers[0];
    this.second = followers.at(1);
  }

  invalidate(): void {
    this.isValid = false;
    // Blocks that live on refer to this one, and must not keep a chain of dead ones alive through it.
    this.followers.length = 0;
    this.first = this.second = undefined;
  }
}

export class BasicBlocks {
  /** Addresses that a block may start at but not run through. */
  stopAddresses: readonly bigint[] = [];
  private readonly recent = new Array<BasicBlock | undefined>(RECENT);
  private byOwner = new Map<Routines, Map<bigint, BasicBlock>>();
  private readonly pages = new Map<bigint, Page>();
  private decodedWords = 0;
  /** For each page, how often compiled code in it has been overwritten. */
  private readonly rewrites = new Map<bigint, number>();

  constructor(private readonly core: Core) {}

  /** The block at an address that has run lately, given in halves. */
  recentAt(low: number, high: number): BasicBlock | undefined {
    const block = this.recent[(low >> 2) & (RECENT - 1)];
    return block !== undefined && block.low === low && block.high === high && block.owner === this.core.routines
      ? block
      : undefined;
  }

  at(address: bigint): BasicBlock | Cause {
    const block = this.byOwner.get(this.core.routines)?.get(address) ?? this.fetch(address, Infinity);
    if (block instanceof BasicBlock) this.recent[(block.low >> 2) & (RECENT - 1)] = block;
    return block;
  }

  /** Code that keeps changing must run longer each time before it is compiled again. */
  noteRewrite({ start }: BasicBlock): void {
    if (this.rewrites.size === MAX_REWRITTEN_PAGES) this.rewrites.clear();
    this.rewrites.set(start >> 12n, Math.min((this.rewrites.get(start >> 12n) ?? 0) + 1, LIMITS.rewriteDoublings));
  }

  /** Replaces a block by its first so many instructions. */
  shorten(block: BasicBlock, length: number): void {
    this.drop(block);
    const shorter = this.fetch(block.start, length);
    if (shorter instanceof BasicBlock) shorter.heat = block.heat;
  }

  within(range: AddressRange): BasicBlock[] {
    const [first, last] = [range.start >> 12n, (range.end - 1n) >> 12n];
    const numbers: bigint[] = [];
    if (last - first < this.pages.size) for (let page = first; page <= last; page++) numbers.push(page);
    else numbers.push(...[...this.pages.keys()].filter((page) => page >= first && page <= last));
    const found: BasicBlock[] = [];
    for (const number of numbers)
      for (const block of this.pages.get(number)?.blocks ?? []) if (overlaps(block, range)) found.push(block);
    return found;
  }

  drop(block: BasicBlock): void {
    const { core, recent } = this;
    for (const region of [...block.regions]) core.cache.invalidate(region);
    block.invalidate();
    if (recent[(block.low >> 2) & (RECENT - 1)] === block) recent[(block.low >> 2) & (RECENT - 1)] = undefined;
    this.byOwner.get(block.owner)!.delete(block.start);
    const page = this.pages.get(block.start >> 12n)!;
    page.blocks.delete(block);
    if (page.blocks.size === 0) this.pages.delete(block.start >> 12n);
    this.decodedWords -= weightOf(block);
    core.generation++;
  }

  dropAll(): void {
    for (const page of [...this.pages.values()]) for (const block of [...page.blocks]) this.drop(block);
    this.byOwner = new Map();
  }

  private fetch(address: bigint, most: number): BasicBlock | Cause {
    const { space, routines: owner, hooks } = this.core;
    const refusal =
      address % 4n === 0n ? space.refusal(address, 4, 'execute') : ({ address, cause: 'alignment' } as const);
    if (refusal) return { reason: 'fault', ...refusal, access: 'execute' };
    if (this.decodedWords + this.pages.size * PAGE_WEIGHT > LIMITS.decodedWords) this.dropAll();

    const first = Number(address % BigInt(PAGE_SIZE)) / 4;
    const stops = this.stopAddresses
      .filter((stop) => stop > address)
      .map((stop) => Math.ceil(Number(stop - address) / 4));
    const room = Math.min(WORDS_PER_PAGE - first, most, ...stops);
    const memory = new Uint32Array(space.arena.buffer, offsetIn(space.mappings.at(address)!, address), room);
    const routines = [owner.for(memory[0])];
    while (routines.length < room && routines[0].compiles && !routines.at(-1)!.branches) {
      const next = owner.for(memory[routines.length]);
      if (!next.compiles) break;
      routines.push(next);
    }

    const page = this.pages.get(address >> 12n) ?? { blocks: new Set(), accessed: new Int32Array(WORDS_PER_PAGE * 2) };
    const block = new BasicBlock(
      address,
      memory.slice(0, routines.length),
      routines,
      page.accessed.subarray(first * 2),
      owner,
      this.core.settings.compileThreshold * 2 ** (this.rewrites.get(address >> 12n) ?? 0),
    );
    block.isStopAddress = this.stopAddresses.includes(address);
    block.isHooked = hooks.watchesCodeIn(block);
    page.blocks.add(block);
    this.pages.set(address >> 12n, page);
    if (!this.byOwner.has(owner)) this.byOwner.set(owner, new Map());
    this.byOwner.get(owner)!.set(address, block);
    this.decodedWords += weightOf(block);
    space.markCode({ start: address, end: block.end });
    return block;
  }
}

/** What a block and a page cost in memory, in words' worth. */
const weightOf = ({ words }: BasicBlock): number => words.length + 4;
const PAGE_WEIGHT = 64;
