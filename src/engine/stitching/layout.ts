/**
 * Nests the blocks of a stitched function, so that its branches are WebAssembly's. Any block can be an entry, so a loop
 * starts by looking at which of its blocks is wanted:
 *
 *     block { block { block { br_table entry } code of 0 }
 *       loop { block { block { br_table entry } code of 1 } code of 2, which may branch back to 1 }
 *     } code of 3
 */
import { type Code, ENTRY, type Label, Op } from './code.js';

/**
 * Reverse postorder, so that only the edges that close loops go backwards. A node's first successor comes right after it
 * where it can. The nodes are numbered from the hottest.
 */
export function orderOf(successors: readonly (readonly number[])[]): number[] {
  const order: number[] = [];
  const seen = new Uint8Array(successors.length);
  const visit = (node: number): void => {
    if (seen[node]) return;
    seen[node] = 1;
    for (let i = successors[node].length - 1; i >= 0; i--) visit(successors[node][i]);
    order.push(node);
  };
  const reached = new Uint8Array(successors.length);
  for (const targets of successors) for (let i = 0; i < targets.length; i++) reached[targets[i]] = 1;
  for (let node = successors.length - 1; node >= 0; node--) if (!reached[node]) visit(node);
  for (let node = 0; node < successors.length; node++) visit(node);
  return order.reverse();
}

export class Layout {
  /** The block that is being written. */
  current = 0;
  /** For the head of a loop, its last block. Otherwise -1. */
  private readonly loopEnds: Int32Array;
  private readonly loops: Label[] = [];
  /** For each block still to come, the label that leads to it, or to the outermost loop around it that has not begun. */
  private readonly labels: Label[] = [];
  private readonly isInLoop: Uint8Array;

  /** The blocks are numbered in the order in which they are written. */
  constructor(
    private readonly code: Code,
    successors: readonly (readonly number[])[],
  ) {
    const ends = (this.loopEnds = new Int32Array(successors.length).fill(-1));
    this.isInLoop = new Uint8Array(successors.length);
    successors.forEach((targets, from) => {
      for (let i = 0; i < targets.length; i++) if (targets[i] <= from) ends[targets[i]] = from;
    });
    // A loop that starts within another must also end within it.
    for (let head = ends.length - 1; head >= 0; head--)
      for (let inner = head + 1; inner <= ends[head]; inner++) ends[head] = Math.max(ends[head], ends[inner]);
  }

  isLoopHead(block: number): boolean {
    return this.loopEnds[block] >= 0;
  }

  /** Writes all the blocks, after a branch to the one in `ENTRY`. */
  write(writeBlock: (block: number) => void): void {
    this.sequence(0, this.loopEnds.length - 1, false, writeBlock);
  }

  /** At the end of the current block. */
  goTo(target: number): void {
    if (this.needsEntry(target)) this.code.int32(target).set(ENTRY);
    if (target !== this.current + 1) this.code.branch(this.labelOf(target));
  }

  /** Takes a condition from the stack. */
  goToIf(target: number): void {
    const { code } = this;
    if (!this.needsEntry(target)) return void code.branchIf(this.labelOf(target));
    code.open(Op.if);
    code.int32(target).set(ENTRY).branch(this.labelOf(target)).close();
  }

  private needsEntry(target: number): boolean {
    return target > this.current ? this.isInLoop[target] === 1 : this.loopEnds[target] > target;
  }

  private labelOf(target: number): Label {
    return target > this.current ? this.labels[target] : this.loops[target];
  }

  private sequence(first: number, last: number, isLoop: boolean, writeBlock: (block: number) => void): void {
    const { code, labels, loopEnds } = this;
    const endOf = (start: number): number => (isLoop && start === first ? -1 : loopEnds[start]);
    const starts: number[] = [];
    for (let at = first; at <= last; at = Math.max(at, endOf(at)) + 1) starts.push(at);
    for (let i = starts.length - 1; i >= 0; i--) {
      const [start, end] = [starts[i], endOf(starts[i])];
      const label = code.open(Op.block);
      for (let at = start; at === start || at <= end; at++) {
        labels[at] = label;
        this.isInLoop[at] = Number(end > start);
      }
    }
    if (starts.length > 1) {
      code.get(ENTRY).int32(first).op(Op.eq).branchIf(labels[first]);
      code.get(ENTRY).int32(first).op(Op.sub);
      code.branchTable(labels.slice(first, last + 1));
    }
    for (const start of starts) {
      code.close();
      if (endOf(start) < 0) writeBlock((this.current = start));
      else {
        this.loops[start] = code.open(Op.loop);
        this.sequence(start, endOf(start), true, writeBlock);
        code.close();
      }
    }
  }
}
