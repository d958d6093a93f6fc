/**
 * Floating-point operations as `special` values of the IR. Their arguments are FPCR, whether the lane is active, and
 * then the operands. A lane's outcome has the bits of the result, and above them the flags for FPSR.
 */
import { laneType, type Special } from '../value.js';
import * as arithmetic from './arithmetic.js';
import * as conversions from './conversions.js';
import { Environment, type Variant } from './environment.js';
import * as estimates from './estimates.js';
import { type Format, Fpcr } from './formats.js';
import { shortcutFor } from './ordinary.js';
import { SIGHTINGS } from './sightings.js';

const { add, subtract, multiply, multiplyExtended, divide, squareRoot, multiplyAdd, scale } = arithmetic;
const { reciprocalStep, reciprocalRootStep, maximum, minimum, maximumNumber, minimumNumber } = arithmetic;
const { compare, equal, greater, greaterOrEqual, unordered } = arithmetic;
const { reciprocalEstimate, reciprocalRootEstimate, reciprocalExponent, logarithm } = estimates;

// prettier-ignore
const EXACT = {
  add, subtract, multiply, multiplyExtended, divide, squareRoot, multiplyAdd, scale,
  reciprocalStep, reciprocalRootStep, reciprocalEstimate, reciprocalRootEstimate, reciprocalExponent, logarithm,
  maximum, minimum, maximumNumber, minimumNumber, compare, equal, greater, greaterOrEqual, unordered,
  ...conversions,
};

export type FloatKind = keyof typeof EXACT;

export interface FloatOperation extends Special {
  readonly kind: FloatKind;
  readonly variant: Variant;
  /** The width of the result. */
  readonly bits: number;
  /** The bits of FPCR that it heeds. */
  readonly controls: number;
  /** The formats of the operands that are floating-point numbers. They come before any that is an integer. */
  readonly numbers: readonly Format[];
  /** The place of its `Sighting`s. */
  readonly sightings: number;
}

export const isFloatOperation = (operation: Special): operation is FloatOperation => 'variant' in operation;

// prettier-ignore
const RESULT_BITS: Partial<Record<FloatKind, number>> = {
  compare: 4, equal: 1, greater: 1, greaterOrEqual: 1, unordered: 1, toJavaScriptInteger: 33,
};

function numbersOf(kind: FloatKind, { format, source = format }: Variant): Format[] {
  if (kind === 'multiplyAdd') return [format, source, source];
  if (kind === 'fromInteger') return [];
  // An exact operation takes its environment, and then its operands.
  return kind === 'scale' || kind === 'toInteger' || EXACT[kind].length === 2 ? [source] : [format, format];
}

const made = new Map<string, FloatOperation>();

export function floatOperation(kind: FloatKind, variant: Variant): FloatOperation {
  const { format, source, integer, rounding, signals } = variant;
  const type = integer && `${integer.signed ? 'i' : 'u'}${integer.bits}`;
  const name = [format.name, kind, source?.name, type, rounding, signals && 'signalling'].filter(Boolean).join('.');
  let operation = made.get(name);
  if (!operation) {
    const bits = RESULT_BITS[kind] ?? (kind === 'toInteger' ? integer! : format).bits;
    // Only conversions between formats know the alternative half precision, and they never flush half precision.
    const controls = Fpcr.RMode | Fpcr.FZ | Fpcr.DN | (kind === 'convert' ? Fpcr.AHP : Fpcr.FZ16);
    const onLane: (fp: Environment, a: bigint, b: bigint, c: bigint) => bigint = EXACT[kind];
    const shortcut = source || rounding ? undefined : shortcutFor(kind, format);
    const exact = (fpcr: bigint, active: bigint, a: bigint, b: bigint, c: bigint): bigint => {
      if (!active) return 0n;
      const outcome = shortcut && (Number(fpcr) & Fpcr.RMode) === 0 ? shortcut(a, b, c) : undefined;
      if (outcome !== undefined) return outcome;
      const fp = new Environment(variant, Number(fpcr) & controls);
      const result = onLane(fp, a, b, c);
      return fp.flags ? result | (BigInt(fp.flags) << BigInt(bits)) : result;
    };
    const [range, numbers] = [laneType(bits + 8, false), numbersOf(kind, variant)];
    const sightings = SIGHTINGS + Object.keys(EXACT).indexOf(kind) * 3 + (format.bits >> 5);
    made.set(name, (operation = { name, exact, range, kind, variant, bits, controls, numbers, sightings }));
  }
  return operation;
}
