/** Stitches the blocks of a trace. The program counter is right at the start of each, and chooses nothing. */
import { Slot, TRACE } from '../../../runtime/layout.js';
import { Branch } from '../../backends/wasm/template.js';
import { Control } from '../cold/tables.js';
import { BUDGET, ENTRY, type Label, Op, SCRATCH } from './code.js';
import { Stitcher } from './stitcher.js';

export class TraceStitcher extends Stitcher {
  private leave: Label = 0;

  protected frame(writeBlocks: () => void): void {
    const { code } = this;
    code.load(this.base + Slot.entry).set(ENTRY);
    this.leave = code.open(Op.block);
    writeBlocks();
    code.close().get(BUDGET).op(Op.return);
  }

  /** Leaves unless the trace goes on with the block's words. */
  protected enterBlock(): void {
    const { code } = this;
    const { words } = this.block;
    code.get(BUDGET).int32(words.length).op(Op.sub);
    code.load(this.base + Slot.yieldAt);
    code.op(Op.lt).branchIf(this.leave);
    this.findCursor();
    for (let i = 0; i < words.length; i += 2) {
      const isPair = i + 1 < words.length;
      this.loadWord(isPair ? Op.load64 : Op.load32Wide, i);
      code.int64(words[i] | 0, isPair ? words[i + 1] | 0 : 0).op(Op.xor64);
      if (i > 0) code.op(Op.or64);
    }
    code.int64(0).op(Op.ne64).branchIf(this.leave);
  }

  /** Each follower checks all its words, so here it is enough to tell them apart. */
  protected leaveBlock(index: number, branch: number): void {
    const { code, blocks, layout } = this;
    const followers = this.successors[index];
    this.advancePc(branch);
    code.store(this.base + Control.previous, this.block.site);
    if (followers.length > 1) this.findCursor();
    for (let i = 0; i < followers.length; i++) {
      const { words } = blocks[followers[i]];
      const differs = (other: number): number => words.findIndex((word, at) => word !== blocks[other].words[at]);
      const telling = [...new Set(followers.slice(i + 1).map(differs))].filter((at) => at >= 0);
      if (telling.length === 0) return layout.goTo(followers[i]);
      telling.forEach((at, count) => {
        this.loadWord(Op.load32, at);
        code.int32(words[at]).op(Op.eq);
        if (count > 0) code.op(Op.and);
      });
      layout.goToIf(followers[i]);
    }
    code.branch(this.leave);
  }

  protected writePc(): void {
    this.code.load(this.base + Slot.pc, Op.load64);
    if (this.position > 0) this.code.int64(this.position * 4).op(Op.add64);
  }

  protected restorePc(position: number): void {
    if (position > 0) this.addToPc(() => this.code.int64(position * -4));
  }

  private advancePc(branch: number): void {
    const { code } = this;
    const next = this.block.length * 4;
    const target = next - 4 + this.distance;
    if (branch === Branch.conditional) {
      code.set(SCRATCH);
      this.addToPc(() => code.int64(target).int64(next).get(SCRATCH).op(Op.select));
    } else if (branch !== Branch.indirect) this.addToPc(() => code.int64(branch === Branch.none ? next : target));
  }

  private addToPc(writeAmount: () => unknown): void {
    const { code } = this;
    code.int32(0).load(this.base + Slot.pc, Op.load64);
    writeAmount();
    code.op(Op.add64).access(Op.store64, this.base + Slot.pc);
  }

  private findCursor(): void {
    const { code } = this;
    code.load(this.base + Slot.traceEnd);
    code.get(BUDGET).int32(2).op(Op.shl).op(Op.sub).set(SCRATCH);
  }

  private loadWord(op: number, index: number): void {
    this.code.get(SCRATCH).access(op, this.base + TRACE + index * 4);
  }
}
