/**
 * Back ends unroll every vector into its lanes or its 128-bit parts. Past a budget, this pass first rewrites a block as
 * loops over 128-bit segments, so that only one segment is unrolled.
 */
import { SPILLS } from '../../runtime/layout.js';
import {
  type IrBlock,
  bytesWritten,
  hasMark,
  lastPlainStep,
  RETURN,
  rootsOfBlock,
  valuesUnder,
  type Write,
} from '../ir/function.js';
import { bitsOf } from '../ir/arithmetic.js';
import { SIGHTINGS } from '../ir/float/sightings.js';
import { mapBlocks, rewriteBlock, type Rule } from '../ir/rewrite.js';
import { containerOf, Mark, type Value } from '../ir/value.js';
import { type Host, type Pass, TooLarge } from './pass.js';
import { Roller } from './roller.js';
import { Segments } from './segments.js';

/** An access to guest memory, without vectors, is a call that weighs as much as several operations. */
const ACCESS_WEIGHT = 4;
/** A masked version mostly runs once for a whole loop of the all-true one, so it gets only this share of the budget. */
const MASKED_SHARE = 1 / 4;

/** Where an instruction takes more operations than this for a segment, a host without vectors loops over single lanes. */
const MAX_SEGMENT_SIZE = 200;

/** Roughly how many operations a value unrolls into. */
function sizeOf({ op, args, lanes, width, detail }: Value, { simd, wordBits }: Host): number {
  const words = Math.ceil(width / wordBits);
  if (!simd || words > 1) return lanes * words * (op === 'read' && detail.space === 'guest' ? ACCESS_WEIGHT : words);
  const chunks = Math.ceil((lanes * containerOf(width)) / 128);
  // A shift by a vector selects once for each bit of the amount, and a look-up tries each chunk of its source.
  if ((op === 'shl' || op === 'shr') && args[1].lanes > 1) return chunks * args[1].width * 4;
  return op === 'lookup' ? (chunks * args[0].lanes * containerOf(width)) / 64 : chunks;
}

function sizeOfWrite(write: Write, { simd }: Host): number {
  if (simd) return bytesWritten(write) / 16;
  return write.space === 'guest' ? write.value.lanes * ACCESS_WEIGHT : bytesWritten(write) / 4;
}

/** Roughly how many operations the long vectors of a block unroll into. */
function unrolledSize(block: IrBlock, segments: Segments, host: Host): number {
  let size = 0;
  for (const { writes } of block.steps) writes.forEach((write) => (size += sizeOfWrite(write, host)));
  valuesUnder(rootsOfBlock(block), new Set(), Mark.vector).forEach((value) => {
    if (segments.isLong(value)) size += sizeOf(value, host);
  });
  return size;
}

/** The number of lanes, if all the vectors of a block have the same and none moves or combines them. */
function commonLanes(block: IrBlock, vectorLength: number): number | undefined {
  const values = valuesUnder(rootsOfBlock(block), new Set(), Mark.vector);
  const lanes = values.find((value) => value.lanes > 1)!.lanes;
  const suits = ({ op, lanes: own }: Value): boolean =>
    op === 'permute' ? own === 1 : (own === 1 || own === lanes) && !['cast', 'reduce', 'pack', 'lookup'].includes(op);
  return [8, 16, 32, 64].includes(vectorLength / lanes) && values.every(suits) ? lanes : undefined;
}

/** One lane of a predicate is one of its bits, which need not wait for a loop to unpack them all. */
const laneAsBit: Rule = ({ op, args: { 0: source, length }, lanes, detail }) =>
  op === 'permute' &&
  lanes === 1 &&
  length === 1 &&
  source.op === 'unpack' &&
  bitsOf(source.args[0], detail[0] * source.detail.stride);

function rollBlock(original: IrBlock, segments: Segments): IrBlock {
  const block = rewriteBlock(original, laneAsBit, Mark.predicate);
  let free = SPILLS;
  const allocate = (bytes: number): number => {
    const offset = free;
    free += Math.ceil(bytes / 32) * 32;
    if (free > SIGHTINGS) throw new TooLarge();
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
  return mapBlocks(fn, (block, index) => {
    if (!hasMark(block, Mark.vector)) return block;
    const isMaskedVersion = block.source !== index && hasMark(block, Mark.predicate);
    const budget = host.unrollBudget * (isMaskedVersion ? MASKED_SHARE : 1);
    const size = unrolledSize(block, segments, host);
    if (size <= budget) return block;
    const lanes =
      !host.simd && size > MAX_SEGMENT_SIZE * segments.count * block.length && commonLanes(block, vectorLength);
    return rollBlock(block, lanes ? new Segments(lanes, vectorLength / 8 / lanes) : segments);
  });
};
