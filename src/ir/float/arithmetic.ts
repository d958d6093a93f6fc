/** Arithmetic and comparisons on the bits of floating-point numbers. Each follows the pseudocode function it names. */
import { bitLengthOf } from '../../../runtime/bits.js';
import { type Environment, isNaN, magnitudeOf, type Real, type Unpacked } from './environment.js';
import { Fpsr } from './formats.js';

/** More bits than any format keeps, so that one further bit can stand for a remainder. */
const QUOTIENT_BITS = 56;

function sumOf(a: Real, b: Real): Real {
  const exponent = Math.min(a.exponent, b.exponent);
  const significand =
    (a.significand << BigInt(a.exponent - exponent)) + (b.significand << BigInt(b.exponent - exponent));
  return { significand, exponent };
}

const negated = ({ kind, negative, significand, exponent }: Unpacked): Unpacked => ({
  kind,
  negative: !negative,
  significand: -significand,
  exponent,
});

/** The exact product of two numbers that are not NaNs. Infinity times zero has none. */
function productOf(a: Unpacked, b: Unpacked): Unpacked | undefined {
  if (isInfinityTimesZero(a, b)) return undefined;
  return {
    kind: a.kind === 'finite' ? b.kind : a.kind,
    negative: a.negative !== b.negative,
    significand: a.significand * b.significand,
    exponent: a.exponent + b.exponent,
  };
}

function isInfinityTimesZero(a: Unpacked, b: Unpacked): boolean {
  return (a.kind === 'infinity' && b.kind === 'zero') || (a.kind === 'zero' && b.kind === 'infinity');
}

/** Rounds anything but a NaN. */
export function pack(fp: Environment, number: Unpacked): bigint {
  if (number.kind === 'finite') return fp.round(number);
  return number.kind === 'zero' ? fp.zero(number.negative) : fp.infinity(number.negative);
}

function roundedSum(fp: Environment, a: Unpacked, b: Unpacked): bigint {
  if (a.kind === 'infinity') return b.kind === a.kind && a.negative !== b.negative ? fp.invalid() : pack(fp, a);
  if (b.kind === 'infinity' || (a.kind === 'zero' && b.kind === 'zero' && a.negative === b.negative))
    return pack(fp, b);
  return fp.round(sumOf(a, b));
}

type Binary = (fp: Environment, a: bigint, b: bigint) => bigint;

/** An operation that gives a NaN for a NaN, from what it does with numbers. */
function binary(onNumbers: (fp: Environment, a: Unpacked, b: Unpacked) => bigint): Binary {
  return (fp, first, second) => {
    const [a, b] = [fp.unpack(first), fp.unpack(second)];
    return fp.propagate(a, b) ?? onNumbers(fp, a, b);
  };
}

/** `FPAdd` */
export const add = binary(roundedSum);

/** `FPSub` */
export const subtract = binary((fp, a, b) => roundedSum(fp, a, negated(b)));

/** `FPMul` */
export const multiply = binary((fp, a, b) => {
  const product = productOf(a, b);
  return product ? pack(fp, product) : fp.invalid();
});

/** `FPMulX`, in which infinity times zero is two. */
export const multiplyExtended = binary((fp, a, b) => {
  const product = productOf(a, b);
  return product ? pack(fp, product) : fp.format.withSign(a.negative !== b.negative, fp.format.powerOfTwo(1));
});

/** `FPDiv` */
export const divide = binary((fp, a, b) => {
  const negative = a.negative !== b.negative;
  if (a.kind === b.kind && a.kind !== 'finite') return fp.invalid();
  if (a.kind === 'infinity') return fp.infinity(negative);
  if (b.kind === 'zero') return fp.raise(Fpsr.DZC, fp.infinity(negative));
  if (a.kind === 'zero' || b.kind === 'infinity') return fp.zero(negative);
  const divisor = magnitudeOf(b);
  const shift = QUOTIENT_BITS + bitLengthOf(divisor);
  const dividend = magnitudeOf(a) << BigInt(shift);
  const quotient = dividend / divisor;
  const sticky = quotient * divisor === dividend ? quotient : quotient | 1n;
  return fp.round({ significand: negative ? -sticky : sticky, exponent: a.exponent - b.exponent - shift });
});

/** Rounded down, by Newton's method from an estimate that is too large. */
export function integerRoot(square: bigint): bigint {
  const dropped = BigInt(Math.max(bitLengthOf(square) - 100, 0) >> 1);
  let root = (BigInt(Math.ceil(Math.sqrt(Number(square >> (dropped * 2n))))) + 2n) << dropped;
  while (root * root > square) root = (root + square / root) >> 1n;
  return root;
}

/** `FPSqrt` */
export function squareRoot(fp: Environment, bits: bigint): bigint {
  const a = fp.unpack(bits);
  if (isNaN(a)) return fp.propagate(a)!;
  if (a.negative && a.kind !== 'zero') return fp.invalid();
  if (a.kind !== 'finite') return pack(fp, a);
  const shift = 2 * QUOTIENT_BITS + (a.exponent & 1);
  const square = a.significand << BigInt(shift);
  const root = integerRoot(square);
  return fp.round({ significand: root * root === square ? root : root | 1n, exponent: (a.exponent - shift) / 2 });
}

/** `FPMulAdd` and `FPMulAddH`: `addend + first * second`, rounded once. */
export function multiplyAdd(fp: Environment, addend: bigint, first: bigint, second: bigint): bigint {
  const { source } = fp.variant;
  const [c, a, b] = [fp.unpack(addend), fp.unpack(first, source), fp.unpack(second, source)];
  if (isInfinityTimesZero(a, b) && c.kind !== 'signalling') return fp.invalid();
  return fp.propagate(c, a, b) ?? roundedSum(fp, c, productOf(a, b)!);
}

/** `(whole + a * b) * 2 ** scale`, rounded once, in which infinity times zero is zero. */
function newtonStep(whole: bigint, scale: number): Binary {
  return binary((fp, a, b) => {
    const product = productOf(a, b);
    if (product?.kind === 'infinity') return pack(fp, product);
    const term = { significand: whole, exponent: 0 };
    const { significand, exponent } = product ? sumOf(term, product) : term;
    return fp.round({ significand, exponent: exponent + scale });
  });
}

/** `FPRecipStepFused` and `FPRSqrtStepFused`, once their first operand is negated. */
export const reciprocalStep = newtonStep(2n, 0);
export const reciprocalRootStep = newtonStep(3n, -1);

/** `FPScale`. Any amount past the range of every format has the same effect. */
export function scale(fp: Environment, bits: bigint, amount: bigint): bigint {
  const a = fp.unpack(bits);
  return fp.propagate(a) ?? pack(fp, { ...a, exponent: a.exponent + Math.max(-4096, Math.min(Number(amount), 4096)) });
}

/** Negative, zero or positive, as the first number is below, equal to or above the second. */
function order(a: Unpacked, b: Unpacked): number {
  const rank = ({ kind, negative }: Unpacked): number => (kind !== 'infinity' ? 0 : negative ? -1 : 1);
  return rank(a) || rank(b) ? rank(a) - rank(b) : Number(sumOf(a, negated(b)).significand);
}

/** `direction` is 1 for the larger and -1 for the smaller. Negative zero counts as less than positive zero. */
function extreme(direction: number, prefersNumbers: boolean): Binary {
  return (fp, first, second) => {
    const [a, b] = [fp.unpack(first), fp.unpack(second)];
    if (prefersNumbers && a.kind === 'quiet' && !isNaN(b)) return pack(fp, b);
    if (prefersNumbers && b.kind === 'quiet' && !isNaN(a)) return pack(fp, a);
    return fp.propagate(a, b) ?? pack(fp, (order(a, b) || (a.negative ? -1 : 1)) * direction > 0 ? a : b);
  };
}

/** `FPMax`, `FPMin`, `FPMaxNum` and `FPMinNum` */
export const maximum = extreme(1, false);
export const minimum = extreme(-1, false);
export const maximumNumber = extreme(1, true);
export const minimumNumber = extreme(-1, true);

/** A comparison, from what it gives for less, equal, greater and unordered. */
function comparison(less: bigint, equal: bigint, greater: bigint, unordered: bigint): Binary {
  return (fp, first, second) => {
    const [a, b] = [fp.unpack(first), fp.unpack(second)];
    if (fp.propagate(a, b) !== undefined) return fp.raise(fp.variant.signals ? Fpsr.IOC : 0, unordered);
    const difference = order(a, b);
    return difference < 0 ? less : difference > 0 ? greater : equal;
  };
}

/** `FPCompare`, which gives NZCV. */
export const compare = comparison(0b1000n, 0b0110n, 0b0010n, 0b0011n);
export const equal = comparison(0n, 1n, 0n, 0n);
export const greater = comparison(0n, 0n, 1n, 0n);
export const greaterOrEqual = comparison(0n, 1n, 1n, 0n);
export const unordered = comparison(0n, 0n, 0n, 1n);
