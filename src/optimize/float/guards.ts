/** The conditions under which the host's arithmetic gives Arm's results. */
import { add, and, eq, ge, lt, ne, not, or, select, wrap } from '../../ir/arithmetic.js';
import { constant, type Input, isKnown } from '../../ir/constants.js';
import { DOUBLE, type Format, Fpcr, Fpsr, HALF, SINGLE } from '../../ir/float/formats.js';
import { onHost } from '../../ir/float/host.js';
import { Sighting } from '../../ir/float/sightings.js';
import { all } from '../../ir/lanes.js';
import { special } from '../../ir/special.js';
import { equals, isConstant, laneType, type Special, type Value } from '../../ir/value.js';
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

  isInfinite(x: Value): Value {
    const { format } = this;
    const magnitude = magnitudeOf(format, x);
    return this.onBits ? eq(magnitude, format.infinity) : onHost('eq', format, magnitude, format.infinity);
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

/** What generated code is made for. Whatever it assumes, a guard checks. */
export interface Plan {
  /** That FPCR rounds to nearest. */
  readonly assumesNearest: boolean;
  /** That FPSR.IXC is set. */
  readonly assumesInexact: boolean;
  /** Whether it assumes that FPCR.FZ is clear, or refuses every denormal and so suits either setting, or looks. */
  readonly denormals: 'kept' | 'refused' | 'either';
  /** The flags of FPSR that are worth the code to go on when they are raised again. */
  readonly expectedFlags: number;
  /** Whether it may use the host's fused multiply-add. */
  readonly fuses?: () => boolean;
}

/** What an operation runs under. */
export interface Setting {
  readonly host: Host;
  readonly plan: Plan;
  readonly fpcr: Value;
  readonly fpsr: Value;
  /** Its `Sighting`s. */
  readonly sightings: number;
}

/** Collects the conditions for one operation. Only its active lanes need meet them. */
export class Guards {
  constructor(
    readonly setting: Setting,
    readonly active: Value,
    private readonly conditions: Value[],
  ) {}

  /** The same for only some of the lanes. */
  within(lanes: Value): Guards {
    return new Guards(this.setting, and(this.active, lanes), this.conditions);
  }

  tests(format: Format): Tests {
    return new Tests(format, this.setting.host.simd || format.bits < SINGLE.bits);
  }

  require(condition: Value): void {
    if (!equals(condition, 1n)) this.conditions.push(condition);
  }

  /** Leaves the instruction to the slow path if any of some conditions holds in any lane. */
  refuse(...failures: Value[]): void {
    for (const failure of failures) this.require(all(not(and(failure, this.active))));
  }

  isSet(control: number): Value {
    return ne(and(this.setting.fpcr, control), 0);
  }

  hasMet(sighting: number): boolean {
    return (this.setting.sightings & sighting) !== 0;
  }

  expects(flag: number): boolean {
    return (this.setting.plan.expectedFlags & flag) !== 0;
  }

  /** Generated code sets no flag but IXC, so lanes may only raise another that is expected, and set already. */
  raise(flag: number, lanes: Value): void {
    this.refuse(this.expects(flag) ? and(lanes, this.isClear(flag)) : lanes);
  }

  isClear(flag: number): Value {
    return eq(and(this.setting.fpsr, flag), 0);
  }

  /** Whether a format's denormals must be taken to be flushed to zero. Otherwise the host treats them as Arm does. */
  flushes(format: Format): Value {
    const { plan, fpcr } = this.setting;
    const isSet = this.isSet(format.flushBit);
    if (format === HALF || isConstant(fpcr) || plan.denormals === 'either') return isSet;
    if (plan.denormals === 'kept') this.require(not(isSet));
    return constant(plan.denormals === 'kept' ? 0 : 1);
  }

  /** For results that are tiny, and may be inexact. */
  underflow(format: Format, lanes: Value): void {
    this.refuse(this.expects(Fpsr.UFC) ? and(lanes, or(this.flushes(format), this.isClear(Fpsr.UFC))) : lanes);
  }

  /** An operand as the operation sees it, once FZ has had its effect. */
  operand(format: Format, bits: Value): Value {
    const flushes = this.flushes(format);
    const isDenormal = special(this.markers(format).isDenormal, bits);
    if (format === HALF || !equals(flushes, 1n) || !this.hasMet(Sighting.denormal)) {
      this.refuse(and(isDenormal, flushes));
      return bits;
    }
    this.refuse(and(isDenormal, or(not(this.isSet(Fpcr.FZ)), this.isClear(Fpsr.IDC))));
    return select(isDenormal, and(bits, format.signBit), bits);
  }

  /** Where denormals are refused, a result cannot be one once the guards have passed. Its next use then needs no test. */
  checked(format: Format, result: Value): Value {
    const isChecked = format.bits >= SINGLE.bits && equals(this.flushes(format), 1n);
    return isChecked ? special(this.markers(format).checked, result) : result;
  }

  private markers(format: Format): Markers {
    const key = `${format.name} ${this.setting.host.simd}`;
    if (!markers.has(key)) markers.set(key, markersFor(this.tests(format), format.name));
    return markers.get(key)!;
  }
}
