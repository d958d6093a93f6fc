import { LANE_WIDTHS } from '../../runtime/layout.js';
import { Flow } from '../ir/flow.js';
import { type IrBlock, marksOfStep, successors, withEffects, withSteps, type Write } from '../ir/function.js';
import { mapBlocks, mapExit, mapStep, rewriter } from '../ir/rewrite.js';
import { markOfPlace } from '../ir/value.js';
import type { Pass } from './pass.js';

/** The writes of constants that still stand in scalar registers. Each register is always accessed at one width. */
type Known = readonly Write[];

const NOTHING: Known = [];

/** The scalar register that a write goes to, or -1. */
const slotOf = ({ space, place }: Write): number =>
  space === 'state' && place.op === 'constant' && place.detail < LANE_WIDTHS ? place.detail : -1;

function find(known: Known, slot: number): Write | undefined {
  for (let i = 0; i < known.length; i++) if (known[i].place.detail === slot) return known[i];
  return undefined;
}

const agree = (a: Write, b: Write | undefined): boolean => a.bits === b?.bits && a.value.min === b.value.min;

/** Gives the same list if the write leaves it true as it is. */
function after(known: Known, write: Write): Known {
  const slot = slotOf(write);
  const before = slot < 0 ? undefined : find(known, slot);
  const isKnown = slot >= 0 && write.value.op === 'constant';
  if (isKnown ? agree(write, before) : !before) return known;
  const others = before ? known.toSpliced(known.indexOf(before), 1) : known;
  return isKnown ? others.concat(write) : others;
}

function afterBlock(known: Known, { steps }: IrBlock): Known {
  for (let i = 0; i < steps.length; i++) known = steps[i].writes.reduce(after, known);
  return known;
}

const meet = (a: Known, b: Known): Known => (a === b ? a : a.filter((write) => agree(write, find(b, slotOf(write)))));

function substitute(block: IrBlock, known: Known): IrBlock {
  if (known.length === 0 && block.steps.length === 1) return block;
  let marks = 0;
  const note = (write: Write): void => {
    if (write.value.op === 'constant' && slotOf(write) >= 0) marks |= markOfPlace(slotOf(write));
  };
  known.forEach(note);
  for (let i = 0; i < block.steps.length - 1; i++) block.steps[i].writes.forEach(note);

  const atStep = new Map<number, Known>();
  const rewrite = rewriter((value) => {
    if (value.op !== 'read' || value.detail.space !== 'state' || value.args[0].op !== 'constant') return undefined;
    const found = find(atStep.get(value.detail.epoch)!, value.args[0].detail);
    return found?.bits === value.detail.bits && value.lanes === 1 && found.value;
  }, marks);
  const changesAnything = (write: Write): boolean => {
    const before = known;
    known = after(known, write);
    return known !== before || write.value.op !== 'constant' || slotOf(write) < 0;
  };
  const steps = block.steps.map((original) => {
    atStep.set(original.epoch, known);
    const step = marksOfStep(original) & marks ? mapStep(original, rewrite) : original;
    return withEffects(step, step.guards, step.writes.filter(changesAnything));
  });
  return withSteps(block, steps, mapExit(block.exit, rewrite));
}

/** Carries constants from block to block: all-true predicates, addresses, and which operation last set the flags. */
export const propagateConstants: Pass = (fn) => {
  if (fn.kind === 'form') return fn;
  const { order, predecessors } = new Flow(fn.blocks.map(successors), fn.entries);
  const onEntry: Known[] = [];
  const onExit: Known[] = [];
  for (let changed = true; changed;) {
    changed = false;
    for (let at = 0; at < order.length; at++) {
      const index = order[at];
      let known = fn.entries.includes(index) ? NOTHING : undefined;
      for (let i = 0; i < predecessors[index].length; i++) {
        const arriving = onExit[predecessors[index][i]];
        if (arriving) known = known ? meet(known, arriving) : arriving;
      }
      // What is known only ever shrinks.
      if (onEntry[index]?.length === known!.length) continue;
      onEntry[index] = known!;
      onExit[index] = afterBlock(known!, fn.blocks[index]);
      changed = true;
    }
  }
  return mapBlocks(fn, (block, index) => (onEntry[index] ? substitute(block, onEntry[index]) : block));
};
