/** The estimates, and the other operations that look at a number's exponent. */
import { bitLengthOf } from '../../../runtime/bits.js';
import { type Environment, isNaN, magnitudeOf, type Real, scaleOf } from './environment.js';
import { Fpsr } from './formats.js';

/** `RecipEstimate`, from 256 to 511 and into the same range. */
export function reciprocalOfFraction(a: number): number {
  return (Math.floor(2 ** 19 / (a * 2 + 1)) + 1) >> 1;
}

/** `RecipSqrtEstimate`, from 128 to 511 and into 256 to 511. */
export function reciprocalRootOfFraction(a: number): number {
  const scaled = a < 256 ? a * 2 + 1 : ((a & ~1) + 1) * 2;
  return Math.ceil(Math.sqrt(2 ** 28 / scaled)) >> 1;
}

function leadingBits(real: Real, count: number): number {
  const magnitude = magnitudeOf(real);
  return Number(magnitude >> BigInt(bitLengthOf(magnitude) - count));
}

/** `FPRecipEstimate`. Nine bits are exact in every format, so rounding them only finds overflow and flushes. */
export function reciprocalEstimate(fp: Environment, bits: bigint): bigint {
  const a = fp.unpack(bits);
  if (a.kind === 'zero') return fp.raise(Fpsr.DZC, fp.infinity(a.negative));
  if (a.kind !== 'finite') return fp.propagate(a) ?? fp.zero(a.negative);
  const estimate = BigInt(reciprocalOfFraction(leadingBits(a, 9)));
  return fp.round({ significand: a.negative ? -estimate : estimate, exponent: -scaleOf(a) - 9 });
}

/** `FPRSqrtEstimate` */
export function reciprocalRootEstimate(fp: Environment, bits: bigint): bigint {
  const a = fp.unpack(bits);
  if (a.kind === 'zero') return fp.raise(Fpsr.DZC, fp.infinity(a.negative));
  if (a.negative || a.kind !== 'finite') return fp.propagate(a) ?? (a.negative ? fp.invalid() : 0n);
  const scale = scaleOf(a);
  const estimate = reciprocalRootOfFraction(leadingBits(a, 8 + (scale & 1)));
  return fp.round({ significand: BigInt(estimate), exponent: ((-1 - scale) >> 1) - 8 });
}

/** `FPRecpX` */
export function reciprocalExponent(fp: Environment, bits: bigint): bigint {
  const { infinity, smallestNormal } = fp.format;
  const a = fp.unpack(bits);
  const inverted = ~bits & infinity;
  return (
    fp.propagate(a) ?? fp.format.withSign(a.negative, inverted === infinity ? infinity - smallestNormal : inverted)
  );
}

/** `FPLogB`. The result is in two's complement. */
export function logarithm(fp: Environment, bits: bigint): bigint {
  const { signBit } = fp.format;
  const a = fp.unpack(bits);
  if (isNaN(a) || a.kind === 'zero') return fp.raise(Fpsr.IOC, signBit);
  return a.kind === 'infinity' ? signBit - 1n : BigInt.asUintN(fp.format.bits, BigInt(scaleOf(a)));
}
