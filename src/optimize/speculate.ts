/**
 * Gives a block a second, faster version for the usual case, and a test that chooses between them. The usual case is
 * that its governing predicates are all true; or that FPSR.QC is already set, and so need not be computed; or that the
 * flags which it reads come from the same kind of operation as in its last run.
 */
import { Slot } from '../../runtime/layout.js';
import { and, eq, or } from '../ir/arithmetic.js';
import { constant } from '../ir/constants.js';
import { stridedBits } from '../ir/lanes.js';
import {
  type IrBlock,
  type Exit,
  hasMark,
  newEpoch,
  type IrFunction,
  readAt,
  readsSlot,
  rootsOfBlock,
  successors,
  valuesUnder,
  type Write,
  writesSlot,
} from '../ir/function.js';
import { rewriteBlock, rewriter } from '../ir/rewrite.js';
import { isConstant, Mark, markOfPlace, setOrigin, type Value } from '../ir/value.js';
import type { Pass } from './pass.js';

/** For some values that are known on entry to a block: the bits that are assumed to be set, and whether only those are. */
type Assumptions = Map<Value, { readonly set: bigint; readonly isExact?: boolean }>;

/** Masks are a small part of the work of larger instructions than this, so a second version would not pay. */
const MAX_VALUES_PER_INSTRUCTION = 100;

function allTruePredicates(block: IrBlock): Assumptions {
  const assumptions: Assumptions = new Map();
  if (!hasMark(block, Mark.predicate)) return assumptions;
  const early = new Set<Value>();
  const values = valuesUnder(rootsOfBlock(block));
  if (values.length > MAX_VALUES_PER_INSTRUCTION * block.length) return assumptions;
  for (const value of values) {
    const isRegister =
      value.op === 'read' && value.detail.space === 'state' && value.detail.epoch === block.steps[0].epoch;
    const bits = value.args[0];
    if (value.lanes === 1 && (isRegister || (value.op !== 'read' && value.op !== 'locate' && value.op !== 'probe'))) {
      if (value.args.every((arg) => early.has(arg))) early.add(value);
    } else if (value.op === 'unpack' && early.has(bits)) {
      const set = (assumptions.get(bits)?.set ?? 0n) | stridedBits(value.lanes, value.detail.stride);
      assumptions.set(bits, { set });
    }
  }
  return assumptions;
}

const readOnEntry = (block: IrBlock, values: readonly Value[], slot: number): Value | undefined =>
  values.find((value) => readsSlot(value, slot) && value.detail.epoch === block.steps[0].epoch);

function alreadySaturated(block: IrBlock): Assumptions {
  const values = hasMark(block, Mark.saturation)
    ? valuesUnder(rootsOfBlock(block), new Set(), Mark.saturation | markOfPlace(Slot.qc))
    : [];
  const qc = readOnEntry(block, values, Slot.qc);
  return new Map(qc && values.some(({ op }) => op === 'overflows') ? [[qc, { set: 1n }]] : []);
}

function leavesSaturated({ steps }: IrBlock): boolean {
  const clears = (write: Write): boolean => writesSlot(write, Slot.qc) && write.value.min === 0n;
  return !steps.some(({ writes }) => writes.some(clears));
}

/** For a loop that passes its carry on to its next turn. */
function sameFlagsKind(block: IrBlock): Assumptions {
  const last = block.steps.flatMap(({ writes }) => writes).findLast((write) => writesSlot(write, Slot.flagsKind));
  if (!last || !isConstant(last.value) || !successors(block).includes(block.source)) return new Map();
  const values = valuesUnder(rootsOfBlock(block), new Set(), markOfPlace(Slot.flagsKind));
  const kind = readOnEntry(block, values, Slot.flagsKind);
  return new Map(kind ? [[kind, { set: last.value.min, isExact: true }]] : []);
}

/** `isLasting` says that what is assumed stays true, so that a loop in the usual version need not test it again. */
function specialize(
  fn: IrFunction,
  assume: (block: IrBlock) => Assumptions,
  isLasting: (block: IrBlock) => boolean,
): IrFunction {
  const blocks = [...fn.blocks];
  fn.blocks.forEach((block, index) => {
    const assumptions = block.source === index ? assume(block) : undefined;
    if (!assumptions?.size) return;
    const epoch = newEpoch();
    setOrigin(0);
    const onEntry = rewriter((value) => value.op === 'read' && readAt(value, epoch));
    const tests = Array.from(assumptions, ([value, { set, isExact }]) => eq(isExact ? value : and(value, set), set));
    const selector = onEntry(tests.reduce(and));
    const general = { ...block, address: undefined };
    const usual = rewriteBlock(general, (value, original) => {
      const { set, isExact } = assumptions.get(original) ?? {};
      return set !== undefined && (isExact ? constant(set) : or(value, set));
    });
    const first = blocks.length;
    // An indirect branch finds its target by its address, which the versions do not have.
    const staysUsual = usual.exit.kind !== 'indirect' && isLasting(usual);
    const targets = usual.exit.targets.map((to) => (to === index && staysUsual ? first : to));
    blocks.push({ ...usual, exit: { ...usual.exit, targets } as Exit }, general);
    const steps = [{ epoch, position: 0, guards: [], writes: [] }];
    blocks[index] = { ...block, length: 0, steps, exit: { kind: 'branch', selector, targets: [first, first + 1] } };
  });
  return { ...fn, blocks };
}

export const assumeAllTrue: Pass = (fn) => (fn.kind === 'form' ? fn : specialize(fn, allTruePredicates, () => false));
export const assumeSaturated: Pass = (fn) =>
  fn.kind === 'form' ? fn : specialize(fn, alreadySaturated, leavesSaturated);
export const assumeFlagsKind: Pass = (fn) => (fn.kind === 'form' ? fn : specialize(fn, sameFlagsKind, () => true));
