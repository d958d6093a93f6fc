/** The conditions under which the host's arithmetic gives Arm's results. */
import { add, and, eq, ge, lt, not, wrap } from '../../ir/arithmetic.js';
import { type Input, isKnown } from '../../ir/constants.js';
import { DOUBLE, type Format, SINGLE } from '../../ir/float/formats.js';
import { onHost } from '../../ir/float/host.js';
import { all } from '../../ir/lanes.js';
import { special } from '../../ir/special.js';
import { equals, laneType, type Special, type Value } from '../../ir/value.js';
import type { Host } from '../pass.js';

export const magnitudeOf = (format: Format, x: Input): Value => and(x, format.signBit - 1n);

/** Tests of a number's size. Vectors compare the bits, but JavaScript would have to move them out of the number first. */
export class Tests {
  constructor(
    readonly format: Format,
    private readonly onBits: boolean,
  ) {}

  isZero(x: Value): Value {
    return this.onBits ? eq(magnitudeOf(this.format, x), 0) : onHost('eq', this.format, x, 0);
  }

  /** Whether the magnitude is less than a limit, which that of a NaN is not. */
  isBelow(x: Value, limit: bigint): Value {
    const magnitude = magnitudeOf(this.format, x);
    return this.onBits ? lt(magnitude, limit) : onHost('gt', this.format, limit, magnitude);
  }

  /** The same, but not for zero. */
  isTiny(x: Value, limit: bigint): Value {
    const { format } = this;
    const { bits, signBit, smallestNormal } = format;
    // The addition moves zero to the far end of the signed range.
    if (this.onBits) return lt(wrap(add(magnitudeOf(format, x), signBit - 1n), bits, true), limit - 1n - signBit);
    if (limit > 2n * smallestNormal) return and(this.isBelow(x, limit), not(this.isZero(x)));
    // Among the denormals subtraction is exact, so one comparison of the distance from the middle will do.
    const [number, middle] = [x, (limit + 1n) >> 1n].map((y) => (format === DOUBLE ? y : onHost('convert', DOUBLE, y)));
    return onHost(
      'gt',
      DOUBLE,
      middle,
      magnitudeOf(DOUBLE, onHost('sub', DOUBLE, magnitudeOf(DOUBLE, number), middle)),
    );
  }

  isNaN(x: Value): Value {
    const { format } = this;
    return this.onBits ? ge(magnitudeOf(format, x), format.infinity + 1n) : not(onHost('eq', format, x, x));
  }

  /** The largest finite number is included, since a directed rounding may still take it to infinity. */
  isHuge(x: Value): Value {
    return not(this.isBelow(x, this.format.infinity - 1n));
  }
}

/** Marks a result as one that a guard has found not to be denormal, and tests an operand unless it has that mark. */
interface Markers {
  readonly checked: Special;
  readonly isDenormal: Special;
}

const markers = new Map<string, Markers>();

function markersFor(tests: Tests, name: string): Markers {
  const { bits, signBit, smallestNormal } = tests.format;
  const isDenormal = (x: bigint): boolean => x % signBit !== 0n && x % signBit < smallestNormal;
  const checked: Special = { name: `${name}.checked`, exact: (x) => x, range: laneType(bits, false), expand: (x) => x };
  const isChecked = (x: Value, depth = 4): boolean => {
    if (isKnown(x)) return !(x.op === 'series' ? x.detail : [x.min]).some(isDenormal);
    if (x.op === 'special' || depth === 0) return x.detail === checked;
    const [a, b] = x.args;
    if ((x.op === 'xor' && equals(b, signBit)) || (x.op === 'and' && equals(b, signBit - 1n)))
      return isChecked(a, depth - 1);
    const moves = x.op === 'splat' || x.op === 'permute' || x.op === 'select';
    return moves && x.args.slice(x.op === 'select' ? 1 : 0).every((arg) => isChecked(arg, depth - 1));
  };
  return {
    checked,
    isDenormal: {
      name: `${name}.isDenormal`,
      exact: (x) => BigInt(isDenormal(x)),
      range: laneType(1, false),
      fold: (x) => (isChecked(x) ? 0n : undefined),
      expand: (x) => tests.isTiny(x, smallestNormal),
    },
  };
}

/** Collects the conditions for one operation. Only its active lanes need meet them. */
export class Guards {
  readonly conditions: Value[] = [];

  constructor(
    private readonly host: Host,
    private readonly active: Value,
  ) {}

  tests(format: Format): Tests {
    return new Tests(format, this.host.simd || format.bits < SINGLE.bits);
  }

  require(condition: Value): void {
    if (!equals(condition, 1n)) this.conditions.push(condition);
  }

  /** Leaves the instruction to the slow path if any of some conditions holds in any lane. */
  refuse(...failures: Value[]): void {
    for (const failure of failures) this.require(all(not(and(failure, this.active))));
  }

  /** With no denormal among operands and results, FZ makes no difference. */
  refuseDenormal(format: Format, operand: Value): Value {
    this.refuse(special(this.markers(format).isDenormal, operand));
    return operand;
  }

  /** For a result that cannot be denormal once the guards have passed. Its next use then needs no test. */
  checked(format: Format, result: Value): Value {
    return format.bits < SINGLE.bits ? result : special(this.markers(format).checked, result);
  }

  private markers(format: Format): Markers {
    const key = `${format.name} ${this.host.simd}`;
    if (!markers.has(key)) markers.set(key, markersFor(this.tests(format), format.name));
    return markers.get(key)!;
  }
}
