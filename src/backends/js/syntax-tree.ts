/** Spells lowered code as JavaScript. Every word is an int32, which engines keep in a machine register. */
import type * as ES from 'estree';
import { times } from '../../../runtime/bits.js';
import { MAX_VECTOR_LENGTH, P, REGISTERS_END, Slot, Z } from '../../../runtime/layout.js';
import type { EmitOptions } from '../backend.js';
import type { Comparison, Location, MachineFunction, Statement, Store, Term, Variable } from '../../lower/machine.js';
import {
  assignment,
  binary,
  block,
  call,
  declare,
  destructure,
  identifier,
  labelled,
  logical,
  member,
  number,
  statement,
  TRUE,
  unary,
} from './estree.js';
import { bitsOfNumber, isBitsOfNumber, isNumberOp, numberExpression, pairedStores } from './numbers.js';

/** The parts of the register file that have views of their own, so that code reads `z_i16[8]` and not `i16[1032]`. */
export const BANKS = [
  { name: 'x', start: 0 },
  { name: 'system', start: Slot.pc },
  { name: 'p', start: P },
  { name: 'z', start: Z },
  { name: 'scratch', start: REGISTERS_END },
];

const COMPARISONS: Record<Comparison, ES.BinaryOperator> = {
  eq: '===',
  ne: '!==',
  lt_s: '<',
  lt_u: '<',
  ge_s: '>=',
  ge_u: '>=',
};
const NEGATIONS: Partial<Record<string, ES.BinaryOperator>> = { '===': '!==', '!==': '===', '<': '>=', '>=': '<' };
const BITWISE: Partial<Record<string, ES.BinaryOperator>> = { and: '&', or: '|', xor: '^', shl: '<<', shr_s: '>>' };

/** The bytes of bytecode that things take in a large function, where most operands are wide. */
// prettier-ignore
const BYTECODE: Readonly<Record<string, number>> = {
  statement: 4, operator: 8, comparison: 14, element: 17, viewCall: 46, number: 10,
  const: 1, variable: 1, load: 0, add: 14, sub: 14, mul: 22, clz: 18, popcnt: 18, div_u: 28, mulhi_s: 70, mulhi_u: 82, divide64: 40,
};

const hasNumbers = ({ op, args }: Term): boolean => isNumberOp(op) || (op === 'xor' && hasNumbers(args[0]));

const int32 = (expression: ES.Expression): ES.Expression => binary(expression, '|', 0);

/** The largest power of two that a term is sure to be a multiple of, up to 8. */
function alignmentOf({ op, args, constant }: Term, depth = 6): number {
  if (op === 'const') return constant & 1n ? 1 : constant & 2n ? 2 : constant & 4n ? 4 : 8;
  if (depth === 0) return 1;
  const ofArgument = (arg: Term): number => alignmentOf(arg, depth - 1);
  if (op === 'shl' && args[1].op === 'const')
    return Math.min(ofArgument(args[0]) << Math.min(Number(args[1].constant), 3), 8);
  if (op === 'mul' || op === 'and') return Math.max(...args.map(ofArgument));
  return op === 'add' || op === 'or' || op === 'xor' ? Math.min(...args.map(ofArgument)) : 1;
}

/** Whether a term is sure to be from 0 to 65,535. */
const isSmall = ({ op, args: { 1: b } }: Term): boolean =>
  b?.op === 'const' && (op === 'and' ? b.constant >> 16n === 0n : op === 'shr_u' && (b.constant & 31n) >= 16n);

const ELEMENT_TYPES = ['Int', 'Uint', 'Float'] as const;
type ElementType = (typeof ELEMENT_TYPES)[number];

class Speller {
  /** What the function needs from the runtime. */
  readonly imports = new Set<string>();
  readonly variables = new Set<Variable>();
  /** An estimate, from above, of the bytes of V8 bytecode. */
  bytecode = 0;
  /** The names of the typed arrays that have been imported, by bank and type. */
  private readonly views: string[] = [];
  private readonly loops: string[] = [];
  private comment: string | undefined;

  constructor(
    private readonly temporaries: readonly ES.Identifier[],
    private readonly describe: EmitOptions['describe'],
  ) {}

  statements(list: readonly Statement[]): ES.Statement[] {
    const result: ES.Statement[] = [];
    const pairs = pairedStores(list);
    for (let i = 0; i < list.length; i++) {
      const each = list[i];
      const isPaired = pairs?.has(each);
      if (isPaired && (each as Store).value.op === 'f64.low') continue;
      if (each.kind === 'origin') {
        this.comment = this.describe?.(each.source, each.instruction);
        continue;
      }
      const comments = this.comment ? [{ type: 'Line', value: this.comment }] : undefined;
      this.comment = undefined;
      this.bytecode += BYTECODE.statement;
      const spelt = isPaired ? this.storeDouble(each as Store) : this.statement(each);
      result.push(comments ? Object.assign(spelt, { comments }) : spelt);
    }
    return result;
  }

  private statement(each: Exclude<Statement, { kind: 'origin' }>): ES.Statement {
    switch (each.kind) {
      case 'let':
        return assignment(this.temporaries[each.term.temporary], this.compute(each.term));
      case 'assign':
        return assignment(this.variable(each.variable), this.value(each.value));
      case 'store':
        return this.store(each.location, each.base, each.value);
      case 'if': {
        const body = this.statements(each.body);
        return {
          type: 'IfStatement',
          test: this.condition(each.condition),
          consequent: body.length === 1 ? body[0] : block(body),
        };
      }
      case 'block':
        return labelled(each.label, block(this.statements(each.body)));
      case 'loop': {
        this.loops.push(each.label);
        const body = this.statements(each.body);
        this.loops.pop();
        // The mask changes nothing. It shows V8 that indices are in bounds, so it keeps no state to deoptimise with.
        const counter = each.counter && this.variable(each.counter);
        if (counter) body.unshift(assignment(counter, binary(counter, '&', MAX_VECTOR_LENGTH / 8 - 1)));
        if (each.body.at(-1)!.kind !== 'jump') body.push({ type: 'BreakStatement' });
        return labelled(each.label, { type: 'ForStatement', body: block(body) });
      }
      case 'jump':
        return {
          type: this.loops.includes(each.label) ? 'ContinueStatement' : 'BreakStatement',
          label: identifier(each.label),
        };
      case 'switch': {
        // Every index gets a case, because engines only make a jump table of dense ones.
        const cases = each.cases.map((body = [], index): ES.SwitchCase => ({
          type: 'SwitchCase',
          test: number(index),
          consequent: [...this.statements(body), { type: 'BreakStatement' }],
        }));
        return { type: 'SwitchStatement', discriminant: this.value(each.index), cases };
      }
      case 'return':
        return { type: 'ReturnStatement', argument: this.value(each.value) };
      case 'call': {
        this.bytecode += BYTECODE.viewCall;
        const args = each.args.map((arg) => this.value(arg));
        return assignment(this.variable(each.result), call(member(this.imported('host'), each.callee), ...args));
      }
      case 'invoke': {
        const callee = member(this.imported('functions'), this.value(each.number));
        return assignment(this.variable(each.result), int32(call(callee, this.value(each.input))));
      }
    }
  }

  private variable(variable: Variable): ES.Identifier {
    this.variables.add(variable);
    return identifier(variable.name);
  }

  private imported(name: string): string {
    this.imports.add(name);
    return name;
  }

  private value(term: Term): ES.Expression {
    if (!isBitsOfNumber(term)) return this.held(term);
    this.bytecode += 2 * BYTECODE.element;
    return bitsOfNumber(term, this.held(term), (name) => this.imported(name));
  }

  private numberOperation(term: Term): ES.Expression {
    this.bytecode += BYTECODE.number;
    return numberExpression(
      term,
      (arg) => this.value(arg),
      (name) => this.imported(name),
    );
  }

  private held(term: Term): ES.Expression {
    return term.temporary >= 0 ? this.temporaries[term.temporary] : this.compute(term);
  }

  private unsigned(term: Term): ES.Expression {
    return term.op === 'const' ? number(Number(term.constant) >>> 0) : binary(this.value(term), '>>>', 0);
  }

  private comparison({ op, args: { 0: a, 1: b } }: Term): ES.Expression {
    this.bytecode += BYTECODE.comparison;
    const operator = COMPARISONS[op as Comparison];
    if (op === 'lt_u' || op === 'ge_u') return binary(this.unsigned(a), operator, this.unsigned(b));
    return binary(this.value(a), operator, this.value(b));
  }

  private condition(term: Term): ES.Expression {
    const { op, args } = term;
    if (term.temporary >= 0) return this.value(term);
    if (isNumberOp(op) && term.isCondition) return this.numberOperation(term);
    // A branch on one part of a test of numbers, such as whether one is zero, is often mispredicted.
    if ((op === 'and' || op === 'or') && args.every((arg) => arg.isCondition && !isNumberOp(arg.op))) {
      return logical(this.condition(args[0]), op === 'and' ? '&&' : '||', this.condition(args[1]));
    }
    const negates = op === 'eq' ? 0n : op === 'xor' ? 1n : undefined;
    if (args[0]?.isCondition && args[1]?.op === 'const' && args[1].constant === negates) {
      const inner = this.condition(args[0]);
      // A NaN is neither less nor more than a number, so such a comparison has no opposite.
      const opposite = inner.type === 'BinaryExpression' && !hasNumbers(args[0]) && NEGATIONS[inner.operator];
      return opposite ? { ...inner, operator: opposite } : unary('!', inner);
    }
    return op in COMPARISONS ? this.comparison(term) : this.value(term);
  }

  private compute(term: Term): ES.Expression {
    const { op, args } = term;
    this.bytecode += BYTECODE[op] ?? BYTECODE.operator;
    if (op === 'const') return number(Number(term.constant));
    if (op === 'variable') return this.variable(term.variable!);
    if (op === 'load') return this.load(term);
    const { 0: a, 1: b, 2: c } = args;
    const operator = BITWISE[op];
    if (operator) return binary(this.value(a), operator, this.value(b));
    if (op in COMPARISONS) return unary('+', this.comparison(term));
    if (isNumberOp(op)) return term.isCondition ? unary('+', this.numberOperation(term)) : this.numberOperation(term);
    switch (op) {
      case 'add':
        return int32(
          b.op === 'const' && b.constant < 0n
            ? binary(this.value(a), '-', -Number(b.constant))
            : binary(this.value(a), '+', this.value(b)),
        );
      case 'sub':
        return int32(binary(this.value(a), '-', this.value(b)));
      case 'shr_u': {
        const shifted = binary(this.value(a), '>>>', this.value(b));
        return b.op === 'const' ? shifted : int32(shifted);
      }
      case 'div_u':
        return int32(binary(this.unsigned(a), '/', this.unsigned(b)));
      case 'mulhi_s':
      case 'mulhi_u': {
        // A double's product is off by far less than 2^31. With the exact low word taken away, it rounds to the high one.
        const [x, y] = op === 'mulhi_s' ? [this.value(a), this.value(b)] : [this.unsigned(a), this.unsigned(b)];
        const product = binary(binary(x, '*', 2 ** -32), '*', y);
        return int32(binary(binary(product, '-', binary(this.unsigned(c), '*', 2 ** -32)), '+', 2 ** 32 + 0.5));
      }
      default: {
        const helper = { mul: 'imul', clz: 'clz32', popcnt: 'popcount' }[op as string] ?? op;
        return call(identifier(this.imported(helper)), ...args.map((arg) => this.value(arg)));
      }
    }
  }

  /** An element of a typed array, for a place in the register file that is sure to be aligned. */
  private element(
    { space, size, displacement }: Location,
    base: Term | undefined,
    type: ElementType,
  ): ES.MemberExpression | undefined {
    if (space !== 'state' || displacement % size !== 0 || (base && alignmentOf(base) < size)) return undefined;
    this.bytecode += BYTECODE.element + (base ? BYTECODE.comparison : 0);
    let bank = BANKS.length - 1;
    while (BANKS[bank].start > displacement) bank--;
    const view = (this.views[bank * 32 + size * 3 + ELEMENT_TYPES.indexOf(type)] ??= this.imported(
      `${BANKS[bank].name}_${type[0].toLowerCase()}${size * 8}`,
    ));
    const index = (displacement - BANKS[bank].start) / size;
    if (!base) return member(view, number(index));
    const scaled = this.scaledDown(base, Math.log2(size));
    return member(view, index === 0 ? scaled : binary(scaled, '+', index));
  }

  private scaledDown(offset: Term, by: number): ES.Expression {
    if (by === 0) return this.value(offset);
    // A lane loop's counter is cheaper to shift up by less.
    const { 0: counter, 1: up } = offset.args;
    const shift = offset.op === 'shl' && up.op === 'const' ? Number(up.constant) - by : -1;
    if (shift === 0 && offset.temporary < 0 && isSmall(counter)) return this.value(counter);
    const isScaled = shift >= 0 && counter.op === 'variable' && counter.loop;
    return isScaled ? binary(this.value(counter), '<<', shift) : binary(this.value(offset), '>>', by);
  }

  private viewCall(
    verb: string,
    { space, size, displacement }: Location,
    base: Term | undefined,
    type: ElementType,
    ...rest: ES.Expression[]
  ): ES.Expression {
    this.bytecode += BYTECODE.viewCall;
    const offset = !base
      ? number(displacement)
      : displacement === 0
        ? this.value(base)
        : int32(binary(this.value(base), '+', displacement));
    const method = `${verb}${type}${size * 8}`;
    return call(
      member(this.imported(space === 'guest' ? 'ram' : 'state'), method),
      offset,
      ...rest,
      ...(size > 1 ? [TRUE] : []),
    );
  }

  private load({ load, args: { 0: base } }: Term): ES.Expression {
    const type = load!.isNumber ? 'Float' : load!.signed || load!.size === 4 ? 'Int' : 'Uint';
    return this.element(load!, base, type) ?? this.viewCall('get', load!, base, type);
  }

  /** From the store of its high word. */
  private storeDouble({ location, base, value }: Store): ES.Statement {
    return this.store({ ...location, size: 8, displacement: location.displacement - 4 }, base, value);
  }

  private store(location: Location, base: Term | undefined, term: Term): ES.Statement {
    const isNumber = location.size === 8 || (location.size === 4 && term.op === 'f64.singleBits');
    const [type, value] = isNumber ? (['Float', this.held(term)] as const) : (['Int', this.value(term)] as const);
    const element = this.element(location, base, type);
    return element ? assignment(element, value) : statement(this.viewCall('set', location, base, type, value));
  }
}

/** One function, and what it needs from the runtime. */
export function functionTree(
  code: MachineFunction,
  { name, describe }: EmitOptions,
): { tree: ES.FunctionExpression; imports: ReadonlySet<string>; bytecode: number } {
  const temporaries = times(code.temporaries.words, (n) => identifier(`t${n}`));
  const speller = new Speller(temporaries, describe);
  const body = speller.statements(code.body);
  const locals = [
    ...code.variables
      .filter((variable) => speller.variables.has(variable))
      .map((variable) => identifier(variable.name)),
    ...temporaries,
  ];
  if (locals.length > 0)
    body.unshift(
      declare(
        'let',
        locals.map((local) => [local, number(0)]),
      ),
    );
  const parameter = identifier(code.parameter.name);
  body.unshift(assignment(parameter, int32(parameter)));
  const tree: ES.FunctionExpression = {
    type: 'FunctionExpression',
    id: identifier(name),
    params: [parameter],
    body: block(body),
  };
  return { tree, imports: speller.imports, bytecode: speller.bytecode };
}

/** The body of a function that takes `runtime` and returns the translation. */
export function syntaxTree(code: MachineFunction, options: EmitOptions): { tree: ES.Program; bytecode: number } {
  const { tree: translation, imports, bytecode } = functionTree(code, options);
  const tree: ES.Program = {
    type: 'Program',
    sourceType: 'script',
    body: [
      statement({ type: 'Literal', value: 'use strict' }),
      // Unlike `const`, `var` needs no check that it has been initialised, at each use.
      declare('var', [[destructure([...imports].sort()), identifier('runtime')]]),
      { type: 'ReturnStatement', argument: translation },
    ],
  };
  return { tree, bytecode };
}
