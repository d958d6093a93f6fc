import { Slot } from '../../runtime/layout.js';
import { constant } from '../ir/constants.js';
import { readsSlot } from '../ir/function.js';
import { rewriteFunction } from '../ir/rewrite.js';
import { Mark } from '../ir/value.js';
import type { Pass } from './pass.js';

/** Makes the vector length a constant, so that counts, offsets and PTRUE fold. It is part of every cache key. */
export const constantVectorLength: Pass = (fn, { vectorLength }) =>
  rewriteFunction(fn, Mark.read, (value) => readsSlot(value, Slot.vectorBytes) && constant(vectorLength / 8));
