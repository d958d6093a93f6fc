/** How values divide among the 128-bit segments of a long vector. */
import { times } from '../../runtime/bits.js';
import { add, ge, mul, select, wrap } from '../ir/arithmetic.js';
import { constant, series } from '../ir/constants.js';
import { assemble, isContiguous, sourceOf } from '../ir/lanes.js';
import { read } from '../ir/function.js';
import { hull, isConstant, type Node, type Value, widthOf, within } from '../ir/value.js';

/** Reads `lanes` lanes of a source from memory, starting at a lane that is only known at run time. */
export type WindowReader = (source: Value, first: Value, lanes: number) => Value;

/** Lanes of a window are at most this far apart. */
const MAX_WINDOW = 64;

/** A number for each iteration of a loop, as straight lines joined by selects. */
function byIteration(numbers: readonly number[], counter: Value): Value {
  let result = constant(numbers[0]);
  for (let start = 0, end; start < numbers.length; start = end) {
    const slope = (numbers[start + 1] ?? numbers[start]) - numbers[start];
    for (end = start + 1; numbers[end] === numbers[start] + (end - start) * slope;) end++;
    result = select(ge(counter, start), add(mul(counter, slope), numbers[start] - start * slope), result);
  }
  // The lines overshoot outside their own stretches, which the range must not show.
  const max = BigInt(Math.max(...numbers));
  return result.min < 0n || result.max > max ? within(wrap(result, 16), { min: 0n, max: max || 1n }) : result;
}

/** Between two reads, it is cheaper to choose the place than to make both. */
function either(condition: Value, a: Value, b: Value): Value {
  if (a.op !== 'read' || b.op !== 'read' || a.lanes !== b.lanes || a.detail.space !== b.detail.space)
    return select(condition, a, b);
  if (a.detail.bits !== b.detail.bits || a.detail.signed !== b.detail.signed) return select(condition, a, b);
  return read(a.detail.space, select(condition, a.args[0], b.args[0]), a.detail, a.lanes, a.detail.epoch, hull([a, b]));
}

/** For a series of one number and then another, such as a mask of the first lanes: where the second begins. */
function edgeOf({ detail: values }: Node<'series'>): number | undefined {
  const edge = values.indexOf(values[values.length - 1]);
  for (let i = 1; i < values.length; i++) if (values[i] !== values[i < edge ? 0 : edge]) return undefined;
  return edge;
}

export class Segments {
  private readonly long = new Map<Value, boolean>();
  private readonly local = new Map<Value, boolean>();

  constructor(
    readonly count: number,
    /** The size of each. It is less than 16 only where a segment is one lane. */
    readonly bytes = 16,
  ) {}

  divides(value: Value): boolean {
    return value.lanes % this.count === 0;
  }

  /** Whether a value's size follows the vector length, so that unrolling it is costly. */
  isLong(value: Value): boolean {
    let long = this.long.get(value);
    if (long === undefined) {
      if (!this.divides(value)) long = false;
      else if (value.op === 'read' && isContiguous(value)) long = value.lanes * value.detail.bits > 128;
      else if (value.op === 'unpack') long = this.loops(value);
      else if (value.op === 'permute' && value.detail.every((from, i) => from === value.detail[0] + i))
        long = value.lanes > 16;
      else long = value.lanes > 16 || value.args.some((arg) => this.isLong(arg));
      this.long.set(value, long);
    }
    return long;
  }

  /** Whether a loop can compute a value one segment at a time. */
  loops(value: Value): boolean {
    if (!this.divides(value)) return false;
    if (value.op === 'read') return isContiguous(value);
    if (value.op === 'unpack') return value.lanes * value.detail.stride === this.bytes * this.count;
    if (value.op === 'series') return this.slopeOf(value) !== undefined || edgeOf(value) !== undefined;
    return value.op !== 'cast' || this.divides(value.args[0]);
  }

  /** Whether a value is a scalar that sums up a long vector. */
  summarizes(value: Value): value is Node<'reduce'> | Node<'pack'> {
    const [vector] = value.args;
    if (value.op === 'pack') return vector.lanes * value.detail.stride === 16 * this.count;
    return value.op === 'reduce' && value.lanes === 1 && this.isLong(vector);
  }

  /** Whether an operation in a loop needs all of one argument in memory. */
  readsFromMemory(value: Value, argument: number): boolean {
    if (value.op === 'permute') return !this.isLocal(value) && !isConstant(value.args[argument]);
    return value.op === 'unpack' || (value.op === 'lookup' && argument === 0);
  }

  /** Whether a permutation does the same thing within each segment. */
  isLocal(value: Node<'permute'>): boolean {
    let local = this.local.get(value);
    if (local === undefined) {
      const lanes = value.lanes / this.count;
      const picks = value.detail.map((from) => sourceOf(value.args, from));
      local = picks.every(({ 0: source, 1: lane }, i) => {
        const { 0: firstSource, 1: firstLane } = picks[i % lanes];
        if (source !== firstSource || source.lanes === 1) return source === firstSource;
        const perSegment = source.lanes / this.count;
        return (
          this.divides(source) && firstLane < perSegment && lane === firstLane + Math.floor(i / lanes) * perSegment
        );
      });
      this.local.set(value, local);
    }
    return local;
  }

  seriesPart(value: Node<'series'>, counter: Value): Value {
    const lanes = value.lanes / this.count;
    const slope = this.slopeOf(value);
    if (slope === undefined) {
      const edge = edgeOf(value)!;
      const isPast = ge(
        mul(counter, lanes),
        series(lanes, (i) => edge - i),
      );
      return select(isPast, value.detail[edge], value.detail[0]);
    }
    const first = series(lanes, (i) => value.detail[i]);
    return wrap(add(first, mul(counter, slope)), widthOf(value), value.min < 0n);
  }

  /** One segment of any permutation. Lanes whose sources move together from segment to segment share a window. */
  gatherPart(value: Node<'permute'>, counter: Value, readWindow: WindowReader): Value {
    const lanes = value.lanes / this.count;
    const columns = times(lanes, (i) =>
      times(this.count, (segment) => sourceOf(value.args, value.detail[segment * lanes + i])),
    );
    const groups = new Map<string, number[]>();
    columns.forEach((column, i) => {
      const [, start] = column[0];
      const path = column.map(
        ([source, lane]) => `${value.args.indexOf(source)}:${source.lanes === 1 ? 0 : lane - start}`,
      );
      const key = `${path.join()} ${Math.floor(start / MAX_WINDOW)}`;
      groups.set(key, [...(groups.get(key) ?? []), i]);
    });

    const picks: [Value, number][] = [];
    for (const members of groups.values()) {
      const starts = members.map((i) => columns[i][0][1]);
      const least = Math.min(...starts);
      const window = this.windowAlong(
        columns[members[starts.indexOf(least)]],
        Math.max(...starts) - least + 1,
        counter,
        readWindow,
      );
      members.forEach((i, member) => (picks[i] = [window, window.lanes === 1 ? 0 : starts[member] - least]));
    }
    return assemble(picks);
  }

  /** The lanes from a given lane of a given source on, both of which change with the segment. */
  private windowAlong(
    path: readonly [Value, number][],
    lanes: number,
    counter: Value,
    readWindow: WindowReader,
  ): Value {
    let result: Value | undefined;
    for (let start = 0, end; start < path.length; start = end) {
      const [source] = path[start];
      for (end = start + 1; path[end]?.[0] === source;) end++;
      // Outside its own stretch, a window stays where it is at the stretch's ends.
      const firsts = path.map((_, segment) => path[Math.min(Math.max(segment, start), end - 1)][1]);
      const window = isConstant(source)
        ? source
        : readWindow(source, byIteration(firsts, counter), source.lanes === 1 ? 1 : lanes);
      result = result ? either(ge(counter, start), window, result) : window;
    }
    return result!;
  }

  /** How much a series grows from one segment to the next, if that is the same throughout. */
  private slopeOf({ detail: values, lanes }: Node<'series'>): bigint | undefined {
    const perSegment = lanes / this.count;
    const slope = values[perSegment] - values[0];
    return values.every((value, i) => i < perSegment || value - values[i - perSegment] === slope) ? slope : undefined;
  }
}
