/**
 * Leaves no `special` operation that a back end cannot spell. Floating point goes to the host's arithmetic, behind
 * guards. Any other operation gets a guard that always fails, which leaves its instruction to the evaluator.
 *
 * Most functions also guard that FPCR rounds to nearest and keeps denormals, and that FPSR.IXC is already set, which
 * saves most of the work.
 */
import { times } from '../../runtime/bits.js';
import { COUNTERS, LOOKUPS, Slot } from '../../runtime/layout.js';
import { and, ne, or, select } from '../ir/arithmetic.js';
import { constant, splat } from '../ir/constants.js';
import { Fpcr, Fpsr } from '../ir/float/formats.js';
import { type FloatKind, isFloatOperation } from '../ir/float/operations.js';
import { SIGHTINGS } from '../ir/float/sightings.js';
import { hasMark, type IrFunction, read, readsSlot, type Step, writesSlot } from '../ir/function.js';
import { any } from '../ir/lanes.js';
import { mapBlocks, mapStep, rewriter } from '../ir/rewrite.js';
import { laneType, Mark, type Node, type Value } from '../ir/value.js';
import { Guards, type Plan } from './float/guards.js';
import { type Computation, withNonFinite } from './float/non-finite.js';
import { Attempt, RULES } from './float/rules.js';
import type { Pass, PassContext } from './pass.js';

/** One has no NaN to pass on, and the other tells a flushed denormal from a zero. */
const PLAIN_ONLY: ReadonlySet<FloatKind> = new Set(['logarithm', 'toJavaScriptInteger']);

/**
 * A form's function is what runs when a guard has failed, and may be made for another host, so it assumes nothing.
 * Any other assumes nothing that is already false, except that a trace may be translated before its first inexact result,
 * and before FZ is set.
 */
function planFor({ kind }: IrFunction, { fixedValue, host }: PassContext): Plan {
  if (kind === 'form')
    return { assumesNearest: false, assumesInexact: false, denormals: 'either', expectedFlags: Fpsr.UFC };
  const [fpcr, fpsr] = [Number(fixedValue(Slot.fpcr)), Number(fixedValue(Slot.fpsr))];
  return {
    assumesNearest: (fpcr & Fpcr.RMode) === 0,
    assumesInexact: kind === 'trace' || (fpsr & Fpsr.IXC) !== 0,
    denormals: kind === 'trace' || fpcr & Fpcr.FZ ? 'refused' : 'kept',
    expectedFlags: fpsr,
    fuses: host.fuses,
  };
}

/** All that floating-point code is made for, as something to compare. Code that keeps failing is out of date if it changes. */
export function floatHints(fixedValue: PassContext['fixedValue']): string {
  const sightings = times((LOOKUPS - SIGHTINGS) / 8, (i) => SIGHTINGS + i * 8);
  return [Slot.fpcr, Slot.fpsr, ...sightings].map(fixedValue).join();
}

function resolveStep(step: Step, { host, fixedValue }: PassContext, plan: Plan, isShared: boolean): Step {
  const conditions: Value[] = [];
  const inexact: Value[] = [];
  const fpsr = read('state', Slot.fpsr, laneType(32, false), 1, step.epoch);
  const alreadySet = isObserved(step) ? constant(0) : fpsr;
  let needsIxc = false;

  /** The result alone. With no flags above it, what the instruction would add to FPSR folds away. */
  const resolve = ({ detail: operation, args: [fpcr, active, ...inputs], lanes, min }: Node<'special'>): Value => {
    const rule = isFloatOperation(operation) && RULES[operation.kind];
    if (!rule) {
      conditions.unshift(constant(0));
      return splat(min, lanes);
    }
    const byRule: Computation = (guards, operands) => {
      const attempt = new Attempt(guards, operation.variant);
      const result = rule(attempt, ...operands);
      if (attempt.isInexact && !plan.assumesInexact) inexact.push(any(and(attempt.isInexact(), guards.active)));
      else if (attempt.isInexact) needsIxc = true;
      return result;
    };
    const { numbers, sightings: place } = operation;
    const sightings =
      isShared || PLAIN_ONLY.has(operation.kind)
        ? 0
        : Number((fixedValue(place & ~7) >> BigInt((place & 7) * 8)) & 0xffn);
    const guards = new Guards({ host, plan, fpcr, fpsr: alreadySet, sightings }, active, conditions);
    const operands = inputs.map((input, i) => (i < numbers.length ? guards.operand(numbers[i], input) : input));
    const result = withNonFinite(operation, sightings, byRule)(guards, operands);
    return splat(result, lanes);
  };

  const rewrite = rewriter((value, original) => {
    // Rebuilt on arguments that are the same in every lane, an operation is done once and repeated.
    const once = value.op === 'splat' ? value.args[0] : value;
    return original.op === 'special' && once.op === 'special' && splat(resolve(once), value.lanes);
  }, Mark.special);
  const resolved = mapStep(step, rewrite);
  if (needsIxc) conditions.unshift(ne(and(fpsr, Fpsr.IXC), 0));
  const writes = resolved.writes.flatMap((write) => {
    if (!writesSlot(write, Slot.fpsr)) return write;
    const value = inexact.length > 0 ? or(write.value, select(inexact.reduce(or), Fpsr.IXC, 0)) : write.value;
    return readsSlot(value, Slot.fpsr) ? [] : { ...write, value };
  });
  // Lowering makes one test of the conditions on vectors that are in one guard.
  const onVectors = conditions.filter(({ op }) => op === 'reduce');
  const joined = onVectors.length > 0 ? [onVectors.reduce(and)] : [];
  const guards = [...conditions.filter(({ op }) => op !== 'reduce'), ...joined].map((value) => ({
    value,
    origin: step.position,
  }));
  return { ...resolved, guards: [...resolved.guards, ...guards], writes };
}

/** A step that tells an observer which flags it raises must not let any pass for being set already. */
const isObserved = ({ writes }: Step): boolean =>
  writes.some(({ space, place, value }) => space === 'state' && place.min >= COUNTERS && value.marks & Mark.special);

export const resolveSpecials: Pass = (fn, context) =>
  mapBlocks(fn, (block) => {
    if (!hasMark(block, Mark.special)) return block;
    const plan = planFor(fn, context);
    const isSpecial = ({ writes }: Step): boolean => writes.some(({ value }) => value.marks & Mark.special);
    const steps = block.steps.map((step) =>
      isSpecial(step) ? resolveStep(step, context, plan, fn.kind === 'form') : step,
    );
    return { ...block, steps };
  });
