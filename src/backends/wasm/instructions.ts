/** Spells lowered code as WebAssembly. Every word is an i64, and is cut to an i32 where an instruction wants one. */
import { times } from '../../../runtime/bits.js';
import { HOST_CALLS } from '../../ir/function.js';
import type { EmitOptions } from '../backend.js';
import {
  ALL_ONES,
  type Location,
  type MachineFunction,
  STATE_BASE,
  type Statement,
  type Term,
  type Variable,
} from '../../lower/machine.js';
import type { Writer } from './writer.js';

export interface Local {
  readonly name: string;
  readonly type: 'i64' | 'v128';
}

/** The function's locals in order. Its two parameters come before them: its input, and the register file's offset. */
export function localsOf({ parameter, variables, temporaries }: MachineFunction): Local[] {
  return [
    ...times(temporaries.words, (n): Local => ({ name: `t${n}`, type: 'i64' })),
    ...times(temporaries.vectors, (n): Local => ({ name: `v${n}`, type: 'v128' })),
    ...[parameter, ...variables].map(({ name, isVector }): Local => ({ name, type: isVector ? 'v128' : 'i64' })),
  ];
}

export const FIRST_LOCAL = 2;

const COMPARISONS: ReadonlySet<string> = new Set(['eq', 'ne', 'lt_s', 'lt_u', 'ge_s', 'ge_u']);
/** Operations whose low 32 bits depend only on the low 32 bits of their arguments. */
const WRAPPING: ReadonlySet<string> = new Set(['add', 'sub', 'mul', 'and', 'or', 'xor']);
const LOW_WORD = 0xffffffffn;

const givesI32 = ({ op }: Term): boolean =>
  COMPARISONS.has(op) || op === 'rotl32' || (op.includes('.') && !op.startsWith('i64x2'));

export class Speller {
  /** The values of the module's globals. */
  readonly globals: bigint[] = [];
  /** Whether the module must import the host's functions. */
  callsHost = false;
  private readonly indices: Map<string, number>;
  private readonly firstVector: number;
  /** The enclosing constructs, innermost last. */
  private readonly labels: string[] = [];

  constructor(
    private readonly code: MachineFunction,
    private readonly out: Writer,
    /** The buffer offset of the register file. Without it, the code serves any processor, and needs no globals. */
    private readonly stateBase: number | undefined,
    private readonly describe: EmitOptions['describe'],
  ) {
    const locals = localsOf(code);
    this.indices = new Map(locals.map(({ name }, index) => [name, index + FIRST_LOCAL]));
    this.firstVector = FIRST_LOCAL + code.temporaries.words;
  }

  spell(): this {
    const { out, code } = this;
    out.variable('local.get', 0, 'argument');
    out.op('i64.extend_i32_s');
    this.variable('local.set', code.parameter);
    this.statements(code.body);
    return this;
  }

  statements(list: readonly Statement[]): void {
    for (const statement of list) this.statement(statement);
  }

  private nest(kind: string, label: string, body: () => void): void {
    this.out.open(kind);
    this.labels.push(label);
    body();
    this.labels.pop();
    this.out.close();
  }

  private depthOf(label: string): number {
    return this.labels.length - 1 - this.labels.lastIndexOf(label);
  }

  private statement(statement: Statement): void {
    const { out } = this;
    switch (statement.kind) {
      case 'origin':
        return out.comment(() => this.describe?.(statement.source, statement.instruction));
      case 'let':
        this.compute(statement.term);
        return this.temporary('local.set', statement.term);
      case 'assign':
        this.value(statement.value);
        return this.variable('local.set', statement.variable);
      case 'store':
        return this.store(statement.location, statement.base, statement.value);
      case 'if': {
        const [only, more] = statement.body;
        this.condition(statement.condition);
        if (only.kind === 'jump' && !more) return out.op('br_if', [this.depthOf(only.label)]);
        return this.nest('if', '', () => this.statements(statement.body));
      }
      case 'block':
      case 'loop':
        return this.nest(statement.kind, statement.label, () => this.statements(statement.body));
      case 'jump':
        return out.op('br', [this.depthOf(statement.label)]);
      case 'switch':
        return this.switch(statement.index, statement.cases);
      case 'return':
        this.low(statement.value);
        return out.op('return');
      case 'call':
        this.callsHost = true;
        for (const arg of statement.args) this.low(arg);
        out.op('call', [HOST_CALLS.indexOf(statement.callee)]);
        out.op('i64.extend_i32_s');
        return this.variable('local.set', statement.result);
      case 'invoke':
        this.low(statement.input);
        out.variable('local.get', 1, 'state');
        this.low(statement.number);
        out.op('call_indirect', [0, 0]);
        out.op('i64.extend_i32_s');
        return this.variable('local.set', statement.result);
    }
  }

  private switch(index: Term, cases: readonly (readonly Statement[] | undefined)[]): void {
    const present = cases.flatMap((body, number) => (body ? [{ body, label: `case${number}` }] : []));
    const from = (at: number): void => {
      if (at === present.length) {
        this.low(index);
        const targets = cases.map((body, number) => (body ? `case${number}` : 'cases'));
        return this.out.op(
          'br_table',
          [...targets, 'cases'].map((label) => this.depthOf(label)),
        );
      }
      this.nest('block', present[at].label, () => from(at + 1));
      this.statements([...present[at].body, { kind: 'jump', label: 'cases' }]);
    };
    this.nest('block', 'cases', () => from(0));
  }

  private variable(verb: 'local.get' | 'local.set', { name }: Variable): void {
    this.out.variable(verb, this.indices.get(name)!, name);
  }

  private temporary(verb: 'local.get' | 'local.set', { temporary, isVector }: Term): void {
    this.out.variable(
      verb,
      (isVector ? this.firstVector : FIRST_LOCAL) + temporary,
      (isVector ? 'v' : 't') + temporary,
    );
  }

  /** Pushes an address, and returns the offset that goes with it. */
  private address({ space, displacement }: Location, base: Term | undefined): number {
    const { out, stateBase } = this;
    if (base) this.low(base);
    if (space === 'state' && stateBase === undefined) {
      out.variable('local.get', 1, 'state');
      if (base) out.op('i32.add');
    } else if (!base) out.constant('i32', 0n);
    return displacement + (space === 'state' ? (stateBase ?? 0) : 0);
  }

  private store(location: Location, base: Term | undefined, value: Term): void {
    const offset = this.address(location, base);
    const bits = location.size * 8;
    this.value(value);
    if (!value.isVector) this.out.access(bits === 64 ? 'i64.store' : `i64.store${bits}`, offset);
    else if (bits === 128) this.out.access('v128.store', offset);
    else this.out.access(`v128.store${bits}_lane`, offset, 0);
  }

  private load({ load, args: [base], isVector }: Term): void {
    const { size, signed, splats } = load!;
    const suffix = isVector ? (splats ? 'splat' : 'zero') : signed ? 's' : 'u';
    const name = size === (isVector ? 16 : 8) ? 'load' : `load${size * 8}_${suffix}`;
    this.out.access(`${isVector ? 'v128' : 'i64'}.${name}`, this.address(load!, base));
  }

  /** V8 spends up to five instructions on a constant, even in a loop, and one on loading a mutable global. */
  private vectorConstant(bits: bigint): void {
    if (bits === 0n || bits === ALL_ONES || this.stateBase === undefined) return this.out.constant('v128', bits);
    if (!this.globals.includes(bits)) this.globals.push(bits);
    const index = this.globals.indexOf(bits);
    this.out.variable('global.get', index, `c${index}`);
  }

  private value(term: Term): void {
    if (term.temporary >= 0) this.temporary('local.get', term);
    else this.compute(term);
  }

  /** Pushes the low 32 bits of a word, as an i32. */
  low(term: Term): void {
    const { op, args } = term;
    if (op === 'const') return this.out.constant('i32', BigInt.asIntN(32, term.constant));
    if (term.temporary < 0 && givesI32(term)) return this.natural(term);
    if (
      term.temporary < 0 &&
      (op === 'extend32_s' || (op === 'and' && args[1].op === 'const' && args[1].constant === LOW_WORD))
    )
      return this.low(args[0]);
    if (term.temporary < 0 && WRAPPING.has(op)) {
      args.forEach((arg) => this.low(arg));
      return this.out.op(`i32.${op}`);
    }
    this.value(term);
    this.out.op('i32.wrap_i64');
  }

  private condition(term: Term): void {
    const [a, b] = term.args;
    if (term.temporary >= 0 || term.op !== 'eq' || !a.isCondition || b.op !== 'const' || b.constant !== 0n)
      return this.low(term);
    this.low(a);
    this.out.op('i32.eqz');
  }

  private compute(term: Term): void {
    const [a, b] = term.args;
    const isExtension = term.op === 'extend32_s' || (term.op === 'and' && b.op === 'const' && b.constant === LOW_WORD);
    if (isExtension) this.low(a);
    else this.natural(term);
    if (isExtension || (!term.isVector && givesI32(term)))
      this.out.op(`i64.extend_i32_${term.op === 'extend32_s' ? 's' : 'u'}`);
  }

  /** Pushes a term in the type that its instruction gives. */
  private natural(term: Term): void {
    const { out } = this;
    const { op, args } = term;
    if (op === 'const') return term.isVector ? this.vectorConstant(term.constant) : out.constant('i64', term.constant);
    if (term.variable === STATE_BASE) {
      out.variable('local.get', 1, 'state');
      return out.op('i64.extend_i32_u');
    }
    if (op === 'variable') return this.variable('local.get', term.variable!);
    if (op === 'load') return this.load(term);
    const isVectorOp = op.includes('.');
    const takesI64 = op === 'i64x2.splat' || op === 'i64x2.replace_lane';
    args.forEach((arg, index) => {
      const isNarrow = isVectorOp ? !arg.isVector && !takesI64 : op === 'rotl32' || (op === 'select' && index === 2);
      if (isNarrow) this.low(arg);
      else this.value(arg);
    });
    out.op(isVectorOp || op === 'select' ? op : op === 'rotl32' ? 'i32.rotl' : `i64.${op}`, term.immediates);
  }
}
