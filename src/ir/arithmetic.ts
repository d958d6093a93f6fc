/**
 * Builders for lane-wise arithmetic on exact integers. Each folds as it builds, by rules that only simplify.
 * Conditions are 0 or 1.
 */
import { bitLengthOf, isPowerOfTwo, lowBits } from '../../runtime/bits.js';
import { constant, type Input, isKnown, knownLane, series, splat, toValue } from './constants.js';
import { operations, saturateExact, wrapExact } from './operations.js';
import {
  equals,
  fits,
  isBoolean,
  isConstant,
  laneType,
  type LaneType,
  node,
  type PlainOp,
  spanning,
  type Value,
} from './value.js';

type Rule = (a: Value, b: Value, c: Value) => Value | false | undefined;

const COMMUTATIVE: ReadonlySet<PlainOp> = new Set(['add', 'mul', 'and', 'or', 'xor', 'min', 'max', 'eq']);

const unsplat = (value: Value): Value => (value.op === 'splat' ? value.args[0] : value);

/** The constant `c`, if the value is `op(x, c)`. */
export function constantOperand(value: Value, op: PlainOp): bigint | undefined {
  if (value.op !== op) return undefined;
  const { min, max } = value.args[1];
  return min === max ? min : undefined;
}

export const isConjunction = (value: Value): boolean => value.op === 'and' && value.args.every(isBoolean);

/** The conditions that must all hold for one to, from left to right. */
export const conjunctsOf = (value: Value): Value[] =>
  isConjunction(value) ? value.args.flatMap(conjunctsOf) : [value];

/** `op(op(x, c), d)` is `op(x, op(c, d))`. */
function reassociate(op: PlainOp, a: Value, b: Value): Value | false {
  return a.op === op && isConstant(b) && isConstant(a.args[1]) && plain(op, a.args[0], plain(op, a.args[1], b));
}

/** The `c` in `not(c)`. */
function negatedCondition(value: Value): Value | undefined {
  return constantOperand(value, 'xor') === 1n && isBoolean(value.args[0]) ? value.args[0] : undefined;
}

function andConstant(a: Value, mask: bigint): Value | false {
  if (mask === -1n) return a;
  if (isPowerOfTwo(mask + 1n) && mask > 0n) return wrap(a, bitLengthOf(mask));
  const forced = constantOperand(a, 'or');
  if (forced !== undefined && (forced & mask) === mask) return constant(mask);
  return a.min >= 0n && (lowBits(a.width) & ~mask) === 0n && a;
}

function shiftRightByConstant(a: Value, amount: bigint): Value | false {
  const right = constantOperand(a, 'shr');
  if (right !== undefined) return shr(a.args[0], right + amount);
  const left = constantOperand(a, 'shl');
  return left !== undefined && (left >= amount ? shl(a.args[0], left - amount) : shr(a.args[0], amount - left));
}

const rules: Partial<Record<PlainOp, Rule>> = {
  add: (a, b) => b.op === 'constant' && (b.detail === 0 ? a : reassociate('add', a, b)),
  sub: (a, b) => (a === b ? constant(0) : isConstant(b) && add(a, -b.min)),
  mul: (a, b) => isConstant(b) && isPowerOfTwo(b.min) && shl(a, bitLengthOf(b.min) - 1),
  div: (a, b) => isConstant(b) && isPowerOfTwo(b.min) && shr(a, bitLengthOf(b.min) - 1),
  and: (a, b) => (a === b ? a : isConstant(b) && (andConstant(a, b.min) || reassociate('and', a, b))),
  or(a, b) {
    if (a === b || equals(b, 0n)) return a;
    const covers = isConstant(b) && a.min >= 0n && (lowBits(a.width) & ~b.min) === 0n;
    return covers ? b : reassociate('or', a, b);
  },
  xor: (a, b) => (a === b ? constant(0) : equals(b, 0n) ? a : reassociate('xor', a, b)),
  shl(a, b) {
    if (equals(b, 0n)) return a;
    return isConstant(b) && constantOperand(a, 'shl') !== undefined && shl(a.args[0], add(a.args[1], b));
  },
  shr: (a, b) => (equals(b, 0n) ? a : isConstant(b) && shiftRightByConstant(a, b.min)),
  min: (a, b) => (a === b || a.max <= b.min ? a : b.max <= a.min && b),
  max: (a, b) => (a === b || a.min >= b.max ? a : b.min >= a.max && b),
  eq: (a, b) => (a === b ? constant(1) : isBoolean(a) && (equals(b, 1n) ? a : equals(b, 0n) && not(a))),
  lt: (a, b) => a === b && constant(0),
  abs: (a) => a.min >= 0n && a,
  select(condition, a, b) {
    if (isConstant(condition)) return condition.min ? a : b;
    if (a === b) return a;
    if (isBoolean(a) && equals(b, 0n)) return and(condition, a);
    if (equals(a, 0n) && equals(b, 1n)) return not(condition);
    const negated = negatedCondition(condition);
    return negated && select(negated, b, a);
  },
};

/** Whether two values are the larger and the smaller of one pair, so that their difference is not negative. */
function isSpread(a: Value, b: Value): boolean {
  return a.op === 'max' && b.op === 'min' && a.args[0] === b.args[0] && a.args[1] === b.args[1];
}

/** An operation on arguments that are not all known. Those that it does not take repeat the first. */
function operate(op: PlainOp, a: Value, b: Value, c: Value, count: number): Value {
  if (a.min === a.max && COMMUTATIVE.has(op)) return operate(op, b, a, b, count);
  const simpler = rules[op]?.(a, b, c);
  if (simpler) return simpler;
  const range = op === 'sub' && isSpread(a, b) ? { min: 0n, max: a.max - b.min } : operations[op].range(a, b, c);
  if (range.min === range.max) return constant(range.min);
  const args = count === 2 ? [a, b] : count === 1 ? [a] : [a, b, c];
  return node(op, args, Math.max(a.lanes, b.lanes, c.lanes), range, undefined) as Value;
}

function operateOnLanes(op: PlainOp, a: Value, b: Value, c: Value, count: number): Value {
  if (!isKnown(a) || !isKnown(b) || !isKnown(c)) return operate(op, a, b, c, count);
  const { exact } = operations[op];
  return series(Math.max(a.lanes, b.lanes, c.lanes), (i) => exact(knownLane(a, i), knownLane(b, i), knownLane(c, i)));
}

export function plain(op: PlainOp, first: Input, second?: Input, third?: Input): Value {
  const a = typeof first === 'object' ? first : constant(first);
  const b = typeof second === 'object' ? second : second === undefined ? a : constant(second);
  const c = typeof third === 'object' ? third : third === undefined ? a : constant(third);
  // Every register operand works out its place like this, and numbers do that with no allocation.
  if (a.op === 'constant' && b.op === 'constant' && a.width + b.width < 30) {
    if (op === 'add') return constant(a.detail + b.detail);
    if (op === 'mul') return constant(a.detail * b.detail);
  }
  const count = second === undefined ? 1 : third === undefined ? 2 : 3;
  if (a.lanes + b.lanes + c.lanes > 3) {
    return splat(operateOnLanes(op, unsplat(a), unsplat(b), unsplat(c), count), Math.max(a.lanes, b.lanes, c.lanes));
  }
  const isFixed = a.min === a.max && b.min === b.max && c.min === c.max;
  return isFixed ? constant(operations[op].exact(a.min, b.min, c.min)) : operate(op, a, b, c, count);
}

export const add = (a: Input, b: Input): Value => plain('add', a, b);
export const sub = (a: Input, b: Input): Value => plain('sub', a, b);
export const neg = (a: Input): Value => sub(0, a);
export const mul = (a: Input, b: Input): Value => plain('mul', a, b);
/** The product, with no carries, of two non-negative numbers of up to 32 bits. */
export const clmul = (a: Input, b: Input): Value => plain('clmul', a, b);
/** The quotient of two non-negative numbers of up to 64 bits, rounded down. Zero if `b` is zero. */
export const div = (a: Input, b: Input): Value => plain('div', a, b);
export const abs = (a: Input): Value => plain('abs', a);
export const min = (a: Input, b: Input): Value => plain('min', a, b);
export const max = (a: Input, b: Input): Value => plain('max', a, b);
export const clamp = (a: Input, low: Input, high: Input): Value => min(max(a, low), high);

export const and = (a: Input, b: Input): Value => plain('and', a, b);
export const or = (a: Input, b: Input): Value => plain('or', a, b);
export const xor = (a: Input, b: Input): Value => plain('xor', a, b);
/** Flips every bit, so the result is `-1 - a`. */
export const invert = (a: Input): Value => xor(a, -1);
/** `a` times 2 to the power `amount`, which is not negative. */
export const shl = (a: Input, amount: Input): Value => plain('shl', a, amount);
/** `a` divided by 2 to the power `amount`, which is not negative, rounded down. */
export const shr = (a: Input, amount: Input): Value => plain('shr', a, amount);
/** The number whose lowest `count` bits are set. */
export const ones = (count: Input): Value => plain('ones', count);
/** The position of the highest set bit of a non-negative number, plus one. */
export const bitLength = (a: Input): Value => plain('bitLength', a);
/** The number of set bits in a non-negative number. */
export const popcount = (a: Input): Value => plain('popcount', a);
/** `count` bits from position `low` up, as an unsigned number. */
export const bitsOf = (a: Input, low: Input, count = 1): Value => wrap(shr(a, low), count);

export const not = (condition: Input): Value => xor(condition, 1);
export const eq = (a: Input, b: Input): Value => plain('eq', a, b);
export const ne = (a: Input, b: Input): Value => not(eq(a, b));
export const lt = (a: Input, b: Input): Value => plain('lt', a, b);
export const le = (a: Input, b: Input): Value => not(lt(b, a));
export const gt = (a: Input, b: Input): Value => lt(b, a);
export const ge = (a: Input, b: Input): Value => not(lt(a, b));
export const select = (condition: Input, a: Input, b: Input): Value => plain('select', condition, a, b);

/** Applies a one-argument operation to known lanes and beneath a splat, or else builds it with `general`. */
function unary(input: Input, exact: (lane: bigint) => bigint, general: (value: Value) => Value): Value {
  const value = toValue(input);
  const arg = unsplat(value);
  return splat(isKnown(arg) ? series(arg.lanes, (i) => exact(knownLane(arg, i))) : general(arg), value.lanes);
}

/** The low `bits` bits, read as an unsigned or a two's complement number. */
export function wrap(input: Input, bits: number, signed = false): Value {
  const value = typeof input === 'object' ? input : constant(input);
  // Most calls end here.
  if (value.min >= 0n ? value.width < (signed ? bits : bits + 1) : signed && value.width <= bits) return value;
  const type = laneType(bits, signed);
  if (value.op === 'splat') return splat(wrap(value.args[0], bits, signed), value.lanes);
  if (value.min === value.max) return splat(wrapExact(value.min, type), value.lanes);
  if (value.op === 'series') return wrapSeries(value.detail, type);
  const first = value.args[0];
  if (value.op === 'wrap' && value.detail.bits >= bits) return wrap(first, bits, signed);
  if (value.op === 'add' && first.op === 'wrap' && first.detail.bits >= bits && isConstant(value.args[1])) {
    return wrap(add(first.args[0], value.args[1]), bits, signed);
  }
  if (value.op === 'or') {
    if ((constantOperand(value.args[1], 'shl') ?? 0n) >= bits) return splat(wrap(first, bits, signed), value.lanes);
    const forced = constantOperand(value, 'or');
    if (forced !== undefined && (~forced & lowBits(bits)) === 0n) return splat(wrap(-1, bits, signed), value.lanes);
  }
  return node('wrap', [value], value.lanes, type, type);
}

const wrapSeries = (lanes: readonly bigint[], type: LaneType): Value =>
  series(lanes.length, (i) => wrapExact(lanes[i], type));

/** The nearest number that `bits` bits hold. */
export function saturate(input: Input, bits: number, signed: boolean): Value {
  const type = laneType(bits, signed);
  const exact = (lane: bigint): bigint => saturateExact(lane, type);
  return unary(input, exact, (value) => {
    if (fits(value, bits, signed)) return value;
    const range = spanning([exact(value.min), exact(value.max)]);
    return range.min === range.max ? constant(range.min) : node('saturate', [value], value.lanes, range, type);
  });
}

/** Whether `saturate` would change the number. */
export function overflows(input: Input, bits: number, signed: boolean): Value {
  const type = laneType(bits, signed);
  return unary(
    input,
    (lane) => (saturateExact(lane, type) === lane ? 0n : 1n),
    (value) =>
      fits(value, bits, signed) ? constant(0) : node('overflows', [value], value.lanes, laneType(1, false), type),
  );
}

/** An entry of a fixed table of unsigned 32-bit numbers. The index must be within it. Inverse tables cancel. */
export function table(entries: readonly number[], index: Input): Value {
  return unary(
    index,
    (lane) => BigInt(entries[Number(lane)]),
    (value) => {
      if (value.op === 'table' && value.detail.every((entry, i) => entries[entry] === i)) return value.args[0];
      return node('table', [value], value.lanes, { min: 0n, max: BigInt(Math.max(...entries)) }, entries);
    },
  );
}
