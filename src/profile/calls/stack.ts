/** One thread's calls that have not returned. Addresses and stack pointers are compared by their low halves. */
import { Event, Transfer, TRANSFER_MASK } from './log.js';
import { type Nodes, TOP } from './nodes.js';

/** `caller` is the node to go back to, and `sp` is the stack pointer on entry. */
export const Frame = { caller: 0, returnsTo: 1, sp: 2, size: 3 } as const;

const MAX_FRAMES = 2 ** 20;
/** A stack pointer that is further below its value on entry is on another stack. */
const MAX_FRAME_BYTES = 2 ** 24;
/** One more tail call in a row takes the place of the last, so an interpreter's chain of them stays small. */
const MAX_TAIL_CALLS = 6;
/** No instruction is at an odd address. */
const NOWHERE = 1;

export class Stack {
  /** The node that is running. */
  node: number;
  /** Where its last instruction left the processor. */
  pc = 0;
  sp = 0;
  /** A `Follower` may move them. */
  frames: Int32Array = new Int32Array(16 * Frame.size);
  /** The index of the innermost frame's first field. The outermost frame was not made by a call. */
  top = 0;

  constructor(
    private readonly nodes: Nodes,
    low: number,
    high: number,
    sp: number,
  ) {
    this.frames.set([TOP, NOWHERE, sp]);
    this.node = nodes.enter(TOP, low, high, 0);
  }

  get isOutermost(): boolean {
    return this.top === 0;
  }

  get returnsTo(): number {
    return this.frames[this.top + Frame.returnsTo];
  }

  /** Follows the events between two indices, of a run whose budget went from one number down to another. */
  follow(events: Int32Array, start: number, end: number, budget: number, left: number): void {
    const { instructions } = this.nodes;
    for (let at = start; at < end; at += Event.size) {
      instructions[this.node] += budget - (budget = events[at + Event.budget]);
      this.transfer(events[at + Event.tag], events[at + Event.sp], events[at + Event.low], events[at + Event.high]);
    }
    instructions[this.node] += budget - left;
  }

  /** Whether an event is a call or a tail call, which will lead from this node to the same one each time. */
  dependsOnlyOnNode(tag: number, sp: number): boolean {
    const transfer = tag & TRANSFER_MASK;
    return transfer === Transfer.call || (transfer !== Transfer.return && sp === this.frames[this.top + Frame.sp]);
  }

  /** Whether a jump stays in its function, which has yet to give up its frame or is going round a loop. */
  isInnerJump(after: number, sp: number, target: number): boolean {
    if (sp !== this.frames[this.top + Frame.sp]) return this.hasFrameAt(sp);
    // A call that has found no room in the tree has left its entry unknown.
    if (this.node === this.frames[this.top + Frame.caller]) return false;
    const entry = this.nodes.lowOf(this.node);
    return ((after - entry) | 0) > 0 && (target - entry) >>> 0 < (after - entry) >>> 0;
  }

  /** Whether the running function has lowered the stack pointer to this. */
  hasFrameAt(sp: number): boolean {
    const bytes = (this.frames[this.top + Frame.sp] - sp) | 0;
    return bytes > 0 && bytes < MAX_FRAME_BYTES;
  }

  get isFull(): boolean {
    return this.top === (MAX_FRAMES - 1) * Frame.size;
  }

  call(returnsTo: number, sp: number, low: number, high: number): void {
    if (this.isFull) return;
    this.top += Frame.size;
    if (this.top === this.frames.length) {
      const old = this.frames;
      (this.frames = new Int32Array(old.length * 2)).set(old);
    }
    this.frames[this.top + Frame.caller] = this.node;
    this.frames[this.top + Frame.returnsTo] = returnsTo;
    this.frames[this.top + Frame.sp] = sp;
    this.node = this.nodes.enter(this.node, low, high, 0);
  }

  /** Leaves the innermost call, and is then where that returns to. */
  return(): void {
    this.pc = this.returnsTo;
    this.sp = this.frames[this.top + Frame.sp];
    this.leave(this.top);
  }

  private transfer(tag: number, sp: number, low: number, high: number): void {
    const transfer = tag & TRANSFER_MASK;
    if (transfer === Transfer.call) return this.call(tag, sp, low, high);
    if (low === this.returnsTo && sp === this.frames[this.top + Frame.sp]) return this.leave(this.top);
    // The calls that did not fit have no frames to leave.
    if (this.isFull && this.hasFrameAt(sp)) return;
    if (transfer === Transfer.return) return this.returnElsewhere(sp, low, high);
    if (transfer === Transfer.jump && this.isInnerJump(tag - transfer, sp, low)) return;
    if (sp === this.frames[this.top + Frame.sp] || this.hasFrameAt(sp) || !this.unwind(sp)) this.jump(low, high);
  }

  private returnElsewhere(sp: number, low: number, high: number): void {
    const { frames } = this;
    if (this.isOutermost) {
      frames[Frame.sp] = sp;
      this.node = this.nodes.enter(TOP, low, high, 0);
    } else if (this.returnsTo === low) this.leave(this.top);
    else this.unwind(sp, low);
  }

  /**
   * For `longjmp` and exceptions: goes back to the function whose frame has a stack pointer in it, if there is one.
   * Functions with no frame have the same stack pointer, so there the address that they return to decides.
   */
  private unwind(sp: number, target = NOWHERE): boolean {
    const { frames } = this;
    const heightOver = (frame: number): number => (sp - frames[frame + Frame.sp]) | 0;
    for (let frame = this.top; frame > 0; frame -= Frame.size) {
      const [height, caller] = [heightOver(frame), frame - Frame.size];
      const isReturn = height === 0 && frames[frame + Frame.returnsTo] === target;
      const isInCaller = height >= 0 && height < MAX_FRAME_BYTES && (caller === 0 || heightOver(caller) < 0);
      if (!isReturn && !isInCaller) continue;
      this.leave(frame);
      return true;
    }
    return false;
  }

  /** A tail call is a child of the function that makes it, unless it leads back to one that has led there. */
  private jump(low: number, high: number): void {
    const { nodes } = this;
    const caller = this.frames[this.top + Frame.caller];
    let length = 0;
    for (let node = this.node; node !== caller && node !== TOP; node = nodes.parentOf(node), length++) {
      if (nodes.lowOf(node) !== low) continue;
      nodes.calls[(this.node = node)]++;
      return;
    }
    this.node = nodes.enter(length > MAX_TAIL_CALLS ? nodes.parentOf(this.node) : this.node, low, high, 1);
  }

  private leave(frame: number): void {
    this.node = this.frames[frame + Frame.caller];
    this.top = frame - Frame.size;
  }
}
