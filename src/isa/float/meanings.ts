/** What a floating-point instruction does to one lane. The scalar, AdvSIMD and SVE forms all share these. */
import { times } from '../../../runtime/bits.js';
import { and, bitsOf, gt, not, or, select, shl, wrap, xor } from '../../ir/arithmetic.js';
import { type Input, series } from '../../ir/constants.js';
import { integerRoot } from '../../ir/float/arithmetic.js';
import type { Variant } from '../../ir/float/environment.js';
import { BFLOAT, DOUBLE, type Format, formatOf, Fpcr, HALF, type Rounding, SINGLE } from '../../ir/float/formats.js';
import type { FloatKind } from '../../ir/float/operations.js';
import { lookup } from '../../ir/lanes.js';
import { laneType, type LaneType, type Value } from '../../ir/value.js';
import type { LaneOp } from '../meanings.js';
import { getFpcr, perform } from './perform.js';

type Options = Omit<Variant, 'format'>;

function unary(kind: FloatKind, options?: Options): LaneOp {
  return (a, _, { bits }) => perform(kind, { format: formatOf(bits), ...options }, [a]);
}

function binary(kind: FloatKind, options?: Options): LaneOp {
  return (a, b, { bits }) => perform(kind, { format: formatOf(bits), ...options }, [a, b]);
}

// These two only change the sign bit, even of a NaN.
export const negate = (a: Input, bits: number): Value => xor(a, formatOf(bits).signBit);
const absolute = (a: Input, bits: number): Value => and(a, formatOf(bits).signBit - 1n);

export const fneg: LaneOp = (a, _, { bits }) => negate(a, bits);
export const fabs: LaneOp = (a, _, { bits }) => absolute(a, bits);

const ofResult =
  (outer: LaneOp, op: LaneOp): LaneOp =>
  (a, b, type, old) =>
    outer(op(a, b, type, old), b, type, old);

const negatingFirst =
  (op: LaneOp): LaneOp =>
  (a, b, type, old) =>
    op(negate(a, type.bits), b, type, old);

const negatingAddend =
  (op: LaneOp): LaneOp =>
  (a, b, type, old) =>
    op(a, b, type, negate(old, type.bits));

const ofMagnitudes =
  (op: LaneOp): LaneOp =>
  (a, b, type, old) =>
    op(absolute(a, type.bits), absolute(b, type.bits), type, old);

export const fadd = binary('add');
export const fsub = binary('subtract');
export const fmul = binary('multiply');
export const fmulx = binary('multiplyExtended');
export const fdiv = binary('divide');
export const fsqrt = unary('squareRoot');
export const fnmul = ofResult(fneg, fmul);
export const fabd = ofResult(fabs, fsub);
export const fmax = binary('maximum');
export const fmin = binary('minimum');
export const fmaxnm = binary('maximumNumber');
export const fminnm = binary('minimumNumber');
export const frecps = negatingFirst(binary('reciprocalStep'));
export const frsqrts = negatingFirst(binary('reciprocalRootStep'));
export const frecpe = unary('reciprocalEstimate');
export const frsqrte = unary('reciprocalRootEstimate');
export const frecpx = unary('reciprocalExponent');
export const flogb = unary('logarithm');
export const fscale: LaneOp = (a, b, { bits }) =>
  perform('scale', { format: formatOf(bits) }, [a, wrap(b, bits, true)]);

export const fmla: LaneOp = (a, b, { bits }, old) => perform('multiplyAdd', { format: formatOf(bits) }, [old, a, b]);
export const fmls = negatingFirst(fmla);
export const fnmla = negatingAddend(fmls);
export const fnmls = negatingAddend(fmla);

// These take 16-bit factors, and add to single precision.
export const fmlal: LaneOp = (a, b, _, old) => perform('multiplyAdd', { format: SINGLE, source: HALF }, [old, a, b]);
export const fmlsl: LaneOp = (a, b, type, old) => fmlal(negate(a, 16), b, type, old);
export const bfmlal: LaneOp = (a, b, type, old) => fmla(shl(a, 16), shl(b, 16), type, old);

// Comparisons give a condition.
export const fcmeq = binary('equal');
export const fcmne: LaneOp = (a, b, type, old) => not(fcmeq(a, b, type, old));
export const fcmuo = binary('unordered');
export const fcmgt = binary('greater', { signals: true });
export const fcmge = binary('greaterOrEqual', { signals: true });
export const facgt = ofMagnitudes(fcmgt);
export const facge = ofMagnitudes(fcmge);

/** The rounding that the last letter of FRINT, or the fifth of FCVT, stands for. `i` and `x` follow FPCR. */
const ROUNDINGS: Partial<Record<string, Rounding>> = { n: 'even', p: 'up', m: 'down', z: 'zero', a: 'away' };

/** The meaning of a mnemonic such as `frintm` or `frint32x`. */
export function frint(mnemonic: string): LaneOp {
  const [letter, bits] = [mnemonic.at(-1)!, Number(mnemonic.slice(5, -1))];
  const integer = bits ? laneType(bits, true) : undefined;
  return unary('roundToIntegral', { rounding: ROUNDINGS[letter], integer, signals: letter === 'x' || bits > 0 });
}

/**
 * The meaning of a mnemonic such as `fcvtzs` or `ucvtf`. Its second operand is the integer's number of fraction bits.
 * Both widths are those of the lanes, unless they are given.
 */
export function integerConversion(mnemonic: string, floatBits?: number, integerBits?: number): LaneOp {
  const isFromInteger = mnemonic.endsWith('cvtf');
  const signed = mnemonic[isFromInteger ? 0 : 5] === 's';
  return (a, fractionBits, { bits }) => {
    const [format, integer] = [formatOf(floatBits ?? bits), laneType(integerBits ?? bits, signed)];
    const typed = (value: Value): Value => wrap(value, integer.bits, signed);
    if (isFromInteger) return perform('fromInteger', { format, integer }, [typed(a), fractionBits]);
    const rounding = ROUNDINGS[mnemonic[4]];
    return typed(perform('toInteger', { format, integer, rounding }, [wrap(a, format.bits), fractionBits]));
  };
}

/** From the low bits of a lane. SVE ignores FPCR.AHP. */
export function conversion(
  source: Format,
  format: Format,
  options: { rounding?: Rounding; sve?: boolean } = {},
): LaneOp {
  const { rounding, sve } = options;
  return (a) =>
    perform('convert', { format, source, rounding }, [wrap(a, source.bits)], and(getFpcr(), sve ? ~Fpcr.AHP : -1));
}

export const bfcvt = conversion(SINGLE, BFLOAT);
export const fcvtx = conversion(DOUBLE, SINGLE, { rounding: 'odd' });

/** The square of `a`, with the lowest bit of `b` for its sign unless it is a NaN. */
export const ftsmul: LaneOp = (a, b, type, old) => {
  const square = fmul(a, a, type, old);
  const isNaN = gt(absolute(square, type.bits), formatOf(type.bits).infinity);
  return select(isNaN, square, or(square, shl(bitsOf(b, 0), type.bits - 1)));
};

export const ftssel: LaneOp = (a, b, { bits }) =>
  xor(select(bitsOf(b, 0), formatOf(bits).powerOfTwo(0), a), shl(bitsOf(b, 1), bits - 1));

/** The terms of the series for sine and for cosine, by lane width. Those left out are zero. */
// prettier-ignore
const SERIES: Record<number, [sine: bigint[], cosine: bigint[]]> = {
  16: [[0x3c00n, 0xb155n, 0x2030n], [0x3c00n, 0xb800n, 0x293an]],
  32: [[0x3f800000n, 0xbe2aaaabn, 0x3c088886n, 0xb95008b9n, 0x36369d6dn],
       [0x3f800000n, 0xbf000000n, 0x3d2aaaa6n, 0xbab60705n, 0x37cd37ccn]],
  64: [[0x3ff0000000000000n, 0xbfc5555555555543n, 0x3f8111111110f30cn, 0xbf2a01a019b92fc6n,
        0x3ec71de351f3d22bn, 0xbe5ae5e2b60f7b91n, 0x3de5d8408868552fn],
       [0x3ff0000000000000n, 0xbfe0000000000000n, 0x3fa5555555555536n, 0xbf56c16c16c13a0bn,
        0x3efa01a019b1e8d8n, 0xbe927e4f7282f468n, 0x3e21ee96d2641b13n, 0xbda8f76380fbb401n]],
};

/** One step of Horner's rule. The sign of `b` chooses the series. */
export function ftmad(a: Value, b: Value, type: LaneType, term: number): Value {
  const [sine, cosine] = SERIES[type.bits].map((terms) => terms[term] ?? 0n);
  return fmla(a, absolute(b, type.bits), type, select(bitsOf(b, type.bits - 1), cosine, sine));
}

/** The fraction of 2 to the power `index / 2 ** indexBits`, rounded: a square root for each bit of the index. */
function fractionOfPower({ fractionBits, smallestNormal }: Format, index: number, indexBits: number): bigint {
  let doubled = 1n << BigInt(((fractionBits + 1) << indexBits) + index);
  times(indexBits, () => (doubled = integerRoot(doubled)));
  return ((doubled + 1n) >> 1n) - smallestNormal;
}

const fractionsOfPowers = new Map<Format, bigint[]>();

/** The low bits of `a` choose a fraction, and those above them are the exponent. */
export const fexpa: LaneOp = (a, _, { bits }) => {
  const [format, indexBits] = [formatOf(bits), bits === 16 ? 5 : 6];
  const fractions =
    fractionsOfPowers.get(format) ?? times(2 ** indexBits, (i) => fractionOfPower(format, i, indexBits));
  fractionsOfPowers.set(format, fractions);
  const table = series(fractions.length, (i) => fractions[i]);
  return or(shl(bitsOf(a, indexBits, format.exponentBits), format.fractionBits), lookup(table, wrap(a, indexBits)));
};
