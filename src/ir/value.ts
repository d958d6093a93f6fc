import type { DataAccess } from '../../runtime/address-space.js';
import { bitLengthOf, lowBits } from '../../runtime/bits.js';
import { P, Slot } from '../../runtime/layout.js';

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
  /** The result in every lane, if the arguments show it although they are not known. */
  readonly fold?: (...args: Value[]) => bigint | undefined;
  /** The same from other operations, for a back end. */
  readonly expand?: (...args: Value[]) => Value;
}

export type Combiner = 'add' | 'and' | 'or' | 'xor' | 'min' | 'max';

/** Operations that work lane by lane and need nothing but their arguments. */
export type PlainOp =
  | Combiner
  | 'sub'
  | 'mul'
  | 'clmul'
  | 'div'
  | 'shl'
  | 'shr'
  | 'eq'
  | 'lt'
  | 'select'
  | 'abs'
  | 'ones'
  | 'bitLength'
  | 'popcount';

/** Every operation, and the fixed detail that goes with it. The functions that build them give their meanings. */
interface Details extends Record<PlainOp, undefined> {
  /** The nearest `number`, which is exact for a place, a count or a shift. */
  constant: number;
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
  /** The bits that hold its range, as `widthOf` counts them. */
  readonly width: number;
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
  /** A right shift of a sum or a difference. */
  shiftedSum: 4,
  saturation: 8,
  permute: 16,
  predicate: 32,
  special: 64,
  guestRead: 128,
  /** A read of NZCV. */
  flags: 256,
  /** A read of the vector length, or of any other slot that only the engine writes. */
  setting: 512,
  /** Any value with more than one lane. */
  vector: 1024,
  all: 2 ** 30 - 1,
} as const;

const FIRST_PLACE_MARK = 13;
const PLACE_MARKS = 17;

/** The mark of a scalar read of a place in the register file. Most places share theirs with a few others. */
export function markOfPlace(offset: number): number {
  if (offset === Slot.nzcv) return Mark.flags;
  if (offset >= Slot.vectorBytes && offset < P) return Mark.setting;
  return 1 << (FIRST_PLACE_MARK + ((offset >> 3) % PLACE_MARKS));
}

// prettier-ignore
const MARKS: ReadonlyMap<Op, number> = new Map([
  ['locate', Mark.access], ['probe', Mark.access], ['saturate', Mark.saturation], ['overflows', Mark.saturation],
  ['permute', Mark.permute], ['unpack', Mark.predicate], ['special', Mark.special],
]);

let currentOrigin = 0;

/** Attributes the values made from now on to an instruction. */
export function setOrigin(origin: number): void {
  currentOrigin = origin;
}

export function node<O extends Op>(
  op: O,
  args: readonly Value[],
  lanes: number,
  range: Range,
  detail: Details[O],
): Node<O> {
  let depth = 0;
  let marks = (MARKS.get(op) ?? 0) | (lanes > 1 ? Mark.vector : 0);
  for (let i = 0; i < args.length; i++) {
    const arg = args[i];
    if (arg.depth >= depth) depth = arg.depth + 1;
    marks |= arg.marks;
  }
  if (op === 'read') {
    const place = args[0];
    if ((detail as ReadDetail).space === 'guest') marks |= Mark.guestRead;
    else if (place.op === 'constant' && lanes === 1) marks |= markOfPlace(place.detail);
    marks |= Mark.read;
  } else if (op === 'shr' && (args[0].op === 'add' || args[0].op === 'sub')) marks |= Mark.shiftedSum;
  const { min, max } = range;
  const width = (range as Value).width ?? widthBetween(min, max);
  return { op, args, lanes, min, max, width, detail, depth, marks, origin: currentOrigin };
}

export const isConstant = (value: Value): boolean => value.min === value.max;
export const equals = (value: Value, constant: bigint): boolean => value.min === constant && value.max === constant;
export const isBoolean = (value: Range): boolean => value.min >= 0n && value.max <= 1n;

type WholeType = LaneType & Range & { readonly width: number };

const types: WholeType[] = [];

/** A type together with its range. */
export function laneType(bits: number, signed: boolean): WholeType {
  const index = signed ? bits * 2 + 1 : bits * 2;
  if (types[index] === undefined) {
    const max = lowBits(signed ? bits - 1 : bits);
    types[index] = { bits, signed, min: signed ? ~max : 0n, max, width: Math.max(bits, 1) };
  }
  return types[index];
}

export function fits(range: Range, bits: number, signed: boolean): boolean {
  const type = types[signed ? bits * 2 + 1 : bits * 2] ?? laneType(bits, signed);
  return range.max <= type.max && type.min <= range.min;
}

function widthBetween(min: bigint, max: bigint): number {
  if (min >= 0n) return max <= 1n ? 1 : bitLengthOf(max);
  return bitLengthOf(~min > max ? ~min : max) + 1;
}

/** The bits that hold a range: as an unsigned number if it has no negative values, else in two's complement. */
export const widthOf = (range: Range): number => (range as Value).width ?? widthBetween(range.min, range.max);

/** The least range that holds two others. */
export function union(a: Range, b: Range): Range {
  if (a.min <= b.min) return a.max >= b.max ? a : { min: a.min, max: b.max };
  return b.max >= a.max ? b : { min: b.min, max: a.max };
}

export function hull(ranges: readonly Range[]): Range {
  let all = ranges[0];
  for (let i = 1; i < ranges.length; i++) all = union(all, ranges[i]);
  return all;
}

/** The same operation, known to give nothing outside a range. */
export function within(value: Value, range: Range): Value {
  return node(value.op, value.args, value.lanes, range, value.detail) as Value;
}

export function spanning(points: readonly bigint[]): Range {
  let min = points[0];
  let max = min;
  for (let i = 1; i < points.length; i++) {
    if (points[i] < min) min = points[i];
    else if (points[i] > max) max = points[i];
  }
  return { min, max };
}

/** The smallest of 8, 16, 32 and the multiples of 64 that holds so many bits. */
export function containerOf(bits: number): number {
  return bits <= 8 ? 8 : bits <= 16 ? 16 : bits <= 32 ? 32 : Math.ceil(bits / 64) * 64;
}
