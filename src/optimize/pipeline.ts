import type { IrFunction } from '../ir/function.js';
import { constantVectorLength } from './constant-length.js';
import { deferFlags } from './defer-flags.js';
import { foldPermutes } from './fold-permutes.js';
import { forwardRegisters } from './forward-registers.js';
import { fuseSaturation } from './fuse-saturation.js';
import { laneLoops } from './lane-loops.js';
import type { Pass, PassContext } from './pass.js';
import { propagateConstants } from './propagate-constants.js';
import { resolveAccesses } from './resolve-accesses.js';
import { resolveSpecials } from './resolve-specials.js';
import { assumeAllTrue, assumeSaturated } from './speculate.js';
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

/** In order, each with the switch that it answers to. Generated code needs those that have none. */
const PIPELINE: readonly [label: string, pass: Pass, name?: PassName][] = [
  ['special operations', resolveSpecials],
  ['constant vector length', constantVectorLength, 'constantVectorLength'],
  ['register forwarding', forwardRegisters, 'registerForwarding'],
  ['zeroing once', zeroOnce, 'registerForwarding'],
  ['deferred flags', deferFlags, 'deferredFlags'],
  ['constants across blocks', propagateConstants, 'registerForwarding'],
  ['permute folding', foldPermutes, 'permuteFolding'],
  ['all-true version', assumeAllTrue, 'predicateSpeculation'],
  ['QC-set version', assumeSaturated, 'fusedSaturation'],
  ['fused saturation', fuseSaturation, 'fusedSaturation'],
  ['address checks', resolveAccesses],
  ['lane loops', laneLoops],
];

/** Sees the function before and after each pass. */
export type PassObserver = (name: string, before: IrFunction, after: IrFunction) => void;

export function optimize(fn: IrFunction, context: PassContext, passes: Passes, observe?: PassObserver): IrFunction {
  const host = passes.unrolling ? context.host : { ...context.host, unrollBudget: 0 };
  for (const [label, pass, name] of PIPELINE) {
    if (name && !passes[name]) continue;
    const before = fn;
    fn = pass(fn, { ...context, host });
    observe?.(label, before, fn);
  }
  return fn;
}
