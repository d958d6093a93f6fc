import { Slot } from '../../runtime/layout.js';
import { type IrFunction, marksOfBlock } from '../ir/function.js';
import { Mark, markOfPlace } from '../ir/value.js';
import { constantVectorLength } from './constant-length.js';
import { declineHuge } from './decline-huge.js';
import { deferFlags } from './defer-flags.js';
import { foldPermutes } from './fold-permutes.js';
import { forwardRegisters } from './forward-registers.js';
import { fuseSaturation } from './fuse-saturation.js';
import { laneLoops } from './lane-loops.js';
import type { Pass, PassContext } from './pass.js';
import { propagateConstants } from './propagate-constants.js';
import { resolveAccesses } from './resolve-accesses.js';
import { resolveSpecials } from './resolve-specials.js';
import { assumeAllTrue, assumeFlagsKind, assumeSaturated } from './speculate.js';
import { zeroOnce } from './zero-once.js';

export const PASS_NAMES = [
  'constantVectorLength',
  'registerForwarding',
  'deferredFlags',
  'predicateSpeculation',
  'permuteFolding',
  'fusedSaturation',
  'unrolling',
] as const;

export type PassName = (typeof PASS_NAMES)[number];
export type Passes = Readonly<Record<PassName, boolean>>;

interface Stage {
  readonly label: string;
  readonly pass: Pass;
  /** The switch that it answers to. Generated code needs the passes that have none. */
  readonly name?: PassName;
  /** It has nothing to do in a function with none of these marks. In a new process, not calling it saves compiling it. */
  readonly marks?: number;
}

const PIPELINE: readonly Stage[] = [
  { label: 'huge instructions', pass: declineHuge, marks: Mark.vector },
  { label: 'special operations', pass: resolveSpecials, marks: Mark.special },
  { label: 'constant vector length', pass: constantVectorLength, name: 'constantVectorLength', marks: Mark.setting },
  { label: 'register forwarding', pass: forwardRegisters, name: 'registerForwarding' },
  { label: 'zeroing once', pass: zeroOnce, name: 'registerForwarding', marks: Mark.vector },
  { label: 'deferred flags', pass: deferFlags, name: 'deferredFlags' },
  { label: 'constants across blocks', pass: propagateConstants, name: 'registerForwarding' },
  { label: 'permute folding', pass: foldPermutes, name: 'permuteFolding', marks: Mark.permute },
  { label: 'all-true version', pass: assumeAllTrue, name: 'predicateSpeculation', marks: Mark.predicate },
  { label: 'QC-set version', pass: assumeSaturated, name: 'fusedSaturation', marks: Mark.saturation },
  { label: 'same-flags version', pass: assumeFlagsKind, name: 'deferredFlags', marks: markOfPlace(Slot.flagsKind) },
  {
    label: 'fused saturation',
    pass: fuseSaturation,
    name: 'fusedSaturation',
    marks: Mark.saturation | Mark.shiftedSum,
  },
  { label: 'address checks', pass: resolveAccesses },
  { label: 'lane loops', pass: laneLoops, marks: Mark.vector },
];

function marksOf({ blocks }: IrFunction): number {
  let marks = 0;
  for (let i = 0; i < blocks.length; i++) marks |= marksOfBlock(blocks[i]);
  return marks;
}

/** Sees the function before and after each pass. */
export type PassObserver = (name: string, before: IrFunction, after: IrFunction) => void;

export function optimize(fn: IrFunction, context: PassContext, passes: Passes, observe?: PassObserver): IrFunction {
  if (!passes.unrolling) context = { ...context, host: { ...context.host, unrollBudget: 0 } };
  let present: number | undefined;
  for (let i = 0; i < PIPELINE.length; i++) {
    const { label, pass, name, marks } = PIPELINE[i];
    if (name && !passes[name]) continue;
    const before = fn;
    if (marks === undefined || marks & (present ??= marksOf(fn))) fn = pass(fn, context);
    if (fn !== before) present = undefined;
    observe?.(label, before, fn);
  }
  return fn;
}
