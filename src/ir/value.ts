import type { DataAccess } from '../../runtime/address-space.js';
import { bitLengthOf, larger, lowBits } from '../../runtime/bits.js';

export interface Range {
  readonly min: bigint;
  readonly max: bigint;
}

/** An integer type: how a lane is stored, or what a result is cut down to. */
export interface LaneType {
  readonly bits: number;
  readonly signed: boolean;
}

/** `state` is addressed from the start of the register file, `guest` by what a `locate` gives. */
export type Space = 'state' | 'guest';

export interface ReadDetail extends LaneType {
  readonly space: Space;
  /** The step at whose start the read happens. */
  readonly epoch: number;
}

export interface LocateDetail {
  readonly access: DataAccess;
  /** The bytes of one access, as a device or a hook sees it. */
  readonly granule: number;
  /** How many such accesses follow one another from each address. */
  readonly count: number;
  readonly alignment: number;
}

/** A lane-wise operation that is too long to build from the others, and so brings its own definition. */
export interface Special {
  readonly name: string;
  /** The meaning, for one lane. */
  readonly exact: (...lanes: bigint[]) => bigint;
  readonly range: Range;
}

export type Combiner = 'add' | 'and' | 'or' | 'xor' | 'min' | 'max';

/** Operations that work lane by lane and need nothing but their arguments. */
export type PlainOp =
  Combiner | 'sub' | 'mul' | 'div' | 'shl' | 'shr' | 'eq' | 'lt' | 'select' | 'abs' | 'ones' | 'bitLength' | 'popcount';

/** Every operation, and the fixed detail that goes with it. The functions that build them give their meanings. */
interface Details extends Record<PlainOp, undefined> {
  constant: undefined;
  series: readonly bigint[];
  /** The instruction word, in a function that serves every word of a form. */
  word: undefined;
  /** The counter of a lane loop. */
  iteration: undefined;

  wrap: LaneType;
  saturate: LaneType;
  overflows: LaneType;
  table: readonly number[];
  special: Special;

  splat: undefined;
  permute: readonly number[];
  cast: LaneType & { readonly from: number };
  reduce: Combiner;
  lookup: undefined;
  pack: { readonly stride: number };
  unpack: { readonly stride: number };

  nzcv: undefined;
  flags: { readonly subtract: boolean; readonly bits: number };
  condition: number;

  read: ReadDetail;
  locate: LocateDetail;
  probe: LocateDetail;
}

export type Op = keyof Details;

export interface Node<O extends Op> extends Range {
  readonly op: O;
  readonly args: readonly Value[];
  /** 1 for a scalar. A lane-wise operation applies a scalar argument to every lane. */
  readonly lanes: number;
  readonly detail: Details[O];
  /** The longest chain of operations below it. */
  readonly depth: number;
  /** The `Mark`s of it and of everything below it. */
  readonly marks: number;
  /** The instruction of its block that it comes from. */
  readonly origin: number;
}

/** A vector of exact integers, each within the node's range. Values are immutable and have no effects. */
export type Value = { [O in Op]: Node<O> }[Op];

/** Kinds of operation that passes look for. A value without the mark has nothing of the kind in it, and is passed over. */
export const Mark = {
  read: 1,
  access: 2,
  shift: 4,
  saturation: 8,
  permute: 16,
  predicate: 32,
  special: 64,
  all: 127,
} as const;

// prettier-ignore
const MARKS: Partial<Record<Op, number>> = {
  read: Mark.read, locate: Mark.access, probe: Mark.access, shr: Mark.shift, saturate: Mark.saturation,
  overflows: Mark.saturation, permute: Mark.permute, unpack: Mark.predicate, special: Mark.special,
};

let currentOrigin = 0;

/** Attributes the values made from now on to an instruction. */
export function setOrigin(origin: number): void {
  currentOrigin = origin;
}

export function node<O extends Op>(
  op: O,
  args: readonly Value[],
  lanes: number,
  { min, max }: Range,
  detail: Details[O],
): Node<O> {
  let depth = 0;
  let marks = MARKS[op] ?? 0;
  for (let i = 0; i < args.length; i++) {
    depth = Math.max(depth, args[i].depth + 1);
    marks |= args[i].marks;
  }
  return { op, args, lanes, min, max, detail, depth, marks, origin: currentOrigin };
}

export const isConstant = (value: Value): boolean => value.min === value.max;
export const equals = (value: Value, constant: bigint): boolean => value.min === constant && value.max === constant;
export const isBoolean = (value: Range): boolean => value.min >= 0n && value.max <= 1n;

const types: (LaneType & Range)[] = [];

/** A type together with its range. */
export function laneType(bits: number, signed: boolean): LaneType & Range {
  const max = (): bigint => lowBits(signed ? bits - 1 : bits);
  return (types[bits * 2 + Number(signed)] ??= { bits, signed, min: signed ? ~max() : 0n, max: max() });
}

export function fits(range: Range, bits: number, signed: boolean): boolean {
  const type = laneType(bits, signed);
  return type.min <= range.min && range.max <= type.max;
}

/** The bits that hold a range: as an unsigned number if it has no negative values, else in two's complement. */
export function widthOf({ min, max }: Range): number {
  return min >= 0n ? Math.max(bitLengthOf(max), 1) : bitLengthOf(larger(~min, max)) + 1;
}

export function hull(ranges: readonly Range[]): Range {
  let { min, max } = ranges[0];
  for (const range of ranges) {
    if (range.min < min) min = range.min;
    if (range.max > max) max = range.max;
  }
  return { min, max };
}

export function spanning(points: readonly bigint[]): Range {
  let min = points[0];
  let max = min;
  for (const point of points) {
    if (point < min) min = point;
    if (point > max) max = point;
  }
  return { min, max };
}

/** The smallest of 8, 16, 32 and the multiples of 64 that holds so many bits. */
export function containerOf(bits: number): number {
  return bits <= 8 ? 8 : bits <= 16 ? 16 : bits <= 32 ? 32 : Math.ceil(bits / 64) * 64;
}
