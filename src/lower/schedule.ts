/**
 * Puts a basic block's terms in order. A term is computed as late as it can be: inside the one expression that uses it,
 * or into a temporary just before its first use. A load is brought forward if a store would overwrite what it reads.
 */
import { ANSWER, COUNTER, type LoweredBlock, PARAMETER } from './block.js';
import { type Move, rootsOf, storesIn } from './carry.js';
import type { Effect } from './context.js';
import type { Graph } from './graph.js';
import type { Location, Statement, Term, Variable } from './machine.js';

/** Deeper expressions are hard to read. */
const MAX_NESTING = 4;
const BUCKET = 16;

/** Is 1 until the block that reads it has branched to itself. */
export const FIRST_PASS: Variable = { name: 'firstPass', isVector: false };

const isLeaf = (term: Term): boolean => (term.op === 'const' && !term.isVector) || term.op === 'variable';

/**
 * Whether a load that shares a bucket with a store must come before it. The neighbours of a narrow lane do too: loads
 * between such stores can stall the processor, and make a loop several times slower.
 */
function conflicts(load: Location, store: Location): boolean {
  return (store.space === 'state' && store.size < 4) || (load.from < store.to && store.from < load.to);
}

/** Loads are looked up by the bytes they read. Guest memory and wide ranges each have one list. */
function bucketsOf({ space, from, to }: Location): number[] {
  if (space === 'guest') return [-1];
  const buckets: number[] = [];
  for (let at = Math.floor(from / BUCKET); at * BUCKET < to; at++) buckets.push(at);
  return buckets;
}

export class Scheduler {
  statements: Statement[] = [];
  readonly temporaries = { words: 0, vectors: 0 };
  size = 0;
  private readonly free = { words: [] as number[], vectors: [] as number[] };
  private readonly loads = new Map<number, Term[]>();
  private time = 0;
  private origin = -1;
  /** While in a loop: the loop, and the terms from outside it whose last use has passed. */
  private loop: { counter: Variable; spent: Term[] } | undefined;

  constructor(
    private readonly graph: Graph,
    private readonly source: number,
    private readonly bail: (bailout: number) => Statement[],
  ) {}

  /** Schedules the effects, and leaves the selector and the moves ready for use in the statements that follow. */
  run({ effects, selector }: LoweredBlock, moves: readonly Move[], selectorUses: number): void {
    for (const root of [...rootsOf(effects), ...moves.map(([, value]) => value)]) this.count(root);
    for (const term of selector) for (let use = 0; use < selectorUses; use++) this.count(term);
    for (const effect of effects) this.schedule(effect);
    const assigned = new Set(moves.map(([variable]) => variable));
    for (const [, value] of moves) {
      // Moves happen at once, so none may read a local that another writes.
      if (value.load?.time !== Infinity && (!isLeaf(value) || assigned.has(value.variable!))) this.bind(value);
    }
    for (const term of selector) this.prepare(term);
  }

  private count(root: Term): void {
    for (const work = [root]; work.length > 0;) {
      const term = work.pop()!;
      if (term.uses++ > 0) continue;
      if (!isLeaf(term)) this.size++;
      for (const bucket of term.load ? bucketsOf(term.load) : []) {
        if (!this.loads.get(bucket)?.push(term)) this.loads.set(bucket, [term]);
      }
      work.push(...term.args);
    }
  }

  /** Computes whatever a term needs beforehand, and returns how deep the expression that is left is. */
  private prepare(term: Term): number {
    if (term.isScheduled || isLeaf(term)) return 0;
    const nesting = this.prepareArguments(term);
    if (term.uses === 1 && nesting < MAX_NESTING) return nesting;
    this.define(term);
    return 0;
  }

  private prepareArguments(term: Term): number {
    let nesting = 0;
    for (const arg of term.args) nesting = Math.max(nesting, this.prepare(arg));
    term.isScheduled = true;
    return nesting + 1;
  }

  private bind(term: Term): void {
    if (term.temporary >= 0 || (term.isScheduled && !isLeaf(term))) return;
    this.prepareArguments(term);
    this.define(term);
  }

  private define(term: Term): void {
    for (const arg of term.args) this.consume(arg);
    const kind = term.isVector ? 'vectors' : 'words';
    term.temporary = this.free[kind].pop() ?? this.temporaries[kind]++;
    this.push({ kind: 'let', term }, term.origin);
  }

  /** Notes that an expression has been evaluated, which may free the temporaries in it. */
  private consume(term: Term): void {
    if (term.temporary < 0) return term.args.forEach((arg) => this.consume(arg));
    if (--term.uses > 0) return;
    if (this.loop && term.loop !== this.loop.counter) this.loop.spent.push(term);
    else this.release(term);
  }

  private release(term: Term): void {
    if (!isLeaf(term)) this.free[term.isVector ? 'vectors' : 'words'].push(term.temporary);
  }

  private push(statement: Statement, origin: number): void {
    if (origin !== this.origin)
      this.statements.push({ kind: 'origin', source: this.source, instruction: (this.origin = origin) });
    this.statements.push(statement);
  }

  /** Makes the loads that must come before a store. */
  private protect(location: Location, time: number, include: (load: Term) => boolean = () => true): void {
    for (const bucket of bucketsOf(location)) {
      const pending = this.loads.get(bucket)?.filter((term) => !term.isScheduled);
      if (!pending) continue;
      this.loads.set(bucket, pending);
      for (const term of pending)
        if (term.load!.time <= time && conflicts(term.load!, location) && include(term)) this.bind(term);
    }
  }

  private schedule(effect: Effect): void {
    if (effect.kind === 'repeat') return this.scheduleLoop(effect);
    if (effect.kind === 'call') return this.scheduleCall(effect);
    const terms = rootsOf([effect]);
    for (const term of terms) this.prepare(term);
    this.size++;
    if (effect.kind === 'store') {
      this.protect(effect.location, this.time++, (term) => !term.loop || term.loop === this.loop?.counter);
      this.push(effect, effect.origin);
    } else {
      const failed = this.graph.fresh('eq', [effect.condition, this.graph.zero], false);
      this.push({ kind: 'if', condition: failed, body: this.bail(effect.bailout) }, effect.origin);
    }
    for (const term of terms) this.consume(term);
  }

  /** No step after a call uses a value from before it, so no load need be brought forward. */
  private scheduleCall({ callee, word, position }: Effect & { kind: 'call' }): void {
    const { graph } = this;
    const budget = graph.fresh('add', [graph.variable(PARAMETER), graph.constant(-position)], false);
    this.time++;
    this.size += 4;
    this.statements.push(
      { kind: 'call', callee, args: [graph.constant(word | 0), budget], result: ANSWER },
      { kind: 'if', condition: graph.variable(ANSWER), body: [{ kind: 'return', value: graph.constant(-1) }] },
    );
  }

  private scheduleLoop({ counter, count, once, body }: Effect & { kind: 'repeat' }): void {
    const seen = new Set<Term>();
    const hoist = (term: Term): void => {
      if (seen.has(term) || isLeaf(term)) return;
      seen.add(term);
      if (term.loop === counter) term.args.forEach(hoist);
      else this.bind(term);
    };
    rootsOf(body).forEach(hoist);
    for (const { location } of storesIn(body)) this.protect(location, this.time, (term) => !term.loop);

    const outer = this.statements;
    this.statements = [];
    this.loop = { counter, spent: [] };
    for (const effect of body) this.schedule(effect);
    for (const term of this.loop.spent) this.release(term);
    this.loop = undefined;

    const { graph } = this;
    const index = graph.variable(COUNTER);
    const next = (op: 'add' | 'lt_s', operand: number): Term =>
      graph.fresh(op, [index, graph.constant(operand)], false);
    this.statements.push(
      { kind: 'assign', variable: COUNTER, value: next('add', 1) },
      { kind: 'if', condition: next('lt_s', count), body: [{ kind: 'jump', label: 'segments' }] },
    );
    const loop: Statement[] = [
      { kind: 'assign', variable: COUNTER, value: graph.zero },
      { kind: 'loop', label: 'segments', body: this.statements, counter: COUNTER },
    ];
    this.statements = outer;
    outer.push(...(once ? [{ kind: 'if', condition: graph.variable(FIRST_PASS), body: loop } as const] : loop));
  }
}
