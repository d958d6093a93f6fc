import { type Forms, RunnableForm } from '../cold/forms.js';
import type { Sites } from '../cold/sites.js';
import { Accesses, HASH_FACTOR, Site } from '../cold/tables.js';
import type { Core } from '../core.js';
import type { Calls } from '../frontend.js';
import type { ObservedBlock, Obstacle } from '../observer.js';

const MAX_FOLLOWERS = 256;
const NONE: readonly number[] = [];

/** The fields of what is known of one instruction's accesses. */
export const Seen = { state: 0, high: 1, lowest: 2, highest: 3, size: 4 } as const;
export const SeenState = { never: 0, inRange: 1, anywhere: 2 } as const;

/** Compiled code, as its blocks know it. */
export interface Holder {
  readonly isStitched: boolean;
}

/**
 * The instructions from a site up to a branch. It ends sooner at the end of the site's room, and before an instruction
 * that needs the engine, which is a block by itself. Only a site that is about to be compiled or observed has one.
 */
export class BasicBlock<Region extends Holder = Holder> implements ObservedBlock {
  readonly length: number;
  readonly branches: boolean;
  /** Whether it ends with a call. */
  readonly links: boolean;
  /** The sites that have come next. */
  readonly followers: number[] = [];
  /** The region that can be entered here, and every region that has a copy of it. */
  region: Region | undefined;
  readonly regions = new Set<Region>();
  obstacle: Obstacle | undefined;
  calls: Calls | undefined;
  /** Control comes here from outside its region often enough that it must stay an entry. */
  isPinned = false;
  /** Optimising it has failed, or has not paid. */
  staysStitched = false;
  /** How often stitched code has bailed out of it, and whether that is so often that it should go on instead. */
  failures = 0;
  callsEvaluator = false;
  /** The positions of the words that the guest patches. `words` has what they once were. */
  patched: readonly number[] = NONE;
  /** Its heat from before it was last optimised. */
  earlierHeat = 0;
  /** The heat below which it is not worth asking again whether to optimise it. */
  reviewAt = 0;
  private seen: Int32Array | undefined;

  constructor(
    readonly site: number,
    readonly address: bigint,
    readonly words: Uint32Array,
    /** Empty if it needs the engine. */
    readonly forms: readonly RunnableForm[],
    readonly isInTrace: boolean,
  ) {
    this.length = words.length;
    this.branches = forms.at(-1)?.facts.branches ?? false;
    this.links = forms.at(-1)?.facts.links ?? false;
    if (forms.length === 0) this.obstacle = 'needs the engine';
  }

  get isAnywhere(): boolean {
    return this.isInTrace && !this.branches;
  }

  get accesses(): Int32Array {
    return (this.seen ??= new Int32Array(this.length * Seen.size));
  }

  /** How often it has run, on all tiers. */
  totalHeat(sites: Sites): number {
    return this.earlierHeat + sites.heatOf(this.site);
  }

  /** Returns whether the follower is new. */
  noteFollower(site: number): boolean {
    const { followers } = this;
    return site !== 0 && followers.length < MAX_FOLLOWERS && !followers.includes(site) && followers.push(site) > 0;
  }

  learnFollowers(sites: Sites): void {
    this.noteFollower(sites.get(this.site, Site.otherFollower));
    this.noteFollower(sites.get(this.site, Site.follower));
  }

  /** Takes over what the dispatch loop has noted of where its instructions access memory. */
  learnAccesses({ slots }: Core, sites: Sites): void {
    const { words, forms } = this;
    for (let i = 0; i < forms.length; i++) {
      if (!forms[i].facts.access) continue;
      const key = this.isInTrace
        ? (Math.imul(words[i + 1], HASH_FACTOR) + words[i]) & 0x7fffffff
        : sites.get(this.site, Site.words) + i * 4;
      const entry =
        (Accesses.start + ((Math.imul(key, HASH_FACTOR) >>> 15) & (Accesses.entries - 1)) * Accesses.size) >> 2;
      const get = (field: number): number => slots[entry + (field >> 2)];
      if (get(Accesses.key) === key)
        this.noteAccesses(i, get(Accesses.high), get(Accesses.lowest), get(Accesses.highest));
    }
  }

  /** From now on, an instruction is compiled to translate its addresses. */
  expectAnywhere(instruction: number): void {
    this.accesses[instruction * Seen.size + Seen.state] = SeenState.anywhere;
  }

  private noteAccesses(instruction: number, high: number, lowest: number, highest: number): void {
    const { accesses } = this;
    const at = instruction * Seen.size;
    if (accesses[at + Seen.state] === SeenState.never) accesses.set([SeenState.inRange, high, lowest, highest], at);
    if (accesses[at + Seen.high] !== high) accesses[at + Seen.state] = SeenState.anywhere;
    if (lowest >>> 0 < accesses[at + Seen.lowest] >>> 0) accesses[at + Seen.lowest] = lowest;
    if (highest >>> 0 > accesses[at + Seen.highest] >>> 0) accesses[at + Seen.highest] = highest;
  }
}

/** The forms of some words, for as long as they make one block that can be compiled. */
export function formsOfBlock(forms: Forms, words: Uint32Array): RunnableForm[] {
  const found: RunnableForm[] = [];
  for (let i = 0; i < words.length; i++) {
    const form = forms.of(words[i]);
    if (!(form instanceof RunnableForm) || form.event) break;
    found.push(form);
    if (form.facts.branches) break;
  }
  return found;
}

/** What the compilers need of a program's blocks, or of a trace's. */
export interface BlockSource<Region extends Holder> {
  readonly sites: Sites;
  /** Absent if nothing may be compiled there. */
  blockAt(site: number): BasicBlock<Region> | undefined;
  /** The same, if it has been made. */
  knownBlockAt(site: number): BasicBlock<Region> | undefined;
  /** The site of the word after a block, or 0. */
  siteAfter(block: BasicBlock<Region>): number;
  /** Whether the word before a site is a call. */
  followsCall(site: number): boolean;
  /** The sites that are near enough to a site to be likely to be in the same function. The same sites get the same list. */
  around(site: number): readonly number[];
  /** Replaces a block by its first so many instructions. */
  shorten(block: BasicBlock<Region>, length: number): void;
  /** How many times as often as usual a block must run before it is compiled. */
  penaltyOf(block: BasicBlock<Region>): number;
}
