/** Taking numbers apart and rounding them, as `FPUnpack`, `FPProcessNaNs` and `FPRound` do in Arm's pseudocode. */
import { bitLengthOf } from '../../../runtime/bits.js';
import type { LaneType } from '../value.js';
import { type Format, Fpcr, Fpsr, HALF, type Rounding, ROUNDING_MODES } from './formats.js';

/** What is fixed about one use of an operation. */
export interface Variant {
  readonly format: Format;
  /** The format that a conversion starts from, or that the factors of a widening product have. */
  readonly source?: Format;
  /** The integer that is converted to or from, or that a rounded number must fit. */
  readonly integer?: LaneType;
  /** Overrides FPCR.RMode. */
  readonly rounding?: Rounding;
  /** Whether a comparison signals for a quiet NaN, or a rounding to an integer for a change of value. */
  readonly signals?: boolean;
}

/** The number `significand * 2 ** exponent`. */
export interface Real {
  readonly significand: bigint;
  readonly exponent: number;
}

/** For a NaN, `significand` is the payload, at the top of 64 bits. */
export interface Unpacked extends Real {
  readonly kind: 'zero' | 'finite' | 'infinity' | 'quiet' | 'signalling';
  readonly negative: boolean;
}

export const isNaN = ({ kind }: Unpacked): boolean => kind === 'quiet' || kind === 'signalling';
export const magnitudeOf = ({ significand }: Real): bigint => (significand < 0n ? -significand : significand);

/** The power of two at or below the magnitude of a number that is not zero. */
export const scaleOf = (real: Real): number => real.exponent + bitLengthOf(magnitudeOf(real)) - 1;

/** One operation on one lane: the controls that it runs under, and the flags that it has raised. */
export class Environment {
  flags = 0;
  readonly format: Format;
  readonly rounding: Rounding;

  constructor(
    readonly variant: Variant,
    readonly fpcr: number,
  ) {
    this.format = variant.format;
    this.rounding = variant.rounding ?? ROUNDING_MODES[(fpcr >> 22) & 3];
  }

  /** Raises flags, and passes a result through. */
  raise(flags: number, result: bigint): bigint {
    this.flags |= flags;
    return result;
  }

  invalid(): bigint {
    return this.raise(Fpsr.IOC, this.format.defaultNaN);
  }

  zero(negative: boolean): bigint {
    return this.format.withSign(negative, 0n);
  }

  infinity(negative: boolean): bigint {
    return this.format.withSign(negative, this.format.infinity);
  }

  /** Whether a format is the alternative half precision, which has larger numbers in place of infinities and NaNs. */
  isAlternative(format: Format): boolean {
    return format === HALF && (this.fpcr & Fpcr.AHP) !== 0;
  }

  unpack(bits: bigint, format = this.format): Unpacked {
    const { fractionBits, smallestNormal } = format;
    const negative = bits >= format.signBit;
    const magnitude = negative ? bits - format.signBit : bits;
    const fraction = magnitude & (smallestNormal - 1n);
    if (magnitude >= format.infinity && !this.isAlternative(format)) {
      const kind = fraction === 0n ? 'infinity' : magnitude >= format.defaultNaN ? 'quiet' : 'signalling';
      return { kind, negative, significand: fraction << BigInt(64 - fractionBits), exponent: 0 };
    }
    const biased = Number(magnitude >> BigInt(fractionBits));
    if (biased === 0 && (fraction === 0n || this.fpcr & format.flushBit)) {
      if (fraction !== 0n && format !== HALF) this.flags |= Fpsr.IDC;
      return { kind: 'zero', negative, significand: 0n, exponent: 0 };
    }
    const significand = biased === 0 ? fraction : fraction | smallestNormal;
    const exponent = Math.max(biased, 1) - format.bias - fractionBits;
    return { kind: 'finite', negative, significand: negative ? -significand : significand, exponent };
  }

  /** The result if any operand is a NaN: the first signalling one, or else the first quiet one. */
  propagate(...operands: Unpacked[]): bigint | undefined {
    const signalling = operands.find(({ kind }) => kind === 'signalling');
    const nan = signalling ?? operands.find(isNaN);
    if (!nan) return undefined;
    if (signalling) this.flags |= Fpsr.IOC;
    const { format } = this;
    if (this.fpcr & Fpcr.DN) return format.defaultNaN;
    return format.withSign(nan.negative, format.defaultNaN | (nan.significand >> BigInt(64 - format.fractionBits)));
  }

  /** The magnitude of a number in units of `2 ** unit`, rounded to an integer, and whether that lost anything. */
  roundToUnit(real: Real, unit: number): [magnitude: bigint, isInexact: boolean] {
    const magnitude = magnitudeOf(real);
    const shift = BigInt(unit - real.exponent);
    const kept = magnitude >> shift;
    const lost = shift > 0n ? magnitude - (kept << shift) : 0n;
    if (lost === 0n) return [kept, false];
    return [this.roundsUp(real.significand < 0n, kept, lost - (1n << (shift - 1n))) ? kept + 1n : kept, true];
  }

  /** The nearest number of the format. A zero is taken as the sum of opposites, whose sign follows the rounding mode. */
  round(real: Real): bigint {
    const { format, rounding } = this;
    if (real.significand === 0n) return this.zero(rounding === 'down');
    const negative = real.significand < 0n;
    // Arm judges whether a result is tiny before rounding it.
    const biased = scaleOf(real) + format.bias;
    if (biased < 1 && this.fpcr & format.flushBit) return this.raise(Fpsr.UFC, this.zero(negative));
    const field = Math.max(biased, 1);
    const [rounded, isInexact] = this.roundToUnit(real, field - format.bias - format.fractionBits);
    // The leading bit, and any carry out of it, add to the exponent field.
    const magnitude = BigInt(field - 1) * format.smallestNormal + rounded;
    if (this.isAlternative(format)) {
      if (magnitude >= format.signBit) return this.raise(Fpsr.IOC, format.withSign(negative, format.signBit - 1n));
    } else if (magnitude >= format.infinity) {
      const isInfinite = rounding === 'even' || rounding === 'bfloat' || rounding === (negative ? 'down' : 'up');
      return this.raise(Fpsr.OFC | Fpsr.IXC, format.withSign(negative, format.infinity - (isInfinite ? 0n : 1n)));
    }
    if (isInexact) this.flags |= biased < 1 ? Fpsr.UFC | Fpsr.IXC : Fpsr.IXC;
    return format.withSign(negative, magnitude);
  }

  /** Whether an inexact magnitude goes up. `excess` is what was lost, less half a unit. */
  private roundsUp(negative: boolean, kept: bigint, excess: bigint): boolean {
    // prettier-ignore
    switch (this.rounding) {
      case 'even': return excess > 0n || (excess === 0n && (kept & 1n) === 1n);
      case 'away': return excess >= 0n;
      case 'up': return !negative;
      case 'down': return negative;
      case 'zero': return false;
      default: return (kept & 1n) === 0n;
    }
  }
}
