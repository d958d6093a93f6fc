import type { Forms } from '../cold/forms.js';
import type { Functions } from '../cold/functions.js';
import type { Sites } from '../cold/sites.js';
import { Site, SiteFlag } from '../cold/tables.js';
import type { Core } from '../core.js';
import type { Calls, Frontend } from '../frontend.js';
import { BasicBlock, type BlockSource, formsOfBlock } from './basic-block.js';
import { type Block, type Region, RegionCompiler } from './region.js';
import { Tiering } from './tiering.js';
import type { UnsteadyRanges } from './windows.js';

/** What the blocks of programs and of traces both rest on, at one vector length and with some units enabled. */
export interface Setting {
  readonly core: Core;
  readonly forms: Forms;
  readonly functions: Functions;
  readonly frontend: Frontend;
  readonly unsteady: UnsteadyRanges;
}

/** The sites of a program or of traces, with their basic blocks and regions. */
export abstract class Blocks implements BlockSource<Region> {
  readonly tiering: Tiering;
  protected readonly core: Core;
  protected readonly forms: Forms;
  protected readonly bySite = new Map<number, Block>();
  /** The sites whose blocks have proved too long for one function. */
  private readonly lengths = new Map<number, number>();

  constructor(
    { core, forms, functions, frontend, unsteady }: Setting,
    readonly sites: Sites,
  ) {
    this.core = core;
    this.forms = forms;
    const compiler = new RegionCompiler(core, this, functions, frontend, unsteady);
    this.tiering = new Tiering(core, this, functions, compiler, unsteady);
  }

  abstract blockAt(site: number): Block | undefined;
  abstract siteAfter(block: Block): number;
  abstract followsCall(site: number): boolean;
  abstract around(site: number): readonly number[];
  abstract penaltyOf(block: Block): number;

  /** Whether a hook wants to hear of the instruction at some position from a block's start. */
  protected abstract isHooked(event: 'block' | 'instruction', block: Block, position: number): boolean;

  knownBlockAt(site: number): Block | undefined {
    return this.bySite.get(site);
  }

  shorten(block: Block, length: number): void {
    this.drop(block);
    this.lengths.set(block.site, length);
    this.sites.remind(block.site, -1);
  }

  protected drop(block: Block): void {
    for (const region of [...block.regions]) this.core.cache.invalidate(region);
    this.bySite.delete(block.site);
    this.sites.remind(block.site, this.tiering.thresholds.first * this.penaltyOf(block));
    this.core.isDisturbed = true;
  }

  /** Makes the block that starts with some words. */
  protected add(site: number, address: bigint, words: Uint32Array, isInTrace: boolean): Block {
    const forms = formsOfBlock(this.forms, words.subarray(0, this.lengths.get(site)));
    const block: Block = new BasicBlock(site, address, words.slice(0, Math.max(forms.length, 1)), forms, isInTrace);
    block.calls = this.callsOf(block);
    if (block.calls && this.core.observer) block.obstacle ??= 'watched by a hook';
    this.bySite.set(site, block);
    return block;
  }

  protected setFlags(site: number, hasBlockHook: boolean, hasInstructionHook: boolean): void {
    const kept = this.sites.get(site, Site.flags) & SiteFlag.defersFlags;
    this.sites.set(site, Site.flags, kept | this.flagsFor(hasBlockHook, hasInstructionHook));
  }

  protected flagsFor(hasBlockHook: boolean, hasInstructionHook: boolean): number {
    const stepsEach = hasInstructionHook || this.core.observer?.instrumentForm !== undefined;
    return (hasBlockHook ? SiteFlag.beforeBlock : 0) | (stepsEach ? SiteFlag.beforeInstruction : 0);
  }

  private callsOf(block: Block): Calls | undefined {
    const { hooks } = this.core;
    if (hooks.block.isEmpty && hooks.instruction.isEmpty) return undefined;
    const beforeBlock = this.isHooked('block', block, 0);
    const beforeInstruction = Array.from(block.words, (_, position) => this.isHooked('instruction', block, position));
    const fallThrough = !block.branches && this.isHooked('block', block, block.length);
    return beforeBlock || fallThrough || beforeInstruction.includes(true)
      ? { beforeBlock, beforeInstruction, fallThrough }
      : undefined;
  }
}
