import { Z, Z_STRIDE } from '../../runtime/layout.js';
import { hasMark, type IrBlock, lastPlainStep, type Step } from '../ir/function.js';
import { Mark } from '../ir/value.js';
import { Checks } from './checks.js';
import { BlockContext, type Effect, type Environment } from './context.js';
import { type Bailout, COUNTER, type Store, type Term } from './machine.js';
import { Words } from './scalar/words.js';
import { storesOf } from './stores.js';
import { Uses } from './uses.js';
import { Vectors } from './vector/vectors.js';

/** A block as effects on pure terms, which are not yet in any order. */
export interface LoweredBlock {
  readonly context: BlockContext;
  readonly effects: readonly Effect[];
  /** The condition of a branch, or the words of an indirect one's target. */
  readonly selector: readonly Term[];
  readonly uses: Uses;
}

/** The place within its register, for a store to a vector register. */
function laneOrder({ location: { space, displacement }, base }: Store): number {
  return space === 'state' && !base && displacement >= Z ? (displacement - Z) % Z_STRIDE : Z_STRIDE;
}

function lowerWrites(context: BlockContext, { writes }: Step): void {
  const toRegisters: Store[] = [];
  let hasLanes = false;
  for (let i = 0; i < writes.length; i++) {
    if (writes[i].space !== 'state') continue;
    storesOf(context, writes[i], toRegisters);
    hasLanes ||= writes[i].place.min >= Z;
  }
  for (let i = 0; i < writes.length; i++) if (writes[i].space === 'guest') context.emit(storesOf(context, writes[i]));
  // Finishing one lane of every register before the next lane keeps few values alive.
  context.emit(hasLanes ? toRegisters.sort((a, b) => laneOrder(a) - laneOrder(b)) : toRegisters);
}

function lowerLoop(context: BlockContext, step: Step, { counter, count }: NonNullable<Step['loop']>): void {
  const outer = context.effects;
  const stores: Store[] = (context.effects = []);
  const variable = { ...COUNTER };
  const term = context.graph.fresh('variable', [], false);
  term.variable = COUNTER;
  term.loop = variable;
  context.counters.set(counter, term);
  lowerWrites(context, step);
  context.effects = outer;
  outer.push({ kind: 'repeat', counter: variable, count, once: step.once ?? false, stores });
}

export function lowerBlock(block: IrBlock, environment: Environment, time: number, bailouts: Bailout[]): LoweredBlock {
  const hasVectors = environment.host.simd && hasMark(block, Mark.vector);
  const context = new BlockContext(environment, time, Words, hasVectors ? Vectors : undefined);
  const { graph, words, effects } = context;
  const { steps, exit, source } = block;
  const checks = new Checks(context);
  const last = lastPlainStep(block);
  const selector: Term[] = [];

  for (let i = 0; i < steps.length; i++) {
    const step = steps[i];
    const { guards, position } = step;
    if (step.call) {
      effects.push({ kind: 'call', ...step.call, position });
      context.time++;
      checks.forget();
    }
    context.timeOfEpoch.set(step.epoch, context.time);
    for (let j = 0; j < guards.length; j++) {
      const { value, origin } = guards[j];
      const before = effects.length;
      checks.add(value, bailouts.length, origin);
      if (effects.length > before) bailouts.push({ source, position, origin });
    }
    if (step === last && exit.selector) {
      selector.push(words.limb(exit.selector, 0));
      if (exit.kind === 'indirect' && graph.bits === 32) selector.push(words.limb(exit.selector, 0, 1));
    }
    if (step.loop) lowerLoop(context, step, step.loop);
    else lowerWrites(context, step);
  }

  const uses = new Uses();
  uses.addEffects(effects);
  for (let k = 0; k < selector.length; k++) {
    uses.add(selector[k]);
    // An indirect branch compares its target with the likely ones, and then passes it on.
    if (exit.kind === 'indirect') uses.add(selector[k]);
  }
  return { context, effects, selector, uses };
}
