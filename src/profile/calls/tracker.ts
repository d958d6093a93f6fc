/**
 * Follows the guest from function to function, and from stack to stack. It knows no kernel: that a thread or a signal
 * handler has taken over shows in the processor not being where its last instruction left it.
 */
import { Slot, X } from '../../../runtime/layout.js';
import type { Core } from '../../engine/core.js';
import type { ObservedBlock } from '../../engine/observer.js';
import type { Write } from '../../ir/function.js';
import type { Recording } from '../../isa/recording.js';
import type { Counters } from '../counters.js';
import type { Names } from '../names.js';
import { Follower } from './follower.js';
import { CallLog, Event, isDirect, Transfer, transferOf } from './log.js';
import { Nodes } from './nodes.js';
import { Stack } from './stack.js';

const [PC, SP, LINK] = [Slot.pc, Slot.sp, X + 30 * 8];

/** Past so many, the stack that has waited longest is forgotten. */
const MAX_WAITING_STACKS = 4096;

/** `mov x8, #139; svc #0`, which a Linux signal handler returns to; and where its frame has the interrupted registers. */
const SIGNAL_RETURN = 0xd4000001_d2801168n;
const Saved = { link: 552n, sp: 560n, pc: 568n } as const;
const MAX_NESTED_SIGNALS = 64;

const isSupervisorCall = (word: number): boolean => (word & 0xffe0001f) >>> 0 === 0xd4000001;
const lowOf = (address: bigint): number => Number(BigInt.asIntN(32, address));
const highOf = (address: bigint): number => lowOf(address >> 32n);

export class CallTracker {
  private readonly nodes = new Nodes();
  readonly log: CallLog;
  /** Made when compiled code first logs something, and null if that has failed. */
  private follower: Follower | null | undefined;
  private current: Stack | undefined;
  /** The stacks that are not running, by their stack pointers. */
  private readonly waiting = new Map<number, Stack>();
  /** By the address after it, the word of each jump that has only been seen to stay in its function, or else 0. */
  private readonly innerJumps = new Map<number, number>();
  /** The addresses that signal handlers have been given to return to. */
  readonly signalReturns = new Set<number>();
  private readonly event = new Int32Array(Event.size);

  /** `hostReturn` is the link register of a function that the host calls. */
  constructor(
    private readonly core: Core,
    counters: Counters,
    private readonly names: Names,
    private readonly hostReturn: bigint,
  ) {
    this.log = new CallLog(core.registers, counters, this);
  }

  /** The writes for the last instruction of a compiled block. */
  instrument(recording: Recording, address: bigint | undefined): Write[] {
    const transfer = transferOf(recording.word);
    const isInner = transfer === Transfer.jump && address !== undefined && this.isKnownInner(address, recording.word);
    return transfer === undefined || isInner ? [] : this.log.append(transfer, recording);
  }

  /** Finds the stack of the instruction that is about to run. `isStart` says that it is the first of a run. */
  arrive(isStart: boolean): Stack {
    const { current, core } = this;
    const { slots, registers } = core;
    if (current?.pc === slots[PC >> 2] && current.sp === slots[SP >> 2]) return current;
    if (current) this.suspend(current);
    const stack = this.stackAt(core.pc, registers.get(SP), registers.get(LINK), isStart, 0);
    this.notePlace(stack);
    return (this.current = stack);
  }

  /** Compiled code has run, and its budget has gone from one number down to another. */
  ranCompiled(budget: number, left: number): void {
    const { log, current } = this;
    const [start, end] = [log.start >> 2, log.take() >> 2];
    if (this.follower === undefined && end > start)
      this.follower = Follower.create(this.core, this.nodes, this) ?? null;
    if (this.follower) this.follower.follow(current!, start, end, budget, left);
    else current!.follow(this.core.registers.arena.ints, start, end, budget, left);
    this.notePlace(current!);
  }

  /** Instructions that do not log themselves have run. A hook may have run others on another stack meanwhile. */
  ran({ address, words }: ObservedBlock, completed: number, stack = this.current!): void {
    const { event, core } = this;
    const { slots } = core;
    if (stack !== this.current) {
      this.suspend(this.current!);
      if (this.waiting.get(stack.sp) === stack) this.waiting.delete(stack.sp);
      this.current = stack;
    }
    if (completed === 0) return;
    const index = (completed - 1) % words.length;
    const word = words[index];
    let transfer = transferOf(word);
    if (transfer !== undefined) {
      event[Event.sp] = slots[SP >> 2];
      event[Event.low] = slots[PC >> 2];
      event[Event.high] = slots[(PC >> 2) + 1];
      const after = transfer === Transfer.call ? slots[LINK >> 2] : (lowOf(address) + index * 4 + 4) | 0;
      event[Event.tag] = after + transfer;
      if (transfer === Transfer.jump && this.learnJump(stack, address + BigInt(index * 4), after, word))
        transfer = undefined;
    }
    stack.follow(event, 0, transfer === undefined ? 0 : Event.size, completed, 0);
    if (completed > 1 || !isSupervisorCall(word)) return this.notePlace(stack);
    // Whatever the registers hold by now is the work of a hook.
    if (this.signalReturns.has((stack.pc - 4) | 0) && !stack.isOutermost) stack.return();
    else stack.pc = (stack.pc + 4) | 0;
  }

  /** Gives its room in the buffer back. */
  finish(): Nodes {
    this.follower?.finish();
    this.core.registers.arena.releaseAllOf(this);
    return this.nodes;
  }

  private notePlace(stack: Stack): void {
    stack.pc = this.core.slots[PC >> 2];
    stack.sp = this.core.slots[SP >> 2];
  }

  /** Returns whether the jump that has just run has stayed in its function. Compiled code need not log such a one. */
  private learnJump(stack: Stack, address: bigint, after: number, word: number): boolean {
    if (isDirect(word) && this.isKnownInner(address, word)) return true;
    const { event, innerJumps } = this;
    const isInner = stack.isInnerJump(after, event[Event.sp], event[Event.low]);
    // Without a frame, a jump through a register may loop now and call the next time.
    const isAlways = isInner && !stack.isFull && (isDirect(word) || stack.hasFrameAt(event[Event.sp]));
    if (innerJumps.get(after) !== 0) innerJumps.set(after, isAlways ? word : 0);
    return isInner;
  }

  private isKnownInner(address: bigint, word: number): boolean {
    if (this.innerJumps.get(lowOf(address + 4n)) === word) return true;
    const symbol = isDirect(word) && this.names.below(address);
    return !!symbol && symbol === this.names.below(address + BigInt((word << 6) >> 4));
  }

  private suspend(stack: Stack): void {
    const { waiting } = this;
    if (stack.pc === lowOf(this.hostReturn)) return;
    waiting.delete(stack.sp);
    waiting.set(stack.sp, stack);
    if (waiting.size > MAX_WAITING_STACKS) waiting.delete(waiting.keys().next().value!);
  }

  /** The stack that goes on with these registers, or a new one. */
  private stackAt(pc: bigint, sp: bigint, link: bigint, isStart: boolean, signals: number): Stack {
    const [low, lowSp] = [lowOf(pc), lowOf(sp)];
    const stack = this.waiting.get(lowSp);
    // A system call may start again, and the host may have carried out an instruction itself.
    if (!stack || Math.abs((stack.pc - low) | 0) > 4) {
      const interrupted = signals < MAX_NESTED_SIGNALS && this.interruptedBy(sp, link, signals);
      if (interrupted) {
        interrupted.call(lowOf(link), lowSp, low, highOf(pc));
        return interrupted;
      }
      if (stack?.returnsTo === low) stack.return();
      else if (!stack || (isStart && (stack.isOutermost || link === this.hostReturn)))
        return new Stack(this.nodes, low, highOf(pc), lowSp);
    }
    this.waiting.delete(lowSp);
    return stack;
  }

  /** If a signal handler is starting: the stack that it has interrupted, with a frame for the code that it returns to. */
  private interruptedBy(sp: bigint, link: bigint, signals: number): Stack | undefined {
    if (this.load(link) !== SIGNAL_RETURN) return undefined;
    const [oldLink, oldSp, oldPc] = [Saved.link, Saved.sp, Saved.pc].map((offset) => this.load(sp + offset));
    if (oldLink === undefined || oldSp === undefined || oldPc === undefined) return undefined;
    const stack = this.stackAt(oldPc, oldSp, oldLink, false, signals + 1);
    stack.call(lowOf(oldPc), lowOf(oldSp), lowOf(link), highOf(link));
    this.signalReturns.add(lowOf(link));
    return stack;
  }

  /** Reads plain RAM only, so that no device or hook notices. */
  private load(address: bigint): bigint | undefined {
    const { space } = this.core;
    return space.isReadableRam(address, 8) ? space.load(address, 8) : undefined;
  }
}
