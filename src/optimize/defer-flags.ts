/**
 * Most flags are only ever read by the branch that follows them. So an addition or a subtraction leaves its operands in
 * the register file instead of NZCV, and whoever does read the flags works them out from there.
 */
import { Slot } from '../../runtime/layout.js';
import { eq, select } from '../ir/arithmetic.js';
import { flagsOf } from '../ir/flags.js';
import {
  newEpoch,
  type IrFunction,
  read,
  readSlot,
  readsSlot,
  RETURN,
  stateWrite,
  type Step,
  withEffects,
  withSteps,
  type Write,
  writesSlot,
} from '../ir/function.js';
import { mapBlocks, rewriteBlock, type Rule } from '../ir/rewrite.js';
import { laneType, Mark, type Value } from '../ir/value.js';
import type { Pass } from './pass.js';

/** The operation that each non-zero value of the `flagsKind` slot stands for, from 1 up. */
const KINDS = [
  { subtract: true, bits: 64 },
  { subtract: true, bits: 32 },
  { subtract: false, bits: 64 },
  { subtract: false, bits: 32 },
];

export const FLAGS_KINDS = KINDS.length + 1;

/** The flags, when the `flagsKind` slot holds a given value. */
export function flagsOfKind(kind: number, epoch: number): Value {
  if (kind === 0) return read('state', Slot.nzcv, laneType(32, false), 1, epoch, laneType(4, false));
  const { subtract, bits } = KINDS[kind - 1];
  return flagsOf(subtract, bits, readSlot(Slot.flagsLeft, epoch, bits), readSlot(Slot.flagsRight, epoch, bits));
}

function currentFlags(settled: Value, epoch: number): Value {
  const kind = readSlot(Slot.flagsKind, epoch, 32);
  return KINDS.reduce((otherwise, _, i) => select(eq(kind, i + 1), flagsOfKind(i + 1, epoch), otherwise), settled);
}

/** What stands for a write of NZCV. */
export function deferredWrites(write: Write): Write[] {
  const { value, origin } = write;
  // A conditional compare chooses between an operation's flags and fixed ones.
  const isConditional = value.op === 'select';
  const flags = isConditional ? value.args[1] : value;
  if (flags.op !== 'flags') return [write, stateWrite(Slot.flagsKind, 32, 0, origin)];
  const { subtract, bits } = flags.detail;
  const kind = KINDS.findIndex((each) => each.subtract === subtract && each.bits === bits) + 1;
  const writes = [
    stateWrite(Slot.flagsKind, 32, isConditional ? select(value.args[0], kind, 0) : kind, origin),
    stateWrite(Slot.flagsLeft, bits, flags.args[0], origin),
    stateWrite(Slot.flagsRight, bits, flags.args[1], origin),
  ];
  return isConditional ? [...writes, { ...write, value: value.args[2] }] : writes;
}

function deferInStep(step: Step): Step {
  const writes: Write[] = [];
  for (let i = 0; i < step.writes.length; i++) {
    if (writesSlot(step.writes[i], Slot.nzcv)) writes.push(...deferredWrites(step.writes[i]));
    else writes.push(step.writes[i]);
  }
  return withEffects(step, step.guards, writes);
}

const readDeferred: Rule = (value) => readsSlot(value, Slot.nzcv) && currentFlags(value, value.detail.epoch);

export const deferFlags: Pass = (fn) =>
  fn.kind === 'form'
    ? fn
    : mapBlocks(fn, (original) => {
        const block = rewriteBlock(original, readDeferred, Mark.flags);
        return withSteps(block, block.steps.map(deferInStep));
      });

/** The function that brings NZCV up to date, for code that knows nothing of deferred flags. */
export function settlingFunction(): IrFunction {
  const epoch = newEpoch();
  const flags = currentFlags(flagsOfKind(0, epoch), epoch);
  const writes = [stateWrite(Slot.nzcv, 32, flags, 0), stateWrite(Slot.flagsKind, 32, 0, 0)];
  const steps = [{ epoch, position: 0, guards: [], writes }];
  return { kind: 'form', entries: [0], blocks: [{ source: 0, length: 0, steps, exit: RETURN }] };
}
