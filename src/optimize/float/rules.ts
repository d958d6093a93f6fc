/** For each floating-point operation, the same result from the host's arithmetic, and the guards that this needs. */
import {
  abs,
  add,
  and,
  bitsOf,
  eq,
  lt,
  min,
  neg,
  not,
  or,
  select,
  shl,
  shr,
  sub,
  wrap,
  xor,
} from '../../ir/arithmetic.js';
import { constant, type Input } from '../../ir/constants.js';
import { nzcv } from '../../ir/flags.js';
import type { Variant } from '../../ir/float/environment.js';
import { DOUBLE, type Format, Fpcr, Fpsr, HALF, ROUNDING_MODES, SINGLE } from '../../ir/float/formats.js';
import { type HostKind, onHost } from '../../ir/float/host.js';
import type { FloatKind } from '../../ir/float/operations.js';
import { equals, fits, laneType, type Value } from '../../ir/value.js';
import { type Guards, magnitudeOf, type Plan } from './guards.js';
import { Arithmetic, fromHalf, isNegative, type Nearest, toOdd, toShort } from './nearest.js';

/** One operation on its way to the host. */
export class Attempt {
  readonly format: Format;
  /** The format that the host works in. */
  readonly working: Format;
  readonly arithmetic: Arithmetic;
  readonly plan: Plan;
  private readonly fpcr: Value;
  /** Whether each lane's result is inexact. Absent if it cannot be, or if that raises nothing. */
  isInexact: (() => Value) | undefined;

  constructor(
    readonly guards: Guards,
    readonly variant: Variant,
  ) {
    ({ plan: this.plan, fpcr: this.fpcr } = guards.setting);
    this.format = variant.format;
    this.working = this.format === DOUBLE ? DOUBLE : SINGLE;
    this.arithmetic = new Arithmetic(guards, this.working);
  }

  /** An operand, in a format that the host has. */
  operand(bits: Value, format = this.format): Value {
    return format === HALF ? fromHalf(this.guards, bits) : bits;
  }

  host(kind: HostKind, ...args: Input[]): Value {
    return onHost(kind, this.working, ...args);
  }

  requireDefaultRounding(): void {
    this.guards.require(eq(and(this.fpcr, Fpcr.RMode), 0));
  }

  /** A number that the operation's format holds exactly. */
  exactly(value: Value): Value {
    return this.format === HALF ? toShort(this.guards, HALF, value).value : this.guards.checked(this.format, value);
  }

  /** A result, rounded to the operation's format by its rounding mode. */
  rounded(nearest: Nearest): Value {
    const { guards, format } = this;
    if (nearest.format === format) return guards.checked(format, this.directed(nearest));
    if (nearest.format === DOUBLE) return this.rounded(new Arithmetic(guards, SINGLE).narrowed(toOdd(nearest)));
    const { signWhenDown } = nearest;
    const short = toShort(guards, format, toOdd(nearest));
    return this.directed({ ...short, signWhenDown: signWhenDown && (() => shr(signWhenDown(), 16)) });
  }

  /** The same for one addition, multiplication, division or root, for which half precision may be rounded twice. */
  roundedOnce(nearest: Nearest): Value {
    const { assumesNearest, assumesInexact } = this.plan;
    return this.rounded(
      this.format === HALF && assumesNearest && assumesInexact ? { ...nearest, loss: undefined } : nearest,
    );
  }

  private directed({ format, value, loss, signWhenDown }: Nearest): Value {
    if (!loss) return value;
    const { rounding } = this.variant;
    if (!rounding && this.plan.assumesNearest) {
      this.requireDefaultRounding();
      this.isInexact = () => loss().isInexact;
      return value;
    }
    const { isInexact, isAbove } = loss();
    if (rounding !== 'bfloat') this.isInexact = () => isInexact;
    if (rounding) return toOdd({ format, value, loss: () => ({ isInexact, isAbove }) });
    const [isNearest, isUp, isDown] = (['even', 'up', 'down'] as const).map((mode) =>
      eq(bitsOf(this.fpcr, 22, 2), ROUNDING_MODES.indexOf(mode)),
    );
    const negative = isNegative(format, value);
    const goesAway = or(and(negative, isDown), and(not(negative), isUp));
    const mayMove = and(isInexact, not(isNearest));
    const moved = sub(add(value, and(mayMove, goesAway)), and(mayMove, isAbove));
    if (!signWhenDown) return wrap(moved, format.bits);
    const isZeroWhenDown = and(and(eq(magnitudeOf(format, value), 0), not(isInexact)), isDown);
    return wrap(select(isZeroWhenDown, and(signWhenDown(), format.signBit), moved), format.bits);
  }
}

type Rule = (attempt: Attempt, ...operands: Value[]) => Value;

/** A rule whose operands are all numbers of the operation's format. */
const onNumbers =
  (rule: Rule): Rule =>
  (attempt, ...operands) =>
    rule(attempt, ...operands.map((operand) => attempt.operand(operand)));

/** 2 to a power that is only known at run time. */
const powerOfTwo = ({ bias, fractionBits, bits }: Format, exponent: Input): Value =>
  wrap(shl(add(exponent, bias), fractionBits), bits);

const scaled = (format: Format, x: Value, exponent: Value): Value =>
  equals(exponent, 0n) ? x : onHost('mul', format, x, powerOfTwo(format, exponent));

/** The product of two half-precision numbers is an exact single. */
function fused({ arithmetic, variant, plan }: Attempt, c: Value, a: Value, b: Value): Nearest {
  const isExact = (variant.source ?? variant.format) === HALF;
  if (isExact) return arithmetic.sum(c, onHost('mul', SINGLE, a, b));
  return plan.fuses?.() ? arithmetic.fusedByHost(c, a, b) : arithmetic.fused(c, a, b);
}

const multiply = onNumbers((t, a, b) => t.roundedOnce(t.arithmetic.product(a, b)));

/** The host's minimum and maximum order zeros as Arm's do, and give a NaN for a NaN. */
const extreme = (kind: 'min' | 'max'): Rule =>
  onNumbers((t, a, b) => {
    const result = t.host(kind, a, b);
    t.guards.refuse(t.guards.tests(t.working).isNaN(result));
    return t.exactly(result);
  });

const comparison = (rule: Rule): Rule =>
  onNumbers((t, a, b) => {
    t.guards.refuse(...[a, b].map((x) => t.guards.tests(t.working).isNaN(x)));
    return rule(t, a, b);
  });

const ROUNDERS: Partial<Record<string, HostKind>> = { even: 'nearest', up: 'ceil', down: 'floor', zero: 'trunc' };

/** Rounds to an integral number, and says whether that is outside the operation's integer type, or is not finite. */
function integral(t: Attempt, x: Value): [result: Value, isOutside: Value] {
  const { working, guards } = t;
  const { rounding, integer } = t.variant;
  if (!rounding) t.requireDefaultRounding();
  const rounder = ROUNDERS[rounding ?? 'even'];
  // Adding the number just below a half carries every tie, and nothing less, into the next integer.
  const nudged = (): Value => t.host('add', x, or(and(x, working.signBit), working.powerOfTwo(-1) - 1n));
  const result = rounder ? t.host(rounder, x) : t.host('trunc', nudged());
  const limit = integer ? working.powerOfTwo(integer.bits - Number(integer.signed)) : working.infinity;
  const isTooLow = integer?.signed === false ? t.host('gt', 0, result) : constant(0);
  return [result, or(not(guards.tests(working).isBelow(result, limit)), isTooLow)];
}

/** Added to an integral double below 2 to the 51, this leaves the integer in its low bits. */
const INTEGER_ANCHOR = DOUBLE.powerOfTwo(52) | (DOUBLE.smallestNormal >> 1n);

function integerOf(t: Attempt, guards: Guards, integral: Value): Value {
  const { working } = t;
  const { bits, signed } = t.variant.integer!;
  if (fits(laneType(bits, signed), 32, true)) return wrap(t.host('toInt32', integral), bits);
  guards.refuse(not(guards.tests(working).isBelow(integral, working.powerOfTwo(51))));
  const double = working === DOUBLE ? integral : onHost('convert', DOUBLE, integral);
  return wrap(sub(onHost('add', DOUBLE, double, INTEGER_ANCHOR), INTEGER_ANCHOR), bits);
}

const toInteger: Rule = (t, bits, fractionBits) => {
  const { working, guards } = t;
  const x = scaled(working, t.operand(bits), fractionBits);
  const [result, isOutside] = integral(t, x);
  t.isInexact = () => not(t.host('eq', result, x));
  guards.raise(Fpsr.IOC, isOutside);
  if (!guards.expects(Fpsr.IOC)) return integerOf(t, guards, result);

  const type = laneType(t.variant.integer!.bits, t.variant.integer!.signed);
  // The least integer counts as outside, but what rounds to it may be inexact.
  const isLeast = type.signed ? t.host('eq', result, working.withSign(true, working.powerOfTwo(type.bits - 1))) : 0;
  t.isInexact = () => and(not(t.host('eq', result, x)), or(not(isOutside), isLeast));
  const bound = select(t.host('gt', x, 0), type.max, select(t.host('gt', 0, x), wrap(type.min, type.bits), 0));
  return select(isOutside, bound, integerOf(t, guards.within(not(isOutside)), result));
};

/** An integer of up to 32 bits as a double, times a power of two. */
function exactDouble(word: Value, exponent: Value): Value {
  const convert = (signed: Value): Value => onHost('fromInt32', DOUBLE, signed);
  const isSigned = fits(word, 32, true);
  const double = isSigned ? convert(word) : onHost('add', DOUBLE, convert(sub(word, 2 ** 31)), DOUBLE.powerOfTwo(31));
  return scaled(DOUBLE, double, exponent);
}

const fromInteger: Rule = (t, integer, fractionBits) => {
  const exponent = neg(fractionBits);
  if (t.variant.integer!.bits === 64) {
    const [high, low] = [exactDouble(shr(integer, 32), add(exponent, 32)), exactDouble(wrap(integer, 32), exponent)];
    return t.rounded(new Arithmetic(t.guards, DOUBLE).sum(high, low));
  }
  const double = exactDouble(integer, exponent);
  if (t.format !== SINGLE || !fits(integer, 32, true)) return t.rounded({ format: DOUBLE, value: double });
  const value = scaled(SINGLE, onHost('fromInt32', SINGLE, integer), exponent);
  return t.rounded({ format: SINGLE, value, loss: () => t.arithmetic.narrowed(double).loss!() });
};

const convert: Rule = (t, bits) => {
  const source = t.variant.source!;
  const value = t.operand(bits, source);
  if (source.bits > t.format.bits) return t.rounded({ format: source, value });
  if (source === SINGLE) t.guards.refuse(t.guards.tests(SINGLE).isNaN(value));
  return t.exactly(t.format === DOUBLE ? onHost('convert', DOUBLE, value) : value);
};

/** The top eight bits of a normal number's fraction, and its exponent, which must be well inside the format's range. */
function leadingParts({ format, guards }: Attempt, bits: Value): [fraction: Value, exponent: Value] {
  const exponent = sub(bitsOf(bits, format.fractionBits, format.exponentBits), format.bias);
  guards.refuse(not(lt(abs(exponent), format.bias - 1)));
  return [bitsOf(bits, format.fractionBits - 8, 8), exponent];
}

/** From an estimate between 256 and 511. */
function estimated({ format }: Attempt, estimate: Value, exponent: Value): Value {
  return or(powerOfTwo(format, exponent), shl(wrap(estimate, 8), format.fractionBits - 8));
}

// A single has enough bits to do the integer divisions and the root of the estimates' definitions.
const dividedInto = (power: number, divisor: Value): Value =>
  onHost('div', SINGLE, SINGLE.powerOfTwo(power), onHost('fromInt32', SINGLE, divisor));

const reciprocalEstimate: Rule = (t, bits) => {
  const [fraction, exponent] = leadingParts(t, bits);
  const estimate = shr(add(onHost('toInt32', SINGLE, dividedInto(19, add(shl(fraction, 1), 513))), 1), 1);
  return or(estimated(t, estimate, sub(-1, exponent)), and(bits, t.format.signBit));
};

const reciprocalRootEstimate: Rule = (t, bits) => {
  const [fraction, exponent] = leadingParts(t, bits);
  t.guards.refuse(isNegative(t.format, bits));
  const divisor = shl(add(or(fraction, 1), 256), wrap(exponent, 1));
  const root = onHost('ceil', SINGLE, onHost('sqrt', SINGLE, dividedInto(28, divisor)));
  return estimated(t, shr(onHost('toInt32', SINGLE, root), 1), shr(sub(-1, exponent), 1));
};

/** Every field of the exponent but zero is inverted. */
const reciprocalExponent: Rule = ({ format, guards }, bits) => {
  const { infinity, smallestNormal, signBit } = format;
  guards.refuse(guards.tests(format).isNaN(bits));
  return or(min(xor(and(bits, infinity), infinity), infinity - smallestNormal), and(bits, signBit));
};

const logarithm: Rule = ({ format, guards }, bits) => {
  const field = bitsOf(bits, format.fractionBits, format.exponentBits);
  guards.refuse(eq(field, 0), eq(field, 2 * format.bias + 1));
  return wrap(sub(field, format.bias), format.bits);
};

const toJavaScriptInteger: Rule = (t, x) => {
  const [result, isOutside] = integral(t, x);
  t.guards.refuse(isOutside);
  const isExact = t.host('eq', result, x);
  t.isInexact = () => not(isExact);
  return or(wrap(t.host('toInt32', result), 32), shl(and(isExact, not(eq(x, DOUBLE.signBit))), 32));
};

export const RULES: Partial<Record<FloatKind, Rule>> = {
  add: onNumbers((t, a, b) => t.roundedOnce(t.arithmetic.sum(a, b))),
  subtract: onNumbers((t, a, b) => t.roundedOnce(t.arithmetic.sum(a, b, true))),
  multiply,
  multiplyExtended: multiply,
  divide: onNumbers((t, a, b) => t.roundedOnce(t.arithmetic.quotient(a, b))),
  squareRoot: onNumbers((t, a) => t.roundedOnce(t.arithmetic.root(a))),
  multiplyAdd(t, c, a, b) {
    const { source } = t.variant;
    return t.rounded(fused(t, t.operand(c), t.operand(a, source), t.operand(b, source)));
  },
  reciprocalStep: onNumbers((t, a, b) => t.rounded(fused(t, constant(t.working.powerOfTwo(1)), a, b))),
  reciprocalRootStep: onNumbers((t, a, b) => {
    const { working } = t;
    const sum = fused(t, constant(working.powerOfTwo(1) | (working.smallestNormal >> 1n)), a, b);
    return t.rounded({ ...sum, value: scaled(working, sum.value, constant(-1)) });
  }),
  scale(t, bits, amount) {
    t.guards.refuse(lt(amount, 1 - t.working.bias), lt(t.working.bias, amount));
    const x = t.operand(bits);
    const { value } = t.arithmetic.product(x, powerOfTwo(t.working, amount));
    const [tests, least] = [t.guards.tests(t.working), t.working.powerOfTwo(1 - t.format.bias)];
    t.guards.refuse(and(tests.isBelow(value, least + 1n), not(tests.isZero(x))));
    return t.exactly(value);
  },
  reciprocalEstimate,
  reciprocalRootEstimate,
  reciprocalExponent,
  logarithm,
  maximum: extreme('max'),
  minimum: extreme('min'),
  maximumNumber: extreme('max'),
  minimumNumber: extreme('min'),
  compare: comparison((t, a, b) => {
    const isLess = t.host('gt', b, a);
    return nzcv(isLess, t.host('eq', a, b), not(isLess), 0);
  }),
  equal: comparison((t, a, b) => t.host('eq', a, b)),
  greater: comparison((t, a, b) => t.host('gt', a, b)),
  greaterOrEqual: comparison((t, a, b) => t.host('ge', a, b)),
  unordered: comparison(() => constant(0)),
  roundToIntegral: onNumbers((t, a) => {
    const [result, isOutside] = integral(t, a);
    t.guards.refuse(isOutside);
    if (t.variant.signals) t.isInexact = () => not(t.host('eq', result, a));
    return t.exactly(result);
  }),
  toInteger,
  toJavaScriptInteger,
  fromInteger,
  convert,
};
