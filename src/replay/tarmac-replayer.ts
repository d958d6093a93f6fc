/**
 * Executes each instruction of a Tarmac trace, and checks its register writes, stores and branch against the record.
 * A result is checked if all that it depends on is known. Otherwise, and for work done outside the core, the record is
 * adopted.
 */
import { hex } from '../../runtime/bits.js';
import type { Cpu } from '../cpu/cpu.js';
import { findRegister } from '../formats/registers.js';
import type { Effect, RecordedInstruction, TraceChunk } from '../formats/trace.js';
import { disassemble } from '../isa/syntax/disassemble.js';
import { type Dataflow, Dataflows, MEMORY } from './dataflow.js';
import { KnownRegisters, type RecordedWrite } from './known-registers.js';
import { compareLanes, joinBytes } from './mismatch.js';
import type { Replayer, Setback } from './replayer.js';
import { SuppliedMemory } from './supplied-memory.js';

/** What these do is up to the host or the implementation that was traced. */
const OUTSIDE_THE_CORE =
  /^(svc|hlt|brk|udf|dc|ic|stl?x[rp][bh]?|ld[fn]f1\w+|(pac|aut|xpac)\w+|mrs \w+, (?!nzcv|fpsr)\w+)(?: |$)/;

type Bytes = Map<bigint, number>;

interface Disagreement {
  readonly line: number;
  readonly what: string;
  readonly details?: readonly string[];
}

interface Replayed {
  readonly word: number;
  readonly address: bigint;
  readonly line: number;
  /** The known inputs, as they were before it. */
  inputs: [name: string, value: bigint, bits: number][];
}

function bytesIn(effects: readonly Effect[], kind: 'read' | 'write'): Bytes {
  const bytes: Bytes = new Map();
  for (const effect of effects) {
    if (effect.kind === kind)
      effect.bytes.forEach((byte, i) => byte !== undefined && bytes.set(effect.address + BigInt(i), byte));
  }
  return bytes;
}

export class TarmacReplayer implements Replayer {
  instructions = 0;
  private adopted = 0;
  private readonly registers: KnownRegisters;
  private readonly dataflows = new Dataflows();
  private readonly memory: SuppliedMemory;
  private readonly isOutside = new Map<number, boolean>();
  /** The kinds of effect that this trace has been seen to log. Their absence means nothing until then. */
  private readonly logged = new Set<string>();
  private loads: Bytes = new Map();
  private stores: Bytes = new Map();
  private unrecordedLoad: bigint | undefined;
  private last: Replayed | undefined;
  private expectedNext: bigint | undefined;

  constructor(
    private readonly cpu: Cpu,
    given: Iterable<string>,
    followsLength: boolean,
  ) {
    this.registers = new KnownRegisters(cpu, given, followsLength);
    this.memory = new SuppliedMemory(cpu, {
      load: (address) => this.loads.get(address) ?? ((this.unrecordedLoad ??= address), 0),
      store: (address, byte) => this.stores.set(address, byte),
    });
  }

  get summary(): Replayer['summary'] {
    const { instructions, adopted } = this;
    const checked = instructions - adopted;
    return {
      text: `${instructions} instructions replayed: ${checked} checked, ${adopted} adopted`,
      counts: { checked, adopted },
    };
  }

  replay({ words, addresses, lines, records, preamble = [] }: TraceChunk): Setback | undefined {
    for (const write of this.registers.writesIn(preamble)) this.registers.adopt(write);
    for (let i = 0; i < words.length; i++) {
      const [address, line] = [addresses![i], lines![i]];
      if (this.expectedNext !== undefined && this.expectedNext !== address) {
        this.instructions--;
        return this.setback(this.wrongBranch(line, address));
      }
      this.last = { word: words[i], address, line, inputs: [] };
      const disagreement = this.step(words.subarray(i, i + 1), records![i]);
      if (disagreement) return this.setback(disagreement);
      this.instructions++;
    }
    return undefined;
  }

  private wrongBranch(line: number, address: bigint): Disagreement {
    return { line, what: `the trace goes on at ${hex(address)}, but the replay at ${hex(this.expectedNext!)}` };
  }

  private setback({ line, what, details = [] }: Disagreement): Setback {
    const { word, address, inputs, line: ownLine } = this.last!;
    const message = [
      what,
      `  instruction (line ${ownLine}): ${hex(address)}: ${hex(word, 8).slice(2)}  ${disassemble(word, address)}`,
      ...inputs.map(([name, value, bits]) => `  input ${name} = ${hex(value, bits / 4)}`),
      ...details,
    ];
    return {
      line,
      message: message.join('\n'),
      stop: { reason: 'mismatch', pc: address, instructions: this.instructions, word },
    };
  }

  private isOutsideTheCore(word: number): boolean {
    if (this.isOutside.size > 2 ** 14) this.isOutside.clear();
    if (!this.isOutside.has(word)) this.isOutside.set(word, OUTSIDE_THE_CORE.test(disassemble(word)));
    return this.isOutside.get(word)!;
  }

  private step(words: Uint32Array, { mode, effects }: RecordedInstruction): Disagreement | undefined {
    const { cpu, registers } = this;
    registers.enterMode(mode);
    const writes = registers.writesIn(effects);
    const flow = this.dataflows.of(words[0], cpu.vectorLength);
    for (const { kind } of effects) this.logged.add(kind);
    for (const { register } of writes) this.logged.add(register.whole.replace(/\d+/, ''));
    this.expectedNext = undefined;
    cpu.pc = this.last!.address;
    if (!flow || effects.some(({ kind }) => kind === 'exception') || this.isOutsideTheCore(words[0]))
      return this.adoptAll(words[0], flow, writes);

    const valueOf = (name: string): bigint | undefined =>
      registers.has(name) ? findRegister(cpu, name)?.get() : undefined;
    this.last!.inputs = flow.inputs.flatMap((name) =>
      valueOf(name) === undefined ? [] : [[name, valueOf(name)!, findRegister(cpu, name)!.bits]],
    );
    const before = new Map([...flow.outputs.keys()].map((name) => [name, valueOf(name)]));
    [this.loads, this.stores, this.unrecordedLoad] = [bytesIn(effects, 'read'), new Map(), undefined];
    if (this.memory.execute(words).reason !== 'end') return this.adoptAll(words[0], flow, writes);
    return this.check(flow, writes, effects, before);
  }

  private adoptAll(word: number, flow: Dataflow | undefined, writes: readonly RecordedWrite[]): undefined {
    // The host answers a call in X0, and some tracers do not log that.
    const isCall = /^(svc|hlt)/.test(disassemble(word));
    for (const name of [...(flow?.outputs.keys() ?? []), ...(isCall ? ['x0'] : [])]) this.registers.mark(name, false);
    for (const write of writes) this.registers.adopt(write);
    this.cpu.pc += 4n;
    this.adopted++;
    return undefined;
  }

  private check(
    flow: Dataflow,
    writes: readonly RecordedWrite[],
    effects: readonly Effect[],
    before: Map<string, bigint | undefined>,
  ): Disagreement | undefined {
    const { cpu, registers, unrecordedLoad } = this;
    const { line } = this.last!;
    const knows = (inputs: readonly string[]): boolean =>
      inputs.every((name) => (name === MEMORY ? unrecordedLoad === undefined : registers.has(name)));
    const [knowsAddress, knowsStored, knowsNext] = [flow.address, flow.stored, flow.next].map(knows);
    const outputs = [...flow.outputs].map(([name, inputs]) => [name, knows(inputs) || isMonitor(name)] as const);
    // gem5 logs a load pair as a store to its address, with no usable value. Its results then come from the record.
    effects = effects.filter(
      (effect) => effect.kind !== 'write' || this.stores.size > 0 || effect.address !== unrecordedLoad,
    );
    const recordedLoad = effects.find(({ kind }) => kind === 'read');
    if (knowsAddress && unrecordedLoad !== undefined && recordedLoad) {
      return {
        line: recordedLoad.line,
        what: `the replay loads from ${hex(unrecordedLoad)}, which the trace does not show`,
      };
    }
    for (const [name, isKnown] of outputs) registers.mark(name, isKnown);

    for (const write of writes) {
      const { register, name, value, mask } = write;
      const computed = register.get();
      // A tracer may log each register more than once, or log one that the instruction leaves alone.
      const isFinal =
        writes.findLast((other) => other.register.whole === register.whole && (other.mask & mask) !== 0n) === write;
      if (isFinal && registers.has(register.whole) && (computed & mask) !== value) {
        const laneBits = register.whole.startsWith('z')
          ? flow.esize
          : register.bits > 64 || /^(p\d|ffr)/.test(name)
            ? 8
            : register.bits;
        return {
          line: write.line,
          what: `${name} differs from the trace`,
          details: compareLanes((computed & ~mask) | value, computed, register.bits, laneBits),
        };
      }
    }
    for (const write of writes) if (!registers.has(write.register.whole)) registers.adopt(write);
    for (const [name, old] of before) {
      const isUnlogged =
        /^[xzp]\d/.test(name) && this.logged.has(name[0]) && !writes.some(({ register }) => register.whole === name);
      if (isUnlogged && old !== undefined && registers.has(name) && findRegister(cpu, name)!.get() !== old) {
        return {
          line,
          what: `the replay changes ${name} to ${hex(findRegister(cpu, name)!.get())}, and the trace shows no write to it`,
        };
      }
    }

    const wrongStore =
      knowsAddress && this.logged.has('write') ? this.checkStores(effects, knowsStored, flow.esize) : undefined;
    if (wrongStore) return wrongStore;
    if (knowsNext) this.expectedNext = cpu.pc;
    const branch = effects.find((effect) => effect.kind === 'branch');
    if (knowsNext && branch && branch.address !== cpu.pc) return this.wrongBranch(branch.line, branch.address);
    // QC is only ever set, so not knowing its earlier value leaves nothing else in doubt.
    if (!knowsAddress || !knowsStored || !knowsNext || outputs.some(([name, isKnown]) => !isKnown && name !== 'fpsr'))
      this.adopted++;
    return undefined;
  }

  private checkStores(effects: readonly Effect[], knowsValues: boolean, esize: number): Disagreement | undefined {
    const { stores } = this;
    const recorded = bytesIn(effects, 'write');
    for (const effect of effects) {
      if (effect.kind !== 'write') continue;
      const addresses = effect.bytes.flatMap((byte, i) => (byte === undefined ? [] : effect.address + BigInt(i)));
      const missing = addresses.find((address) => !stores.has(address));
      const ours = stores.size > 0 ? `stores to ${hex([...stores.keys()][0])}` : 'stores nothing';
      if (missing !== undefined)
        return { line: effect.line, what: `the trace stores to ${hex(missing)}, but the replay ${ours}` };
      if (!knowsValues || addresses.every((address) => stores.get(address) === recorded.get(address))) continue;
      const [start, size] = [addresses[0], Number(addresses.at(-1)! - addresses[0]) + 1];
      const details = compareLanes(
        joinBytes(recorded, start, size),
        joinBytes(stores, start, size),
        size * 8,
        size % (esize / 8) === 0 ? esize : 8,
      );
      return { line: effect.line, what: `the store to ${hex(start)} differs from the trace`, details };
    }
    const extra = [...stores.keys()].find((address) => !recorded.has(address));
    return extra === undefined
      ? undefined
      : { line: this.last!.line, what: `the replay stores to ${hex(extra)}, which the trace does not show` };
  }
}

const isMonitor = (name: string): boolean => name.startsWith('monitor');
