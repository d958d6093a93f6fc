/** Spells lowered code as WebAssembly. Every word is an i64, and is cut to an i32 where an instruction wants one. */
import { times } from '../../../runtime/bits.js';
import { HOST_CALLS } from '../../ir/function.js';
import type { EmitOptions } from '../backend.js';
import {
  ALL_ONES,
  type Location,
  type MachineFunction,
  type Opcode,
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
/** Operations whose low 32 bits depend only on the low 32 bits of their arguments, for a shift by less than 32. */
const WRAPPING: ReadonlySet<string> = new Set(['add', 'sub', 'mul', 'and', 'or', 'xor', 'shl']);
const LOW_WORD = 0xffffffffn;

/** How an operation is spelt. */
interface Spelling {
  readonly name: string;
  /** The instruction that gives its low 32 bits from those of its arguments, if there is one. */
  readonly lowName: string | undefined;
  readonly givesI32: boolean;
  /** The first of the arguments that it takes as i32s, if they are words. */
  readonly firstI32: number;
}

const spellings = new Map<Opcode, Spelling>();

function newSpelling(op: Opcode): Spelling {
  const isVectorOp = op.includes('.');
  const takesI64 = op === 'i64x2.splat' || op === 'i64x2.replace_lane';
  const spelling = {
    name: isVectorOp || op === 'select' ? op : op === 'rotl32' ? 'i32.rotl' : `i64.${op.replace('mulhi', 'mul_wide')}`,
    lowName: WRAPPING.has(op) ? `i32.${op}` : undefined,
    givesI32: COMPARISONS.has(op) || op === 'rotl32' || (isVectorOp && !op.startsWith('i64x2')),
    firstI32: (isVectorOp && !takesI64) || op === 'rotl32' ? 0 : op === 'select' ? 2 : 3,
  };
  spellings.set(op, spelling);
  return spelling;
}

/** Whether a term only extends the low 32 bits of its first argument. */
const isExtension = ({ op, args }: Term): boolean =>
  op === 'extend32_s' || (op === 'and' && args[1].op === 'const' && args[1].constant === LOW_WORD);

export class Speller {
  /** The values of the module's globals. */
  readonly globals: bigint[] = [];
  /** Whether the module must import the host's functions. */
  callsHost = false;
  readonly locals: readonly Local[];
  private readonly indices = new Map<string, number>();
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
    this.locals = localsOf(code);
    this.locals.forEach(({ name }, index) => this.indices.set(name, index + FIRST_LOCAL));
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
    for (let i = 0; i < list.length; i++) this.statement(list[i]);
  }

  private open(kind: string, label: string): void {
    this.out.open(kind);
    this.labels.push(label);
  }

  /** Ends the innermost construct with some statements. */
  private close(body: readonly Statement[]): void {
    this.statements(body);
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
        return this.describe && out.comment(this.describe(statement.source, statement.instruction));
      case 'let':
        this.compute(statement.term);
        return this.temporary('local.set', statement.term);
      case 'assign':
        this.value(statement.value);
        return this.variable('local.set', statement.variable);
      case 'store':
        return this.store(statement.location, statement.base, statement.value);
      case 'if': {
        const { 0: only, 1: more } = statement.body;
        this.condition(statement.condition);
        if (only.kind === 'jump' && !more) return out.op('br_if', [this.depthOf(only.label)]);
        this.open('if', '');
        return this.close(statement.body);
      }
      case 'block':
      case 'loop':
        this.open(statement.kind, statement.label);
        return this.close(statement.body);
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
    this.open('block', 'cases');
    for (const { label } of present) this.open('block', label);
    this.low(index);
    const targets = cases.map((body, number) => (body ? `case${number}` : 'cases'));
    this.out.op(
      'br_table',
      [...targets, 'cases'].map((label) => this.depthOf(label)),
    );
    for (const { body } of present.toReversed()) {
      this.close([]);
      this.statements([...body, { kind: 'jump', label: 'cases' }]);
    }
    this.close([]);
  }

  private variable(verb: 'local.get' | 'local.set', { name }: Variable): void {
    this.out.variable(verb, this.indices.get(name)!, name);
  }

  private temporary(verb: 'local.get' | 'local.set', { temporary, isVector }: Term): void {
    const index = (isVector ? this.firstVector : FIRST_LOCAL) + temporary;
    this.out.variable(verb, index, this.locals[index - FIRST_LOCAL].name);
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
    if (!value.isVector)
      this.out.access(bits === 64 ? 'i64.store' : bits === 32 ? 'i64.store32' : `i64.store${bits}`, offset);
    else if (bits === 128) this.out.access('v128.store', offset);
    else this.out.access(`v128.store${bits}_lane`, offset, 0);
  }

  private load({ load, args, isVector }: Term): void {
    const { size, signed, splats } = load!;
    const offset = this.address(load!, args[0]);
    if (size === (isVector ? 16 : 8)) return this.out.access(isVector ? 'v128.load' : 'i64.load', offset);
    const suffix = isVector ? (splats ? 'splat' : 'zero') : signed ? 's' : 'u';
    this.out.access(`${isVector ? 'v128' : 'i64'}.load${size * 8}_${suffix}`, offset);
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
    if (term.temporary < 0 && args.length > 0) {
      const spelling = spellings.get(op) ?? newSpelling(op);
      if (spelling.givesI32) return this.operation(term, spelling);
      if (isExtension(term)) return this.low(args[0]);
      if (
        spelling.lowName !== undefined &&
        (op !== 'shl' || (args[1].op === 'const' && args[1].constant >> 5n === 0n))
      ) {
        this.low(args[0]);
        this.low(args[1]);
        return this.out.op(spelling.lowName);
      }
    }
    this.value(term);
    this.out.op('i32.wrap_i64');
  }

  private condition(term: Term): void {
    const { 0: a, 1: b } = term.args;
    if (term.temporary >= 0 || term.op !== 'eq' || !a.isCondition || b.op !== 'const' || b.constant !== 0n)
      return this.low(term);
    this.low(a);
    this.out.op('i32.eqz');
  }

  private compute(term: Term): void {
    const { out } = this;
    const { op, isVector } = term;
    if (op === 'const') return isVector ? this.vectorConstant(term.constant) : out.constant('i64', term.constant);
    if (op === 'load') return this.load(term);
    if (op === 'variable') {
      if (term.variable !== STATE_BASE) return this.variable('local.get', term.variable!);
      out.variable('local.get', 1, 'state');
    } else if (isExtension(term)) this.low(term.args[0]);
    else {
      const spelling = spellings.get(op) ?? newSpelling(op);
      this.operation(term, spelling);
      if (isVector || !spelling.givesI32) return;
    }
    out.op(op === 'extend32_s' ? 'i64.extend_i32_s' : 'i64.extend_i32_u');
  }

  /** Pushes a term in the type that its instruction gives. */
  private operation({ args, immediates }: Term, { name, firstI32 }: Spelling): void {
    for (let i = 0; i < args.length; i++) {
      if (i >= firstI32 && !args[i].isVector) this.low(args[i]);
      else this.value(args[i]);
    }
    this.out.op(name, immediates);
    if (!name.startsWith('i64.mul_wide')) return;
    // Of the two words, this keeps the high one with no need of a local.
    this.out.constant('i32', 0n);
    this.out.op('select');
  }
}
