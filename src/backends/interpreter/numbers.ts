/** The lane-wise operations on JavaScript numbers, for values whose ranges are narrow enough to be exact in them. */
import { fits, hull, laneType, type Range, type Value } from '../../ir/value.js';

export type NumberOp = (a: number, b: number, c: number) => number;

export const isSmall = (range: Range): boolean => fits(range, 53, true);

const POWERS = Array.from({ length: 128 }, (_, exponent) => 2 ** exponent);

const ALWAYS: Partial<Record<Value['op'], NumberOp>> = {
  add: (a, b) => a + b,
  sub: (a, b) => a - b,
  mul: (a, b) => a * b,
  shl: (a, b) => a * POWERS[b],
  shr: (a, b) => Math.floor(a / POWERS[Math.min(b, 64)]),
  min: (a, b) => (a < b ? a : b),
  max: (a, b) => (a > b ? a : b),
  abs: (a) => Math.abs(a),
  eq: (a, b) => (a === b ? 1 : 0),
  lt: (a, b) => (a < b ? 1 : 0),
  select: (condition, a, b) => (condition ? a : b),
};

const ON_INT32: Partial<Record<Value['op'], NumberOp>> = {
  and: (a, b) => a & b,
  or: (a, b) => a | b,
  xor: (a, b) => a ^ b,
};
const ON_UINT32: Partial<Record<Value['op'], NumberOp>> = {
  and: (a, b) => (a & b) >>> 0,
  or: (a, b) => (a | b) >>> 0,
  xor: (a, b) => (a ^ b) >>> 0,
};

/** Returns nothing if the value needs BigInts. */
export function numberOpFor(value: Value): NumberOp | undefined {
  const all = hull([value, ...value.args]);
  if (!isSmall(all)) return undefined;
  switch (value.op) {
    case 'wrap': {
      const spare = 32 - value.detail.bits;
      if (spare < 0) return undefined;
      return value.detail.signed ? (a) => (a << spare) >> spare : (a) => (a << spare) >>> spare;
    }
    case 'saturate':
    case 'overflows': {
      const type = laneType(value.detail.bits, value.detail.signed);
      const [min, max] = [Number(type.min), Number(type.max)];
      return value.op === 'saturate' ? (a) => (a < min ? min : a > max ? max : a) : (a) => (a < min || a > max ? 1 : 0);
    }
    default:
      return ALWAYS[value.op] ?? (fits(all, 32, true) ? ON_INT32 : fits(all, 32, false) ? ON_UINT32 : {})[value.op];
  }
}
