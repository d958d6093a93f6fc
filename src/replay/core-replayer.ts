/**
 * Replays one core of a Tarmac trace. A result is checked if all that it depends on is known. Otherwise, and for work
 * done outside the core, the record is adopted.
 */
import { hex, times } from '../../runtime/bits.js';
import { MAX_VECTOR_LENGTH, MIN_VECTOR_LENGTH, P, Slot, Z } from '../../runtime/layout.js';
import type { Cpu } from '../cpu/cpu.js';
import { type Effects, joinHalves, Kind, Trait } from '../formats/tarmac/effects.js';
import { stackLevelOf } from '../formats/tarmac/names.js';
import type { TraceChunk } from '../formats/trace.js';
import { nameOfPlace } from '../ir/print.js';
import { FPCR_BITS } from '../isa/choices.js';
import { disassemble } from '../isa/syntax/disassemble.js';
import { byteSetOf } from './byte-set.js';
import { type Dataflow, Dataflows, type Outside } from './dataflow.js';
import { InstructionChecker, isSameAddress } from './instruction-checker.js';
import { KnownRegisters } from './known-registers.js';
import type { Disagreement } from './mismatch.js';
import type { Setback } from './replayer.js';
import type { AdoptionReason, Tally } from './tally.js';

/** Linux's `prctl`, by which a program may change its vector length. */
const PRCTL = 167n;

/** A write to ZCR or SMCR at any level, or SMSTART or SMSTOP. */
const changesLength = (word: number): boolean =>
  (word & 0xfff8ff00) >>> 0 === 0xd5181200 || (word & 0xfffff0ff) >>> 0 === 0xd503407f;

/** Every value that FPCR can have. */
function* fpcrSettings(): Generator<number> {
  let bits = 0;
  do yield bits;
  while ((bits = (bits - FPCR_BITS) & FPCR_BITS) !== 0);
}

/** The vector length that a record shows by its width, or 0. gem5 prints wide predicates at twice their width. */
function lengthIn(effects: Effects, effect: number): number {
  const register = effects.register(effect);
  if (register === undefined || register.size > 0) return 0;
  const bits = effects.size(effect) * (register.bank === 'z' ? 8 : 64);
  if (effects.has(effect, Trait.doubtful) && bits > 512) return 0;
  return bits % MIN_VECTOR_LENGTH === 0 && bits <= MAX_VECTOR_LENGTH ? bits : 0;
}

export class CoreReplayer {
  private readonly registers: KnownRegisters;
  private readonly dataflows: Dataflows;
  private readonly checker: InstructionChecker;
  /** Where the vector length comes from: the user, the width of a record, or a result such as RDVL's. */
  private lengthFrom: 'user' | 'width' | 'result' | undefined;
  /** The current instruction, and its dataflow if it has been executed. */
  private line = 0;
  private low = 0;
  private high = 0;
  private executed: Dataflow | undefined;

  constructor(
    private readonly cpu: Cpu,
    given: Iterable<string>,
    followsLength: boolean,
    private readonly tally: Tally,
  ) {
    const { bytes } = (this.registers = new KnownRegisters(cpu, given));
    this.dataflows = new Dataflows(new DataView(bytes.buffer, bytes.byteOffset, bytes.length));
    this.checker = new InstructionChecker(cpu, this.registers);
    this.lengthFrom = followsLength ? undefined : 'user';
  }

  replay({ words, addresses, lines, packed }: TraceChunk): Setback | undefined {
    const { checker, tally } = this;
    const { effects, firsts, modes } = packed!;
    const halves = new Int32Array(addresses!.buffer);
    checker.effects = effects;
    this.lookAhead(words, firsts, 0);
    if (firsts[0] > 0) {
      [checker.from, checker.to] = [0, firsts[0]];
      checker.adopt(undefined);
    }
    for (let i = 0; i < words.length; i++) {
      const low = halves[i * 2];
      const high = halves[i * 2 + 1];
      if (checker.knowsNext && !isSameAddress(low, high, checker.pc)) {
        if (!this.executed!.isUpToProcessor) {
          tally.instructions--;
          return this.setback(checker.wrongBranch(lines![i], low, high));
        }
        if (!checker.unchecked) this.count('implementation');
      }
      this.line = lines![i];
      this.low = low;
      this.high = high;
      checker.word[0] = words[i];
      checker.from = firsts[i];
      checker.to = firsts[i + 1];
      if (modes[i] !== 0) this.registers.useStack(stackLevelOf(modes[i]));
      const knewLength = this.lengthFrom !== undefined;
      const disagreement = this.step();
      if (disagreement) return this.setback(disagreement);
      if (knewLength && this.lengthFrom === undefined) this.lookAhead(words, firsts, i + 1);
      tally.instructions++;
    }
    return undefined;
  }

  /** Takes an unknown vector length from the next instruction of the chunk that shows it. */
  private lookAhead(words: Uint32Array, firsts: Int32Array, next: number): void {
    const { effects } = this.checker;
    for (let i = next - 1; i < words.length && this.lengthFrom === undefined; i++) {
      if (i >= next && this.mayChangeLength(words[i])) return;
      const bits = i >= next || next === 0 ? widestIn(effects, firsts[i] ?? 0, firsts[i + 1]) : 0;
      if (bits > 0) this.setLength(bits, 'width');
    }
  }

  private mayChangeLength(word: number): boolean {
    const isPrctl = word === 0xd4000001 && this.registers.hasByte(8 * 8) && this.cpu.x[8] === PRCTL;
    return isPrctl || changesLength(word);
  }

  private setLength(bits: number, from: 'width' | 'result' | undefined): void {
    this.registers.forgetBeyond(Math.min(bits, this.cpu.vectorLength));
    if (bits !== this.cpu.vectorLength) this.cpu.vectorLength = bits;
    this.lengthFrom = from;
  }

  private step(): Disagreement | undefined {
    const { checker, cpu } = this;
    const { effects, from, to } = checker;
    this.executed = undefined;
    let exception = to;
    let widest = 0;
    for (let effect = to - 1; effect >= from; effect--) {
      const kind = effects.kind(effect);
      if (kind === Kind.exception) [exception, widest] = [effect, 0];
      if (kind !== Kind.register) continue;
      if (effects.has(effect, Trait.doubtful)) this.tally.doubtful++;
      widest = Math.max(widest, lengthIn(effects, effect));
    }
    let flow = this.dataflows.of(checker.word[0], cpu.vectorLength);
    if (typeof flow === 'string') return this.adoptOutside(flow, exception < to);
    if (widest > 0 && (widest !== cpu.vectorLength || this.lengthFrom === undefined)) {
      const wrongLength = this.noteWidth(widest);
      if (wrongLength) return wrongLength;
      flow = this.dataflows.of(checker.word[0], cpu.vectorLength) as Dataflow;
    }
    return exception < to ? this.stepInterrupted(flow, exception) : this.stepWhole(flow);
  }

  private stepWhole(flow: Dataflow): Disagreement | undefined {
    const { checker } = this;
    if (flow.isScalable && this.lengthFrom === undefined) {
      if (!this.inferLength(flow)) return this.adopt(flow, 'vectorLength');
      flow = this.dataflows.of(checker.word[0], this.cpu.vectorLength) as Dataflow;
    }
    if (!this.registers.has(flow.address)) return this.adopt(flow, 'register');
    if (flow.isUpToProcessor && !checker.hasResultsLogged(flow, Slot.sp)) return this.adopt(flow, 'implementation');

    const disagreement = this.attempt(flow);
    this.executed = flow;
    if (disagreement) return this.excuse(flow, disagreement);
    if (checker.unchecked !== undefined) this.count(checker.unchecked);
    return undefined;
  }

  /** An instruction before an exception may or may not have been completed. It was, if its records say as much. */
  private stepInterrupted(flow: Dataflow, exception: number): undefined {
    const { checker, registers } = this;
    const { from, to } = checker;
    checker.to = exception;
    const canCheck = registers.has(flow.inputs) && (!flow.isScalable || this.lengthFrom !== undefined);
    const hasRecords =
      checker.hasResultsLogged(flow, Infinity) && (exception > from || (flow.footprint?.isMasked ?? true));
    const isChecked = canCheck && hasRecords && this.attempt(flow) === undefined && checker.unchecked === undefined;
    if (!isChecked) for (const span of flow.written) registers.forget(span);
    [checker.from, checker.to] = [isChecked ? exception : from, to];
    this.followWidth();
    checker.adopt(undefined);
    return isChecked ? undefined : this.count('exception');
  }

  private attempt(flow: Dataflow): Disagreement | undefined {
    this.checker.pc[0] = this.low;
    this.checker.pc[1] = this.high;
    return this.checker.check(flow);
  }

  private agrees(flow: Dataflow): boolean {
    const disagreement = this.attempt(flow);
    this.registers.exchange(flow.written);
    return disagreement === undefined;
  }

  /** A disagreement stands unless something that the trace has not shown could explain it. */
  private excuse(flow: Dataflow, disagreement: Disagreement): Disagreement | undefined {
    const { cpu, registers } = this;
    if (flow.isUpToProcessor || (flow.readsFpcr && registers.handlesAlternately))
      return this.adopt(flow, 'implementation');
    if (!flow.readsFpcr || registers.hasByte(Slot.fpcr)) return disagreement;
    const guess = cpu.fpcr;
    registers.exchange(flow.written);
    for (cpu.fpcr of fpcrSettings()) {
      if (!this.agrees(flow)) continue;
      this.attempt(flow);
      return this.count('fpcr');
    }
    cpu.fpcr = guess;
    return this.attempt(flow);
  }

  private noteWidth(bits: number): Disagreement | undefined {
    const { lengthFrom, cpu } = this;
    if (lengthFrom === undefined || (lengthFrom === 'width' && bits > cpu.vectorLength)) this.setLength(bits, 'width');
    if (bits <= cpu.vectorLength || (lengthFrom === 'user' && !this.hasBitsBeyondLength())) return undefined;
    const source = lengthFrom === 'user' ? 'that was asked for' : 'that an earlier result showed';
    return { what: `the trace's vector length of ${bits} bits differs from the ${cpu.vectorLength} ${source}` };
  }

  /** A tracer may pad vectors to the greatest length that its processor has. */
  private hasBitsBeyondLength(): boolean {
    const { effects, from, to } = this.checker;
    return times(to - from, (i) => from + i).some(
      (effect) =>
        lengthIn(effects, effect) > 0 &&
        effects.number(effect) >> BigInt(this.registers.sizeOf(effects, effect) * 8) !== 0n,
    );
  }

  /** Tries every length on an instruction such as RDVL or CNTB. If none fits, the check will say so. */
  private inferLength(flow: Dataflow): boolean {
    const { cpu, checker } = this;
    const isScalar = [...flow.read, ...flow.written].every(([offset]) => offset < P);
    if (!isScalar || flow.footprint || !this.registers.has(flow.inputs) || checker.from === checker.to) return false;
    const fitting = times(MAX_VECTOR_LENGTH / MIN_VECTOR_LENGTH, (i) => (i + 1) * MIN_VECTOR_LENGTH).filter((bits) => {
      cpu.vectorLength = bits;
      return this.agrees(this.dataflows.of(checker.word[0], bits) as Dataflow);
    });
    cpu.vectorLength = MIN_VECTOR_LENGTH;
    if (fitting.length === 1) this.setLength(fitting[0], 'result');
    return fitting.length <= 1;
  }

  /** What happens outside the core may change the vector length. */
  private followWidth(): void {
    const { effects, from, to } = this.checker;
    const bits = this.lengthFrom === 'user' ? 0 : widestIn(effects, from, to);
    if (bits > 0) this.setLength(bits, 'width');
  }

  private adoptOutside(kind: Outside, hasException: boolean): undefined {
    const { checker, registers } = this;
    if (this.lengthFrom !== 'user' && this.mayChangeLength(checker.word[0]))
      this.setLength(MIN_VECTOR_LENGTH, undefined);
    this.followWidth();
    // The host answers a call in X0, and some tracers do not log that.
    if (kind === 'call') registers.forget([0, 8]);
    // Any other instruction may have set flags in FPSR, which not every tracer logs.
    else for (const slot of [Slot.fpsr, Slot.qc]) registers.forget([slot, 8]);
    return this.adopt(undefined, kind === 'unsupported' && hasException ? 'exception' : kind);
  }

  private adopt(flow: Dataflow | undefined, reason: AdoptionReason): undefined {
    this.checker.adopt(flow, reason === 'unsupported');
    this.executed = undefined;
    this.cpu.pc = BigInt.asUintN(64, joinHalves(this.low, this.high) + 4n);
    return this.count(reason);
  }

  private count(reason: AdoptionReason): undefined {
    this.tally.adopt(reason, this.line, () => disassemble(this.checker.word[0], joinHalves(this.low, this.high)));
    return undefined;
  }

  /** The inputs of the last instruction that were known, as they were before it. */
  private describeInputs({ read, written }: Dataflow): string[] {
    const { registers } = this;
    registers.exchange(written);
    const lines = read.flatMap(([offset, whole]) => {
      const size = [whole, 16, 8].find((size) => size <= whole && registers.has(byteSetOf([[offset, size]])));
      const name = nameOfPlace(offset).replace(/^z/, size === whole || offset < Z ? 'z' : size === 16 ? 'q' : 'd');
      const digits = offset === Slot.nzcv ? 1 : size! * 2;
      return size ? `  input ${name} = ${hex(registers.valueOf([offset, size]), digits)}` : [];
    });
    registers.exchange(written);
    return lines;
  }

  private setback({ line = this.line, what, details = [] }: Disagreement): Setback {
    const { executed, registers } = this;
    const [word, address] = [this.checker.word[0], joinHalves(this.low, this.high)];
    const fpcr = registers.hasByte(Slot.fpcr)
      ? hex(this.cpu.fpcr, 8)
      : 'not shown, but no value of it gives the record';
    const message = [
      what,
      `  instruction (line ${this.line}): ${hex(address)}: ${hex(word, 8).slice(2)}  ${disassemble(word, address)}`,
      ...(executed ? this.describeInputs(executed) : []),
      ...(executed?.readsFpcr ? [`  input fpcr = ${fpcr}`] : []),
      ...details,
    ];
    return {
      line,
      message: message.join('\n'),
      stop: { reason: 'mismatch', pc: address, instructions: this.tally.instructions, word },
    };
  }
}

function widestIn(effects: Effects, from: number, to: number): number {
  let bits = 0;
  for (let effect = from; effect < to; effect++) bits = Math.max(bits, lengthIn(effects, effect));
  return bits;
}
