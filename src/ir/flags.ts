/**
 * NZCV as a value. A comparison stays a `flags` node, so that a condition on it folds to one comparison and the four
 * bits are only worked out where they are read as such.
 */
import { times } from '../../runtime/bits.js';
import { add, and, bitsOf, eq, ge, gt, lt, not, or, select, shl, sub, wrap, xor } from './arithmetic.js';
import { constant, type Input, toValue } from './constants.js';
import { isConstant, laneType, node, type Node, type Value } from './value.js';

/** The condition codes that test for something; each odd code is the opposite of the one before it. */
export const Condition = { EQ: 0, CS: 2, MI: 4, VS: 6, HI: 8, GE: 10, GT: 12, AL: 14 } as const;

const FOUR_BITS = laneType(4, false);

/** Flags from their four bits. */
export function nzcv(n: Input, z: Input, c: Input, v: Input): Value {
  const args = [n, z, c, v].map(toValue);
  return args.every(isConstant) ? joinFlags(args) : node('nzcv', args, 1, FOUR_BITS, undefined);
}

export function joinFlags([n, z, c, v]: readonly Value[]): Value {
  return or(or(shl(n, 3), shl(z, 2)), or(shl(c, 1), v));
}

/** The flags that a `bits`-wide addition or subtraction sets. */
export function flagsOf(subtract: boolean, bits: number, a: Input, b: Input): Value {
  return node('flags', [wrap(a, bits), wrap(b, bits)], 1, FOUR_BITS, { subtract, bits });
}

/** N, Z, C and V. */
export function splitFlags({ args: { 0: a, 1: b }, detail: { subtract, bits } }: Node<'flags'>): Value[] {
  const result = wrap(subtract ? sub(a, b) : add(a, b), bits);
  const carry = subtract ? ge(a, b) : lt(result, a);
  const overflow = and(xor(a, result), subtract ? xor(a, b) : xor(b, result));
  return [bitsOf(result, bits - 1), eq(result, 0), carry, bitsOf(overflow, bits - 1)];
}

function holdsFor(code: number, [n, z, c, v]: readonly Value[]): Value {
  if (code === Condition.HI) return and(c, not(z));
  if (code === Condition.GE) return not(xor(n, v));
  if (code === Condition.GT) return not(or(xor(n, v), z));
  return [z, c, n, v][code >> 1];
}

function holdsForComparison(code: number, a: Value, b: Value, bits: number): Value | undefined {
  if (code === Condition.EQ) return eq(a, b);
  if (code === Condition.HI) return gt(a, b);
  if (code === Condition.GE) return ge(wrap(a, bits, true), wrap(b, bits, true));
  if (code === Condition.GT) return gt(wrap(a, bits, true), wrap(b, bits, true));
  return undefined;
}

/** Whether a condition code holds. */
export function condition(code: number, flags: Value): Value {
  if (code >= Condition.AL) return constant(1);
  if (code & 1) return not(condition(code - 1, flags));
  if (isConstant(flags))
    return holdsFor(
      code,
      times(4, (i) => bitsOf(flags, 3 - i)),
    );
  switch (flags.op) {
    case 'nzcv':
      return holdsFor(code, flags.args);
    case 'flags': {
      const { subtract, bits } = flags.detail;
      const comparison = subtract ? holdsForComparison(code, flags.args[0], flags.args[1], bits) : undefined;
      return comparison ?? holdsFor(code, splitFlags(flags));
    }
    case 'select':
      return select(flags.args[0], condition(code, flags.args[1]), condition(code, flags.args[2]));
    default:
      return node('condition', [flags], 1, laneType(1, false), code);
  }
}

const truthTables: bigint[] = [];

/** Bit `n` says whether the condition holds when NZCV is `n`. */
export function truthTable(code: number): bigint {
  return (truthTables[code] ??= times(16, (n) => condition(code, constant(n)).min << BigInt(n)).reduce(
    (a, b) => a | b,
  ));
}
