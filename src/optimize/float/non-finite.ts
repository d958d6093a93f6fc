/**
 * Extends a rule to NaNs and infinities, for an operation that has been seen to meet them. The rule is left the other
 * lanes, and these get their results from the bits of the operands, so no NaN of the host's is used.
 */
import { and, eq, lt, not, or, select, shl, shr, xor } from '../../ir/arithmetic.js';
import type { Input } from '../../ir/constants.js';
import { nzcv } from '../../ir/flags.js';
import { type Format, Fpcr, Fpsr, HALF } from '../../ir/float/formats.js';
import type { FloatOperation } from '../../ir/float/operations.js';
import { Sighting } from '../../ir/float/sightings.js';
import type { Value } from '../../ir/value.js';
import { type Guards, magnitudeOf } from './guards.js';

/** Gives an operation's result in the lanes that some guards cover. */
export type Computation = (guards: Guards, operands: readonly Value[]) => Value;

type Extension = (operation: FloatOperation, compute: Computation) => Computation;

const anyOf = (conditions: readonly Value[]): Value => conditions.reduce((a, b) => or(a, b));
const quietBit = ({ smallestNormal }: Format): bigint => smallestNormal >> 1n;
const shifted = (x: Input, left: number): Value => (left < 0 ? shr(x, -left) : shl(x, left));
const signIn = (to: Format, from: Format, x: Value): Value => shifted(and(x, from.signBit), to.bits - from.bits);

/** A NaN in another format, with as much of its payload as fits. It is not yet quiet. */
function nanIn(to: Format, from: Format, nan: Value): Value {
  if (to === from) return nan;
  return or(signIn(to, from, nan), shifted(and(nan, from.smallestNormal - 1n), to.fractionBits - from.fractionBits));
}

/** Infinity times zero is invalid even when it is added to a quiet NaN. */
function isInfinityTimesZero(guards: Guards, format: Format, a: Value, b: Value): Value {
  const tests = guards.tests(format);
  return or(and(tests.isInfinite(a), tests.isZero(b)), and(tests.isZero(a), tests.isInfinite(b)));
}

const UNORDERED: Partial<Record<string, () => Input>> = {
  compare: () => nzcv(0, 0, 1, 1),
  equal: () => 0,
  greater: () => 0,
  greaterOrEqual: () => 0,
  unordered: () => 1,
};

const withNaNs: Extension =
  ({ kind, variant, numbers }, compute) =>
  (guards, operands) => {
    const { format, signals } = variant;
    const nans = numbers.map((own, i) => guards.tests(own).isNaN(operands[i]));
    const signalling = numbers.map((own, i) => and(nans[i], eq(and(operands[i], quietBit(own)), 0)));
    const unordered = UNORDERED[kind];
    guards.raise(Fpsr.IOC, anyOf(unordered && signals ? nans : signalling));
    const [a, b, c] = operands;
    if (kind === 'multiplyAdd') guards.refuse(isInfinityTimesZero(guards, numbers[1], b, c));

    let isNaN = anyOf(nans);
    if (kind === 'maximumNumber' || kind === 'minimumNumber') {
      isNaN = or(and(nans[0], nans[1]), anyOf(signalling));
      operands = [select(nans[0], b, a), select(nans[1], a, b)];
    }
    const result = compute(guards.within(not(isNaN)), operands);
    if (unordered) return select(isNaN, unordered(), result);

    const candidates = numbers.map((own, i) => nanIn(format, own, [a, b, c][i]));
    const first = (conditions: readonly Value[], otherwise: Value): Value =>
      conditions.reduceRight((later, condition, i) => select(condition, candidates[i], later), otherwise);
    let chosen = first(nans.slice(0, -1), candidates.at(-1)!);
    if (guards.expects(Fpsr.IOC)) chosen = first(signalling, chosen);
    const kept = select(guards.isSet(Fpcr.DN), 0, 2n * format.signBit - 1n);
    return select(isNaN, or(and(chosen, kept), format.defaultNaN), result);
  };

/** The result where some operand is infinite, and whether the operation is invalid there. */
function ofInfinities(
  guards: Guards,
  { kind, variant: { format }, numbers }: FloatOperation,
  [a, b, c]: readonly Value[],
  infinite: readonly Value[],
): [result: Value, isInvalid: Input] | undefined {
  const sum = (addend: Value, isInfinite: Value): [Value, Value] => [
    select(infinite[0], a, addend),
    and(and(infinite[0], isInfinite), not(eq(a, addend))),
  ];
  const infinityOf = (from: Format, sign: Value): Value => or(signIn(format, from, sign), format.infinity);
  switch (kind) {
    case 'add':
    case 'subtract':
      return sum(kind === 'add' ? b : xor(b, format.signBit), infinite[1]);
    case 'multiply':
      return [infinityOf(format, xor(a, b)), isInfinityTimesZero(guards, format, a, b)];
    case 'multiplyAdd': {
      const [result, isInvalid] = sum(infinityOf(numbers[1], xor(b, c)), or(infinite[1], infinite[2]));
      return [result, or(isInvalid, isInfinityTimesZero(guards, numbers[1], b, c))];
    }
    case 'divide':
      return [
        or(signIn(format, format, xor(a, b)), select(infinite[0], format.infinity, 0)),
        and(infinite[0], infinite[1]),
      ];
    case 'squareRoot':
      return [a, lt(magnitudeOf(format, a), a)];
    case 'roundToIntegral':
    case 'convert':
      return [infinityOf(numbers[0], a), 0];
    default:
      return undefined;
  }
}

const withInfinities: Extension = (operation, compute) => (guards, operands) => {
  const infinite = operation.numbers.map((format, i) => guards.tests(format).isInfinite(operands[i]));
  const [result, isInvalid] = ofInfinities(guards, operation, operands, infinite) ?? [];
  if (!result) return compute(guards, operands);
  const isInfinite = anyOf(infinite);
  guards.refuse(...operation.numbers.map((format, i) => and(isInfinite, guards.tests(format).isNaN(operands[i]))));
  const invalid = and(isInfinite, isInvalid!);
  guards.raise(Fpsr.IOC, invalid);
  const special = guards.expects(Fpsr.IOC) ? select(invalid, operation.variant.format.defaultNaN, result) : result;
  return select(isInfinite, special, compute(guards.within(not(isInfinite)), operands));
};

export function withNonFinite(operation: FloatOperation, sightings: number, compute: Computation): Computation {
  const { kind, variant, numbers } = operation;
  // An integer has no NaN to pass on.
  if (variant.integer || (sightings & (Sighting.nan | Sighting.infinity)) === 0) return compute;
  if (sightings & Sighting.infinity) compute = withInfinities(operation, compute);
  if (sightings & Sighting.nan) compute = withNaNs(operation, compute);
  if (kind !== 'convert' || (variant.format !== HALF && numbers[0] !== HALF)) return compute;
  return (guards, operands) => {
    guards.require(not(guards.isSet(Fpcr.AHP)));
    return compute(guards, operands);
  };
}
