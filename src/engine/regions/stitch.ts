/**
 * The quick compiler, for WebAssembly. It copies the template of each word's form with the word's operands in the holes,
 * and joins the blocks with branches. There is no IR, so it costs a small part of what the optimiser does. Registers
 * stay in the register file.
 *
 *     block leave { loop dispatch { block lookUp { block 1 { block 0 {
 *       br_table entry
 *     } code of block 0 } code of block 1 } find the site of pc; if it is ours, go to dispatch } }
 *
 * The program counter is right at the start of each block, and is brought up to date only for what needs it.
 */
import { times } from '../../../runtime/bits.js';
import { OPERANDS, Slot, TRACE } from '../../../runtime/layout.js';
import type { Emitted, Linkage } from '../../backends/backend.js';
import { Hole, type Template, TEMPLATE_LOCALS } from '../../backends/wasm/form.js';
import { encodeBody, instantiate } from '../../backends/wasm/module.js';
import { HOST_CALLS, type HostCall } from '../../ir/function.js';
import type { RunnableForm } from '../cold/forms.js';
import type { Run } from '../cold/functions.js';
import type { Sites } from '../cold/sites.js';
import { Control, KEY_SHIFT, Site } from '../cold/tables.js';
import type { BasicBlock } from './basic-block.js';
import { Code, Op } from './wasm-code.js';

const [BUDGET, STATE] = [0, 1];
const [ENTRY, FROM, FOUND, CURSOR] = times(4, (i) => 2 + TEMPLATE_LOCALS * 2 + i);
const LOCALS = (['i64', 'v128', 'i32'] as const).flatMap((type) =>
  times(type === 'i32' ? 4 : TEMPLATE_LOCALS, () => ({ type })),
);

/** A block, and the members that are tried after it, by index. */
export interface Member {
  readonly block: BasicBlock;
  readonly followers: readonly number[];
  /** In a program: the member at the word after it. */
  readonly next: number | undefined;
}

const UNKNOWN = -1;

class Stitcher {
  readonly code = new Code();
  readonly imports = new Map<Run, number>();
  private readonly slots: Int32Array;
  private readonly base: number;
  private readonly isTrace: boolean;
  private block!: BasicBlock;
  private index = 0;
  /** How many blocks are open within the current member's loop. */
  private depth = 0;
  /** The instruction of the block that the program counter is at. */
  private pcAt = 0;

  constructor(
    private readonly members: readonly Member[],
    private readonly sites: Sites,
    /** The number of the function that is being made. */
    private readonly number: number,
    { registers }: Linkage,
  ) {
    this.slots = registers.views.i32;
    this.base = registers.base;
    this.isTrace = members[0].block.isInTrace;
  }

  stitch(): void {
    const { code, members } = this;
    code.load32(this.base + Slot.entry).local(Op.set, ENTRY);
    code.open(Op.block).open(Op.block).open(Op.loop).open(Op.block);
    for (let i = 0; i < members.length; i++) code.open(Op.block);
    code
      .local(Op.get, ENTRY)
      .byte(Op.table)
      .unsigned(members.length - 1);
    for (let i = 0; i < members.length; i++) code.unsigned(i);
    for (this.index = 0; this.index < members.length; this.index++) {
      code.byte(Op.end).open(this.members[this.index].followers.includes(this.index) ? Op.loop : Op.block);
      this.member(members[this.index]);
      code.byte(Op.end);
    }
    code.byte(Op.end);
    if (!this.isTrace) this.lookUp();
    code.byte(Op.end).byte(Op.end).local(Op.get, BUDGET).byte(Op.return).byte(Op.end).int32(-1);
  }

  /** The depth of `lookUp`. Beyond it are `dispatch`, `leave`, and the way out after the host has said to leave. */
  private get lookUpDepth(): number {
    return this.depth + this.members.length - this.index;
  }

  private member(member: Member): void {
    const { code } = this;
    const block = (this.block = member.block);
    const { words, forms, calls, site } = block;
    this.pcAt = 0;
    code
      .local(Op.get, BUDGET)
      .int32(words.length)
      .byte(Op.sub)
      .load32(this.base + Slot.yieldAt)
      .byte(Op.lt);
    code.branch(Op.branchIf, this.lookUpDepth + 2);
    if (this.isTrace) this.checkWords();
    code
      .int32(0)
      .load32(site + Site.heat)
      .int32(1)
      .byte(Op.add)
      .access(Op.store32, site + Site.heat);

    if (calls?.beforeBlock) this.callHost('beforeBlock', 0);
    for (let i = 0; i < words.length; i++) {
      if (calls?.beforeInstruction[i]) this.callHost('beforeInstruction', i);
      this.instruction(forms[i], i);
    }
    const saysIfTaken = block.branches && forms.at(-1)!.function?.template !== undefined;
    if (!block.branches) this.movePc(words.length);
    if (calls?.fallThrough) this.callHost('fallThrough', words.length);
    code.local(Op.get, BUDGET).int32(words.length).byte(Op.sub).local(Op.set, BUDGET);
    if (this.isTrace) this.leaveInTrace(member, saysIfTaken);
    else this.leaveInProgram(member, saysIfTaken);
  }

  private instruction({ facts, function: made }: RunnableForm, position: number): void {
    const { code } = this;
    const word = this.block.words[position];
    if (facts.usesPc) this.movePc(position);
    const template = made?.template;
    if (template && !template.hasGuards) return this.copy(template, made.run, word);

    code.open(Op.block);
    this.depth++;
    if (template) {
      code.open(Op.block);
      this.copy(template, made.run, word);
      code.branch(Op.branch, 1).byte(Op.end);
    } else if (made) {
      if (!this.imports.has(made.run)) this.imports.set(made.run, HOST_CALLS.length + this.imports.size);
      code.int32(word).local(Op.get, STATE).byte(Op.call).unsigned(this.imports.get(made.run)!);
      code.int32(0).byte(Op.ge).branch(Op.branchIf, 0);
    }
    const { pcAt } = this;
    this.callHost('evaluate', position);
    // Both ways must leave the program counter alike.
    this.pcAt = position + 1;
    if (this.isTrace) this.movePc(pcAt);
    else this.pcAt = UNKNOWN;
    code.byte(Op.end);
    this.depth--;
  }

  private copy({ code: bytes, holes }: Template, run: Run, word: number): void {
    const { code, slots } = this;
    run(word, this.base);
    let from = 0;
    for (let i = 0; i < holes.length; i++) {
      const hole = holes[i];
      const operand = (OPERANDS >> 2) + ((hole >> Hole.operandShift) & Hole.operandMask) * 2;
      code.copy(bytes, from, (from = hole >> Hole.offsetShift));
      if (hole & Hole.isNarrow) code.int32(slots[operand]);
      else code.int64(slots[operand], slots[operand + 1]);
      from += 2 + (hole & Hole.isNarrow);
    }
    code.copy(bytes, from, bytes.length);
  }

  private movePc(position: number): void {
    const { code, sites, block } = this;
    if (position === this.pcAt) return;
    code.int32(0);
    if (this.isTrace) {
      const distance = (position - this.pcAt) * 4;
      code
        .load64(this.base + Slot.pc)
        .int64(distance, distance >> 31)
        .byte(Op.add64);
    } else {
      const low = (sites.get(block.site, Site.low) >>> 0) + position * 4;
      code.int64(low | 0, (sites.get(block.site, Site.high) + Number(low >= 2 ** 32)) | 0);
    }
    code.access(Op.store64, this.base + Slot.pc);
    this.pcAt = position;
  }

  private callHost(callee: HostCall, position: number): void {
    this.movePc(position);
    this.code
      .int32(this.block.words[position] ?? 0)
      .local(Op.get, BUDGET)
      .int32(position)
      .byte(Op.sub);
    this.code
      .byte(Op.call)
      .unsigned(HOST_CALLS.indexOf(callee))
      .branch(Op.branchIf, this.lookUpDepth + 3);
  }

  private goTo(target: number): void {
    if (target >= this.index) return void this.code.branch(Op.branch, this.depth + target - this.index);
    this.code
      .int32(target)
      .local(Op.set, ENTRY)
      .branch(Op.branch, this.lookUpDepth + 1);
  }

  /** Goes to a member if the condition on the stack holds. */
  private goToIf(target: number): void {
    if (target >= this.index) return void this.code.branch(Op.branchIf, this.depth + target - this.index);
    this.code.open(Op.if);
    this.depth++;
    this.goTo(target);
    this.depth--;
    this.code.byte(Op.end);
  }

  private leaveInProgram({ followers, next }: Member, saysIfTaken: boolean): void {
    const { code, sites, block } = this;
    if (!block.branches && next !== undefined) return this.goTo(next);
    if (saysIfTaken && next !== undefined) {
      code.byte(Op.isZero);
      this.goToIf(next);
    } else if (saysIfTaken) code.byte(Op.drop);
    for (const follower of followers) {
      if (follower === next && saysIfTaken) continue;
      const { site } = this.members[follower].block;
      code
        .load64(this.base + Slot.pc)
        .int64(sites.get(site, Site.low), sites.get(site, Site.high))
        .byte(Op.eq64);
      this.goToIf(follower);
    }
    code.int32(block.site).local(Op.set, FROM).branch(Op.branch, this.lookUpDepth);
  }

  /** As the dispatch loop would, but only a site of this function will do. The loop notes any other follower itself. */
  private lookUp(): void {
    const { code, base } = this;
    const field = (local: number, offset: number): Code => code.local(Op.get, local).access(Op.load32, offset);
    code
      .load32(base + Control.buckets)
      .load32(base + Slot.pc)
      .int32(KEY_SHIFT.program)
      .byte(Op.shr);
    code
      .load32(base + Control.bucketMask)
      .byte(Op.and)
      .int32(2)
      .byte(Op.shl)
      .byte(Op.add);
    code.access(Op.load32, 0).local(Op.set, FOUND).open(Op.block).open(Op.loop);
    code.local(Op.get, FOUND).byte(Op.isZero).branch(Op.branchIf, 1);
    code
      .local(Op.get, FOUND)
      .access(Op.load64, Site.low)
      .load64(base + Slot.pc)
      .byte(Op.ne64)
      .open(Op.if);
    field(FOUND, Site.next).local(Op.set, FOUND).branch(Op.branch, 1).byte(Op.end);
    field(FOUND, Site.code).int32(this.number).byte(Op.ne).branch(Op.branchIf, 1);
    field(FROM, Site.follower).local(Op.get, FOUND).byte(Op.ne).open(Op.if).local(Op.get, FROM);
    field(FROM, Site.follower).access(Op.store32, Site.otherFollower);
    code.local(Op.get, FROM).local(Op.get, FOUND).access(Op.store32, Site.follower).byte(Op.end);
    field(FOUND, Site.entry).local(Op.set, ENTRY).branch(Op.branch, 2).byte(Op.end).byte(Op.end);
    code
      .int32(0)
      .local(Op.get, FROM)
      .access(Op.store32, base + Control.previous);
  }

  private findCursor(): void {
    this.code
      .load32(this.base + Slot.traceEnd)
      .local(Op.get, BUDGET)
      .int32(2)
      .byte(Op.shl)
      .byte(Op.sub)
      .local(Op.set, CURSOR);
  }

  private traceWord(op: number, index: number): Code {
    return this.code.local(Op.get, CURSOR).access(op, this.base + TRACE + index * 4);
  }

  /** Leaves unless the trace goes on with the block's words. */
  private checkWords(): void {
    const { code } = this;
    const { words } = this.block;
    this.findCursor();
    for (let i = 0; i < words.length; i += 2) {
      const isPair = i + 1 < words.length;
      this.traceWord(isPair ? Op.load64 : Op.load32Wide, i)
        .int64(words[i] | 0, isPair ? words[i + 1] | 0 : 0)
        .byte(Op.xor64);
      if (i > 0) code.byte(Op.or64);
    }
    code
      .int64(0, 0)
      .byte(Op.ne64)
      .branch(Op.branchIf, this.lookUpDepth + 2);
  }

  /** Each follower checks all its words, so here it is enough to tell them apart. */
  private leaveInTrace({ followers }: Member, saysIfTaken: boolean): void {
    const { code, members } = this;
    if (saysIfTaken) code.byte(Op.drop);
    code
      .int32(0)
      .int32(this.block.site)
      .access(Op.store32, this.base + Control.previous);
    if (followers.length > 1) this.findCursor();
    for (let i = 0; i < followers.length; i++) {
      const { words } = members[followers[i]].block;
      const differs = (other: number): number => words.findIndex((word, at) => word !== members[other].block.words[at]);
      const telling = [...new Set(followers.slice(i + 1).map(differs))].filter((at) => at >= 0);
      if (telling.length === 0) return this.goTo(followers[i]);
      telling.forEach((at, count) => {
        this.traceWord(Op.load32, at).int32(words[at]).byte(Op.eq);
        if (count > 0) code.byte(Op.and);
      });
      this.goToIf(followers[i]);
    }
    code.branch(Op.branch, this.lookUpDepth + 2);
  }
}

/** The function takes a budget and returns what is left of it, or -1 if the host has told it to leave. */
export function stitch(
  members: readonly Member[],
  sites: Sites,
  number: number,
  name: string,
  linkage: Linkage,
): Emitted {
  const { registers } = linkage;
  const stitcher = new Stitcher(members, sites, number, linkage);
  registers.setLow(Slot.wantsOperands, 1);
  try {
    stitcher.stitch();
  } finally {
    registers.setLow(Slot.wantsOperands, 0);
  }
  const forms = Object.fromEntries([...stitcher.imports].map(([run, index]) => [`form${index}`, run]));
  const contents = {
    name,
    bodies: [encodeBody(LOCALS, stitcher.code.written)],
    imports: [...HOST_CALLS, ...Object.keys(forms)],
  };
  return instantiate(contents, { registers, host: { ...linkage.host!, ...forms } });
}
