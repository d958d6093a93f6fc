/** Executes one instruction of a Tarmac trace and compares it with its records, or else takes the records on trust. */
import { hex } from '../../runtime/bits.js';
import { P, P_STRIDE, Slot, Z } from '../../runtime/layout.js';
import type { Cpu } from '../cpu/cpu.js';
import { Effects, joinHalves, Kind, Trait } from '../formats/tarmac/effects.js';
import type { TraceRegister } from '../formats/tarmac/names.js';
import { nameOfPlace } from '../ir/print.js';
import type { Span } from './byte-set.js';
import { type Dataflow, type Inputs, registerAt, type Result } from './dataflow.js';
import type { KnownRegisters } from './known-registers.js';
import { compareLanes, type Disagreement } from './mismatch.js';
import { RecordedMemory } from './recorded-memory.js';
import type { AdoptionReason } from './tally.js';

/** What a trace may or may not log. That a record is missing means nothing until one of its kind has been seen. */
const Logs = { x: 1, z: 2, p: 4, fpsr: 8, stores: 16 } as const;

function logsOf(offset: number): number {
  if (offset >= P) return offset >= Z ? Logs.z : offset < P + 16 * P_STRIDE ? Logs.p : 0;
  return offset < Slot.sp ? Logs.x : offset === Slot.fpsr || offset === Slot.qc ? Logs.fpsr : 0;
}

/** Branches ignore the tag in an address's top byte. */
export const isSameAddress = (low: number, high: number, pc: Int32Array): boolean =>
  low === pc[0] && (high ^ pc[1]) << 8 === 0;

export class InstructionChecker {
  /** The instruction, and the range of its records. */
  readonly word = new Uint32Array(1);
  effects = new Effects();
  from = 0;
  to = 0;
  /** The halves of the program counter. */
  readonly pc: Int32Array;
  /** After `check`: why some of its results are not known, if they are not, and whether the next address is. */
  unchecked: AdoptionReason | undefined;
  knowsNext = false;
  private readonly memory: RecordedMemory;
  private logs = 0;

  constructor(
    private readonly cpu: Cpu,
    private readonly registers: KnownRegisters,
  ) {
    this.memory = new RecordedMemory(cpu.memory);
    this.pc = new Int32Array(registers.bytes.buffer, registers.bytes.byteOffset + Slot.pc, 2);
  }

  /** The registers of its address must be known. Afterwards, `exchange` of what it writes undoes it. */
  check(flow: Dataflow): Disagreement | undefined {
    const { registers, memory, effects, from, to } = this;
    const { footprint } = flow;
    registers.save(flow.written);
    const knowsMemory = footprint === undefined || memory.prepare(footprint, effects, from, to);
    const wrongLoad = knowsMemory ? undefined : memory.checkLoads(effects);
    if (wrongLoad) return wrongLoad;

    const knowsInputs = registers.has(flow.inputs);
    const knowsAll = knowsInputs && knowsMemory;
    const knowsStored = knowsAll || this.knows(flow.stored, knowsMemory);
    this.knowsNext = knowsAll || this.knows(flow.next, knowsMemory);
    this.unchecked = knowsAll ? undefined : knowsInputs ? 'memory' : 'register';
    const unknown = knowsAll ? undefined : this.unknownResults(flow, knowsMemory);
    const { reason } = this.cpu.execute(this.word);
    if (reason !== 'end') {
      this.adopt(flow);
      this.unchecked = reason === 'fault' ? 'exception' : 'unsupported';
      return undefined;
    }
    registers.add(flow.outputs);
    if (unknown) this.forget(unknown);
    return this.compareRecords(flow, knowsStored) ?? this.findUnlogged(flow);
  }

  /** Takes the records for true. Without a dataflow, there may be no instruction at all. */
  adopt(flow: Dataflow | undefined, isUnsupported = false): void {
    const { registers, effects, from, to } = this;
    this.knowsNext = false;
    if (flow) this.forget(flow.results);
    for (const span of flow?.zeros ?? []) registers.setToZero(span);
    for (let effect = from; effect < to; effect++) {
      const register = effects.register(effect);
      if (register && !registers.isBanked(register, flow?.writesSp === true))
        this.makeWay(register, flow, isUnsupported);
    }
    for (let effect = from; effect < to; effect++)
      if (effects.kind(effect) === Kind.register) this.adoptOne(effect, flow);
  }

  /** Whether each register that it writes, up to an offset, has a record. Flags in FPSR and the monitor need none. */
  hasResultsLogged({ written }: Dataflow, end: number): boolean {
    const needsRecord = (offset: number): boolean => offset < end && (offset <= Slot.nzcv || offset >= P);
    return written.every(([offset]) => !needsRecord(offset) || this.isLogged(offset));
  }

  wrongBranch(line: number, low: number, high: number): Disagreement {
    return { line, what: `the trace goes on at ${hex(joinHalves(low, high))}, but the replay at ${hex(this.cpu.pc)}` };
  }

  private unknownResults({ results }: Dataflow, knowsMemory: boolean): Result[] {
    return results.filter(({ inputs }) => !this.knows(inputs, knowsMemory));
  }

  private forget(results: readonly Result[]): void {
    for (const { span } of results) this.registers.forget(span);
  }

  private knows({ registers, memory }: Inputs, knowsMemory: boolean): boolean {
    return (knowsMemory || !memory) && this.registers.has(registers);
  }

  /** Prepares a register for a record that may give only a part of it. */
  private makeWay({ bank, offset, size }: TraceRegister, flow: Dataflow | undefined, isUnsupported: boolean): void {
    const { registers } = this;
    const [, whole] = registerAt(offset, this.cpu.vectorLength);
    if (flow?.written.some(([start]) => start === offset) || !(bank === 'x' || bank === 'sp' || isUnsupported)) return;
    registers.forget([offset, whole]);
    // A write to the low part of a general or a vector register zeroes the rest.
    if (size > 0 && (bank === 'x' || bank === 'sp' || bank === 'z')) registers.setToZero([offset + size, whole - size]);
  }

  private adoptOne(effect: number, flow: Dataflow | undefined): void {
    const { registers, effects } = this;
    if (effects.has(effect, Trait.doubtful)) return;
    if (registers.isBanked(effects.register(effect)!, flow?.writesSp === true)) registers.adoptBanked(effects, effect);
    else registers.adopt(effects, effect);
  }

  private compareRecords(flow: Dataflow, knowsStored: boolean): Disagreement | undefined {
    const { effects, from, to, memory } = this;
    const { footprint } = flow;
    let stores = false;
    for (let effect = from; effect < to; effect++) {
      const kind = effects.kind(effect);
      if (kind === Kind.register) {
        if (this.differs(effect, flow)) return this.wrongRegister(effect, flow);
      } else if (kind === Kind.write) stores = true;
      else if (
        kind === Kind.branch &&
        this.knowsNext &&
        !isSameAddress(effects.low(effect), effects.high(effect), this.pc)
      )
        return this.wrongBranch(effects.line(effect), effects.low(effect), effects.high(effect));
    }
    if (stores) this.logs |= Logs.stores;
    let wrongStore: Disagreement | undefined;
    if (footprint?.stores) {
      if (this.logs & Logs.stores)
        wrongStore = memory.checkStores(footprint, effects, from, to, knowsStored, flow.esize);
    } else if (stores) wrongStore = memory.checkNoStores(footprint, effects, from, to);
    if (wrongStore) return wrongStore;
    for (let effect = from; effect < to; effect++)
      if (effects.kind(effect) === Kind.register) this.adoptOne(effect, flow);
    return undefined;
  }

  /** A tracer may log a register more than once, and then the last record of each byte counts. */
  private differs(effect: number, flow: Dataflow): boolean {
    const { registers, effects } = this;
    const register = effects.register(effect)!;
    // That a write to FPSR is logged does not show that the flags of arithmetic are.
    if (register.bank !== 'fpsr' || flow.readsFpcr) this.logs |= logsOf(register.offset);
    if (effects.has(effect, Trait.doubtful) || registers.isBanked(register, flow.writesSp)) return false;
    for (
      let at = registers.firstDifference(effects, effect, 0);
      at >= 0;
      at = registers.firstDifference(effects, effect, at + 1)
    )
      if (!this.isSuperseded(effect, at)) return true;
    return false;
  }

  private isSuperseded(effect: number, at: number): boolean {
    const { effects } = this;
    const { offset, level } = effects.register(effect)!;
    for (let later = effect + 1; later < this.to; later++) {
      const other = effects.register(later);
      const isSame = other?.offset === offset && other.level === level;
      if (isSame && at < effects.size(later) && effects.masks[effects.start(later) + at] !== 0) return true;
    }
    return false;
  }

  private wrongRegister(effect: number, { esize }: Dataflow): Disagreement {
    const { bank, name } = this.effects.register(effect)!;
    const [recorded, computed, bits] = this.registers.contrast(this.effects, effect);
    return {
      line: this.effects.line(effect),
      what: `${bank === 'flags' ? 'nzcv' : name} differs from the trace`,
      details: compareLanes(recorded, computed, bits, bank === 'z' ? esize : bank === 'p' ? 8 : bits),
    };
  }

  private isLogged(offset: number): boolean {
    for (let effect = this.from; effect < this.to; effect++)
      if (this.effects.register(effect)?.offset === (offset === Slot.qc ? Slot.fpsr : offset)) return true;
    return false;
  }

  private findUnlogged({ written }: Dataflow): Disagreement | undefined {
    for (let i = 0; i < written.length; i++) {
      const offset = written[i][0];
      if ((this.logs & logsOf(offset)) !== 0 && !this.isLogged(offset) && this.registers.hasChanged(written[i]))
        return this.unlogged(written[i]);
    }
    return undefined;
  }

  private unlogged(span: Span): Disagreement {
    const isFpsr = logsOf(span[0]) === Logs.fpsr;
    const [name, value] = isFpsr ? ['fpsr', this.cpu.fpsr] : [nameOfPlace(span[0]), this.registers.valueOf(span)];
    return { what: `the replay changes ${name} to ${hex(value)}, and the trace shows no write to it` };
  }
}
