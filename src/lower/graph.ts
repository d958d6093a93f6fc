import { bitLengthOf, countOnes } from '../../runtime/bits.js';
import { laneType } from '../ir/value.js';
import type { Host } from '../optimize/pass.js';
import type { Comparison, Load, NumberOp, Opcode, Store, Table, Term, Variable, VectorOp, WordOp } from './machine.js';

// prettier-ignore
const OPPOSITE: ReadonlyMap<Opcode, Comparison> = new Map([
  ['eq', 'ne'], ['ne', 'eq'], ['lt_s', 'ge_s'], ['ge_s', 'lt_s'], ['lt_u', 'ge_u'], ['ge_u', 'lt_u'],
]);
const COMMUTATIVE: ReadonlySet<Opcode> = new Set(['add', 'mul', 'and', 'or', 'xor', 'eq', 'ne']);
const UNARY: ReadonlySet<Opcode> = new Set(['clz', 'popcnt', 'extend8_s', 'extend16_s', 'extend32_s']);
const GIVES_WORD = /extract_lane|any_true|bitmask/;
const NO_ARGUMENTS: readonly Term[] = [];

export const isConstant = (term: Term): boolean => term.op === 'const';
export const is = (term: Term, constant: bigint): boolean => term.op === 'const' && term.constant === constant;

function evaluate(op: WordOp, a: bigint, b: bigint, bits: number): bigint | boolean | undefined {
  // prettier-ignore
  switch (op) {
    case 'add': return a + b;
    case 'sub': return a - b;
    case 'mul': return a * b;
    case 'and': return a & b;
    case 'or': return a | b;
    case 'xor': return a ^ b;
    case 'shl': return a << (b & BigInt(bits - 1));
    case 'shr_s': return a >> (b & BigInt(bits - 1));
    case 'shr_u': return BigInt.asUintN(bits, a) >> (b & BigInt(bits - 1));
    case 'eq': return a === b;
    case 'ne': return a !== b;
    case 'lt_s': return a < b;
    case 'ge_s': return a >= b;
    case 'lt_u': return BigInt.asUintN(bits, a) < BigInt.asUintN(bits, b);
    case 'ge_u': return BigInt.asUintN(bits, a) >= BigInt.asUintN(bits, b);
    case 'clz': return BigInt(bits - bitLengthOf(BigInt.asUintN(bits, a)));
    case 'popcnt': return BigInt(countOnes(BigInt.asUintN(bits, a)));
    default: return undefined;
  }
}

const isNoneSet = ({ op, args }: Term): boolean => op === 'xor' && args[0].op === 'v128.any_true' && is(args[1], 1n);

function sameItems<T>(a: readonly T[] | undefined, b: readonly T[] | undefined): boolean {
  if (a === undefined || b === undefined || a.length !== b.length) return a === b;
  for (let i = 0; i < a.length; i++) if (a[i] !== b[i]) return false;
  return true;
}

function sameLoad(a: Load, b: Load): boolean {
  const samePlace = a.displacement === b.displacement && a.size === b.size && a.space === b.space;
  return samePlace && a.time === b.time && a.signed === b.signed && a.splats === b.splats && a.isNumber === b.isNumber;
}

/** Builds the terms of one basic block. Equal terms are one term, and trivial ones fold away. */
export class Graph {
  readonly bits: number;
  readonly zero: Term;
  /** The instruction that new terms are attributed to. */
  origin = 0;
  private count = 0;
  private readonly constants = new Map<bigint | number, Term>();
  private readonly vectorConstants = new Map<bigint, Term>();
  /** The last load from each place that needs no base. Its siblings are the others. */
  private readonly fixedLoads = new Map<number, Term>();
  private readonly variables = new Map<Variable, Term>();

  constructor(readonly host: Host) {
    this.bits = host.wordBits;
    this.zero = this.constant(0);
  }

  get size(): number {
    return this.count;
  }

  constant(value: bigint | number): Term {
    let term = this.constants.get(value);
    if (term !== undefined) return term;
    const signed = BigInt.asIntN(this.bits, BigInt(value));
    term = this.constants.get(signed);
    if (term === undefined) {
      this.constants.set(signed, (term = this.fresh('const', NO_ARGUMENTS, false)));
      term.constant = signed;
      term.isCondition = signed === 0n || signed === 1n;
    }
    this.constants.set(value, term);
    return term;
  }

  vectorConstant(bits: bigint): Term {
    let term = this.vectorConstants.get(bits);
    if (term === undefined) {
      this.vectorConstants.set(bits, (term = this.fresh('const', NO_ARGUMENTS, true)));
      term.constant = bits;
    }
    return term;
  }

  variable(variable: Variable): Term {
    let term = this.variables.get(variable);
    if (!term) {
      this.variables.set(variable, (term = this.fresh('variable', NO_ARGUMENTS, variable.isVector)));
      term.variable = variable;
    }
    return term;
  }

  load(load: Load, base: Term | undefined, isVector: boolean): Term {
    const last = base ? base.lastUser : this.fixedLoads.get(load.displacement);
    for (let other = last; other !== undefined; other = other.sibling) {
      if (other.load !== undefined && other.isVector === isVector && sameLoad(other.load, load)) return other;
    }
    const term = this.fresh('load', !base ? NO_ARGUMENTS : load.table ? [base, load.table] : [base], isVector);
    term.load = load;
    term.sibling = last;
    if (base) base.lastUser = term;
    else this.fixedLoads.set(load.displacement, term);
    return term;
  }

  table(stores: readonly Store[]): Table {
    const values = stores.map(({ value }) => value);
    return { ...this.fresh('table', values, false), stores };
  }

  vector(op: VectorOp, args: readonly Term[], immediates?: readonly number[]): Term {
    const term = this.intern(op, args, args.length > 1 || !GIVES_WORD.test(op), immediates);
    term.isCondition = op === 'v128.any_true';
    return term;
  }

  number(op: NumberOp, ...args: Term[]): Term {
    const term = this.intern(op, args, false, undefined);
    term.isCondition = op === 'f64.eq' || op === 'f64.ne' || op === 'f64.gt' || op === 'f64.ge';
    return term;
  }

  /** An operation that is not worth folding. */
  opaque(op: WordOp, ...args: Term[]): Term {
    return this.intern(op, args, false, undefined);
  }

  op(op: WordOp, a: Term, second: Term | number | bigint = this.zero): Term {
    const b = typeof second === 'object' ? second : this.constant(second);
    if (b.op === 'const') {
      const value = a.op === 'const' ? evaluate(op, a.constant, b.constant, this.bits) : undefined;
      if (value !== undefined) return this.constant(BigInt(value));
      if (UNARY.has(op)) return this.intern(op, [a], false, undefined);
    } else if ((a.op === 'const' || a.id > b.id) && COMMUTATIVE.has(op)) {
      if (a.op === 'const') return this.op(op, b, a);
      return this.simplify(op, b, a) || this.binary(op, b, a);
    }
    return (
      (b.op === 'const' && this.simplifyWithConstant(op, a, b)) || this.simplify(op, a, b) || this.binary(op, a, b)
    );
  }

  private binary(op: WordOp, a: Term, b: Term): Term {
    const term = this.intern(op, [a, b], false, undefined);
    if (op === 'and') term.isCondition = a.isCondition || b.isCondition;
    else term.isCondition = op === 'or' || op === 'xor' ? a.isCondition && b.isCondition : OPPOSITE.has(op);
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
    if (term.op === 'shr_u' && term.args[1] === this.constant(this.bits - bits))
      return signed ? this.op('shr_s', term.args[0], term.args[1]) : term;
    if (!signed) return this.op('and', term, laneType(bits, false).max);
    if (this.bits === 64 && (bits === 8 || bits === 16 || bits === 32))
      return this.op(bits === 32 ? 'extend32_s' : bits === 16 ? 'extend16_s' : 'extend8_s', term);
    return this.op('shr_s', this.op('shl', term, this.bits - bits), this.bits - bits);
  }

  private simplifyWithConstant(op: WordOp, a: Term, b: Term): Term | false {
    const { constant } = b;
    const inner = a.op === op && a.args[1].op === 'const' && a.args[1];
    switch (op) {
      case 'add':
        if (constant === 0n) return a;
        break;
      case 'sub':
        return this.op('add', a, -constant);
      case 'mul':
        return constant === 0n ? b : constant === 1n && a;
      case 'and':
        if (constant === -1n || (constant === 1n && a.isCondition)) return a;
        if (constant === 0n) return b;
        break;
      case 'or':
        return constant === 0n ? a : constant === -1n && b;
      case 'xor':
        if (constant === 1n && a.op === 'f64.eq') return this.number('f64.ne', ...a.args);
        if (constant === 1n && OPPOSITE.has(a.op)) return this.op(OPPOSITE.get(a.op)!, a.args[0], a.args[1]);
        if (constant === 0n) return a;
        break;
      case 'shl':
      case 'shr_u':
      case 'shr_s':
        if (constant === 0n) return a;
        return (
          op === 'shr_s' && inner && this.op(op, a.args[0], Math.min(Number(inner.constant + constant), this.bits - 1))
        );
      case 'eq':
      case 'ne':
        return constant === 0n && (a.op === 'xor' || a.op === 'sub') && this.op(op, a.args[0], a.args[1]);
      case 'lt_u':
      case 'ge_u':
        return constant === 0n && this.constant(op === 'ge_u' ? 1 : 0);
      default:
        return false;
    }
    return inner && this.op(op, a.args[0], this.op(op, inner, b));
  }

  private simplify(op: WordOp, a: Term, b: Term): Term | false | undefined {
    switch (op) {
      case 'sub':
        if (a === b) return this.zero;
        return b.op === 'sub' && b.args[0] === this.zero && this.op('add', a, b.args[1]);
      case 'and':
        if (isNoneSet(a) && isNoneSet(b)) return this.not(this.op('or', a.args[0], b.args[0]));
        return a === b && a;
      case 'or':
        return a === b ? a : (this.joinTests(a, b) ?? (a.op === 'shl' ? this.rotation(a, b) : this.rotation(b, a)));
      case 'xor':
        return a === b && this.zero;
      case 'shl':
      case 'shr_u':
      case 'shr_s':
        if (a === this.zero) return a;
        // The host masks shift counts itself.
        return b.op === 'and' && b.args[1] === this.constant(this.bits - 1) && this.op(op, a, b.args[0]);
      case 'eq':
      case 'ne':
        return a === b && this.constant(op === 'eq' ? 1 : 0);
      case 'lt_u':
      case 'ge_u':
        if (a === b || is(a, -1n)) return this.constant(op === 'ge_u' ? 1 : 0);
        return a === this.zero && this.op(op === 'lt_u' ? 'ne' : 'eq', b, 0);
      default:
        return false;
    }
  }

  /** Whether any of several things is non-zero takes one test, which makes FPSR.QC one accumulator for a block. */
  private joinTests(a: Term, b: Term): Term | undefined {
    if (b.op === 'or' && a.op !== 'or') return this.joinTests(b, a);
    if (a.op === 'or' && (b.op === 'v128.any_true' || b.op === 'ne')) {
      const like = a.args[0].op === b.op ? 0 : a.args[1].op === b.op ? 1 : -1;
      return like < 0 ? undefined : this.op('or', a.args[1 - like], this.joinTests(a.args[like], b)!);
    }
    if (a.op !== b.op) return undefined;
    if (a.op === 'v128.any_true') return this.vector(a.op, [this.vector('v128.or', [a.args[0], b.args[0]])]);
    if (a.op !== 'ne') return undefined;
    return this.op('ne', this.op('or', this.op('xor', a.args[0], a.args[1]), this.op('xor', b.args[0], b.args[1])), 0);
  }

  private rotation(left: Term, right: Term): Term | undefined {
    if (this.bits !== 64 || left.op !== 'shl' || right.op !== 'shr_u' || left.args[0] !== right.args[0])
      return undefined;
    const up = left.args[1];
    const down = right.args[1];
    return isConstant(up) && isConstant(down) && up.constant + down.constant === 64n
      ? this.opaque('rotl', left.args[0], up)
      : undefined;
  }

  /** A term is listed among the users of its newest argument, which has few others to tell it from. */
  private intern(
    op: Opcode,
    args: readonly Term[],
    isVector: boolean,
    immediates: readonly number[] | undefined,
  ): Term {
    let newest = args[0];
    for (let i = 1; i < args.length; i++) if (args[i].id > newest.id) newest = args[i];
    for (let other = newest.lastUser; other !== undefined; other = other.sibling) {
      if (other.op === op && sameItems(other.args, args) && sameItems(other.immediates, immediates)) return other;
    }
    const term = this.fresh(op, args, isVector);
    term.immediates = immediates;
    term.sibling = newest.lastUser;
    return (newest.lastUser = term);
  }

  /** A term that is not shared with its equals. */
  fresh(op: Opcode, args: readonly Term[], isVector: boolean): Term {
    let loop: Variable | undefined;
    for (let i = 0; i < args.length; i++) loop ??= args[i].loop;
    return {
      id: this.count++,
      op,
      args,
      isVector,
      origin: this.origin,
      constant: 0n,
      immediates: undefined,
      load: undefined,
      variable: undefined,
      isCondition: false,
      loop,
      lastUser: undefined,
      sibling: undefined,
      uses: 0,
      isScheduled: false,
      temporary: -1,
    };
  }
}
