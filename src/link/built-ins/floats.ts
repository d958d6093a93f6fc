/**
 * The compiler's helpers for the floating point that has no instructions: `long double`, and conversions of 128-bit
 * integers. Each works exactly and rounds once, by FPCR's mode, and sets FPSR's flags.
 */
import { bitLengthOf, lowBits } from '../../../runtime/bits.js';
import type { Cpu } from '../../cpu/cpu.js';
import type { HostFunction } from '../host-functions.js';
import { integerArgument, setIntegerResult, WIDTHS } from './integers.js';

interface Format {
  readonly bits: number;
  readonly fraction: number;
}

const FORMATS: Record<string, Format> = {
  hf: { bits: 16, fraction: 10 },
  sf: { bits: 32, fraction: 23 },
  df: { bits: 64, fraction: 52 },
  tf: { bits: 128, fraction: 112 },
};
const QUAD = FORMATS.tf;
const Flag = { invalid: 1, divideByZero: 2, overflow: 4, underflow: 8, inexact: 16 } as const;
const Rounding = { nearest: 0, up: 1, down: 2 } as const;
const QUIET = 1n << BigInt(QUAD.fraction - 1);

/** A finite value is `digits` times 2 to the power `exponent`. A NaN's digits are its payload, as a quad has it. */
interface Real {
  readonly kind: 'finite' | 'infinite' | 'nan';
  readonly isNegative: boolean;
  readonly digits: bigint;
  readonly exponent: number;
}

const finite = (isNegative: boolean, digits: bigint, exponent = 0): Real => ({
  kind: 'finite',
  isNegative,
  digits,
  exponent,
});
const infinity = (isNegative: boolean): Real => ({ ...finite(isNegative, 1n), kind: 'infinite' });
const isZero = ({ digits }: Real): boolean => digits === 0n;
const isSignalling = ({ kind, digits }: Real): boolean => kind === 'nan' && digits < QUIET;
const negated = (real: Real): Real => (real.kind === 'nan' ? real : { ...real, isNegative: !real.isNegative });
const roundingOf = ({ fpcr }: Cpu): number => (fpcr >> 22) & 3;
const topExponent = ({ bits, fraction }: Format): bigint => lowBits(bits - fraction - 1);
/** That of the last digit of a subnormal number. */
const leastExponent = (format: Format): number => 1 - Number(topExponent(format) >> 1n) - format.fraction;

function argument(cpu: Cpu, index: number, format: Format): Real {
  const [low, high] = cpu.v(index).u64;
  const [bits, fraction] = [BigInt.asUintN(format.bits, (high << 64n) | low), BigInt(format.fraction)];
  const [isNegative, field, digits] = [
    bits >> BigInt(format.bits - 1) === 1n,
    (bits >> fraction) & topExponent(format),
    bits & lowBits(format.fraction),
  ];
  if (field === 0n) return finite(isNegative, digits, leastExponent(format));
  if (field !== topExponent(format))
    return finite(isNegative, digits | (1n << fraction), leastExponent(format) + Number(field) - 1);
  return digits === 0n
    ? infinity(isNegative)
    : { ...finite(isNegative, digits << BigInt(QUAD.fraction - format.fraction)), kind: 'nan' };
}

/** The bits of a finite value that is not zero, without its sign. */
function round(cpu: Cpu, { isNegative, digits, exponent }: Real, format: Format): bigint {
  const [fraction, least, mode] = [BigInt(format.fraction), leastExponent(format), roundingOf(cpu)];
  const last = exponent + bitLengthOf(digits) - 1 - format.fraction;
  const dropped = BigInt(Math.max(last, least) - exponent);
  const kept = digits >> dropped;
  const [rest, half] = dropped > 0n ? [digits - (kept << dropped), 1n << (dropped - 1n)] : [0n, 1n];
  const isAway = mode === (isNegative ? Rounding.down : Rounding.up);
  const goesUp = mode === Rounding.nearest ? rest + (kept & 1n) > half : isAway && rest > 0n;
  if (rest > 0n) cpu.fpsr |= Flag.inexact | (last < least ? Flag.underflow : 0);
  // The leading digit, and any carry out of it, add to the exponent's field.
  const bits = (BigInt(Math.max(last, least) - least) << fraction) + kept + BigInt(goesUp);
  const infinite = topExponent(format) << fraction;
  if (bits < infinite) return bits;
  cpu.fpsr |= Flag.overflow | Flag.inexact;
  return mode === Rounding.nearest || isAway ? infinite : infinite - 1n;
}

function setResult(cpu: Cpu, real: Real, format: Format): void {
  let bits = real.kind === 'finite' ? 0n : topExponent(format) << BigInt(format.fraction);
  if (real.kind === 'nan') bits |= (real.digits | QUIET) >> BigInt(QUAD.fraction - format.fraction);
  else if (real.kind === 'finite' && !isZero(real)) bits = round(cpu, real, format);
  if (isSignalling(real)) cpu.fpsr |= Flag.invalid;
  bits |= BigInt(real.isNegative) << BigInt(format.bits - 1);
  cpu
    .z(0)
    .u64.fill(0n)
    .set([bits, bits >> 64n]);
}

/** Writing this signalling NaN raises the flag, and gives the NaN that libgcc does. */
const INVALID: Real = { ...finite(false, QUIET - 1n), kind: 'nan' };

function sum(a: Real, b: Real, mode: number): Real {
  if (a.kind === 'infinite' && b.kind === 'infinite' && a.isNegative !== b.isNegative) return INVALID;
  if (a.kind === 'infinite' || b.kind === 'infinite') return a.kind === 'infinite' ? a : b;
  const exponent = Math.min(a.exponent, b.exponent);
  const [x, y] = [a, b].map(
    (each) => (each.isNegative ? -each.digits : each.digits) << BigInt(each.exponent - exponent),
  );
  if (x + y === 0n) return finite(a.isNegative === b.isNegative ? a.isNegative : mode === Rounding.down, 0n);
  return x + y < 0n ? finite(true, -(x + y), exponent) : finite(false, x + y, exponent);
}

const ARITHMETIC: Record<string, (a: Real, b: Real, cpu: Cpu) => Real> = {
  add: (a, b, cpu) => sum(a, b, roundingOf(cpu)),
  sub: (a, b, cpu) => sum(a, negated(b), roundingOf(cpu)),
  mul(a, b) {
    const isNegative = a.isNegative !== b.isNegative;
    if (a.kind === 'infinite' || b.kind === 'infinite') return isZero(a) || isZero(b) ? INVALID : infinity(isNegative);
    return finite(isNegative, a.digits * b.digits, a.exponent + b.exponent);
  },
  div(a, b, cpu) {
    const isNegative = a.isNegative !== b.isNegative;
    if (a.kind === 'infinite') return b.kind === 'infinite' ? INVALID : infinity(isNegative);
    if (b.kind === 'infinite') return finite(isNegative, 0n);
    if (isZero(b) && !isZero(a)) cpu.fpsr |= Flag.divideByZero;
    if (isZero(b)) return isZero(a) ? INVALID : infinity(isNegative);
    // With digits to spare, the last one need only say whether there was a remainder.
    const scaled = a.digits << 256n;
    return finite(isNegative, (scaled / b.digits) | BigInt(scaled % b.digits > 0n), a.exponent - b.exponent - 256);
  },
};

function arithmetic(operation: (typeof ARITHMETIC)[string]): HostFunction {
  return (cpu) => {
    const operands = [argument(cpu, 0, QUAD), argument(cpu, 1, QUAD)] as const;
    const nan = operands.find(isSignalling) ?? operands.find(({ kind }) => kind === 'nan');
    setResult(cpu, nan ?? operation(...operands, cpu), QUAD);
  };
}

/** The result has the sign of the difference. With a NaN it is whatever makes the named relation false. */
function comparison(relation: string): HostFunction {
  return (cpu) => {
    const [a, b] = [argument(cpu, 0, QUAD), argument(cpu, 1, QUAD)];
    const [isUnordered, isQuiet] = [a.kind === 'nan' || b.kind === 'nan', ['eq', 'ne', 'unord'].includes(relation)];
    if (isQuiet ? isSignalling(a) || isSignalling(b) : isUnordered) cpu.fpsr |= Flag.invalid;
    if (isUnordered || relation === 'unord')
      return setIntegerResult(cpu.x, relation[0] === 'g' ? -1n : BigInt(isUnordered));
    const difference = sum(a, negated(b), Rounding.nearest);
    setIntegerResult(cpu.x, difference === INVALID || isZero(difference) ? 0n : difference.isNegative ? -1n : 1n);
  };
}

/** Rounds towards zero and saturates, as FCVTZS and FCVTZU do. */
function toInteger(format: Format, bits: number, isSigned: boolean): HostFunction {
  return (cpu) => {
    const { kind, isNegative, digits, exponent } = argument(cpu, 0, format);
    const magnitude = kind === 'finite' ? digits << BigInt(exponent) : 1n << 129n;
    const [least, most] = isSigned ? [-(1n << BigInt(bits - 1)), lowBits(bits - 1)] : [0n, lowBits(bits)];
    const value = isNegative ? -magnitude : magnitude;
    if (value < least || value > most) cpu.fpsr |= Flag.invalid;
    else if (magnitude >> BigInt(exponent) !== digits) cpu.fpsr |= Flag.inexact;
    setIntegerResult(cpu.x, value < least ? least : value > most ? most : value);
  };
}

function fromInteger(format: Format, bits: number, isSigned: boolean): HostFunction {
  return (cpu) => {
    const given = integerArgument(cpu.x, bits, 0);
    const value = isSigned ? BigInt.asIntN(bits, given) : given;
    setResult(cpu, finite(value < 0n, value < 0n ? -value : value), format);
  };
}

export function floatHelper(name: string): HostFunction | undefined {
  let parts: string[] | null;
  if ((parts = /^__(add|sub|mul|div)tf3$/.exec(name))) return arithmetic(ARITHMETIC[parts[1]]);
  if ((parts = /^__(eq|ne|lt|le|gt|ge|unord)tf2$/.exec(name))) return comparison(parts[1]);
  if ((parts = /^__fix(uns)?([hsdt]f)([sdt]i)$/.exec(name)))
    return toInteger(FORMATS[parts[2]], WIDTHS[parts[3]], !parts[1]);
  if ((parts = /^__float(un)?([sdt]i)([hsdt]f)$/.exec(name)))
    return fromInteger(FORMATS[parts[3]], WIDTHS[parts[2]], !parts[1]);
  const [, from, to] = /^__(?:extend|trunc)([hsdt]f)([hsdt]f)2$/.exec(name) ?? [];
  if (from) return (cpu) => setResult(cpu, argument(cpu, 0, FORMATS[from]), FORMATS[to]);
  return undefined;
}
