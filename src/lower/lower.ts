/**
 * Lowers an IR function to machine code. Its blocks nest by their dominators, as in Ramsey's "Beyond Relooper", so natural
 * loops become loops of the host. A region sits inside a dispatch loop, which finds entries by address: for the caller,
 * for indirect branches, and for edges that no structured jump can make.
 *
 * A trace or a region counts its budget of instructions down, and returns what is left, or its complement if it bails
 * out. The register file then says which source it left from, or which bailout it took. A form returns 0, or -1 if it bails out.
 */
import { times } from '../../runtime/bits.js';
import { Slot, TRACE } from '../../runtime/layout.js';
import { Flow, ROOT } from '../ir/flow.js';
import { type IrFunction, successors, type Target } from '../ir/function.js';
import { TooLarge } from '../optimize/pass.js';
import { type LoweredBlock, lowerBlock } from './block.js';
import { Carrier, type Move } from './carry.js';
import type { Environment } from './context.js';
import { Graph } from './graph.js';
import {
  ANSWER,
  type Bailout,
  COUNTER,
  type MachineFunction,
  PARAMETER,
  slotAt,
  type Statement,
  type Term,
  type Variable,
  type WordOp,
} from './machine.js';
import { FIRST_PASS, Scheduler } from './schedule.js';
import { verifyMachineCode } from './verify.js';

/** With more entries than this, dispatch hashes the address before it compares. */
const MAX_COMPARED_ENTRIES = 3;

const BAILOUT: Variable = { name: 'bailout', isVector: false };
/** Where the trace's next word is, in bytes. */
const CURSOR: Variable = { name: 'cursor', isVector: false };

const jump = (label: string): Statement => ({ kind: 'jump', label });
const when = (condition: Term, body: Statement[]): Statement => ({ kind: 'if', condition, body });
const assign = (variable: Variable, value: Term): Statement => ({ kind: 'assign', variable, value });

class Lowering {
  private readonly flow: Flow;
  private readonly blocks: LoweredBlock[] = [];
  private readonly carrier: Carrier | undefined;
  private readonly scheduler = new Scheduler((bailout) => this.bail(bailout));
  /** For each block, the blocks that it dominates and that are reached by jumps. */
  private readonly labelledChildren = new Map<number, number[]>();
  private readonly labelled = new Set<number>();
  /** For the terms of control flow, which are never shared or scheduled. */
  private readonly g: Graph;
  /** The words of the address that dispatch looks for. In a trace, the number of the block. */
  private readonly target: Variable[];
  private readonly bailouts: Bailout[] = [];
  private readonly longestPaths: number[] = [];
  private readonly zeroesOnce: boolean;
  private readonly sizes: number[] = [];
  private size = 0;

  constructor(
    private readonly fn: IrFunction,
    private readonly environment: Environment,
    carriesRegisters: boolean,
  ) {
    this.g = new Graph(environment.host);
    this.target = (this.g.bits === 64 || fn.kind === 'traceRegion' ? ['target'] : ['target', 'targetHigh']).map(
      (name) => ({
        name,
        isVector: false,
      }),
    );
    this.flow = new Flow(fn.blocks.map(successors), fn.entries);
    this.zeroesOnce = fn.blocks.some(({ steps }) => steps.some(({ once }) => once));
    let time = 0;
    this.flow.order.forEach((index) => {
      this.blocks[index] = lowerBlock(fn.blocks[index], environment, time, this.bailouts);
      time = this.blocks[index].context.time;
      if (!this.needsLabel(index)) return;
      this.labelled.add(index);
      const parent = this.flow.dominator[index];
      if (!this.labelledChildren.get(parent)?.push(index)) this.labelledChildren.set(parent, [index]);
    });
    if (carriesRegisters && fn.kind !== 'form') this.carrier = new Carrier(this.blocks, this.flow);
  }

  build(): MachineFunction {
    const { fn, bailouts } = this;
    const { temporaries } = this.scheduler;
    const body =
      fn.kind === 'form'
        ? this.code(0, [])
        : this.withBailouts(fn.kind === 'trace' ? this.edge(undefined, 0) : this.dispatchLoop());
    const { size } = this;
    if (size > this.environment.sizeLimit) throw new TooLarge(size / this.environment.sizeLimit);
    const variables = [
      COUNTER,
      BAILOUT,
      FIRST_PASS,
      ANSWER,
      CURSOR,
      ...this.target,
      ...(this.carrier?.variables ?? []),
    ];
    const laneByLane = new Set<string>();
    this.blocks.forEach(({ context }, index) =>
      context.laneByLane.forEach((origin) => laneByLane.add(`${fn.blocks[index].source} ${origin}`)),
    );
    return { parameter: PARAMETER, variables, temporaries, body, bailouts, size, sizes: this.sizes, laneByLane };
  }

  private term(op: WordOp, a: Term | Variable, b: Term | number | bigint): Term {
    const { g } = this;
    return g.fresh(op, ['name' in a ? g.variable(a) : a, typeof b === 'object' ? b : g.constant(b)], false);
  }

  private load(slot: number, size: number): Term {
    return this.g.load({ ...slotAt(slot, size), signed: false, time: Infinity }, undefined, false);
  }

  private store(slot: number, size: number, value: Term): Statement {
    return { kind: 'store', location: slotAt(slot, size), base: undefined, value, origin: 0 };
  }

  private withBailouts(body: Statement[]): Statement[] {
    return [
      { kind: 'block', label: 'bail', body },
      this.store(Slot.bailout, 4, this.g.variable(BAILOUT)),
      { kind: 'return', value: this.term('xor', PARAMETER, -1) },
    ];
  }

  private bail(bailout: number): Statement[] {
    if (this.fn.kind === 'form') return [{ kind: 'return', value: this.g.constant(-1) }];
    return [assign(BAILOUT, this.g.constant(bailout)), jump('bail')];
  }

  private wordsOf(address: bigint): Term[] {
    return this.target.map((_, k) => this.g.constant(address >> BigInt(k * this.g.bits)));
  }

  private matches(words: readonly Term[], address: bigint): Term {
    const tests = this.wordsOf(address).map((word, k) =>
      Object.assign(this.term('eq', words[k], word), { isCondition: true }),
    );
    return tests.reduce((low, high) => this.term('and', low, high));
  }

  private goTo(
    words: readonly Term[],
    label: 'dispatch' | 'leave',
    from: number | undefined,
    statements: Statement[],
  ): Statement[] {
    for (let k = 0; k < words.length; k++) statements.push(assign(this.target[k], words[k]));
    if (from !== undefined) statements.push(assign(BAILOUT, this.g.constant(this.fn.blocks[from].source)));
    statements.push(jump(label));
    return statements;
  }

  private dispatchLoop(): Statement[] {
    const { g, target } = this;
    const size = g.bits / 8;
    const loop: Statement = {
      kind: 'loop',
      label: 'dispatch',
      body: this.withFollowers(ROOT, [...this.findEntry(), jump('leave')]),
    };
    const inTrace = this.fn.kind === 'traceRegion';
    const sought = (k: number): Term => (inTrace ? this.load(Slot.entry, 4) : this.load(Slot.pc + k * size, size));
    return [
      ...target.map((variable, k) => assign(variable, sought(k))),
      { kind: 'block', label: 'leave', body: [loop] },
      ...(inTrace ? [] : target).map((variable, k) => this.store(Slot.pc + k * size, size, g.variable(variable))),
      this.store(Slot.bailout, 4, g.variable(BAILOUT)),
      { kind: 'return', value: g.variable(PARAMETER) },
    ];
  }

  private findEntry(): Statement[] {
    const { entries, blocks } = this.fn;
    const words = this.target.map((variable) => this.g.variable(variable));
    if (this.fn.kind === 'traceRegion') {
      const enter = (index: number): Statement[] | undefined =>
        entries.includes(index) ? [this.ifNext(index, this.edge(undefined, index))] : undefined;
      return [this.findCursor(), { kind: 'switch', index: words[0], cases: times(Math.max(...entries) + 1, enter) }];
    }
    const test = (index: number): Statement =>
      when(this.matches(words, blocks[index].address!), this.edge(undefined, index));
    if (entries.length <= MAX_COMPARED_ENTRIES) return entries.map(test);
    const count = 2 ** Math.ceil(Math.log2(entries.length) + 1);
    const hashOf = (index: number): number => Number((blocks[index].address! >> 2n) % BigInt(count));
    const cases = times(count, (hash) => entries.filter((index) => hashOf(index) === hash).map(test));
    const index = this.term('and', this.term('shr_u', words[0], 2), count - 1);
    return [{ kind: 'switch', index, cases: cases.map((tests) => (tests.length > 0 ? tests : undefined)) }];
  }

  private findCursor(): Statement {
    return assign(CURSOR, this.term('sub', this.load(Slot.traceEnd, 4), this.term('shl', PARAMETER, 2)));
  }

  /** Runs some code if the trace goes on with a block's words. */
  private ifNext(index: number, body: Statement[]): Statement {
    const { g } = this;
    const { words, address } = this.fn.blocks[index].expects!;
    const load = (at: number, count: number): Term => {
      const place = { ...slotAt(TRACE + at * 4, count * 4), signed: false, time: Infinity };
      // The mask changes nothing. It shows the JavaScript back end that the words are aligned.
      return g.load(place, g.bits === 32 ? this.term('and', CURSOR, -4) : g.variable(CURSOR), count === 4);
    };
    const differences: Term[] = [];
    let vectors: Term | undefined;
    for (let at = 0, count; at < words.length; at += count) {
      const rest = words.length - at;
      count = g.host.simd && at > 0 && rest >= 4 ? 4 : Math.min(rest, g.bits / 32);
      const bits = words.subarray(at, at + count).reduceRight((high, word) => (high << 32n) | BigInt(word), 0n);
      if (count < 4) differences.push(this.term('xor', load(at, count), bits));
      else {
        const difference = g.vector('v128.xor', [load(at, 4), g.vectorConstant(bits)]);
        vectors = vectors ? g.vector('v128.or', [vectors, difference]) : difference;
      }
    }
    if (vectors) differences.push(g.vector('v128.any_true', [vectors]));
    for (let at = 0; address !== undefined && at < 64; at += g.bits)
      differences.push(this.term('xor', this.load(Slot.pc + at / 8, g.bits / 8), address >> BigInt(at)));
    this.size += differences.length * 3;
    // The first words tell most blocks apart.
    const [first, ...others] = differences;
    const ifNone = (terms: Term[], then: Statement[]): Statement =>
      when(
        this.term(
          'eq',
          terms.reduce((a, b) => this.term('or', a, b)),
          0,
        ),
        then,
      );
    return ifNone([first], others.length > 0 ? [ifNone(others, body)] : body);
  }

  /** Whether a block is reached by jumps, and so cannot simply follow the code that leads to it. */
  private needsLabel(index: number): boolean {
    const { flow } = this;
    const arrivals = flow.predecessors[index].filter((from) => !flow.isBackward(from, index)).length;
    return arrivals > 1 || (flow.dominator[index] === ROOT && this.fn.kind !== 'trace');
  }

  /** A block's code, followed by the blocks that it and they can jump forward to. */
  private withFollowers(parent: number, code: Statement[]): Statement[] {
    const followers = this.labelledChildren.get(parent);
    for (let i = 0; followers && i < followers.length; i++)
      code = this.tree(followers[i], [{ kind: 'block', label: `block${followers[i]}`, body: code }]);
    return code;
  }

  /** Adds a block, and those that it dominates, to some statements. So do `edge` and `code` with their parts. */
  private tree(index: number, statements: Statement[]): Statement[] {
    const body = this.flow.isLoopHeader(index) ? [] : statements;
    if (body !== statements) statements.push({ kind: 'loop', label: `loop${index}`, body });
    if (this.checksBudget(index)) body.push(this.checkBudget(index));
    if (!this.labelledChildren.has(index)) this.code(index, body);
    else this.withFollowers(index, this.code(index, [])).forEach((statement) => body.push(statement));
    return statements;
  }

  private checksBudget(index: number): boolean {
    return this.flow.isLoopHeader(index) || this.fn.entries.includes(index);
  }

  /** The most instructions that can run from a block before the budget is next checked. */
  private longestPath(index: number): number {
    const onward = (): number[] =>
      this.flow.successors[index].map((next) =>
        this.checksBudget(next) || this.flow.isBackward(index, next) ? 0 : this.longestPath(next),
      );
    return (this.longestPaths[index] ??= this.fn.blocks[index].length + Math.max(0, ...onward()));
  }

  private checkBudget(index: number): Statement {
    const { source } = this.fn.blocks[index];
    const bailout = this.bailouts.push({ source, position: 0 }) - 1;
    const needed = this.g.constant(this.longestPath(index));
    // Only an entry can be resumed at, so only there does a function return before it has to.
    const least = this.fn.entries.includes(source) ? this.term('add', this.load(Slot.yieldAt, 4), needed) : needed;
    return when(this.term('lt_s', PARAMETER, least), this.bail(bailout));
  }

  private needsDispatch(from: number, to: number): boolean {
    return this.flow.isBackward(from, to) && !this.flow.closesLoop(from, to);
  }

  private movesFor(from: number | undefined, to: Target): Move[] {
    if (typeof to !== 'number' || (from !== undefined && this.needsDispatch(from, to))) return [];
    return this.carrier?.moves(from, to, this.blocks[from ?? to].context.graph) ?? [];
  }

  private edge(
    from: number | undefined,
    to: Target,
    moves = this.movesFor(from, to),
    statements: Statement[] = [],
  ): Statement[] {
    const { blocks } = this.fn;
    if (typeof to !== 'number') return this.goTo(this.wordsOf(to), 'leave', from, statements);
    if (from !== undefined && this.needsDispatch(from, to))
      return this.goTo(
        this.wordsOf(blocks[to].address ?? BigInt(blocks[to].source)),
        'dispatch',
        undefined,
        statements,
      );
    for (let i = 0; i < moves.length; i++) statements.push(assign(moves[i].variable, moves[i].value));
    this.size += moves.length + 1;
    const repeats = from !== undefined && this.flow.isBackward(from, to);
    const isWithinSource = from !== undefined && blocks[from].source === blocks[to].source;
    if (this.zeroesOnce && (repeats || !isWithinSource))
      statements.push(assign(FIRST_PASS, this.g.constant(isWithinSource ? 0 : 1)));
    if (!repeats && !this.labelled.has(to)) return this.tree(to, statements);
    statements.push(jump(repeats ? `loop${to}` : `block${to}`));
    return statements;
  }

  private code(index: number, statements: Statement[]): Statement[] {
    const { exit, source, length } = this.fn.blocks[index];
    const { selector } = this.blocks[index];
    const targets: readonly Target[] = exit.targets;
    const moves = targets.map((to) => this.movesFor(index, to));
    const size = this.scheduler.run(this.blocks[index], source, ([] as Move[]).concat(...moves), statements);
    this.size += size;
    this.sizes[source] = Math.max(this.sizes[source] ?? 0, size);

    if (exit.kind === 'return') {
      statements.push({ kind: 'return', value: selector[0] ?? this.g.zero });
      return statements;
    }
    if (length > 0) statements.push(assign(PARAMETER, this.term('add', PARAMETER, -length)));
    if (exit.kind === 'jump') return this.edge(index, targets[0], moves[0], statements);
    if (exit.kind === 'branch') {
      statements.push(when(selector[0], this.edge(index, targets[0], moves[0])));
      return this.edge(index, targets[1], moves[1], statements);
    }
    if (exit.kind === 'next') statements.push(this.findCursor());
    exit.targets.forEach((to, i) => {
      const edge = this.edge(index, to, moves[i]);
      const { address } = this.fn.blocks[to];
      statements.push(exit.kind === 'next' ? this.ifNext(to, edge) : when(this.matches(selector, address!), edge));
    });
    return this.goTo(selector, exit.kind === 'next' ? 'leave' : 'dispatch', index, statements);
  }
}

export function lower(fn: IrFunction, environment: Environment, carriesRegisters: boolean): MachineFunction {
  const code = new Lowering(fn, { ...environment, isShared: fn.kind === 'form' }, carriesRegisters).build();
  if (environment.verify) verifyMachineCode(code);
  return code;
}
