import { bitLengthOf, countOnes } from '../../runtime/bits.js';
import type { Host } from '../optimize/pass.js';
import { type Comparison, type Load, type Opcode, Term, type Variable, type VectorOp, type WordOp } from './machine.js';

const OPPOSITE: Partial<Record<Opcode, Comparison>> = {
  eq: 'ne',
  ne: 'eq',
  lt_s: 'ge_s',
  ge_s: 'lt_s',
  lt_u: 'ge_u',
  ge_u: 'lt_u',
};
const COMMUTATIVE: ReadonlySet<Opcode> = new Set(['add', 'mul', 'and', 'or', 'xor', 'eq', 'ne']);
const GIVES_WORD = /extract_lane|any_true|bitmask/;

export const isConstant = (term: Term): boolean => term.op === 'const';
export const is = (term: Term, constant: bigint): boolean => term.op === 'const' && term.constant === constant;

function evaluate(op: WordOp, a: bigint, b: bigint, bits: number): bigint | boolean | undefined {
  const unsigned = (x: bigint): bigint => BigInt.asUintN(bits, x);
  const count = b & BigInt(bits - 1);
  // prettier-ignore
  switch (op) {
    case 'add': return a + b;
    case 'sub': return a - b;
    case 'mul': return a * b;
    case 'and': return a & b;
    case 'or': return a | b;
    case 'xor': return a ^ b;
    case 'shl': return a << count;
    case 'shr_s': return a >> count;
    case 'shr_u': return unsigned(a) >> count;
    case 'eq': return a === b;
    case 'ne': return a !== b;
    case 'lt_s': return a < b;
    case 'ge_s': return a >= b;
    case 'lt_u': return unsigned(a) < unsigned(b);
    case 'ge_u': return unsigned(a) >= unsigned(b);
    case 'clz': return BigInt(bits - bitLengthOf(unsigned(a)));
    case 'popcnt': return BigInt(countOnes(unsigned(a)));
    default: return undefined;
  }
}

/** Builds the terms of one basic block. Equal terms are one term, and trivial ones fold away. */
export class Graph {
  readonly bits: number;
  readonly zero: Term;
  /** The instruction that new terms are attributed to. */
  origin = 0;
  private count = 0;
  private readonly interned = new Map<string, Term>();
  private readonly constants = new Map<bigint, Term>();
  private readonly variables = new Map<Variable, Term>();

  constructor(readonly host: Host) {
    this.bits = host.wordBits;
    this.zero = this.constant(0);
  }

  get size(): number {
    return this.count;
  }

  constant(value: bigint | number): Term {
    const signed = BigInt.asIntN(this.bits, BigInt(value));
    let term = this.constants.get(signed);
    if (!term) {
      this.constants.set(signed, (term = this.fresh('const', [], false)));
      term.constant = signed;
      term.isCondition = signed === 0n || signed === 1n;
    }
    return term;
  }

  vectorConstant(bits: bigint): Term {
    const term = this.intern(`v${bits}`, 'const', [], true);
    term.constant = bits;
    return term;
  }

  variable(variable: Variable): Term {
    let term = this.variables.get(variable);
    if (!term) {
      this.variables.set(variable, (term = this.fresh('variable', [], variable.isVector)));
      term.variable = variable;
    }
    return term;
  }

  load(load: Load, base: Term | undefined, isVector: boolean): Term {
    const { space, size, signed, displacement, time, splats } = load;
    const key = `${space} ${size} ${signed} ${displacement} ${time} ${base?.id} ${isVector} ${splats}`;
    const term = this.intern(key, 'load', base ? [base] : [], isVector);
    term.load ??= load;
    return term;
  }

  vector(op: VectorOp, args: readonly Term[], immediates?: readonly number[]): Term {
    const key = `${op} ${args[0].id} ${args[1]?.id} ${args[2]?.id} ${immediates?.join()}`;
    const term = this.intern(key, op, args, !GIVES_WORD.test(op));
    term.immediates = immediates;
    term.isCondition = op === 'v128.any_true';
    return term;
  }

  /** An operation that is not worth folding. */
  opaque(op: WordOp, ...args: Term[]): Term {
    return this.intern(`${op} ${args.map(({ id }) => id).join()}`, op, args, false);
  }

  op(op: WordOp, a: Term, second: Term | number | bigint = this.zero): Term {
    let b = typeof second === 'object' ? second : this.constant(second);
    if (isConstant(a) && isConstant(b)) {
      const value = evaluate(op, a.constant, b.constant, this.bits);
      if (value !== undefined) return this.constant(BigInt(value));
    }
    if (COMMUTATIVE.has(op) && (isConstant(a) || (!isConstant(b) && a.id > b.id))) [a, b] = [b, a];
    const isUnary = op === 'clz' || op === 'popcnt' || op.startsWith('extend');
    const simpler = !isUnary && this.simplify(op, a, b);
    if (simpler) return simpler;
    const term = this.intern(`${op} ${a.id} ${b.id}`, op, isUnary ? [a] : [a, b], false);
    term.isCondition =
      op in OPPOSITE ||
      (op === 'and' ? a.isCondition || b.isCondition : (op === 'or' || op === 'xor') && a.isCondition && b.isCondition);
    return term;
  }

  not(condition: Term): Term {
    return this.op('xor', condition, 1);
  }

  negate(term: Term): Term {
    if (term.op === 'lt_s' && is(term.args[1], 0n)) return this.op('shr_s', term.args[0], this.bits - 1);
    return this.op('sub', this.zero, term);
  }

  select(condition: Term, a: Term, b: Term): Term {
    if (isConstant(condition) || a === b) return is(condition, 0n) ? b : a;
    if (this.bits === 64) return this.opaque('select', a, b, condition);
    // JavaScript engines compile `?:` to a branch, which data that saturates now and then mispredicts.
    if (is(a, 0n)) return this.op('and', b, this.op('add', condition, -1));
    return this.op('xor', b, this.op('and', this.op('xor', a, b), this.negate(condition)));
  }

  /** The low bits of a word, extended to all of it. */
  extend(term: Term, bits: number, signed: boolean): Term {
    if (bits >= this.bits) return term;
    if (isConstant(term))
      return this.constant(signed ? BigInt.asIntN(bits, term.constant) : BigInt.asUintN(bits, term.constant));
    if (term.op === 'shr_u' && is(term.args[1], BigInt(this.bits - bits)))
      return signed ? this.op('shr_s', term.args[0], term.args[1]) : term;
    if (!signed) return this.op('and', term, (1n << BigInt(bits)) - 1n);
    if (this.bits === 64 && (bits === 8 || bits === 16 || bits === 32)) return this.op(`extend${bits}_s`, term);
    return this.op('shr_s', this.op('shl', term, this.bits - bits), this.bits - bits);
  }

  private simplify(op: WordOp, a: Term, b: Term): Term | false | undefined {
    const nested = a.op === op && isConstant(b) && isConstant(a.args[1]);
    switch (op) {
      case 'add':
        return is(b, 0n) ? a : nested && this.op(op, a.args[0], this.op(op, a.args[1], b));
      case 'sub':
        if (a === b) return this.zero;
        if (b.op === 'sub' && is(b.args[0], 0n)) return this.op('add', a, b.args[1]);
        return isConstant(b) && this.op('add', a, -b.constant);
      case 'mul':
        return is(b, 0n) ? b : is(b, 1n) && a;
      case 'and':
        if (is(b, -1n) || a === b || (is(b, 1n) && a.isCondition)) return a;
        return is(b, 0n) ? b : nested && this.op(op, a.args[0], this.op(op, a.args[1], b));
      case 'or':
        return is(b, 0n) || a === b
          ? a
          : is(b, -1n)
            ? b
            : (this.joinTests(a, b) ?? this.rotation(a, b) ?? this.rotation(b, a));
      case 'xor':
        if (is(b, 1n) && a.op in OPPOSITE) return this.op(OPPOSITE[a.op]!, a.args[0], a.args[1]);
        return a === b ? this.zero : is(b, 0n) ? a : nested && this.op(op, a.args[0], this.op(op, a.args[1], b));
      case 'shl':
      case 'shr_u':
      case 'shr_s':
        if (is(a, 0n) || is(b, 0n)) return a;
        // The host masks shift counts itself.
        if (b.op === 'and' && is(b.args[1], BigInt(this.bits - 1))) return this.op(op, a, b.args[0]);
        return (
          op === 'shr_s' &&
          nested &&
          this.op(op, a.args[0], Math.min(Number(a.args[1].constant + b.constant), this.bits - 1))
        );
      case 'eq':
      case 'ne':
        if (a === b) return this.constant(op === 'eq' ? 1 : 0);
        return is(b, 0n) && (a.op === 'xor' || a.op === 'sub') && this.op(op, a.args[0], a.args[1]);
      case 'lt_u':
      case 'ge_u':
        if (a === b || is(b, 0n) || is(a, -1n)) return this.constant(op === 'ge_u' ? 1 : 0);
        return is(a, 0n) && this.op(op === 'lt_u' ? 'ne' : 'eq', b, 0);
      default:
        return undefined;
    }
  }

  /** Whether any of several things is non-zero takes one test, which makes FPSR.QC one accumulator for a block. */
  private joinTests(a: Term, b: Term): Term | undefined {
    if (b.op === 'or' && a.op !== 'or') [a, b] = [b, a];
    if (a.op === 'or' && (b.op === 'v128.any_true' || b.op === 'ne')) {
      const like = a.args.findIndex(({ op }) => op === b.op);
      return like < 0 ? undefined : this.op('or', a.args[1 - like], this.joinTests(a.args[like], b)!);
    }
    if (a.op !== b.op) return undefined;
    if (a.op === 'v128.any_true') return this.vector(a.op, [this.vector('v128.or', [a.args[0], b.args[0]])]);
    const difference = ({ args: [x, y] }: Term): Term => this.op('xor', x, y);
    return a.op === 'ne' ? this.op('ne', this.op('or', difference(a), difference(b)), 0) : undefined;
  }

  private rotation(left: Term, right: Term): Term | undefined {
    if (this.bits !== 64 || left.op !== 'shl' || right.op !== 'shr_u' || left.args[0] !== right.args[0])
      return undefined;
    const [[x, up], [, down]] = [left.args, right.args];
    return isConstant(up) && isConstant(down) && up.constant + down.constant === 64n
      ? this.opaque('rotl', x, up)
      : undefined;
  }

  private intern(key: string, op: Opcode, args: readonly Term[], isVector: boolean): Term {
    let term = this.interned.get(key);
    if (!term) this.interned.set(key, (term = this.fresh(op, args, isVector)));
    return term;
  }

  fresh(op: Opcode, args: readonly Term[], isVector: boolean): Term {
    const term = new Term(this.count++, op, args, isVector, this.origin);
    for (const arg of args) term.loop ??= arg.loop;
    return term;
  }
}
