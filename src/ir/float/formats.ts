/** The floating-point formats, and the bits of FPCR and FPSR. */
import { lowBits } from '../../../runtime/bits.js';

export const Fpcr = { FZ16: 1 << 19, RMode: 3 << 22, FZ: 1 << 24, DN: 1 << 25, AHP: 1 << 26 } as const;

/** FPSR's cumulative flags: invalid operation, division by zero, overflow, underflow, inexact and input denormal. */
export const Fpsr = { IOC: 1, DZC: 2, OFC: 4, UFC: 8, IXC: 16, IDC: 128 } as const;

/** `odd` sets the last bit of an inexact result. `bfloat` does too, but overflows to infinity. */
export type Rounding = 'even' | 'up' | 'down' | 'zero' | 'away' | 'odd' | 'bfloat';

/** In the order of FPCR.RMode. */
export const ROUNDING_MODES = ['even', 'up', 'down', 'zero'] as const;

export class Format {
  readonly bits: number;
  readonly bias: number;
  readonly signBit: bigint;
  readonly infinity: bigint;
  readonly smallestNormal: bigint;
  readonly defaultNaN: bigint;

  constructor(
    readonly name: string,
    readonly exponentBits: number,
    readonly fractionBits: number,
    /** The bit of FPCR that flushes its denormals to zero. */
    readonly flushBit: number,
  ) {
    this.bits = 1 + exponentBits + fractionBits;
    this.bias = 2 ** (exponentBits - 1) - 1;
    this.signBit = 1n << BigInt(this.bits - 1);
    this.smallestNormal = 1n << BigInt(fractionBits);
    this.infinity = lowBits(exponentBits) * this.smallestNormal;
    this.defaultNaN = this.infinity | (this.smallestNormal >> 1n);
  }

  /** The bits of 2 to a power, which must be a normal number. */
  powerOfTwo(exponent: number): bigint {
    return BigInt(exponent + this.bias) * this.smallestNormal;
  }

  withSign(negative: boolean, magnitude: bigint): bigint {
    return negative ? this.signBit | magnitude : magnitude;
  }
}

export const HALF = new Format('f16', 5, 10, Fpcr.FZ16);
export const SINGLE = new Format('f32', 8, 23, Fpcr.FZ);
export const DOUBLE = new Format('f64', 11, 52, Fpcr.FZ);
export const BFLOAT = new Format('bf16', 8, 7, Fpcr.FZ);

/** The IEEE format of 16, 32 or 64 bits. */
export const formatOf = (bits: number): Format => (bits === 16 ? HALF : bits === 32 ? SINGLE : DOUBLE);
