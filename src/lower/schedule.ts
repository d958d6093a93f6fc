/**
 * Puts a basic block's terms in order. A term is computed as late as it can be: inside the one expression that uses it,
 * or into a temporary just before its first use.
 *
 * The invariant: effects keep their order, and a load runs after every overlapping store whose time is less than its
 * own, and before every other. Lateness gives the first half, since whatever uses a load is lowered after those stores.
 * For the second, a load is brought forward if a store would overwrite what it reads. The only other thing that moves
 * up is what a lane loop does not change, to just before the loop. A table's stores have no time: they are a term, on
 * which its loads depend, so they move with them. `verifyMachineCode` checks the result.
 */
import type { LoweredBlock } from './block.js';
import type { Move } from './carry.js';
import type { Effect, GuardEffect } from './context.js';
import type { Graph } from './graph.js';
import {
  ANSWER,
  COUNTER,
  type Location,
  PARAMETER,
  type Statement,
  type Store,
  type Table,
  type Term,
  type Variable,
} from './machine.js';
import { isLeaf } from './uses.js';

/** Deeper expressions are hard to read. */
const MAX_NESTING = 4;

/** Loads are listed by the 16 bytes of the register file that they lie in. These two lists have the others. */
const IN_GUEST = -1;
const STRADDLING = -2;

/** Is 1 until the block that reads it has branched to itself. */
export const FIRST_PASS: Variable = { name: 'firstPass', isVector: false };

/**
 * Whether a load must come before a store in the same space. The neighbours of a narrow lane do too: loads between such
 * stores can stall the processor, and make a loop several times slower.
 */
function conflicts(load: Location, store: Location): boolean {
  if (store.space === 'state' && store.size < 4)
    return load.from < ((store.to + 15) & -16) && (store.from & -16) < load.to;
  return load.from < store.to && store.from < load.to;
}

export class Scheduler {
  /** The most temporaries that any block has needed. */
  readonly temporaries = { words: 0, vectors: 0 };
  private statements: Statement[] = [];
  private graph!: Graph;
  private source = 0;
  private size = 0;
  private origin = -1;
  private words = { count: 0, free: [] as number[] };
  private vectors = { count: 0, free: [] as number[] };
  /** The loads that may not have been made yet. */
  private loads = new Map<number, Term[]>();
  /** While in a loop: the loop, and the terms from outside it whose last use has passed. */
  private loop: { counter: Variable; spent: Term[] } | undefined;

  constructor(private readonly bail: (bailout: number) => Statement[]) {}

  /**
   * Adds a block's effects to some statements, and leaves its selector and the moves ready for use in those that follow.
   * Returns the number of operations.
   */
  run(block: LoweredBlock, source: number, moves: readonly Move[], statements: Statement[]): number {
    const { effects, selector, uses } = block;
    this.statements = statements;
    this.graph = block.context.graph;
    this.source = source;
    this.origin = -1;
    this.words = { count: 0, free: [] };
    this.vectors = { count: 0, free: [] };
    this.loads = new Map();
    for (let i = 0; i < moves.length; i++) uses.add(moves[i].value);
    this.size = uses.size;
    for (let i = 0; i < uses.loads.length; i++) this.list(uses.loads[i]);

    for (let i = 0; i < effects.length; i++) this.schedule(effects[i]);
    for (let i = 0; i < moves.length; i++) {
      const { value } = moves[i];
      // Moves happen at once, so none may read a local that another writes.
      if (isLeaf(value) ? isAssigned(value, moves) : value.load?.time !== Infinity) this.bind(value);
    }
    for (let k = 0; k < selector.length; k++) this.prepare(selector[k]);
    this.temporaries.words = Math.max(this.temporaries.words, this.words.count);
    this.temporaries.vectors = Math.max(this.temporaries.vectors, this.vectors.count);
    return this.size;
  }

  private list(term: Term): void {
    const { load } = term;
    // A load of a carried register has become a variable, which costs nothing.
    if (load === undefined) return void this.size--;
    const key = load.space === 'guest' ? IN_GUEST : load.from >> 4 === (load.to - 1) >> 4 ? load.from >> 4 : STRADDLING;
    if (!this.loads.get(key)?.push(term)) this.loads.set(key, [term]);
  }

  /** Computes whatever a term needs beforehand, and returns how deep the expression that is left is. */
  private prepare(term: Term): number {
    if (term.isScheduled || isLeaf(term)) return 0;
    if (term.op === 'table') return this.fill(term as Table);
    const nesting = this.prepareArguments(term);
    if (term.uses === 1 && nesting < MAX_NESTING) return nesting;
    this.define(term);
    return 0;
  }

  private prepareArguments(term: Term): number {
    const { args } = term;
    let nesting = 0;
    for (let i = 0; i < args.length; i++) {
      const depth = args[i].isScheduled ? 0 : this.prepare(args[i]);
      if (depth > nesting) nesting = depth;
    }
    term.isScheduled = true;
    return nesting + 1;
  }

  private fill(table: Table): 0 {
    for (const store of table.stores) this.store(store);
    table.isScheduled = true;
    return 0;
  }

  private bind(term: Term): void {
    if (term.temporary >= 0 || (term.isScheduled && !isLeaf(term))) return;
    if (term.op === 'table') return void this.fill(term as Table);
    this.prepareArguments(term);
    this.define(term);
  }

  private define(term: Term): void {
    for (let i = 0; i < term.args.length; i++) this.consume(term.args[i]);
    const pool = term.isVector ? this.vectors : this.words;
    term.temporary = pool.free.pop() ?? pool.count++;
    this.push({ kind: 'let', term }, term.origin);
  }

  /** Notes that an expression has been evaluated, which may free the temporaries in it. */
  private consume(term: Term): void {
    if (term.temporary < 0) {
      if (term.op !== 'table') for (let i = 0; i < term.args.length; i++) this.consume(term.args[i]);
    } else if (--term.uses === 0) {
      if (this.loop && term.loop !== this.loop.counter) this.loop.spent.push(term);
      else this.release(term);
    }
  }

  private release(term: Term): void {
    if (!isLeaf(term)) (term.isVector ? this.vectors : this.words).free.push(term.temporary);
  }

  private push(statement: Statement, origin: number): void {
    if (origin !== this.origin)
      this.statements.push({ kind: 'origin', source: this.source, instruction: (this.origin = origin) });
    this.statements.push(statement);
  }

  /** Makes the loads that must come before a store, apart from those of a loop that is not running. */
  private protect(location: Location, time: number): void {
    if (location.space === 'guest') return this.protectList(IN_GUEST, location, time);
    for (let key = location.from >> 4; key << 4 < location.to; key++) this.protectList(key, location, time);
    this.protectList(STRADDLING, location, time);
  }

  private protectList(key: number, location: Location, time: number): void {
    const pending = this.loads.get(key);
    if (pending === undefined) return;
    let kept = 0;
    for (let i = 0; i < pending.length; i++) {
      const term = pending[i];
      if (term.isScheduled) continue;
      const isDue = term.load!.time <= time && (!term.loop || term.loop === this.loop?.counter);
      if (isDue && conflicts(term.load!, location)) this.bind(term);
      else pending[kept++] = term;
    }
    if (kept === 0) this.loads.delete(key);
    else if (kept < pending.length) pending.length = kept;
  }

  private schedule(effect: Effect): void {
    if (effect.kind === 'store') return this.store(effect);
    if (effect.kind === 'repeat') return this.scheduleLoop(effect);
    if (effect.kind === 'call') return this.scheduleCall(effect);
    if (effect.suspicion) return this.guardIf(effect.suspicion, effect);
    this.guard(effect);
  }

  private guard({ condition, bailout, origin }: GuardEffect): void {
    this.prepare(condition);
    const failed = this.graph.fresh('eq', [condition, this.graph.zero], false);
    this.push({ kind: 'if', condition: failed, body: this.bail(bailout) }, origin);
    this.consume(condition);
    this.size++;
  }

  private guardIf(suspicion: Term, guard: GuardEffect): void {
    this.prepareShared(guard.condition);
    this.prepare(suspicion);
    const [outer, body] = [this.statements, [] as Statement[]];
    this.push({ kind: 'if', condition: suspicion, body }, guard.origin);
    this.consume(suspicion);
    this.statements = body;
    this.guard(guard);
    this.statements = outer;
  }

  /** Computes the parts of a term that something else needs too. The rest may then be left to a branch. */
  private prepareShared(term: Term): void {
    if (term.isScheduled || isLeaf(term)) return;
    if (term.uses > 1 || term.op === 'table') this.prepare(term);
    else for (let i = 0; i < term.args.length; i++) this.prepareShared(term.args[i]);
  }

  private store(store: Store): void {
    const { base, value, time } = store;
    if (base) this.prepare(base);
    this.prepare(value);
    if (time !== undefined) this.protect(store.location, time);
    this.push(store, store.origin);
    if (base) this.consume(base);
    this.consume(value);
    this.size++;
  }

  /** No step after a call uses a value from before it, so no load need be brought forward. */
  private scheduleCall({ callee, word, position }: Effect & { kind: 'call' }): void {
    const { graph } = this;
    const budget = graph.fresh('add', [graph.variable(PARAMETER), graph.constant(-position)], false);
    this.size += 4;
    this.statements.push(
      { kind: 'call', callee, args: [graph.constant(word | 0), budget], result: ANSWER },
      { kind: 'if', condition: graph.variable(ANSWER), body: [{ kind: 'return', value: graph.constant(-1) }] },
    );
  }

  private scheduleLoop({ counter, count, once, stores }: Effect & { kind: 'repeat' }): void {
    const seen = new Set<Term>();
    const hoist = (term: Term | undefined): void => {
      if (!term || isLeaf(term) || seen.has(term)) return;
      seen.add(term);
      if (term.loop === counter) term.args.forEach(hoist);
      else this.bind(term);
    };
    for (const { base, value } of stores) {
      hoist(base);
      hoist(value);
    }
    for (const { location } of stores) this.protect(location, stores[0].time!);

    const outer = this.statements;
    this.statements = [];
    this.loop = { counter, spent: [] };
    for (const store of stores) this.store(store);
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

function isAssigned(term: Term, moves: readonly Move[]): boolean {
  return term.variable !== undefined && moves.some(({ variable }) => variable === term.variable);
}
