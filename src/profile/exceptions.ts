/**
 * Counts floating-point exceptions. Generated code that stores an instruction's flags leaves it to the evaluator
 * whenever it would raise one of these, so they are only read after cold instructions.
 */
import { Slot } from '../../runtime/layout.js';
import { constant } from '../ir/constants.js';
import { Fpsr } from '../ir/float/formats.js';
import { readsSlot, stateWrite, type Write, writesSlot } from '../ir/function.js';
import { rewriter } from '../ir/rewrite.js';
import { Mark } from '../ir/value.js';
import type { Recording } from '../isa/recording.js';

export interface ExceptionCounts {
  invalid: number;
  overflows: number;
  underflows: number;
  readonly first: number;
}

export const COUNTED_FLAGS = Fpsr.IOC | Fpsr.OFC | Fpsr.UFC;

/** Stores the flags that an instruction raises, whether or not FPSR has them already. */
export function storeRaised(offset: number, { writes, context }: Recording): Write[] {
  const raising = writes.find((write) => writesSlot(write, Slot.fpsr) && write.value.marks & Mark.special);
  const withoutEarlier = rewriter((value) => readsSlot(value, Slot.fpsr) && constant(0), Mark.read);
  return raising ? [stateWrite(offset, 32, withoutEarlier(raising.value), context.position)] : [];
}

export function countRaised(counts: ExceptionCounts, flags: number): void {
  if (flags & Fpsr.IOC) counts.invalid++;
  if (flags & Fpsr.OFC) counts.overflows++;
  if (flags & Fpsr.UFC) counts.underflows++;
}
