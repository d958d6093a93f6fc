/**
 * Back ends unroll every vector into its lanes or its 128-bit parts. Past a budget, this pass first rewrites a block as
 * loops over 128-bit segments, so that only one segment is unrolled.
 */
import { LOOKUPS, SPILLS } from '../../runtime/layout.js';
import {
  type IrBlock,
  bytesWritten,
  hasMark,
  lastPlainStep,
  RETURN,
  rootsOfBlock,
  valuesUnder,
} from '../ir/function.js';
import { mapBlocks } from '../ir/rewrite.js';
import { containerOf, Mark, type Value, widthOf } from '../ir/value.js';
import { type Host, type Pass, TooLarge } from './pass.js';
import { Roller } from './roller.js';
import { Segments } from './segments.js';

/** Roughly how many operations the long vectors of a block unroll into. */
function unrolledSize(block: IrBlock, segments: Segments, { simd, wordBits }: Host): number {
  const sizeOf = (value: Value): number => {
    const words = Math.ceil(widthOf(value) / wordBits);
    return simd && words === 1
      ? Math.ceil((value.lanes * containerOf(widthOf(value))) / 128)
      : value.lanes * words * words;
  };
  let size = 0;
  for (const { writes } of block.steps) writes.forEach((write) => (size += bytesWritten(write) / (simd ? 16 : 4)));
  valuesUnder(rootsOfBlock(block), new Set(), Mark.vector).forEach((value) => {
    if (segments.isLong(value)) size += sizeOf(value);
  });
  return size;
}

function rollBlock(block: IrBlock, segments: Segments): IrBlock {
  let free = SPILLS;
  const allocate = (bytes: number): number => {
    const offset = free;
    free += Math.ceil(bytes / 32) * 32;
    if (free > LOOKUPS) throw new TooLarge();
    return offset;
  };
  let { exit } = block;
  const last = lastPlainStep(block);
  const steps = block.steps.flatMap((step) => {
    if (step.loop) return step;
    const [start, trial] = [free, new Roller(step, segments, allocate)];
    let rolled = trial.roll(step === last ? exit : RETURN);
    if (free > start && trial.timely.size > 0) {
      free = start;
      rolled = new Roller(step, segments, allocate, trial.timely).roll(step === last ? exit : RETURN);
    }
    if (step === last) exit = rolled.exit;
    return rolled.steps;
  });
  return { ...block, steps, exit };
}

export const laneLoops: Pass = (fn, { host, vectorLength }) => {
  if (vectorLength === 128) return fn;
  const segments = new Segments(vectorLength / 128);
  return mapBlocks(fn, (block) =>
    hasMark(block, Mark.vector) && unrolledSize(block, segments, host) > host.unrollBudget
      ? rollBlock(block, segments)
      : block,
  );
};
