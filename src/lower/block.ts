import { times } from '../../runtime/bits.js';
import { Z, Z_STRIDE } from '../../runtime/layout.js';
import type { IrBlock, Step } from '../ir/function.js';
import { BlockContext, type Effect, type Environment } from './context.js';
import { is } from './graph.js';
import type { Bailout, Store, Term, Variable } from './machine.js';
import { storesOf } from './stores.js';

export const PARAMETER: Variable = { name: 'input', isVector: false };
/** What the host has answered. */
export const ANSWER: Variable = { name: 'answer', isVector: false };
export const COUNTER: Variable = { name: 'segment', isVector: false };

/** A block as effects on pure terms, which are not yet in any order. */
export interface LoweredBlock {
  readonly context: BlockContext;
  readonly effects: readonly Effect[];
  /** The condition of a branch, or the words of an indirect one's target. */
  readonly selector: readonly Term[];
}

/** The place within its register, for a store to a vector register. */
function laneOrder({ location: { space, displacement }, base }: Store): number {
  return space === 'state' && !base && displacement >= Z ? (displacement - Z) % Z_STRIDE : Z_STRIDE;
}

function lowerWrites(context: BlockContext, { writes }: Step): void {
  // Lowering may emit stores of its own, so the registers are overwritten only once all of it is done.
  const toRegisters = writes.filter(({ space }) => space === 'state').flatMap((write) => storesOf(context, write));
  for (const write of writes) if (write.space === 'guest') context.emit(storesOf(context, write));
  // Finishing one lane of every register before the next lane keeps few values alive.
  context.emit(toRegisters.sort((a, b) => laneOrder(a) - laneOrder(b)));
}

function lowerLoop(context: BlockContext, step: Step, { counter, count }: NonNullable<Step['loop']>): void {
  const outer = context.effects;
  const body: Effect[] = (context.effects = []);
  const variable = { ...COUNTER };
  const term = context.graph.fresh('variable', [], false);
  term.variable = COUNTER;
  term.loop = variable;
  context.inputs.set(counter, term);
  lowerWrites(context, step);
  context.effects = outer;
  outer.push({ kind: 'repeat', counter: variable, count, once: step.once ?? false, body });
}

/** A guard for each part of a conjunction is cheaper than computing the whole. */
function conjuncts(condition: Term): Term[] {
  const splits = ({ op, args }: Term): boolean => op === 'and' && args.every((arg) => arg.isCondition);
  const terms = new Set([condition]);
  for (const term of terms) if (splits(term)) term.args.forEach((arg) => terms.add(arg));
  return [...terms].filter((term) => !splits(term));
}

export function lowerBlock(block: IrBlock, environment: Environment, bailouts: Bailout[]): LoweredBlock {
  const context = new BlockContext(environment);
  const { graph, words, effects } = context;
  context.inputs.set('word', graph.variable(PARAMETER));
  const checked = new Set<Term>();
  const last = block.steps.findLast((step) => !step.loop);
  let selector: Term[] = [];

  for (const step of block.steps) {
    if (step.call) {
      effects.push({ kind: 'call', ...step.call, position: step.position });
      context.time++;
      checked.clear();
    }
    context.timeOfEpoch.set(step.epoch, context.time);
    for (const { value, origin } of step.guards) {
      const conditions = conjuncts(words.limb(value, 0)).filter((term) => !checked.has(term) && !is(term, 1n));
      if (conditions.length > 0) bailouts.push({ source: block.source, position: step.position, origin });
      for (const condition of conditions) {
        checked.add(condition);
        effects.push({ kind: 'guard', condition, bailout: bailouts.length - 1, origin });
      }
    }
    const { exit } = block;
    if (step === last && exit.selector) {
      selector = times(exit.kind === 'indirect' ? 64 / graph.bits : 1, (k) => words.limb(exit.selector!, 0, k));
    }
    if (step.loop) lowerLoop(context, step, step.loop);
    else lowerWrites(context, step);
  }
  return { context, effects, selector };
}
