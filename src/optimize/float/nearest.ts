/**
 * Arithmetic that the host rounds to nearest, and the ways to learn what that rounding lost. The sign of the loss gives
 * FPSR.IXC and every other rounding mode.
 */
import {
  add,
  and,
  bitsOf,
  eq,
  gt,
  lt,
  max,
  ne,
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
import { DOUBLE, type Format, Fpsr, HALF, SINGLE } from '../../ir/float/formats.js';
import { onHost } from '../../ir/float/host.js';
import { Sighting } from '../../ir/float/sightings.js';
import type { Value } from '../../ir/value.js';
import { type Guards, magnitudeOf, type Tests } from './guards.js';

export interface Loss {
  readonly isInexact: Value;
  /** For an inexact result, whether its magnitude is above the true one. */
  readonly isAbove: Value;
}

export interface Nearest {
  readonly format: Format;
  readonly value: Value;
  /** Absent if the value is exact. It is only worked out on demand, and may add guards. */
  readonly loss?: () => Loss;
  /** For a sum, a number whose sign bit is that of a zero result when rounding down. */
  readonly signWhenDown?: () => Value;
}

const TINY_FOR_SINGLES = DOUBLE.powerOfTwo(1 - SINGLE.bias) + 1n;

export const isNegative = (format: Format, x: Value): Value => lt(wrap(x, format.bits, true), 0);

/** A number that is rounded to odd can be rounded again, to two bits fewer, as if it were exact. */
export function toOdd({ format, value, loss }: Nearest): Value {
  if (!loss) return value;
  const { isInexact, isAbove } = loss();
  return wrap(or(sub(value, and(isInexact, isAbove)), isInexact), format.bits);
}

/** Arithmetic in single or double precision. Each result is guarded not to be huge, and to raise no new flag if it is tiny. */
export class Arithmetic {
  private readonly tests: Tests;

  constructor(
    private readonly guards: Guards,
    readonly format: Format,
  ) {
    this.tests = guards.tests(format);
  }

  /** A tiny sum is exact, so it only matters if it is flushed. */
  sum(a: Value, b: Value, subtracts = false): Nearest {
    const { format } = this;
    const value = subtracts ? this.sub(a, b) : this.add(a, b);
    const addend = (): Value => (subtracts ? xor(b, format.signBit) : b);
    this.guards.refuse(this.tests.isHuge(value), this.isFlushed(value));
    return { ...this.nearest(value, () => this.sumExcess(a, addend(), value)), signWhenDown: () => or(a, addend()) };
  }

  product(a: Value, b: Value): Nearest {
    const value = this.mul(a, b);
    this.guards.refuse(this.tests.isHuge(value));
    this.guards.underflow(this.format, this.underflows(value, [a, b]));
    return this.nearest(value, () => this.productExcess(a, b, value));
  }

  quotient(a: Value, b: Value): Nearest {
    const value = onHost('div', this.format, a, b);
    this.guards.refuse(this.tests.isHuge(value));
    this.guards.underflow(this.format, this.underflows(value, [a]));
    return this.nearest(value, () => {
      this.guards.refuse(this.underflows(value, [a]));
      return xor(this.overshoot(a, value, b), and(b, this.format.signBit));
    });
  }

  root(a: Value): Nearest {
    const value = onHost('sqrt', this.format, a);
    this.guards.refuse(this.tests.isHuge(value));
    return this.nearest(value, () => this.overshoot(a, value, value));
  }

  /** `c + a * b`, rounded once. */
  fused(c: Value, a: Value, b: Value): Nearest {
    const nearest = this.format === SINGLE ? this.fusedThroughDoubles(c, a, b) : this.fusedInParts(c, a, b);
    return { ...nearest, signWhenDown: () => or(c, xor(a, b)) };
  }

  /** The same on a host that fuses. A zero is exact unless the product is so small that it has bits below the denormals. */
  fusedByHost(c: Value, a: Value, b: Value): Nearest {
    const { format, tests } = this;
    const value = onHost('fma', format, c, a, b);
    const mayHaveVanished = and(tests.isZero(value), this.underflows(this.mul(a, b), [a, b], this.leastExactProduct));
    this.guards.refuse(tests.isHuge(value));
    this.guards.underflow(format, or(tests.isTiny(value, format.smallestNormal + 1n), mayHaveVanished));
    return { format, value, loss: () => this.fused(c, a, b).loss!(), signWhenDown: () => or(c, xor(a, b)) };
  }

  /** A double in single precision. `excess` is that of the double itself. */
  narrowed(double: Value, excess?: () => Value): Nearest {
    const value = onHost('convert', SINGLE, double);
    const wide = new Arithmetic(this.guards, DOUBLE);
    this.guards.refuse(this.tests.isHuge(value));
    this.guards.underflow(SINGLE, wide.tests.isTiny(double, TINY_FOR_SINGLES));
    const loss = (): Loss => {
      const own = wide.sub(onHost('convert', DOUBLE, value), double);
      return wide.lossOf(double, excess ? wide.add(own, excess()) : own);
    };
    return { format: SINGLE, value, loss };
  }

  /** The product of two singles is an exact double. Rounding twice only goes wrong if the first lands on a tie. */
  private fusedThroughDoubles(...singles: Value[]): Nearest {
    const wide = new Arithmetic(this.guards, DOUBLE);
    const [c, a, b] = singles.map((single) => onHost('convert', DOUBLE, single));
    const product = wide.mul(a, b);
    const sum = wide.add(product, c);
    if (this.avoidsTies) return this.narrowed(toOdd(wide.nearest(sum, () => wide.sumExcess(product, c, sum))));
    const dropped = wrap(shl(sum, SINGLE.fractionBits + 1 + DOUBLE.exponentBits), 64);
    // A denormal has fewer bits, so a tie between two of those has none set where a normal single ends.
    const isTinyTie = this.guards.expects(Fpsr.UFC)
      ? and(eq(dropped, 0), wide.tests.isBelow(sum, TINY_FOR_SINGLES))
      : 0;
    this.guards.refuse(and(or(eq(dropped, DOUBLE.signBit), isTinyTie), wide.isInexactSum(product, c, sum)));
    return this.narrowed(sum, () => wide.sumExcess(product, c, sum));
  }

  /**
   * The result is exactly a head and two small errors. Rounding the sum of those two only goes wrong if it makes a tie
   * with the head, for which it must have very few significant bits.
   */
  private fusedInParts(c: Value, a: Value, b: Value): Nearest {
    const { format, tests } = this;
    const product = this.mul(a, b);
    const head = this.add(product, c);
    // The tail is negated, since subtracting a zero keeps the sign of a zero head and adding one does not.
    const excesses = [this.sumExcess(product, c, head), this.unguardedExcess(a, b, product)] as const;
    const tail = this.add(...excesses);
    const tailExcess = (): Value => this.sumExcess(...excesses, tail);
    const value = this.sub(head, this.avoidsTies ? toOdd(this.nearest(tail, tailExcess)) : tail);
    const mayTie = and(eq(wrap(shl(tail, 32), 64), 0), this.isInexactSum(...excesses, tail));
    // The error of a product that underflows is wrong, but both are far below the last bit of a larger addend.
    const isLost = this.underflows(product, [a, b], this.leastExactProduct);
    this.guards.refuse(
      tests.isHuge(value),
      this.isFlushed(value),
      and(isLost, tests.isBelow(c, format.powerOfTwo(2 * format.fractionBits + 16 - format.bias))),
      this.avoidsTies ? constant(0) : mayTie,
    );
    const last = (): Value => this.sumExcess(head, xor(tail, format.signBit), value);
    return this.nearest(value, () => {
      this.guards.refuse(isLost, mayTie);
      return this.sub(last(), tailExcess());
    });
  }

  /** A short product and a denormal addend often make a tie, and then rounding to odd costs less than the slow path. */
  private get avoidsTies(): boolean {
    return this.guards.hasMet(Sighting.denormal);
  }

  /** For a result that is exact if it is tiny. */
  private isFlushed(value: Value): Value {
    return and(this.tests.isTiny(value, this.format.smallestNormal), this.guards.flushes(this.format));
  }

  /** No bit of a larger product is below the last bit of a denormal. */
  private get leastExactProduct(): bigint {
    return this.format.powerOfTwo(this.format.fractionBits + 4 - this.format.bias);
  }

  private nearest(value: Value, excess: () => Value): Nearest {
    return { format: this.format, value, loss: () => this.lossOf(value, excess()) };
  }

  /** From the sign of the excess: the rounded result less the true one. That is a NaN if finding it overflowed. */
  private lossOf(value: Value, excess: Value): Loss {
    this.guards.refuse(this.tests.isHuge(excess));
    return { isInexact: not(this.tests.isZero(excess)), isAbove: not(isNegative(this.format, xor(value, excess))) };
  }

  /** Whether a result is small although none of the operands that could make it zero is. */
  private underflows(result: Value, operands: readonly Value[], limit = this.format.smallestNormal + 1n): Value {
    return operands.reduce((small, x) => and(small, not(this.tests.isZero(x))), this.tests.isBelow(result, limit));
  }

  /** Taking the larger addend back out of a sum is exact. */
  private isInexactSum(a: Value, b: Value, sum: Value): Value {
    return not(and(onHost('eq', this.format, this.sub(sum, a), b), onHost('eq', this.format, this.sub(sum, b), a)));
  }

  /** Knuth's two-sum. */
  private sumExcess(a: Value, b: Value, sum: Value): Value {
    const share = this.sub(sum, a);
    return this.add(this.sub(this.sub(sum, share), a), this.sub(share, b));
  }

  /** Dekker's product, from halves whose products are exact as long as none of them underflows. */
  private productExcess(a: Value, b: Value, product: Value): Value {
    this.guards.refuse(this.underflows(product, [a, b], this.leastExactProduct));
    return this.unguardedExcess(a, b, product);
  }

  private unguardedExcess(a: Value, b: Value, product: Value): Value {
    const [[aHigh, aLow], [bHigh, bLow]] = [this.halves(a), this.halves(b)];
    const terms = [this.mul(aHigh, bLow), this.mul(aLow, bHigh), this.mul(aLow, bLow)];
    return terms.reduce((excess, term) => this.sub(excess, term), this.sub(product, this.mul(aHigh, bHigh)));
  }

  /** Veltkamp's split. */
  private halves(x: Value): [high: Value, low: Value] {
    const { format } = this;
    const half = (format.fractionBits >> 1) + 1;
    const scaled = this.mul(x, format.powerOfTwo(half) | (format.smallestNormal >> BigInt(half)));
    const high = this.sub(scaled, this.sub(scaled, x));
    return [high, this.sub(x, high)];
  }

  /** `a * b - whole`, where the product is close to `whole`. */
  private overshoot(whole: Value, a: Value, b: Value): Value {
    const product = this.mul(a, b);
    return this.sub(this.sub(product, whole), this.productExcess(a, b, product));
  }

  private add(a: Input, b: Input): Value {
    return onHost('add', this.format, a, b);
  }

  private sub(a: Input, b: Input): Value {
    return onHost('sub', this.format, a, b);
  }

  private mul(a: Input, b: Input): Value {
    return onHost('mul', this.format, a, b);
  }
}

// Hosts have no 16-bit formats, so those are worked on as singles.

const SMALLEST_HALF = SINGLE.powerOfTwo(1 - HALF.bias);

const droppedBits = (format: Format): number => SINGLE.fractionBits - format.fractionBits;
const rebias = (format: Format): bigint => BigInt(SINGLE.bias - format.bias) * SINGLE.smallestNormal;

/** A half-precision number as a single. It is guarded to be finite, so that AHP makes no difference. */
export function fromHalf(guards: Guards, half: Value): Value {
  guards.refuse(not(guards.tests(HALF).isBelow(half, HALF.infinity)));
  const moved = add(shl(magnitudeOf(HALF, half), droppedBits(HALF)), rebias(HALF));
  // A denormal has been given a leading bit, and half its weight. Doubling it and taking that bit off is exact.
  const denormal = onHost('sub', SINGLE, add(moved, SINGLE.smallestNormal), SMALLEST_HALF);
  return or(select(lt(moved, SMALLEST_HALF), denormal, moved), shl(and(half, HALF.signBit), 16));
}

/** A single in half precision or as a BFloat16. */
export function toShort(guards: Guards, format: Format, single: Value): Nearest {
  const [dropped, tests] = [droppedBits(format), guards.tests(SINGLE)];
  const asSingle = (magnitude: bigint): bigint => (magnitude << BigInt(dropped)) + rebias(format);
  guards.refuse(not(tests.isBelow(single, asSingle(format.infinity - 1n))));
  const [magnitude, sign] = [magnitudeOf(SINGLE, single), and(shr(single, 16), format.signBit)];
  const exact = max(sub(magnitude, rebias(format)), 0);
  const rounded = shr(add(add(exact, 2 ** (dropped - 1) - 1), bitsOf(exact, dropped)), dropped);
  const loss = { isInexact: ne(wrap(exact, dropped), 0), isAbove: gt(rounded, shr(exact, dropped)) };
  if (format !== HALF) {
    guards.refuse(tests.isTiny(single, asSingle(format.smallestNormal) + 1n));
    return { format, value: wrap(or(rounded, sign), 16), loss: () => loss };
  }

  // Halves underflow in ordinary work. The last bit of a single near 0.5 weighs as much as that of a denormal half.
  const isSmall = tests.isBelow(single, SMALLEST_HALF);
  const anchored = onHost('add', SINGLE, magnitude, SINGLE.powerOfTwo(-1));
  const denormal = onHost('sub', SINGLE, anchored, SINGLE.powerOfTwo(-1));
  const underflows = and(isSmall, not(onHost('eq', SINGLE, denormal, magnitude)));
  guards.refuse(
    and(underflows, guards.isClear(Fpsr.UFC)),
    and(tests.isTiny(single, SMALLEST_HALF), guards.flushes(HALF)),
  );
  return {
    format,
    value: wrap(or(select(isSmall, anchored, rounded), sign), 16),
    loss: () => ({
      isInexact: or(underflows, and(not(isSmall), loss.isInexact)),
      isAbove: or(and(isSmall, onHost('gt', SINGLE, denormal, magnitude)), and(not(isSmall), loss.isAbove)),
    }),
  };
}
