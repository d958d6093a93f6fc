/** The fields of 256 elements from which AES and SM4 make their S-boxes. A byte's bits are a polynomial's coefficients. */
import { times } from '../../../runtime/bits.js';

export interface FieldDescription {
  readonly polynomial: number;
  /** Its powers take in every element but zero. */
  readonly generator: number;
}

export class ByteField {
  private readonly powers = [1];
  private readonly logarithms: number[] = [];

  constructor({ polynomial, generator }: FieldDescription) {
    for (let exponent = 0; exponent < 255; exponent++) {
      let [term, next] = [this.powers[exponent], 0];
      this.logarithms[term] = exponent;
      for (let rest = generator; rest > 0; rest >>= 1, term = (term << 1) ^ (term & 0x80 ? polynomial : 0))
        if (rest & 1) next ^= term;
      this.powers.push(next);
    }
  }

  power(exponent: number): number {
    return this.powers[exponent % 255];
  }

  product(a: number, b: number): number {
    return a && b && this.power(this.logarithms[a] + this.logarithms[b]);
  }

  /** Zero for zero. */
  inverse(a: number): number {
    return a && this.power(255 - this.logarithms[a]);
  }
}

/** The sum of those `terms` that the bits of `selector` pick. */
const combination = (terms: readonly number[], selector: number): number =>
  terms.reduce((sum, term, bit) => sum ^ ((selector >> bit) & 1 ? term : 0), 0);

/** A circulant matrix of bits times a byte: the sum of its left rotations by the numbers of the bits set in `taps`. */
export const circulant = (taps: number, byte: number): number =>
  combination(
    times(8, (amount) => ((byte << amount) | (byte >> (8 - amount))) & 0xff),
    taps,
  );
