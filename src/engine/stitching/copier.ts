/** Copies templates into a function, and fills their holes. */
import type { DataAccess } from '../../../runtime/address-space.js';
import { LEAST_WINDOW, OPERANDS, Slot, TlbEntry } from '../../../runtime/layout.js';
import {
  CONDITION_CODES,
  FlagsUse,
  Header,
  KEEPS_FLAGS,
  STATE_OPERAND,
  type Template,
  Token,
} from '../../backends/wasm/template.js';
import type { RegisterFile } from '../../../runtime/register-file.js';
import type { Window } from '../../../runtime/tlb.js';
import type { FormFacts } from '../cold/form-facts.js';
import { conditionTokens, type Run } from '../cold/functions.js';
import { ADDRESS, type Code, type Label, Op, Result, SCRATCH } from './code.js';
import { Forwarder } from './forwarder.js';

/** In place of a value of the `flagsKind` slot. */
export const UNKNOWN_FLAGS = -1;
const SETTLED = 0;

const WIDE = new BigUint64Array(1);
const HALVES = new Int32Array(WIDE.buffer);

/** The instruction that is being copied. */
interface Instruction {
  /** Writes its address. */
  writePc(): void;
  /** The window that it is expected to keep to, if there is one. */
  windowOf(access: DataAccess, isOffSp: boolean): Window | undefined;
}

export class Copier {
  /** What the `flagsKind` slot holds here, and if that is unknown, what it is likely to. */
  flagsKind = UNKNOWN_FLAGS;
  likelyKind = UNKNOWN_FLAGS;
  temporaries = 0;
  readonly registers: Forwarder;
  private readonly slots: Int32Array;
  private readonly base: number;
  private onFailure: Label = 0;
  private facts!: FormFacts;
  private hasReadSp = false;

  constructor(
    private readonly code: Code,
    registers: RegisterFile,
    /** The index of the function that brings NZCV up to date. */
    private readonly settler: number,
    private readonly instruction: Instruction,
  ) {
    this.slots = registers.views.i32;
    this.base = registers.base;
    this.registers = new Forwarder(code, registers.base);
  }

  /** Has a form's function work out the operands of a word. Returns the low half of the first. */
  prepare(run: Run, word: number): number {
    run(word, this.base);
    return this.slots[OPERANDS >> 2];
  }

  /** Does what must come before a template, where the stack is empty. */
  prepareFlags(template: Template): void {
    const use = template[Header.flagsUse];
    if (use === FlagsUse.reads || (use === FlagsUse.testsAndWrites && this.flagsKind === UNKNOWN_FLAGS)) this.settle();
  }

  copy(template: Template, facts: FormFacts, onFailure: Label): void {
    this.facts = facts;
    this.hasReadSp = false;
    this.onFailure = onFailure;
    this.tokens(template, Header.size);
    if (template[Header.flagsKind] !== KEEPS_FLAGS) this.flagsKind = template[Header.flagsKind];
    this.temporaries = Math.max(this.temporaries, template[Header.temporaries]);
  }

  settle(): void {
    const { code, flagsKind } = this;
    if (flagsKind === SETTLED) return;
    if (flagsKind === UNKNOWN_FLAGS) code.load(this.base + Slot.flagsKind).open(Op.if);
    code.int32(0).int32(this.base).call(this.settler).op(Op.drop);
    if (flagsKind === UNKNOWN_FLAGS) code.close();
    this.flagsKind = SETTLED;
  }

  private tokens(tokens: Uint8Array, at: number): void {
    const { code, slots, base } = this;
    // If the code ends with a constant: where that starts, and its halves.
    let constantAt = -1;
    let low = 0;
    let high = 0;
    let target = 0;
    while (at < tokens.length) {
      const token = tokens[at++];
      const start = code.length;
      const last = constantAt;
      constantAt = -1;
      if (token < Token.operand32) {
        code.copy(tokens, at, (at += token));
      } else if (token === Token.load) {
        const address = this.placeAt(tokens, at);
        const op = tokens[(at += 3) - 1];
        this.hasReadSp ||= address === base + Slot.sp;
        if (address !== base + Slot.zero) {
          this.registers.load(op, address);
          continue;
        }
        low = high = 0;
        constantAt = start;
        if (op === Op.load32) code.int32(0);
        else code.int64(0);
      } else if (token <= Token.operand64) {
        const operand = (OPERANDS >> 2) + tokens[at++] * 2;
        low = slots[operand];
        high = token === Token.operand32 ? low >> 31 : slots[operand + 1];
        constantAt = start;
        if (token === Token.operand32) code.int32(low);
        else code.int64(low, high);
      } else if (token <= Token.unlessNoShift) {
        const neutral = token === Token.unlessOnes ? -1 : 0;
        const changesNothing = token === Token.unlessNoShift ? (low & 63) === 0 : low === neutral && high === neutral;
        if (last >= 0 && changesNothing) code.length = last;
        else code.op(tokens[at]);
        at++;
      } else if (token === Token.store) {
        target = this.placeAt(tokens, at);
        const skipped = target === base + Slot.sink ? tokens[at + 2] : 0;
        if (skipped === 0) code.int32(0);
        at += 3 + skipped;
      } else if (token === Token.stored) this.registers.store(tokens[at++], target);
      else if (token === Token.state) code.int32(base);
      else if (token === Token.pc) this.instruction.writePc();
      else if (token === Token.condition) this.condition(tokens[at++]);
      else if (token === Token.located) code.get(SCRATCH);
      else if (token === Token.guard) code.branchIf(this.onFailure);
      else this.locate();
    }
  }

  private placeAt(tokens: Uint8Array, at: number): number {
    return (
      (tokens[at] === STATE_OPERAND ? this.base : this.slots[(OPERANDS >> 2) + tokens[at] * 2]) + tokens[at + 1] * 4
    );
  }

  /** Does what the optimiser's `resolveAccesses` does, in fewer bytes than a template could. */
  private locate(): void {
    const { access, accessedBytes } = this.facts;
    const window = this.instruction.windowOf(access!, this.hasReadSp);
    if (window && window.length >= accessedBytes) this.locateIn(window);
    else this.translate();
  }

  private locateIn({ start, length, host }: Window): void {
    const { code } = this;
    WIDE[0] = start;
    code.int64(HALVES[0], HALVES[1]).op(Op.sub64).tee(ADDRESS);
    code.int64(length - this.facts.accessedBytes);
    code.op(Op.above64).branchIf(this.onFailure);
    code.get(ADDRESS).op(Op.wrap).int32(host).op(Op.add).set(SCRATCH);
  }

  private translate(): void {
    const { code, slots } = this;
    const { access, accessedBytes } = this.facts;
    const tlb = slots[(access === 'read' ? Slot.readTlb : Slot.writeTlb) >> 2];
    const spread = slots[Slot.tlbSpread >> 2];
    code.tee(ADDRESS).get(ADDRESS).op(Op.wrap).int32(8).op(Op.shr);
    if (spread !== 0) code.get(ADDRESS).int64(24).op(Op.shr64).op(Op.wrap).int32(spread).op(Op.mul).op(Op.add);
    code
      .int32(slots[Slot.tlbMask >> 2])
      .op(Op.and)
      .tee(SCRATCH);
    code
      .access(Op.load64, tlb + TlbEntry.start)
      .op(Op.sub64)
      .tee(ADDRESS);
    code.get(SCRATCH).access(Op.load32Wide, tlb + TlbEntry.extra);
    if (accessedBytes > LEAST_WINDOW) {
      code.op(Op.above64).branchIf(this.onFailure);
      code
        .get(ADDRESS)
        .int64(accessedBytes - LEAST_WINDOW)
        .op(Op.add64);
      code.get(SCRATCH).access(Op.load32Wide, tlb + TlbEntry.extra);
    } else if (accessedBytes < LEAST_WINDOW) code.int64(LEAST_WINDOW - accessedBytes).op(Op.add64);
    code.op(Op.above64).branchIf(this.onFailure);
    code.get(ADDRESS).op(Op.wrap).get(SCRATCH);
    code
      .access(Op.load32, tlb + TlbEntry.host)
      .op(Op.add)
      .set(SCRATCH);
  }

  private condition(number: number): void {
    const { code, flagsKind, likelyKind } = this;
    const test = (kind: number): void => this.tokens(conditionTokens(kind * CONDITION_CODES + number), 0);
    if (flagsKind !== UNKNOWN_FLAGS) return test(flagsKind);
    const guesses = likelyKind > SETTLED;
    if (guesses) {
      code
        .load(this.base + Slot.flagsKind)
        .int32(likelyKind)
        .op(Op.eq)
        .open(Op.if, Result.i32);
      test(likelyKind);
      code.op(Op.else);
    }
    this.settle();
    test(SETTLED);
    if (!guesses) return;
    code.close();
    this.flagsKind = UNKNOWN_FLAGS;
  }
}
