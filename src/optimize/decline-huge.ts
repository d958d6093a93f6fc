/**
 * A few instructions are hundreds of operations on each segment of a long vector. A function may have a few of those in
 * place. If it has more, each becomes a guard that always fails, so that it runs in its form's one shared function.
 * Leaving and coming back costs little beside the instruction's own work.
 */
import { constant } from '../ir/constants.js';
import { rootsOfStep, type Step, valuesUnder, withEffects, withSteps } from '../ir/function.js';
import { mapBlocks } from '../ir/rewrite.js';
import { Mark } from '../ir/value.js';
import type { Pass } from './pass.js';

/** In operations on 128 bits, for one run of an instruction. */
const HUGE_WORK = 1024;
/** No shallower instruction is worth counting. */
const LEAST_DEPTH = 24;
const MOST_IN_PLACE = 4;

function isHuge(step: Step, segments: number): boolean {
  if (step.writes.every(({ value }) => value.depth < LEAST_DEPTH)) return false;
  const values = valuesUnder(rootsOfStep(step), new Set(), Mark.vector);
  return values.filter(({ lanes }) => lanes > 1).length * segments > HUGE_WORK;
}

const declined = (step: Step): Step => withEffects(step, [{ value: constant(0), origin: step.position }], []);

export const declineHuge: Pass = (fn, { vectorLength }) => {
  if (vectorLength === 128) return fn;
  const huge = new Set(fn.blocks.flatMap(({ steps }) => steps.filter((step) => isHuge(step, vectorLength / 128))));
  if (huge.size <= MOST_IN_PLACE) return fn;
  return mapBlocks(fn, (block) =>
    withSteps(
      block,
      block.steps.map((step) => (huge.has(step) ? declined(step) : step)),
    ),
  );
};
