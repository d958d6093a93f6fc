/** Conversions between formats, and to and from integers. Each follows the pseudocode function it names. */
import { saturateExact } from '../operations.js';
import { laneType } from '../value.js';
import { pack } from './arithmetic.js';
import { type Environment, isNaN, type Unpacked } from './environment.js';
import { Fpsr } from './formats.js';

/** `FPConvert` and `FPConvertBF` */
export function convert(fp: Environment, bits: bigint): bigint {
  const { format } = fp;
  const a = fp.unpack(bits, fp.variant.source);
  if (fp.isAlternative(format) && (isNaN(a) || a.kind === 'infinity')) {
    return fp.raise(Fpsr.IOC, format.withSign(a.negative, isNaN(a) ? 0n : format.signBit - 1n));
  }
  return fp.propagate(a) ?? pack(fp, a);
}

/** A number in units of `2 ** unit`, rounded, and the flag for any loss. An infinity is beyond every integer type. */
function integerOf(fp: Environment, a: Unpacked, unit = 0): [integer: bigint, flags: number] {
  const [magnitude, isInexact] = a.kind === 'infinity' ? [1n << 65n, false] : fp.roundToUnit(a, unit);
  return [a.negative ? -magnitude : magnitude, isInexact ? Fpsr.IXC : 0];
}

const fitsInteger = (fp: Environment, integer: bigint): boolean =>
  saturateExact(integer, fp.variant.integer!) === integer;

/** `FPToFixed`. The result is in two's complement. */
export function toInteger(fp: Environment, bits: bigint, fractionBits: bigint): bigint {
  const a = fp.unpack(bits);
  if (isNaN(a)) return fp.raise(Fpsr.IOC, 0n);
  const type = fp.variant.integer!;
  const [integer, flags] = integerOf(fp, a, -Number(fractionBits));
  return fp.raise(fitsInteger(fp, integer) ? flags : Fpsr.IOC, BigInt.asUintN(type.bits, saturateExact(integer, type)));
}

/** `FPToFixedJS`: the integer modulo 2 to the 32, and above it a bit that says that it stands for the same number. */
export function toJavaScriptInteger(fp: Environment, bits: bigint): bigint {
  const a = fp.unpack(bits);
  if (isNaN(a)) return fp.raise(Fpsr.IOC, 0n);
  const [integer, loss] = integerOf(fp, a);
  const flags = fitsInteger(fp, integer) ? loss : Fpsr.IOC;
  const isSame = flags === 0 && (a.kind !== 'zero' || bits === 0n);
  return fp.raise(flags, BigInt.asUintN(32, integer) | (isSame ? 1n << 32n : 0n));
}

/** `FixedToFP` */
export function fromInteger(fp: Environment, integer: bigint, fractionBits: bigint): bigint {
  return integer === 0n ? 0n : fp.round({ significand: integer, exponent: -Number(fractionBits) });
}

/** `FPRoundInt`, or with an integer type `FPRoundIntN`. */
export function roundToIntegral(fp: Environment, bits: bigint): bigint {
  const { integer: type, signals } = fp.variant;
  const a = fp.unpack(bits);
  if (!type && a.kind !== 'finite') return fp.propagate(a) ?? pack(fp, a);
  const [integer, flags] = integerOf(fp, a);
  if (type && (isNaN(a) || !fitsInteger(fp, integer))) {
    return fp.raise(Fpsr.IOC, fp.round({ significand: laneType(type.bits, true).min, exponent: 0 }));
  }
  return fp.raise(signals ? flags : 0, integer === 0n ? fp.zero(a.negative) : fromInteger(fp, integer, 0n));
}
