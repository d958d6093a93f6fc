import { LANE_WIDTHS } from '../../runtime/layout.js';
import { constant } from '../ir/constants.js';
import { Flow } from '../ir/flow.js';
import { type Block, type Step, successors, type Write } from '../ir/program.js';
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

function substitute(block: Block, onEntry: Known): Block {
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
export const propagateConstants: Pass = (program) => {
  if (program.kind === 'form') return program;
  const flow = new Flow(program.blocks.map(successors), program.entries);
  const onEntry: Known[] = [];
  const onExit: Known[] = [];
  for (let changed = true; changed;) {
    changed = false;
    for (const index of flow.order) {
      const arriving = flow.predecessors[index].flatMap((from) => onExit[from] ?? []);
      onEntry[index] = program.entries.includes(index) ? (new Map() as Known) : meet(arriving);
      const known = new Map(onEntry[index]);
      for (const { writes } of program.blocks[index].steps) for (const write of writes) apply(known, write);
      changed ||= onExit[index]?.size !== known.size;
      onExit[index] = known;
    }
  }
  return mapBlocks(program, (block, index) => (onEntry[index] ? substitute(block, onEntry[index]) : block));
};
