/** Builders for operations that move data between lanes. */
import { lowBits, times } from '../../runtime/bits.js';
import { constantOperand, plain, wrap } from './arithmetic.js';
import { constant, isKnown, knownLane, series, splat } from './constants.js';
import { operations, wrapExact } from './operations.js';
import {
  type Combiner,
  equals,
  hull,
  isConstant,
  laneType,
  type LaneType,
  node,
  type Range,
  type Value,
} from './value.js';

const totalLanes = (values: readonly Value[]): number => values.reduce((sum, { lanes }) => sum + lanes, 0);

/** Which source holds a given lane of their concatenation, and which of its lanes that is. */
export function sourceOf(sources: readonly Value[], index: number): [source: Value, lane: number] {
  let at = 0;
  while (index >= sources[at].lanes) index -= sources[at++].lanes;
  return [sources[at], index];
}

/** Lane `i` is lane `lanes[i]` of `sources[i]`. */
function gathered(sources: readonly Value[], lanes: readonly number[]): Value {
  const distinct: Value[] = [];
  const starts = new Map<Value, number>();
  const map: number[] = [];
  let total = 0;
  let isIdentity = true;
  for (let i = 0; i < lanes.length; i++) {
    const source = sources[i].op === 'splat' ? sources[i].args[0] : sources[i];
    let start = starts.get(source);
    if (start === undefined) {
      starts.set(source, (start = total));
      distinct.push(source);
      total += source.lanes;
    }
    map.push(source.lanes === 1 ? start : start + lanes[i]);
    isIdentity &&= map[i] === i;
  }
  if (distinct.every(isKnown)) return series(lanes.length, (i) => knownLane(sources[i], lanes[i]));
  if (total === 1) return splat(distinct[0], map.length);
  if (distinct.length === 1 && total === map.length && isIdentity) return distinct[0];
  return node('permute', distinct, map.length, hull(distinct), map);
}

/** The vector whose lanes are the given lanes of other values. */
export function assemble(picks: readonly (readonly [source: Value, lane: number])[]): Value {
  return gathered(
    picks.map((pick) => pick[0]),
    picks.map((pick) => pick[1]),
  );
}

/** Lane `i` of the result is lane `from(i)` of the sources laid end to end, or zero if that is negative. */
export function permute(sources: readonly Value[], lanes: number, from: (lane: number) => number): Value {
  const picked: Value[] = [];
  const indices: number[] = [];
  for (let lane = 0; lane < lanes; lane++) {
    let index = from(lane);
    let at = 0;
    while (index >= sources[at].lanes) index -= sources[at++].lanes;
    picked.push(index < 0 ? constant(0) : sources[at]);
    indices.push(index);
  }
  return gathered(picked, indices);
}

export const concat = (...parts: Value[]): Value =>
  parts.length === 1 ? parts[0] : permute(parts, totalLanes(parts), (i) => i);
export const slice = (value: Value, start: number, lanes: number): Value =>
  start === 0 && lanes === value.lanes ? value : permute([value], lanes, (i) => start + i);
export const laneOf = (value: Value, lane: number): Value => slice(value, lane, 1);

/** Every `stride`-th lane, starting from `first`. */
export function everyNth(value: Value, stride: number, first: number): Value {
  return permute([value], value.lanes / stride, (i) => i * stride + first);
}

/** One lane from each part in turn. */
export function interleave(...parts: Value[]): Value {
  const count = parts.length;
  return permute(parts, totalLanes(parts), (i) => (i % count) * parts[0].lanes + Math.floor(i / count));
}

/** Each lane `count` times over. */
export function repeatLanes(value: Value, count: number): Value {
  return permute([value], value.lanes * count, (i) => Math.floor(i / count));
}

export const laneNumbers = (lanes: number): Value => series(lanes, (i) => i);

/** Regroups the bits of lanes that are `from` bits wide, lowest first. */
export function castLanes(lanes: readonly bigint[], from: number, to: LaneType): bigint[] {
  const whole = lanes.reduceRight((high, lane) => (high << BigInt(from)) | BigInt.asUintN(from, lane), 0n);
  return times((lanes.length * from) / to.bits, (i) => wrapExact(whole >> BigInt(i * to.bits), to));
}

/** Stores lanes that are `from` bits wide, and reads the same bits back as lanes of another type. */
export function cast(value: Value, from: number, bits: number, signed = false): Value {
  const lanes = (value.lanes * from) / bits;
  const type = laneType(bits, signed);
  if (value.op === 'wrap' && value.detail.bits >= from) return cast(value.args[0], from, bits, signed);
  if (value.op === 'cast' && value.detail.bits === from) return cast(value.args[0], value.detail.from, bits, signed);
  if (value.op === 'read' && isContiguous(value) && value.detail.bits === from) {
    return node('read', value.args, lanes, type, {
      space: value.detail.space,
      bits,
      signed,
      epoch: value.detail.epoch,
    });
  }
  if (from === bits) return wrap(value, bits, signed);
  if (equals(value, 0n)) return splat(0, lanes);
  if (isKnown(value)) {
    const known = times(value.lanes, (i) => knownLane(value, i));
    const result = castLanes(known, from, type);
    return series(lanes, (i) => result[i]);
  }
  return node('cast', [value], lanes, type, { from, bits, signed });
}

/** Whether a read takes all its lanes, one after another, from one place. */
export const isContiguous = (read: Value): boolean => read.args.length === 1 && read.args[0].lanes === 1;

/** Combines each run of `group` neighbouring lanes; by default, all of them. */
export function reduce(combiner: Combiner, value: Value, group = value.lanes): Value {
  if (group === 1) return value;
  const lanes = value.lanes / group;
  if (isKnown(value)) {
    const combine = (a: bigint, b: bigint): bigint => operations[combiner].exact(a, b, 0n);
    return series(lanes, (i) => times(group, (j) => knownLane(value, i * group + j)).reduce(combine));
  }
  const range: Range =
    combiner === 'add'
      ? { min: value.min * BigInt(group), max: value.max * BigInt(group) }
      : operations[combiner].range(value, value, value);
  return node('reduce', [value], lanes, range, combiner);
}

export const any = (conditions: Value): Value => reduce('or', conditions);
export const all = (conditions: Value): Value => reduce('and', conditions);

/** For each lane of `index`, which is not negative, that lane of `source`, or zero if it has none. */
export function lookup(source: Value, index: Value): Value {
  if (isKnown(index)) {
    return permute([source], index.lanes, (i) =>
      knownLane(index, i) < source.lanes ? Number(knownLane(index, i)) : -1,
    );
  }
  if (index.op === 'splat') return splat(lookup(source, index.args[0]), index.lanes);
  return node('lookup', [source, index], index.lanes, hull([source, constant(0)]), undefined);
}

/** The number with a set bit at each multiple of `stride`, `count` times. */
export function stridedBits(count: number, stride: number): bigint {
  return lowBits(count * stride) / lowBits(stride);
}

/** The scalar that has condition `i` at bit `i * stride`, and zeros between. */
export function pack(conditions: Value, stride: number): Value {
  const { lanes } = conditions;
  if (isKnown(conditions)) {
    return constant(times(lanes, (i) => knownLane(conditions, i) << BigInt(i * stride)).reduce((a, b) => a | b));
  }
  const everyLane = stridedBits(lanes, stride);
  if (conditions.op === 'unpack' && conditions.detail.stride === stride) {
    return plain('and', conditions.args[0], everyLane);
  }
  return node('pack', [conditions], 1, { min: 0n, max: everyLane }, { stride });
}

/** The vector of conditions whose lane `i` is bit `i * stride` of a scalar. */
export function unpack(bits: Value, lanes: number, stride: number): Value {
  if (isConstant(bits)) return series(lanes, (i) => (bits.min >> BigInt(i * stride)) & 1n);
  if (bits.op === 'pack' && bits.detail.stride === stride && bits.args[0].lanes === lanes) return bits.args[0];
  const everyLane = stridedBits(lanes, stride);
  const covers = (mask: bigint | undefined): boolean => mask !== undefined && (mask & everyLane) === everyLane;
  if (covers(constantOperand(bits, 'or'))) return splat(1, lanes);
  if (covers(constantOperand(bits, 'and'))) return unpack(bits.args[0], lanes, stride);
  if (bits.op === 'and' && bits.args.some((arg) => arg.op === 'pack')) {
    return plain('and', unpack(bits.args[0], lanes, stride), unpack(bits.args[1], lanes, stride));
  }
  return node('unpack', [bits], lanes, laneType(1, false), { stride });
}
