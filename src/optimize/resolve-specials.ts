import { constant, splat } from '../ir/constants.js';
import { rootsOfStep } from '../ir/function.js';
import { mapBlocks, mapStep, rewriter } from '../ir/rewrite.js';
import { Mark } from '../ir/value.js';
import type { Pass } from './pass.js';

/** No back end spells a `special` operation, so a step that has one gets a guard that leaves it to the evaluator. */
export const resolveSpecials: Pass = (fn) =>
  mapBlocks(fn, (block) => {
    const steps = block.steps.map((step) => {
      if (!rootsOfStep(step).some(({ marks }) => marks & Mark.special)) return step;
      const never = { value: constant(0), origin: step.position };
      const anything = rewriter((value) => value.op === 'special' && splat(value.min, value.lanes), Mark.special);
      return mapStep({ ...step, guards: [never, ...step.guards] }, anything);
    });
    return { ...block, steps };
  });
