import { times } from '../../runtime/bits.js';
import { FFR_NUMBER, P, P_STRIDE, REGISTERS_END, Slot, Z, Z_STRIDE } from '../../runtime/layout.js';
import type { Cpu } from '../cpu/cpu.js';
import { type Effects, Trait } from '../formats/tarmac/effects.js';
import type { TraceRegister } from '../formats/tarmac/names.js';
import { FPCR_BITS, FPSR_BITS, QC_BIT } from '../isa/choices.js';
import { type ByteSet, byteSetOf, type Span } from './byte-set.js';
import { registerAt } from './dataflow.js';

/** FIZ, AH and NEP, which change results on a processor that has them. */
const ALTERNATE_HANDLING = 0b111;

/** A register file, with the vector length at its greatest. */
export const registerFileOf = ({ x }: Cpu): Uint8Array => new Uint8Array(x.buffer, x.byteOffset, REGISTERS_END);

/** Where a register is, by the name that a state file gives it. */
function offsetOf(name: string): number | undefined {
  const [, letter, digits] = /^([xzp])(\d+)$/.exec(name === 'ffr' ? `p${FFR_NUMBER}` : name) ?? [];
  if (letter) return letter === 'x' ? +digits * 8 : letter === 'z' ? Z + +digits * Z_STRIDE : P + +digits * P_STRIDE;
  return Slot[name as keyof typeof Slot];
}

/**
 * Which bytes of its registers a replay knows. A trace starts with none, and tells them as it goes. While a part of
 * FPSR is unknown, it holds the bits that are sure to be set.
 */
export class KnownRegisters {
  readonly bytes: Uint8Array;
  /** Whether FPCR has bits set that this processor does not have. */
  handlesAlternately = false;
  private readonly words: Int32Array;
  private readonly known = new Int32Array(REGISTERS_END / 32);
  /** What `save` has kept, each at its own place. */
  private readonly savedWords = new Int32Array(REGISTERS_END / 4);
  private readonly savedKnown = new Int32Array(REGISTERS_END / 32);
  /** The exception level of the stack pointer that is in use, or -1, and the values of the others. */
  private stackLevel = -1;
  private readonly banked = new Map<number, bigint>();

  constructor(
    private readonly cpu: Cpu,
    given: Iterable<string>,
  ) {
    this.bytes = registerFileOf(cpu);
    this.words = new Int32Array(this.bytes.buffer, this.bytes.byteOffset, REGISTERS_END / 4);
    for (const name of given) {
      const offset = offsetOf(name);
      if (offset !== undefined) this.mark(registerAt(offset, cpu.vectorLength), true);
      if (offset === Slot.fpsr) this.mark([Slot.qc, 8], true);
    }
  }

  has(set: ByteSet): boolean {
    for (let i = 0; i < set.length; i += 2) if ((this.known[set[i]] & set[i + 1]) !== set[i + 1]) return false;
    return true;
  }

  hasByte(offset: number): boolean {
    return ((this.known[offset >> 5] >> offset) & 1) === 1;
  }

  add(set: ByteSet): void {
    for (let i = 0; i < set.length; i += 2) this.known[set[i]] |= set[i + 1];
  }

  remove(set: ByteSet): void {
    for (let i = 0; i < set.length; i += 2) this.known[set[i]] &= ~set[i + 1];
  }

  mark([offset, size]: Span, isKnown: boolean): void {
    for (let at = offset; at < offset + size; at++) {
      if (isKnown) this.known[at >> 5] |= 1 << at;
      else this.known[at >> 5] &= ~(1 << at);
    }
  }

  forget(span: Span): void {
    this.mark(span, false);
    if (span[0] === Slot.fpsr || span[0] === Slot.qc) this.words[span[0] >> 2] = 0;
  }

  setToZero(span: Span): void {
    this.bytes.fill(0, span[0], span[0] + span[1]);
    this.mark(span, true);
  }

  /** Forgets what vectors and predicates hold beyond a length. */
  forgetBeyond(bits: number): void {
    const vectors = times(32, (n): Span => [Z + n * Z_STRIDE + bits / 8, Z_STRIDE - bits / 8]);
    const predicates = times(FFR_NUMBER + 1, (n): Span => [P + n * P_STRIDE + bits / 64, P_STRIDE - bits / 64]);
    this.remove(byteSetOf([...vectors, ...predicates]));
  }

  /** Keeps some registers as they are now, for `exchange` and `hasChanged`. */
  save(spans: readonly Span[]): void {
    const { words, savedWords } = this;
    for (let i = 0; i < spans.length; i++) {
      const offset = spans[i][0];
      const end = offset + spans[i][1];
      for (let at = offset >> 2; at * 4 < end; at++) savedWords[at] = words[at];
      for (let at = offset >> 5; at * 32 < end; at++) this.savedKnown[at] = this.known[at];
    }
  }

  /** Puts back what was saved. Doing so again undoes that. */
  exchange(spans: readonly Span[]): void {
    const { words, savedWords, known, savedKnown } = this;
    for (const [offset, size] of spans) {
      for (let at = offset >> 2; at * 4 < offset + size; at++)
        [words[at], savedWords[at]] = [savedWords[at], words[at]];
      for (let at = offset; at < offset + size; at++) {
        const difference = (known[at >> 5] ^ savedKnown[at >> 5]) & (1 << at);
        known[at >> 5] ^= difference;
        savedKnown[at >> 5] ^= difference;
      }
    }
  }

  /** Whether a byte that was known when it was saved is now known to be something else. */
  hasChanged([offset, size]: Span): boolean {
    for (let at = offset; at < offset + size; at++) {
      const differs = (((this.words[at >> 2] ^ this.savedWords[at >> 2]) >> (at * 8)) & 0xff) !== 0;
      if (differs && this.hasByte(at) && ((this.savedKnown[at >> 5] >> at) & 1) === 1) return true;
    }
    return false;
  }

  useStack(level: number): void {
    const { cpu, banked, stackLevel } = this;
    if (level === stackLevel) return;
    if (stackLevel >= 0 && this.has(byteSetOf([[Slot.sp, 8]]))) banked.set(stackLevel, cpu.sp);
    else banked.delete(stackLevel);
    if (stackLevel >= 0 || banked.has(level)) this.mark([Slot.sp, 8], banked.has(level));
    cpu.sp = banked.get(level) ?? cpu.sp;
    this.stackLevel = level;
  }

  /** Whether a record is of a stack pointer that is not in use. With no mode to go by, `writesSp` decides. */
  isBanked({ level }: TraceRegister, writesSp: boolean): boolean {
    return level >= 0 && level !== this.stackLevel && (this.stackLevel >= 0 || !writesSp);
  }

  adoptBanked(effects: Effects, effect: number): void {
    const { level } = effects.register(effect)!;
    if (effects.number(effect, effects.masks) === 2n ** 64n - 1n) this.banked.set(level, effects.number(effect));
    else this.banked.delete(level);
  }

  /** The bytes of a record that its register has room for. */
  sizeOf(effects: Effects, effect: number): number {
    const { bank, size } = effects.register(effect)!;
    return size > 0
      ? effects.size(effect)
      : Math.min(effects.size(effect), this.cpu.vectorLength / (bank === 'z' ? 8 : 64));
  }

  /** The first byte of a record, from `from` on, that contradicts what is known; or -1. */
  firstDifference(effects: Effects, effect: number, from: number): number {
    const { bytes } = this;
    const { values, masks } = effects;
    const { offset, bank } = effects.register(effect)!;
    if (isStatus(bank)) return from === 0 && this.statusDiffers(effects, effect) ? 0 : -1;
    const start = effects.start(effect);
    for (let i = from, size = this.sizeOf(effects, effect); i < size; i++)
      if (((bytes[offset + i] ^ values[start + i]) & masks[start + i]) !== 0 && this.hasByte(offset + i)) return i;
    return -1;
  }

  adopt(effects: Effects, effect: number): void {
    const { bytes, known } = this;
    const { values, masks } = effects;
    const { offset, bank } = effects.register(effect)!;
    if (isStatus(bank)) return this.adoptStatus(effects, effect);
    const start = effects.start(effect);
    for (let i = 0, size = this.sizeOf(effects, effect); i < size; i++) {
      if (masks[start + i] !== 0xff) continue;
      bytes[offset + i] = values[start + i];
      known[(offset + i) >> 5] |= 1 << (offset + i);
    }
  }

  /** A record's value and the replay's, for a message. What the record leaves out is taken from the replay. */
  contrast(effects: Effects, effect: number): [recorded: bigint, computed: bigint, bits: number] {
    const { offset, bank, size } = effects.register(effect)!;
    if (isStatus(bank)) {
      const computed = bank === 'flags' ? this.cpu.nzcv : this.cpu[bank];
      return [BigInt(statusIn(effects, effect, effects.values) >>> 0), BigInt(computed), bank === 'flags' ? 4 : 32];
    }
    const bits = (size || registerAt(offset, this.cpu.vectorLength)[1]) * 8;
    const computed = this.valueOf([offset, bits / 8]);
    const mask = BigInt.asUintN(bits, effects.number(effect, effects.masks));
    return [(computed & ~mask) | (effects.number(effect) & mask), computed, bits];
  }

  valueOf([offset, size]: Span): bigint {
    return this.bytes.subarray(offset, offset + size).reduceRight((high, byte) => (high << 8n) | BigInt(byte), 0n);
  }

  private statusDiffers(effects: Effects, effect: number): boolean {
    const { cpu } = this;
    const { bank, offset } = effects.register(effect)!;
    const value = statusIn(effects, effect, effects.values);
    const mask = statusIn(effects, effect, effects.masks);
    if (bank === 'flags') return this.hasByte(offset) && ((cpu.nzcv ^ value) & mask) !== 0;
    if (bank === 'fpcr') return this.hasByte(offset) && ((cpu.fpcr ^ value) & mask & FPCR_BITS) !== 0;
    const known = (this.hasByte(Slot.fpsr) ? FPSR_BITS : 0) | (this.hasByte(Slot.qc) ? 1 << QC_BIT : 0);
    return ((cpu.fpsr ^ value) & mask & (known | cpu.fpsr)) !== 0;
  }

  private adoptStatus(effects: Effects, effect: number): void {
    const { cpu } = this;
    const { bank, offset } = effects.register(effect)!;
    const value = statusIn(effects, effect, effects.values) >>> 0;
    if (statusIn(effects, effect, effects.masks) !== (bank === 'flags' ? 0xf : -1)) return;
    if (bank === 'flags') cpu.nzcv = value;
    else cpu[bank as 'fpsr' | 'fpcr'] = value;
    if (bank === 'fpcr') this.handlesAlternately = (value & ALTERNATE_HANDLING) !== 0;
    this.known[offset >> 5] |= 0xff << offset;
    if (bank === 'fpsr') this.known[Slot.qc >> 5] |= 0xff << Slot.qc;
  }
}

const isStatus = (bank: string): bank is 'flags' | 'fpsr' | 'fpcr' =>
  bank === 'flags' || bank === 'fpsr' || bank === 'fpcr';

/** The value or the mask of a status register's record. Of the flags, only NZCV count. */
function statusIn(effects: Effects, effect: number, bytes: Uint8Array): number {
  const [start, size] = [effects.start(effect), effects.size(effect)];
  let value = 0;
  for (let i = size - 1; i >= 0; i--) value = (value << 8) | bytes[start + i];
  if (effects.register(effect)!.bank !== 'flags') return value;
  return size === 1 && !effects.has(effect, Trait.ranged) ? value & 0xf : value >>> 28;
}
