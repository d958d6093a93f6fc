/** Builds machine code by hand, for the few functions that do not come from the IR. */
import type { HostCall } from '../../ir/function.js';
import type { Space } from '../../ir/value.js';
import { Graph } from '../../lower/graph.js';
import {
  type Location,
  type MachineFunction,
  PARAMETER,
  type Statement,
  type Term,
  type Variable,
  type WordOp,
} from '../../lower/machine.js';
import type { Host } from '../../optimize/pass.js';

/** An expression, which is computed wherever it is used. */
export type Operand = Term | Variable | number;

/** A field of 32 bits, unless it says otherwise. */
export interface Place {
  readonly space: Space;
  readonly base: Operand | undefined;
  readonly offset: number;
  readonly size?: number;
}

export const slot = (offset: number, base?: Operand): Place => ({ space: 'state', base, offset });
export const field = (base: Operand, offset = 0): Place => ({ space: 'guest', base, offset });

const locationOf = ({ space, offset, size = 4 }: Place): Location => ({
  space,
  size,
  displacement: offset,
  from: 0,
  to: Infinity,
});

/** Words have 32 or 64 bits by the host, so code that is for both must keep within 31, or only test for equality. */
export class Sketch {
  readonly input = PARAMETER;
  private readonly graph: Graph;
  private readonly variables: Variable[] = [];
  private statements: Statement[] = [];

  constructor(readonly host: Host) {
    this.graph = new Graph(host);
  }

  local(name: string): Variable {
    this.variables.push({ name, isVector: false });
    return this.variables.at(-1)!;
  }

  op(op: WordOp, a: Operand, b: Operand): Term {
    return this.graph.op(op, this.term(a), this.term(b));
  }

  load(place: Place): Term {
    return this.graph.load({ ...locationOf(place), signed: false, time: 0 }, this.baseOf(place), false);
  }

  store(place: Place, value: Operand): void {
    const location = locationOf(place);
    this.statements.push({ kind: 'store', location, base: this.baseOf(place), value: this.term(value), origin: 0 });
  }

  set(variable: Variable, value: Operand): void {
    this.statements.push({ kind: 'assign', variable, value: this.term(value) });
  }

  when(condition: Operand, body: () => void): void {
    this.statements.push({ kind: 'if', condition: this.term(condition), body: this.collect(body) });
  }

  /** A jump to a block's label leaves it. A jump to a loop's label repeats it, and its end leaves it. */
  nest(kind: 'block' | 'loop', label: string, body: () => void): void {
    this.statements.push({ kind, label, body: this.collect(body) });
  }

  jump(label: string): void {
    this.statements.push({ kind: 'jump', label });
  }

  jumpIf(condition: Operand, label: string): void {
    this.when(condition, () => this.jump(label));
  }

  call(result: Variable, callee: HostCall, word: Operand, budget: Operand): void {
    this.statements.push({ kind: 'call', callee, args: [this.term(word), this.term(budget)], result });
  }

  invoke(result: Variable, number: Operand, input: Operand): void {
    this.statements.push({ kind: 'invoke', number: this.term(number), input: this.term(input), result });
  }

  finish(result: Operand): MachineFunction {
    const { variables, statements } = this;
    return {
      parameter: this.input,
      variables,
      temporaries: { words: 0, vectors: 0 },
      body: [...statements, { kind: 'return', value: this.term(result) }],
      bailouts: [],
      size: 0,
      sizes: [],
      laneByLane: new Set(),
    };
  }

  private collect(body: () => void): Statement[] {
    const outer = this.statements;
    const inner: Statement[] = (this.statements = []);
    body();
    this.statements = outer;
    return inner;
  }

  private baseOf({ base }: Place): Term | undefined {
    return base === undefined ? undefined : this.term(base);
  }

  private term(operand: Operand): Term {
    if (typeof operand === 'number') return this.graph.constant(operand);
    return 'name' in operand ? this.graph.variable(operand) : operand;
  }
}
