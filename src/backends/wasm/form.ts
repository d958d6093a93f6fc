/**
 * Spells a form's function so that it is also a template. Whatever depends only on the word and the fixed slots is an
 * operand, and is worked out first. The code after that, with constants in place of its operands, runs one given word.
 *
 *     add x1, x2, #8      operand0 = state + 8 * Rn      operand1 = imm      operand2 = state + 8 * Rd
 *                         store(operand2, load(operand0) + operand1)
 *
 * To learn the operands of a word, the stitcher calls the function itself with `wantsOperands` set.
 */
import { FIXED_SLOTS, MAX_OPERANDS, OPERANDS, Slot } from '../../../runtime/layout.js';
import { Graph } from '../../lower/graph.js';
import {
  type Location,
  type MachineFunction,
  STATE_BASE,
  type Statement,
  type Term,
  type Variable,
} from '../../lower/machine.js';
import { wasm } from './backend.js';
import { localsOf, Speller } from './instructions.js';
import { encodeBody } from './module.js';
import { BinaryWriter } from './writer.js';

/** A template may use so many temporaries of each kind, which are the first locals of the function that it is put in. */
export const TEMPLATE_LOCALS = 12;

export interface Template {
  /** A guard that fails branches out of the block around the code. A branch leaves whether it was taken on the stack. */
  readonly code: Uint8Array;
  /** Where the code gets an operand. See `Hole`. */
  readonly holes: ArrayLike<number>;
  readonly hasGuards: boolean;
}

/** A hole is `offset << 8 | operand << 1 | isNarrow`. It is two bytes, or three if the operand is cut to an i32. */
export const Hole = { offsetShift: 8, operandShift: 1, operandMask: 127, isNarrow: 1 } as const;

export interface FormBody {
  readonly body: Uint8Array;
  /** Its code is a view of the body. Absent for a form with a lane loop or too many temporaries. */
  readonly template: Template | undefined;
}

const MARK: Statement = { kind: 'origin', source: 0, instruction: 0 };

const slotAt = (displacement: number, size: number): Location => ({
  space: 'state',
  size,
  displacement,
  from: 0,
  to: 0,
});

class HoleFinder extends BinaryWriter {
  readonly marks: number[] = [];
  readonly returns: number[] = [];
  readonly holes: number[] = [];
  private endOfHole = -1;

  constructor(private readonly operands: readonly Variable[]) {
    super();
  }

  override comment(): void {
    this.marks.push(this.bytes.length);
  }

  override variable(name: string, index: number, label?: string): void {
    const operand = this.marks.length > 0 ? this.operands.findIndex((each) => each.name === label) : -1;
    const offset = this.bytes.length - this.marks[0];
    super.variable(name, index);
    if (operand < 0) return;
    this.holes.push((offset << Hole.offsetShift) | (operand << Hole.operandShift));
    this.endOfHole = this.bytes.length;
  }

  override op(name: string, immediates?: readonly number[]): void {
    if (name === 'i32.wrap_i64' && this.bytes.length === this.endOfHole)
      this.holes[this.holes.length - 1] |= Hole.isNarrow;
    if (name === 'return') this.returns.push(this.bytes.length);
    super.op(name, immediates);
  }
}

/** Parts the terms of a form into those that are fixed for a word, and the rest. */
class Splitter {
  readonly prelude: Statement[] = [];
  readonly variables: Variable[] = [];
  /** The variables that the rest of the code reads. */
  readonly operands: Variable[] = [];
  readonly graph = new Graph(wasm.host);
  private readonly fixedness = new Map<Term, boolean>();
  private readonly hoisted = new Map<Term, Term>();
  private readonly places = new Map<Term, Term>();

  constructor(private readonly parameter: Variable) {}

  statements(list: readonly Statement[]): Statement[] {
    return list.flatMap((statement): Statement | [] => {
      switch (statement.kind) {
        case 'let':
          return this.isFixed(statement.term) ? [] : { kind: 'let', term: this.computed(statement.term) };
        case 'store': {
          const [location, base] = this.placed(statement.location, statement.base);
          return { ...statement, location, base, value: this.rest(statement.value) };
        }
        case 'if':
          return { kind: 'if', condition: this.rest(statement.condition), body: [{ kind: 'jump', label: 'decline' }] };
        case 'return':
          return { kind: 'return', value: this.rest(statement.value) };
        default:
          return [];
      }
    });
  }

  private isFixed(term: Term): boolean {
    let isFixed = this.fixedness.get(term);
    if (isFixed === undefined) {
      const { load, args, variable } = term;
      if (load) isFixed = load.space === 'state' && args.length === 0 && FIXED_SLOTS.includes(load.displacement & ~7);
      else
        isFixed = variable
          ? variable === this.parameter || variable === STATE_BASE
          : args.every((arg) => this.isFixed(arg));
      this.fixedness.set(term, (isFixed = isFixed && !term.isVector));
    }
    return isFixed;
  }

  private rest(term: Term): Term {
    if (!this.isFixed(term)) return term.temporary >= 0 ? term : this.computed(term);
    if (term.op === 'const') return { ...term, temporary: -1 };
    const operand = this.hoist(term);
    if (!this.operands.includes(operand.variable!)) this.operands.push(operand.variable!);
    return operand;
  }

  private computed(term: Term): Term {
    if (!term.load) return { ...term, args: term.args.map((arg) => this.rest(arg)) };
    const [load, base] = this.placed(term.load, term.args[0]);
    return { ...term, load, args: base ? [base] : [] };
  }

  /** A register that the word names gets its whole address as an operand. */
  private placed<T extends Location>(location: T, base: Term | undefined): [T, Term | undefined] {
    if (!base || location.space !== 'state' || !this.isFixed(base)) return [location, base && this.rest(base)];
    if (!this.places.has(base))
      this.places.set(base, this.graph.fresh('add', [this.graph.variable(STATE_BASE), base], false));
    return [{ ...location, space: 'guest' }, this.rest(this.places.get(base)!)];
  }

  private hoist(term: Term): Term {
    let local = this.hoisted.get(term);
    if (!local) {
      const value = this.early(term);
      const variable = { name: `operand${this.variables.length}`, isVector: false };
      this.variables.push(variable);
      this.prelude.push({ kind: 'assign', variable, value });
      this.hoisted.set(term, (local = { ...this.graph.variable(variable), isCondition: term.isCondition }));
    }
    return local;
  }

  private early(term: Term): Term {
    const args = term.args.map((arg) => (arg.temporary >= 0 ? this.hoist(arg) : this.early(arg)));
    return { ...term, args, temporary: -1 };
  }
}

function plainBody(code: MachineFunction): FormBody {
  const out = new BinaryWriter();
  new Speller(code, out, undefined, undefined).spell();
  return { body: encodeBody(localsOf(code), out.bytes), template: undefined };
}

export function formBody(code: MachineFunction, branches: boolean): FormBody {
  const { words, vectors } = code.temporaries;
  const isDeclining = (statement: Statement): boolean => statement.kind === 'if' && statement.body[0].kind === 'return';
  const isPlain = (statement: Statement): boolean =>
    ['origin', 'let', 'store', 'return'].includes(statement.kind) || isDeclining(statement);
  const hasGuards = code.body.some(isDeclining);
  if (!code.body.every(isPlain) || Math.max(words, vectors) > TEMPLATE_LOCALS || (branches && hasGuards))
    return plainBody(code);

  const splitter = new Splitter(code.parameter);
  const rest = splitter.statements(code.body);
  const { graph, prelude, variables, operands } = splitter;
  if (variables.length > MAX_OPERANDS) return plainBody(code);
  const report = operands.map((operand, index): Statement => {
    const location = slotAt(OPERANDS + index * 8, 8);
    return { kind: 'store', location, base: undefined, value: graph.variable(operand), origin: 0 };
  });
  const wanted = graph.load({ ...slotAt(Slot.wantsOperands, 4), signed: false, time: 0 }, undefined, false);
  const body: Statement[] = [
    ...prelude,
    { kind: 'if', condition: wanted, body: [...report, { kind: 'return', value: graph.zero }] },
    MARK,
    ...rest.slice(0, -1),
    MARK,
    rest.at(-1)!,
  ];
  const split: MachineFunction = {
    ...code,
    variables,
    temporaries: { words: vectors > 0 ? TEMPLATE_LOCALS : words, vectors },
    body: [
      { kind: 'block', label: 'decline', body },
      { kind: 'return', value: graph.constant(-1) },
    ],
  };
  const out = new HoleFinder(operands);
  new Speller(split, out, undefined, () => 'a mark').spell();
  const encoded = encodeBody(localsOf(split), out.bytes);
  const start = encoded.length - 1 - out.bytes.length;
  const end = branches ? out.returns.at(-2)! : out.marks[1];
  return {
    body: encoded,
    template: { code: encoded.subarray(start + out.marks[0], start + end), holes: out.holes, hasGuards },
  };
}
