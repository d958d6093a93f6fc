/**
 * Spells a form's function, and makes its template. Whatever depends only on the word and the fixed slots is an operand.
 *
 *     add x1, x2, #8      operand0 = state + 8 * Rn      operand1 = imm      operand2 = state + 8 * Rd
 *                         store(operand2, load(operand0) + operand1)
 *
 * To learn the operands of a word, the stitcher calls the form's function with `wantsOperands` set.
 */
import { FIXED_SLOTS, MAX_OPERANDS, OPERANDS, P, Slot } from '../../../runtime/layout.js';
import { Graph } from '../../lower/graph.js';
import {
  type Location,
  type MachineFunction,
  PARAMETER,
  slotAt,
  STATE_BASE,
  type Statement,
  type Store,
  type Term,
  type Variable,
} from '../../lower/machine.js';
import { wasm } from './backend.js';
import { localsOf, Speller } from './instructions.js';
import { encodeBody } from './module.js';
import { type Hole, indexOfTemporary, TemplateWriter } from './template-writer.js';
import { Branch, CONDITION_CODES, FlagsUse, KEEPS_FLAGS, Marker, type Template } from './template.js';
import { BinaryWriter } from './writer.js';

export interface FormBody {
  readonly body: Uint8Array;
  /** Absent for a form with a lane loop or too many temporaries. */
  readonly template: Template | undefined;
}

const COMMUTATIVE: ReadonlySet<string> = new Set(['add', 'or', 'xor']);

const isDeclining = (statement: Statement): boolean => statement.kind === 'if' && statement.body[0].kind === 'return';
const isStraight = (statement: Statement): boolean =>
  ['origin', 'let', 'store', 'return'].includes(statement.kind) || isDeclining(statement);

/** The slot that a load or a store names outright. */
const slotOf = ({ space, displacement }: Location, base: Term | undefined): number | undefined =>
  space === 'state' && !base ? displacement : undefined;

const isLoadOf = ({ load, args }: Term, slot: number): boolean => !!load && slotOf(load, args[0]) === slot;

const isLocating = ({ args }: Term): boolean => args.some((arg) => isLoadOf(arg, Marker.locate));

/** Parts the terms of a form into those that are fixed for a word, and the rest. */
class Splitter {
  readonly prelude: Statement[] = [];
  readonly variables: Variable[] = [];
  readonly operands: Variable[] = [];
  readonly holes = new Map<string, Hole>([[STATE_BASE.name, { kind: 'state' }]]);
  readonly graph = new Graph(wasm.host);
  /** The stores that may be to scalar registers. */
  readonly registerStores = new Set<Statement>();
  branch: number = Branch.none;
  flagsKind: number = KEEPS_FLAGS;
  readsFlags = false;
  testsFlags = false;
  private hasWrittenFlags = false;
  private readonly fixedness = new Map<Term, boolean>();
  private readonly hoisted = new Map<Term, Term>();
  private readonly places = new Map<Term, Term>();

  /** With `inlines`, a term is repeated wherever it is used. */
  constructor(private readonly inlines = false) {}

  statements(list: readonly Statement[]): Statement[] {
    const distance = list.find((each) => each.kind === 'store' && slotOf(each.location, each.base) === Marker.distance);
    if (distance) this.operand((distance as Store).value, 'operand');
    return list.flatMap((statement): Statement | [] => {
      switch (statement.kind) {
        case 'let':
          if (isLocating(statement.term)) return this.locate(statement.term);
          return this.isRepeated(statement.term) || this.isFixed(statement.term)
            ? []
            : { kind: 'let', term: this.computed(statement.term) };
        case 'store':
          return statement === distance ? [] : this.store(statement);
        case 'if':
          return this.guard(statement.condition);
        case 'return':
          if (distance) this.branch = statement.value.op === 'const' ? Branch.always : Branch.conditional;
          return statement.value.op === 'const' ? [] : { kind: 'return', value: this.rest(statement.value) };
        default:
          return [];
      }
    });
  }

  /** Takes the comparison of an address with the marker. */
  private locate(test: Term): Statement {
    const { variable } = this.hole(test, 'locate', { kind: 'locate' });
    const address = test.args.find((arg) => !isLoadOf(arg, Marker.locate))!;
    return { kind: 'assign', variable: variable!, value: this.rest(address) };
  }

  private guard(failure: Term): Statement | [] {
    const [test] = failure.args;
    if (isLocating(test)) return test.temporary >= 0 ? [] : this.locate(test);
    return { kind: 'if', condition: this.rest(failure), body: [{ kind: 'jump', label: 'decline' }] };
  }

  private isRepeated(term: Term): boolean {
    return this.inlines || isLoadOf(term, Marker.located);
  }

  private store(store: Store): Store {
    const [location, base] = this.placed(store.location, store.base);
    const split = { ...store, location, base, value: this.rest(store.value) };
    const slot = slotOf(store.location, store.base);
    if (store.location.space === 'state' && store.location.from < P) {
      if (store.value.isVector || location.displacement % 4 !== 0 || (store.base && !this.isFixed(store.base)))
        throw new Error('the stitcher could not follow a store to a scalar register');
      this.registerStores.add(split);
    }
    if (slot === Slot.pc) this.branch = Branch.indirect;
    if (slot === Slot.flagsKind) this.flagsKind = Number(store.value.constant);
    this.hasWrittenFlags ||= slot === Slot.nzcv || slot === Slot.flagsLeft || slot === Slot.flagsRight;
    return split;
  }

  private isFixed(term: Term): boolean {
    let isFixed = this.fixedness.get(term);
    if (isFixed === undefined) {
      const { load, args, variable } = term;
      if (load) isFixed = FIXED_SLOTS.includes((slotOf(load, args[0]) ?? -1) & ~7);
      else
        isFixed = variable ? variable === PARAMETER || variable === STATE_BASE : args.every((arg) => this.isFixed(arg));
      this.fixedness.set(term, (isFixed = isFixed && !term.isVector));
    }
    return isFixed;
  }

  private rest(term: Term): Term {
    if (!this.isFixed(term))
      return term.temporary >= 0 && !this.isRepeated(term) ? term : { ...this.computed(term), temporary: -1 };
    return term.op === 'const' ? { ...term, temporary: -1 } : this.operand(term, 'operand');
  }

  private operand(term: Term, kind: 'operand' | 'place'): Term {
    const operand = this.hoist(term);
    const variable = operand.variable!;
    if (!this.holes.has(variable.name))
      this.holes.set(variable.name, { kind, number: this.operands.push(variable) - 1 });
    return operand;
  }

  private computed(term: Term): Term {
    const { op, args, load } = term;
    if (!load) {
      // The stitcher drops an operation whose second argument is the zero register.
      const swaps = COMMUTATIVE.has(op) && args[0].load && !args[1].load && !this.isFixed(args[1]);
      return { ...term, args: (swaps ? args.toReversed() : args).map((arg) => this.rest(arg)) };
    }
    const slot = slotOf(load, args[0]);
    const code = (slot! - Marker.conditions) / 8;
    if (slot === Slot.pc) return this.hole(term, 'pc', { kind: 'pc' });
    if (slot === Marker.located) return this.hole(term, 'located', { kind: 'located' });
    if (code >= 0 && code < CONDITION_CODES) {
      if (this.hasWrittenFlags) throw new Error('a condition is tested after the flags have been written');
      this.testsFlags = true;
      return this.hole(term, `condition${code}`, { kind: 'condition', number: code });
    }
    this.readsFlags ||= slot === Slot.nzcv;
    const [placed, base] = this.placed(load, args[0]);
    return { ...term, load: placed, args: base ? [base] : [] };
  }

  private hole(term: Term, name: string, hole: Hole): Term {
    this.holes.set(name, hole);
    return { ...term, op: 'variable', load: undefined, variable: { name, isVector: false } };
  }

  /** A register that the word names gets its whole address as an operand. */
  private placed<T extends Location>(location: T, base: Term | undefined): [T, Term | undefined] {
    if (!base || location.space !== 'state' || !this.isFixed(base)) return [location, base && this.rest(base)];
    if (!this.places.has(base))
      this.places.set(base, this.graph.fresh('add', [this.graph.variable(STATE_BASE), base], false));
    return [{ ...location, space: 'guest' }, this.operand(this.places.get(base)!, 'place')];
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

function tokensOf(code: MachineFunction, splitter: Splitter): number[] {
  const statements = splitter.statements(code.body);
  const out = new TemplateWriter(splitter.holes);
  const speller = new Speller(code, out, undefined, undefined);
  return statements.flatMap((statement) => {
    speller.statements([statement]);
    return out.takeStatement(splitter.registerStores.has(statement));
  });
}

/** The tokens of a function that only returns a value. They use no temporaries, so they can go in the middle of others. */
export const expressionTokens = (code: MachineFunction): Uint8Array =>
  Uint8Array.from(tokensOf(code, new Splitter(true)));

function bodyOf(code: MachineFunction): Uint8Array {
  const out = new BinaryWriter();
  new Speller(code, out, undefined, undefined).spell();
  return encodeBody(localsOf(code), out.bytes);
}

/** `stitched` is the same form as stitched code runs it. */
export function formBody(code: MachineFunction, stitched: MachineFunction): FormBody {
  const { words, vectors } = stitched.temporaries;
  const lasts = [words > 0 && `t${words - 1}`, vectors > 0 && `v${vectors - 1}`];
  const temporaries = lasts.flatMap((label) => (label ? indexOfTemporary(label) + 1 : []));
  const without = (): FormBody => ({ body: bodyOf(code), template: undefined });
  if (!stitched.body.every(isStraight) || temporaries.includes(0)) return without();

  const splitter = new Splitter();
  const tokens = tokensOf(stitched, splitter);
  const { graph, prelude, variables, operands, branch, flagsKind, readsFlags, testsFlags } = splitter;
  const hasGuards = stitched.body.some(isDeclining);
  if (operands.length > MAX_OPERANDS || (branch !== Branch.none && hasGuards)) return without();
  const testing = flagsKind === KEEPS_FLAGS ? FlagsUse.tests : FlagsUse.testsAndWrites;
  const flagsUse = readsFlags ? FlagsUse.reads : testsFlags ? testing : FlagsUse.none;

  const report = operands.map((operand, index): Statement => {
    const location = slotAt(OPERANDS + index * 8, 8);
    return { kind: 'store', location, base: undefined, value: graph.variable(operand), origin: 0 };
  });
  const wanted = graph.load({ ...slotAt(Slot.wantsOperands, 4), signed: false, time: 0 }, undefined, false);
  const reporting: Statement = {
    kind: 'if',
    condition: wanted,
    body: [...prelude, ...report, { kind: 'return', value: graph.zero }],
  };
  return {
    body: bodyOf({ ...code, variables, body: [reporting, ...code.body] }),
    template: Uint8Array.of(branch, flagsKind, flagsUse, Number(hasGuards), Math.max(0, ...temporaries), ...tokens),
  };
}
