/** The IR of templates: forms as stitched code runs them, and the tests of flags that it puts in their holes. */
import { Slot } from '../../../runtime/layout.js';
import { CONDITION_CODES, Marker } from '../../backends/wasm/template.js';
import { and, eq } from '../../ir/arithmetic.js';
import { constant } from '../../ir/constants.js';
import { condition } from '../../ir/flags.js';
import {
  type IrFunction,
  newEpoch,
  read,
  readsSlot,
  rootsOfStep,
  stateWrite,
  type Step,
  valuesUnder,
  withEffects,
  type Write,
  writesSlot,
} from '../../ir/function.js';
import { mapStep, mapWrite, rewriter } from '../../ir/rewrite.js';
import { equals, isConstant, laneType, Mark, type Node, type Value } from '../../ir/value.js';
import { deferredWrites, flagsOfKind } from '../../optimize/defer-flags.js';
import { withoutMask } from '../../optimize/resolve-accesses.js';
import type { FormMeaning } from '../frontend.js';
import { accessedBytes } from './form-facts.js';

const formOf = (step: Step, selector: Value | undefined): IrFunction => ({
  kind: 'form',
  entries: [0],
  blocks: [{ source: 0, length: 1, steps: [step], exit: { kind: 'return', selector, targets: [] } }],
});

/** How far a branch goes when it is taken, if the word alone says so. */
function distanceOf(next: Value): Value | undefined {
  const arms = next.op === 'select' ? next.args.slice(1) : [next];
  const fromZero = rewriter((value) => readsSlot(value, Slot.pc) && constant(0));
  const distance = arms.map(fromZero).find((arm) => !isConstant(arm));
  return distance && valuesUnder([distance]).every(({ op }) => op !== 'read') ? distance : undefined;
}

/** Whether a form's template needs any other IR than its function. */
export function needsOwnTemplate({ step, taken, access }: FormMeaning): boolean {
  const readsFlags = valuesUnder(rootsOfStep(step)).some((value) => readsSlot(value, Slot.nzcv));
  return readsFlags || step.writes.some((write) => writesSlot(write, Slot.nzcv)) || !!taken || !!access;
}

/** Leaves it to the stitcher to find a form's one run of bytes in guest memory. */
function withAccessHole(step: Step, access: Node<'locate'>): Step {
  const marker = (place: number, bits: number): Value => read('state', place, laneType(bits, false), 1, step.epoch);
  const rewrite = rewriter(
    (value, original) => (original === access ? marker(Marker.located, 32) : withoutMask(value)),
    Mark.access,
  );
  const [address] = access.args;
  const guards = step.guards.flatMap(({ value, origin }) => {
    const checks = [eq(address, marker(Marker.locate, 64)), eq(and(address, access.detail.alignment - 1), 0)];
    return (value === access ? checks : [rewrite(value)]).map((check) => ({ value: check, origin }));
  });
  const writes = step.writes.map((write) => mapWrite(write, rewrite));
  return withEffects(step, guards, writes);
}

export function templateFunction(meaning: FormMeaning): IrFunction {
  const { taken, access } = meaning;
  const step = accessedBytes(meaning) > 0 ? withAccessHole(meaning.step, access!) : meaning.step;
  const codes = new Map<Value, number>();
  const test = (code: number): Value => {
    const value = read('state', Marker.conditions + code * 8, laneType(32, false), 1, step.epoch, laneType(1, false));
    codes.set(value, code);
    return value;
  };
  const withHoles = rewriter((value) => {
    const { 0: a, 1: b } = value.args;
    if (value.op === 'condition' && readsSlot(a, Slot.nzcv)) return test(value.detail);
    return value.op === 'xor' && codes.has(a) && equals(b, 1n) && test(codes.get(a)! ^ 1);
  });
  const { guards, writes } = mapStep(step, withHoles);
  let selector: Value | undefined;
  const stitched = writes.flatMap((write): Write | Write[] => {
    // What a conditional compare leaves would not be known until it ran.
    if (writesSlot(write, Slot.nzcv))
      return codes.size > 0 || write.value.op === 'select'
        ? [write, stateWrite(Slot.flagsKind, 32, 0, 0)]
        : deferredWrites(write);
    const distance = writesSlot(write, Slot.pc) && distanceOf(write.value);
    if (!distance) return write;
    selector = withHoles(taken!);
    return stateWrite(Marker.distance, 64, distance, 0);
  });
  return formOf(withEffects(step, guards, stitched), selector);
}

/** The test of a condition code when the `flagsKind` slot holds a given kind, numbered by the two together. */
export function conditionFunction(index: number): IrFunction {
  const epoch = newEpoch();
  const flags = flagsOfKind(Math.floor(index / CONDITION_CODES), epoch);
  return formOf({ epoch, position: 0, guards: [], writes: [] }, condition(index % CONDITION_CODES, flags));
}
