import { LANE_WIDTHS } from '../../runtime/layout.js';
import { constant } from '../ir/constants.js';
import { Flow } from '../ir/flow.js';
import { type IrBlock, type Step, successors, type Write } from '../ir/function.js';
import { mapBlocks, mapExit, mapStep, rewriter } from '../ir/rewrite.js';
import { isConstant, type Value } from '../ir/value.js';
import type { Pass } from './pass.js';

/** The scalar registers that hold a known number, by their place. Each is always accessed at one width. */
type Known = Map<bigint, { readonly bits: number; readonly value: bigint }>;

const isScalarRegister = (place: Value): boolean => isConstant(place) && place.min < LANE_WIDTHS;

/** Returns whether the write changes anything. */
function apply(known: Known, { space, place, bits, value }: Write): boolean {
  if (space !== 'state' || !isScalarRegister(place)) return true;
  const before = known.get(place.min);
  if (!isConstant(value)) return known.delete(place.min) || true;
  known.set(place.min, { bits, value: value.min });
  return before?.bits !== bits || before.value !== value.min;
}

function meet([first, ...others]: readonly Known[]): Known {
  const agrees = (other: Known, place: bigint): boolean =>
    other.get(place)?.value === first.get(place)!.value && other.get(place)!.bits === first.get(place)!.bits;
  return new Map([...first].filter(([place]) => others.every((other) => agrees(other, place))));
}

function substitute(block: IrBlock, onEntry: Known): IrBlock {
  if (onEntry.size === 0 && block.steps.length === 1) return block;
  const known = new Map(onEntry);
  const atStep = new Map<number, Known>();
  const rewrite = rewriter((value) => {
    if (value.op !== 'read' || value.detail.space !== 'state' || !isScalarRegister(value.args[0])) return undefined;
    const found = atStep.get(value.detail.epoch)!.get(value.args[0].min);
    return found?.bits === value.detail.bits && value.lanes === 1 && constant(found.value);
  });
  const steps = block.steps.map((original): Step => {
    atStep.set(original.epoch, new Map(known));
    const step = mapStep(original, rewrite);
    return { ...step, writes: step.writes.filter((write) => apply(known, write)) };
  });
  return { ...block, steps, exit: mapExit(block.exit, rewrite) };
}

/** Carries constants from block to block: all-true predicates, addresses, and which operation last set the flags. */
export const propagateConstants: Pass = (fn) => {
  if (fn.kind === 'form') return fn;
  const flow = new Flow(fn.blocks.map(successors), fn.entries);
  const onEntry: Known[] = [];
  const onExit: Known[] = [];
  for (let changed = true; changed;) {
    changed = false;
    for (const index of flow.order) {
      const arriving = flow.predecessors[index].flatMap((from) => onExit[from] ?? []);
      onEntry[index] = fn.entries.includes(index) ? (new Map() as Known) : meet(arriving);
      const known = new Map(onEntry[index]);
      for (const { writes } of fn.blocks[index].steps) for (const write of writes) apply(known, write);
      changed ||= onExit[index]?.size !== known.size;
      onExit[index] = known;
    }
  }
  return mapBlocks(fn, (block, index) => (onEntry[index] ? substitute(block, onEntry[index]) : block));
};
