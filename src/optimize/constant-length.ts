import { FIXED_SLOTS, Slot } from '../../runtime/layout.js';
import { constant } from '../ir/constants.js';
import { readsSlot } from '../ir/function.js';
import { rewriteFunction } from '../ir/rewrite.js';
import { Mark } from '../ir/value.js';
import type { Pass } from './pass.js';

/**
 * Makes the vector length a constant, so that counts, offsets and PTRUE fold. So are the other fixed slots, except in
 * a form's function, which serves every processor of that length.
 */
export const constantVectorLength: Pass = (fn, { vectorLength, fixedValue }) =>
  rewriteFunction(fn, Mark.setting, (value) => {
    if (value.op !== 'read') return false;
    if (readsSlot(value, Slot.vectorBytes)) return constant(vectorLength / 8);
    const slot = Number(value.args[0].min);
    return fn.kind !== 'form' && FIXED_SLOTS.includes(slot) && readsSlot(value, slot) && constant(fixedValue(slot));
  });
