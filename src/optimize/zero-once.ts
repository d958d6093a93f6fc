import { Z, Z_STRIDE } from '../../runtime/layout.js';
import { add, mul } from '../ir/arithmetic.js';
import { splat } from '../ir/constants.js';
import { type IrBlock, newEpoch, newLoop, type Step, type Write } from '../ir/function.js';
import { mapBlocks } from '../ir/rewrite.js';
import type { Pass } from './pass.js';

const isVectorWrite = ({ space, place }: Write): boolean =>
  space === 'state' && place.min >= Z && place.min < Z + 32 * Z_STRIDE;
const registerOf = ({ place }: Write): number => Math.floor((Number(place.min) - Z) / Z_STRIDE);
const zeroesUpperBits = (write: Write): boolean =>
  isVectorWrite(write) && (Number(write.place.min) - Z) % Z_STRIDE === 16;

function zeroOnceIn(block: IrBlock, segments: number): IrBlock {
  const writes = block.steps.flatMap((step) => step.writes);
  const filled = new Set(
    writes.filter((w) => isVectorWrite(w) && w.bits * w.value.lanes > 128 && !zeroesUpperBits(w)).map(registerOf),
  );
  const isRepeated = (write: Write): boolean => zeroesUpperBits(write) && !filled.has(registerOf(write));
  const steps = block.steps.flatMap((step): Step[] => {
    if (!step.writes.some(isRepeated)) return [step];
    const loop = newLoop(segments - 1);
    const zeroing = step.writes
      .filter(isRepeated)
      .map((write) => ({ ...write, place: add(mul(loop.counter, 16), write.place), value: splat(0, 2) }));
    return [
      { ...step, writes: step.writes.filter((write) => !isRepeated(write)) },
      { epoch: newEpoch(), position: step.position, guards: [], writes: zeroing, loop, once: true },
    ];
  });
  return { ...block, steps };
}

/** An AdvSIMD write zeroes the rest of its Z register. A block that loops to itself need only do so on its first pass. */
export const zeroOnce: Pass = (fn, { vectorLength }) =>
  vectorLength === 128
    ? fn
    : mapBlocks(fn, (block, index) =>
        (block.exit.targets as readonly unknown[]).includes(index) &&
        block.steps.some(({ writes }) => writes.some(zeroesUpperBits))
          ? zeroOnceIn(block, vectorLength / 128)
          : block,
      );
