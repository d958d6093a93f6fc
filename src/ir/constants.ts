import { node, spanning, type Value } from './value.js';

/** What the builders accept where a value is wanted. */
export type Input = Value | number | bigint;

const MAX_CONSTANTS = 4096;
const NO_ARGUMENTS: readonly Value[] = [];

/** The constants made lately. Most are places and small numbers, which every instruction asks for again. */
const constants = new Map<number | bigint, Value>();

export function constant(value: number | bigint): Value {
  let known = constants.get(value);
  if (known === undefined) {
    if (constants.size >= MAX_CONSTANTS) constants.clear();
    known =
      typeof value === 'number'
        ? constant(BigInt(value))
        : node('constant', NO_ARGUMENTS, 1, { min: value, max: value }, Number(value));
    constants.set(value, known);
  }
  return known;
}

export function toValue(input: Input): Value {
  return typeof input === 'object' ? input : constant(input);
}

/** A scalar in every lane. A value that has so many lanes already is returned as it is. */
export function splat(input: Input, lanes: number): Value {
  const value = typeof input === 'object' ? input : constant(input);
  return value.lanes === lanes ? value : node('splat', [value], lanes, value, undefined);
}

/** A constant vector. */
export function series(lanes: number, lane: (index: number) => number | bigint): Value {
  const values: bigint[] = [];
  for (let index = 0; index < lanes; index++) values.push(BigInt(lane(index)));
  const range = spanning(values);
  return range.min === range.max ? splat(range.min, lanes) : node('series', [], lanes, range, values);
}

/** Whether every lane is known, though they may differ. */
export const isKnown = (value: Value): boolean => value.op === 'series' || value.min === value.max;

/** One lane of a known value. */
export const knownLane = (value: Value, lane: number): bigint =>
  value.op === 'series' ? value.detail[lane] : value.min;
