/** How a definition runs a floating-point operation: under FPCR, in the active lanes, with its flags going to FPSR. */
import { Slot } from '../../../runtime/layout.js';
import { or, shr, wrap } from '../../ir/arithmetic.js';
import type { Input } from '../../ir/constants.js';
import type { Variant } from '../../ir/float/environment.js';
import { type FloatKind, floatOperation } from '../../ir/float/operations.js';
import { writesSlot } from '../../ir/function.js';
import { reduce } from '../../ir/lanes.js';
import { special } from '../../ir/special.js';
import type { Value } from '../../ir/value.js';
import { recording } from '../recording.js';
import { getSlot, setSlot } from '../state.js';

let activeLanes: Input = 1;

/** Computes something in which only some lanes raise flags. The results in the others mean nothing. */
export function onlyWhere(active: Value, compute: () => Value): Value {
  activeLanes = active;
  try {
    return compute();
  } finally {
    activeLanes = 1;
  }
}

export const getFpcr = (): Value => getSlot(Slot.fpcr, 32);

/** An instruction writes FPSR once, however many operations it has. */
function raise(flags: Value): void {
  const { writes } = recording();
  const earlier = writes.findIndex((write) => writesSlot(write, Slot.fpsr));
  setSlot(Slot.fpsr, or(earlier < 0 ? getSlot(Slot.fpsr, 32) : writes.splice(earlier, 1)[0].value, flags), 32);
}

export function perform(kind: FloatKind, variant: Variant, operands: readonly Input[], fpcr = getFpcr()): Value {
  const operation = floatOperation(kind, variant);
  const outcome = special(operation, fpcr, activeLanes, ...operands);
  raise(reduce('or', shr(outcome, operation.bits)));
  return wrap(outcome, operation.bits);
}

/** An operation that has fixed controls in place of FPCR, and raises no flags. */
export function performSilently(
  kind: FloatKind,
  variant: Variant,
  operands: readonly Input[],
  controls: number,
): Value {
  const operation = floatOperation(kind, variant);
  return wrap(special(operation, controls, 1, ...operands), operation.bits);
}
