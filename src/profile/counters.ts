/** Counters that generated code and the interpreter update, as plain IR, in a spare part of the register file. */
import { COUNTERS, STATE_SIZE } from '../../runtime/layout.js';
import type { RegisterFile } from '../../runtime/register-file.js';
import { add } from '../ir/arithmetic.js';
import type { Input } from '../ir/constants.js';
import { readSlot, stateWrite, type Write } from '../ir/function.js';
import type { Recording } from '../isa/recording.js';

export const COUNTER_SIZE = 8;

export function increment(offset: number, by: Input, { epoch, context }: Recording): Write {
  return stateWrite(offset, 64, add(readSlot(offset, epoch), by), context.position);
}

export class Counters {
  private free = COUNTERS;
  private readonly released = new Map<number, number[]>();

  constructor(readonly registers: RegisterFile) {}

  /** Returns the offset of zeroed counters. */
  allocate(size: number): number | undefined {
    const offset = this.released.get(size)?.pop() ?? this.free;
    if (offset + size > STATE_SIZE) return undefined;
    this.free = Math.max(this.free, offset + size);
    this.clear(offset, size);
    return offset;
  }

  release(offset: number, size: number): void {
    if (!this.released.get(size)?.push(offset)) this.released.set(size, [offset]);
  }

  clear(offset: number, size: number): void {
    this.registers.views.u8.fill(0, offset, offset + size);
  }

  read(offset: number): number {
    return this.registers.getLow(offset) + this.registers.getLow(offset + 4) * 2 ** 32;
  }

  /** Reads a counter, and clears it. */
  take(offset: number): number {
    const count = this.read(offset);
    if (count !== 0) this.registers.set(offset, 0n);
    return count;
  }

  /** Tests a bit of the register file, counting from an offset. */
  isSet(offset: number, bit: number): boolean {
    return ((this.registers.views.u8[offset + (bit >> 3)] >> (bit & 7)) & 1) === 1;
  }
}
