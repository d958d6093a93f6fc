import { MAX_VECTOR_LENGTH } from '../../runtime/layout.js';
import type { Cpu } from '../cpu/cpu.js';
import { findRegister, type NamedRegister } from '../formats/registers.js';
import type { Effect, PartialBytes } from '../formats/trace.js';

/** A register write of a trace, in the processor's terms. */
export interface RecordedWrite {
  readonly line: number;
  /** The name that the trace uses, and what it refers to. */
  readonly name: string;
  readonly register: NamedRegister;
  readonly value: bigint;
  /** The bits that the trace gives. */
  readonly mask: bigint;
}

function toNumber(bytes: PartialBytes): { value: bigint; mask: bigint } {
  const join = (of: (byte: number | undefined) => number): bigint =>
    bytes.reduceRight<bigint>((high, byte) => (high << 8n) | BigInt(of(byte)), 0n);
  return { value: join((byte) => byte ?? 0), mask: join((byte) => (byte === undefined ? 0 : 0xff)) };
}

/** Which registers a replay knows the values of. A trace starts with none, and tells them as it goes. */
export class KnownRegisters {
  private readonly known: Set<string>;
  /** The stack pointer that is in use, and the values of the others. */
  private stackPointer: string | undefined;
  private readonly banked = new Map<string, bigint>();

  constructor(
    private readonly cpu: Cpu,
    given: Iterable<string>,
    /** Whether the width of the trace's Z and P registers may set the vector length. */
    private readonly followsLength: boolean,
  ) {
    this.known = new Set(given);
  }

  has(name: string): boolean {
    return this.known.has(name);
  }

  mark(name: string, isKnown: boolean): void {
    if (isKnown) this.known.add(name);
    else this.known.delete(name);
  }

  enterMode(mode: string | undefined): void {
    const name = mode && (mode.endsWith('t') ? 'sp_el0' : `sp_${mode.slice(0, 3)}`);
    if (!name || name === this.stackPointer) return;
    if (this.stackPointer && this.has('sp')) this.banked.set(this.stackPointer, this.cpu.sp);
    else if (this.stackPointer) this.banked.delete(this.stackPointer);
    if (this.stackPointer || this.banked.has(name)) this.mark('sp', this.banked.has(name));
    this.cpu.sp = this.banked.get(name) ?? this.cpu.sp;
    this.stackPointer = name;
  }

  /** The writes among some effects that concern the processor as it is now. */
  writesIn(effects: readonly Effect[]): RecordedWrite[] {
    const writes = effects.filter((effect) => effect.kind === 'register');
    for (const { name, bytes } of writes) this.noteLength(name, bytes);
    return writes.flatMap(({ name, bytes, line }) => {
      let { value, mask } = toNumber(bytes);
      if (name.startsWith('sp_') && name !== this.stackPointer) {
        this.banked.set(name, value);
        return [];
      }
      const isFlags = name === 'cpsr' || name === 'nzcv';
      if (isFlags && bytes.length >= 4) [value, mask] = [value >> 28n, mask >> 28n];
      const register = findRegister(this.cpu, isFlags ? 'nzcv' : name.replace(/^w?sp.*/, 'sp').replace('_el0', ''));
      if (!register) return [];
      // A short number has zeros above it, unless it is one part of a vector.
      if (register.bits <= 64) mask |= -1n << BigInt(bytes.length * 8);
      return {
        line,
        name: isFlags ? 'nzcv' : name,
        register,
        value: BigInt.asUintN(register.bits, value),
        mask: BigInt.asUintN(register.bits, mask),
      };
    });
  }

  adopt({ register, value, mask }: RecordedWrite): void {
    register.set((register.get() & ~mask) | value);
    if (BigInt.asUintN(register.bits, ~mask) === 0n) this.mark(register.whole, true);
  }

  private noteLength(name: string, { length }: PartialBytes): void {
    const bits = name.startsWith('z') ? length * 8 : /^(p|ffr)/.test(name) ? length * 64 : 0;
    if (this.followsLength && bits > this.cpu.vectorLength && bits % 128 === 0 && bits <= MAX_VECTOR_LENGTH)
      this.cpu.vectorLength = bits;
  }
}
