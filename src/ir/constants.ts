import { times } from '../../runtime/bits.js';
import { isConstant, node, spanning, type Value } from './value.js';

/** What the builders accept where a value is wanted. */
export type Input = Value | number | bigint;

const small: Value[] = [];

export function constant(value: number | bigint): Value {
  return typeof value === 'number' && value >= 0 && value <= 256
    ? (small[value] ??= newConstant(value))
    : newConstant(value);
}

function newConstant(value: number | bigint): Value {
  const exact = BigInt(value);
  return node('constant', [], 1, { min: exact, max: exact }, undefined);
}

export function toValue(input: Input): Value {
  return typeof input === 'object' ? input : constant(input);
}

/** A scalar in every lane. A value that has so many lanes already is returned as it is. */
export function splat(input: Input, lanes: number): Value {
  const value = toValue(input);
  return value.lanes === lanes ? value : node('splat', [value], lanes, value, undefined);
}

/** A constant vector. */
export function series(lanes: number, lane: (index: number) => number | bigint): Value {
  const values = times(lanes, (index) => BigInt(lane(index)));
  const range = spanning(values);
  return range.min === range.max ? splat(range.min, lanes) : node('series', [], lanes, range, values);
}

/** Whether every lane is known, though they may differ. */
export const isKnown = (value: Value): boolean => value.op === 'series' || isConstant(value);

/** One lane of a known value. */
export const knownLane = (value: Value, lane: number): bigint =>
  value.op === 'series' ? value.detail[lane] : value.min;
