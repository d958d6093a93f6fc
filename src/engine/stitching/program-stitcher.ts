/**
 * Stitches the blocks of a program. A guest's call is a call of the host, so that the host predicts its return.
 *
 * The caller passes the site that it will go on from, `until`, and gets control back only once the program counter is
 * there. A function that leaves for anywhere else runs the nested dispatch loop until then. That loop, and the main one,
 * pass the register file's offset in place of a site, and take control back wherever the function has got to. To get
 * back to the main loop early, code raises `yieldAt`, which each caller checks after its call.
 *
 * The program counter is stored only for the host and on the way out.
 */
import { Slot } from '../../../runtime/layout.js';
import { probeTailCalls } from '../../backends/wasm/probes.js';
import { Branch } from '../../backends/wasm/template.js';
import { Control, KEY_SHIFT, Site, UNWINDING } from '../cold/tables.js';
import { LIMITS } from '../limits.js';
import type { BasicBlock } from '../regions/basic-block.js';
import { BUDGET, Code, ENTRY, type Label, Op, SCRATCH, SITE, UNTIL } from './code.js';
import { IMPORTS, Stitcher, type Surroundings } from './stitcher.js';

/** On the way out: the site of the block that has just run, or 0. */
const FROM = SCRATCH;
const NESTED = IMPORTS.indexOf('nested');

let hasTailCalls: boolean | undefined;

/** A block's kind of `Branch`, and the sites at its target and at the word after it, or 0. */
export interface Exits {
  readonly branch: number;
  readonly target: number;
  readonly next: number;
  /** The sites in other functions that an indirect call or jump is likely to go to. */
  readonly likely: readonly number[];
}

/** The body that a call goes to while there is no stitched code at its target. */
export function unlinkedCall(base: number): Uint8Array {
  const code = new Code();
  code.int32(0).load(base + Control.entered);
  code.access(Op.load64, Site.low).access(Op.store64, base + Slot.pc);
  code.store(base + Control.previous, 0);
  code.get(UNTIL).int32(base).op(Op.eq).open(Op.if);
  code.get(BUDGET).op(Op.return).close();
  code.int32(0).get(UNTIL);
  code.access(Op.store32, base + Control.until);
  return code.get(BUDGET).int32(base).call(NESTED).written;
}

export class ProgramStitcher extends Stitcher {
  private readonly indices: ReadonlyMap<number, number>;
  private readonly checksBudget: boolean[];
  /** The most instructions that can run between two checks of the budget. */
  private readonly need: number;
  private readonly makesCalls: boolean;
  /** To `unwind` with the program counter stored; to `pause` with `SITE`; to the others with it and `FROM`. */
  private readonly labels = { unwind: 0, pause: 0, away: 0, lookUp: 0 };

  constructor(
    blocks: readonly BasicBlock[],
    successors: readonly (readonly number[])[],
    surroundings: Surroundings,
    private readonly exits: readonly Exits[],
    /** The number by which sites will know this function. */
    private readonly number: number,
    /** The index in the module's table through which a site is called. */
    private readonly linkTo: (site: number) => number,
  ) {
    super(blocks, successors, surroundings);
    this.indices = new Map(blocks.map(({ site }, index) => [site, index]));
    this.makesCalls = blocks.some(({ links }) => links);
    const before = new Int32Array(blocks.length);
    let need = 0;
    this.checksBudget = blocks.map(({ length, links }, index) => {
      const checks = this.layout.isLoopHead(index) || before[index] + length > LIMITS.uncheckedLength;
      const after = (checks ? 0 : before[index]) + length;
      need = Math.max(need, after);
      if (!links) for (const next of successors[index]) before[next] = Math.max(before[next], after);
      return checks;
    });
    this.need = need;
  }

  protected frame(writeBlocks: () => void): void {
    const { code, base, labels } = this;
    code.load(base + Control.entered).set(SITE);
    labels.unwind = code.open(Op.block);
    labels.pause = code.open(Op.block);
    if (this.makesCalls) {
      code.increase(base + Control.depth, 1).load(base + Control.depth);
      code.int32(LIMITS.callDepth).op(Op.ge).branchIf(labels.pause);
    }
    const returned = code.open(Op.block);
    const outside = code.open(Op.block);
    labels.away = code.open(Op.block);
    const looksUp = this.blocks.some((block, index) => this.jumpsWithin(block, index));
    const dispatch = code.open(looksUp ? Op.loop : Op.block);
    this.testBudget().branchIf(labels.pause);
    code.get(SITE).access(Op.load32, Site.entry).set(ENTRY);
    labels.lookUp = code.open(Op.block);
    writeBlocks();
    code.close();
    if (looksUp) {
      this.testPc(UNTIL).branchIf(returned);
      this.lookUp(dispatch, outside);
    }
    code.close().close();
    this.testPc(UNTIL).branchIf(returned);
    code.close().int32(0).get(FROM);
    code.access(Op.store32, base + Control.previous);
    code.get(UNTIL).int32(base).op(Op.eq).branchIf(returned);
    code.int32(0).get(UNTIL);
    this.runNested();

    code.close();
    if (this.makesCalls) code.increase(base + Control.depth, -1);
    code.get(BUDGET).op(Op.return);

    code.close().int32(0).get(SITE);
    code.access(Op.load64, Site.low).access(Op.store64, base + Slot.pc);
    code.store(base + Control.previous, 0).close();
    code.store(base + Slot.yieldAt, UNWINDING);
    code.get(BUDGET).op(Op.return);
  }

  protected enterBlock(index: number): void {
    if (!this.checksBudget[index]) return;
    this.testBudget().open(Op.if);
    this.code.int32(this.block.site).set(SITE).branch(this.labels.pause).close();
  }

  protected leaveBlock(index: number, branch: number): void {
    const { code, layout, block } = this;
    const { target, next, likely } = this.exits[index];
    const [toTarget, toNext] = [block.length * 4 - 4 + this.distance, block.length * 4];
    if (block.links && this.indices.has(next)) return this.call(this.exits[index]);
    if (branch === Branch.indirect) return this.jump(block.links ? [] : likely);
    if (branch === Branch.none) return this.goTo(next, toNext);
    if (branch === Branch.always) return this.goTo(block.links ? 0 : target, toTarget);
    const isInverted = this.indices.get(target) === layout.current + 1;
    if (isInverted) code.op(Op.isZero);
    this.goToIf(isInverted ? next : target, isInverted ? toNext : toTarget);
    this.goTo(isInverted ? target : next, isInverted ? toTarget : toNext);
  }

  protected writePc(): void {
    this.writeAddress(this.position * 4);
  }

  protected restorePc(): void {}

  /** Whether a block ends with an indirect branch that has been seen to stay in this function. */
  private jumpsWithin({ links, followers }: BasicBlock, index: number): boolean {
    return this.exits[index].branch === Branch.indirect && !links && followers.some((site) => this.indices.has(site));
  }

  /** The address so many bytes from the start of the block. */
  private writeAddress(offset: number): void {
    const { sites, block } = this;
    const low = (sites.get(block.site, Site.low) >>> 0) + offset;
    this.code.int64(low | 0, (sites.get(block.site, Site.high) + Math.floor(low / 2 ** 32)) | 0);
  }

  private storePc(offset: number): void {
    this.code.int32(0);
    this.writeAddress(offset);
    this.code.access(Op.store64, this.base + Slot.pc);
  }

  /** Whether the function must return. */
  private testBudget(): Code {
    const { code } = this;
    code.get(BUDGET).int32(this.need).op(Op.sub);
    return code.load(this.base + Slot.yieldAt).op(Op.lt);
  }

  /** Whether the program counter is at the site in a local. */
  private testPc(local: number): Code {
    const { code } = this;
    code.get(local).access(Op.load64, Site.low);
    return code.load(this.base + Slot.pc, Op.load64).op(Op.eq64);
  }

  private testPcAt(site: number): Code {
    const { code, sites } = this;
    code.load(this.base + Slot.pc, Op.load64);
    return code.int64(sites.get(site, Site.low), sites.get(site, Site.high)).op(Op.eq64);
  }

  private leave(label: Label): void {
    this.code.int32(this.block.site).set(FROM).branch(label);
  }

  private goTo(site: number, offset: number): void {
    const index = this.indices.get(site);
    if (index !== undefined) return this.layout.goTo(index);
    this.storePc(offset);
    this.leave(this.labels.away);
  }

  private goToIf(site: number, offset: number): void {
    const index = this.indices.get(site);
    if (index !== undefined) return this.layout.goToIf(index);
    this.code.open(Op.if);
    this.goTo(site, offset);
    this.code.close();
  }

  private call({ branch, target, next, likely }: Exits): void {
    const { code, base, block } = this;
    const callSite = (site: number): Code => {
      code.get(BUDGET).int32(next);
      return this.callThrough(Op.callIndirect, site).set(BUDGET);
    };
    if (target !== 0) callSite(target);
    else {
      if (branch === Branch.always) this.storePc(block.length * 4 - 4 + this.distance);
      const called = code.open(Op.block);
      for (const site of likely) {
        this.testPcAt(site).open(Op.if);
        callSite(site).branch(called).close();
      }
      code.store(base + Control.previous, block.site);
      code.int32(0).int32(next);
      this.runNested();
      code.close();
    }
    this.testBudget().branchIf(this.labels.unwind);
    this.goTo(next, 0);
  }

  /** For an indirect branch that is no call. One to a likely site, as in a library's stub, is a tail call. */
  private jump(likely: readonly number[]): void {
    const { code, base } = this;
    for (const site of likely) {
      if (this.indices.has(site) || !(hasTailCalls ??= probeTailCalls())) continue;
      this.testPcAt(site).open(Op.if);
      if (this.makesCalls) code.increase(base + Control.depth, -1);
      code.get(BUDGET).get(UNTIL);
      this.callThrough(Op.tailCallIndirect, site).close();
    }
    this.leave(this.labels.lookUp);
  }

  /** Takes the callee's arguments from the stack. */
  private callThrough(op: number, site: number): Code {
    const { code } = this;
    code.store(this.base + Control.entered, site);
    return code.int32(this.linkTo(site)).op(op).op(0).op(0);
  }

  /** Takes 0 and the site to run until from the stack. */
  private runNested(): void {
    this.code.access(Op.store32, this.base + Control.until);
    this.code.get(BUDGET).int32(this.base).call(NESTED).set(BUDGET);
  }

  /** As the dispatch loop would, but only a site of this function will do. The loop notes any other follower itself. */
  private lookUp(dispatch: Label, outside: Label): void {
    const { code, base } = this;
    const field = (local: number, offset: number): Code => code.get(local).access(Op.load32, offset);
    code.load(base + Control.buckets).load(base + Slot.pc);
    code.int32(KEY_SHIFT.program).op(Op.shr);
    code.load(base + Control.bucketMask).op(Op.and);
    code.int32(2).op(Op.shl).op(Op.add).access(Op.load32, 0).tee(SITE);
    code.op(Op.isZero).branchIf(outside);
    this.testPc(SITE).op(Op.isZero).branchIf(outside);
    field(SITE, Site.code).int32(this.number).op(Op.ne).branchIf(outside);
    field(FROM, Site.follower).get(SITE).op(Op.eq).branchIf(dispatch).get(FROM);
    field(FROM, Site.follower).access(Op.store32, Site.otherFollower);
    code.get(FROM).get(SITE).access(Op.store32, Site.follower).branch(dispatch);
  }
}
