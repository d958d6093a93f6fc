/**
 * Lowers a vector to 128-bit chunks. Whoever uses a value says how wide it wants the lanes, and gets them modulo that
 * width. So wrapping arithmetic stays narrow, and lanes widen only for an operation that needs their exact values.
 */
import { times } from '../../../runtime/bits.js';
import { isKnown } from '../../ir/constants.js';
import { type HostValue, isHostValue } from '../../ir/float/host.js';
import { sourceOf } from '../../ir/lanes.js';
import { expansionOf } from '../../ir/special.js';
import {
  fits,
  hull,
  isBoolean,
  isConstant,
  laneType,
  type Node,
  type Range,
  type Value,
  widthOf,
} from '../../ir/value.js';
import type { BlockContext, VectorLowering } from '../context.js';
import { floatChunk, floatMask } from '../float/vectors.js';
import { idiom } from './idioms.js';
import type { Term } from '../machine.js';
import { Masks } from './masks.js';
import { product } from './products.js';
import type { BytePick } from './shuffles.js';
import { Simd } from './simd.js';
import { boundedShift, vectorForm } from './vector-forms.js';
import { containerFor, isAlternate, Widths } from './widths.js';

const isUnknownScalar = (value: Value): boolean => value.lanes === 1 && !isConstant(value);

export class Vectors implements VectorLowering {
  readonly simd: Simd;
  private readonly widths: Widths = new Widths(this);
  private readonly masks: Masks;
  /** For each chunk at each width, the terms of the values that have been asked for. Masks have negative widths. */
  private readonly built = new Map<number, Map<Value, Term>>();

  constructor(readonly context: BlockContext) {
    this.simd = new Simd(context.graph);
    this.masks = new Masks(this);
  }

  homeOf(value: Value): number {
    return this.widths.homeOf(value);
  }

  computes(value: Value): boolean {
    if (value.lanes === 1 || isKnown(value) || widthOf(value) > 64) return false;
    if (value.op === 'read' || value.op === 'splat' || value.op === 'permute' || value.op === 'unpack') return false;
    return this.widths.widthNeeded(value, this.widths.homeOf(value)) <= 64;
  }

  limb(value: Value, lane: number, k: number): Term | undefined {
    if (value.lanes === 1) return this.masks.summary(value, k) ?? this.fromVectorForm(value, k);
    if (!this.computes(value)) return undefined;
    const width = this.widths.homeOf(value);
    const perChunk = 128 / width;
    return this.simd.extract(
      this.chunk(value, width, Math.floor(lane / perChunk)),
      width,
      lane % perChunk,
      value.min < 0n,
    );
  }

  mask(value: Value, width: number, index: number): Term {
    if (value.op === 'special' && value.lanes > 1)
      return isHostValue(value) ? floatMask(this, value, width, index) : this.mask(expansionOf(value), width, index);
    return this.cached(value, -width, index);
  }

  chunk(value: Value, width: number, index: number): Term {
    if (index > 0 && index * 128 >= value.lanes * width && value.lanes > 1) return this.chunk(value, width, index - 1);
    return this.cached(value, width, value.lanes === 1 ? 0 : index);
  }

  private cached(value: Value, width: number, index: number): Term {
    let terms = this.built.get(index * 256 + width);
    if (terms === undefined) this.built.set(index * 256 + width, (terms = new Map()));
    let term = terms.get(value);
    if (term === undefined) {
      const { graph } = this.context;
      const outer = graph.origin;
      // Constants are shared between instructions, so their origins mean nothing.
      if (!isKnown(value)) graph.origin = value.origin;
      terms.set(value, (term = width < 0 ? this.masks.build(value, -width, index) : this.build(value, width, index)));
      graph.origin = outer;
    }
    return term;
  }

  private fromVectorForm(value: Value, k: number): Term | undefined {
    return value.op === 'reduce' ? this.context.words.limb(this.simplified(value), 0, k) : undefined;
  }

  simplified(value: Value): Value {
    return this.context.expanded(value, () => vectorForm(value))!;
  }

  private build(value: Value, width: number, index: number): Term {
    const { simd } = this;
    const first = (index * 128) / width;
    if (value.op === 'series') return simd.series(width, value.detail, first);
    if (isConstant(value)) return simd.repeated(width, value.min);
    if (value.lanes === 1 || value.op === 'splat') return simd.splat(this.context.words.low(value, 0, width), width);
    if (value.op === 'special' && !isHostValue(value)) return this.chunk(expansionOf(value), width, index);
    if (Masks.builds(value) || (value.op === 'special' && isBoolean(value)))
      return simd.op('neg', width, this.mask(value, width, index));

    const special = idiom(this, value, width);
    if (special) return special(index);
    const field = value.op === 'wrap' && this.bitField(value, width, index);
    if (field) return field;
    if (width > this.widths.homeOf(value) && !this.widths.staysInPlace(value, width)) {
      return simd.widen(this.chunk(value, width / 2, index >> 1), width, (index & 1) === 1, value.min < 0n);
    }
    const needed = this.widths.widthNeeded(value, width);
    if (needed > 64) return this.laneByLane(value, width, first);
    if (needed <= width) return this.direct(value, width, index);
    if (value.op === 'shr' && isConstant(value.args[1])) return this.shiftedNarrow(value, needed, width, index);
    return this.truncate(
      this.chunk(value, width * 2, index * 2),
      this.chunk(value, width * 2, index * 2 + 1),
      width,
      value,
    );
  }

  /** Some bits from within lanes of this width. Whatever the exact value has above them does not matter. */
  private bitField(value: Node<'wrap'>, width: number, index: number): Term | undefined {
    if (!this.widths.isBitField(value, width)) return undefined;
    const { bits, signed } = value.detail;
    const x = value.args[0].args[0];
    const count = Number(value.args[0].args[1].min);
    const lanes = this.chunk(x, width, index);
    if (signed && count + bits === width && width < 64) return this.simd.shift('shr_s', width, lanes, count);
    return this.extendInPlace(this.simd.shift('shr_u', width, lanes, count), width, bits, signed);
  }

  private laneByLane(value: Value, width: number, first: number): Term {
    const lane = (i: number): Term => this.context.words.low(value, i, width);
    this.context.laneByLane.add(value.origin);
    return this.simd.fromLanes(
      width,
      times(Math.min(128 / width, value.lanes - first), (i) => lane(first + i)),
    );
  }

  /** Halves the width of lanes. If their range is known to fit, a saturating instruction does it at once. */
  private truncate(low: Term, high: Term, width: number, range?: Range): Term {
    const { simd } = this;
    if (width === 32) return simd.halves(low, high, 32, 0);
    if (range && (fits(range, width, false) || fits(range, width, true)))
      return simd.narrow(low, high, width, range.min < 0n);
    const cut = (vector: Term): Term => simd.keep(vector, width * 2, 2 ** width - 1);
    return simd.narrow(cut(low), cut(high), width, false);
  }

  /** A right shift into narrower lanes needs no more of its operand than the bits that end up in them. */
  private shiftedNarrow(value: Value, needed: number, width: number, index: number): Term {
    const [x, count] = [value.args[0], Number(value.args[1].min)];
    const [low, high] = [index * 2, index * 2 + 1];
    if (needed > width * 2 || count > width) {
      return this.truncate(this.chunk(value, width * 2, low), this.chunk(value, width * 2, high), width, value);
    }
    if (count === 32) return this.simd.halves(this.chunk(x, 64, low), this.chunk(x, 64, high), 32, 1);
    const isExact = containerFor(x) <= needed && needed < 64;
    const shifted = (i: number): Term =>
      this.simd.signedOp(
        'shr',
        isExact && x.min < 0n,
        needed,
        this.chunk(x, needed, i),
        this.context.graph.constant(count),
      );
    return this.truncate(
      shifted(low),
      shifted(high),
      width,
      isExact ? value : count === width ? laneType(width, false) : undefined,
    );
  }

  private direct(value: Value, width: number, index: number): Term {
    const { simd } = this;
    const { 0: a, 1: b, 2: c } = value.args;
    const chunk = (arg: Value): Term => this.chunk(arg, width, index);
    switch (value.op) {
      case 'read':
        return this.read(value, index);
      case 'special':
        return floatChunk(this, value as HostValue, index);
      case 'cast':
        return this.chunk(a, value.detail.from, index);
      case 'permute':
        return isAlternate(value) && width === this.widths.homeOf(value)
          ? this.alternate(value, width, index)
          : this.permuted(value, width, index, (source, at) => this.chunk(source, width, at));
      case 'add':
      case 'sub':
        return simd.op(value.op, width, chunk(a), chunk(b));
      case 'mul':
        return product(this, a, b, width, index);
      case 'and':
      case 'or':
      case 'xor':
        return simd.bitwise(value.op, chunk(a), chunk(b));
      case 'select':
        return simd.select(this.mask(a, width, index), chunk(b), chunk(c));
      case 'wrap':
        return this.extendInPlace(chunk(a), width, value.detail.bits, value.detail.signed);
      case 'shl':
      case 'shr':
        if (isConstant(b) || (b.lanes === 1 && b.max < width)) return this.shift(value, width, chunk(a));
        return chunk(b.lanes === 1 ? boundedShift(value, width) : this.simplified(value));
      case 'min':
      case 'max':
        return width < 64
          ? simd.signedOp(value.op, hull(value.args).min < 0n, width, chunk(a), chunk(b))
          : chunk(this.simplified(value));
      case 'abs':
        return simd.op('abs', width, chunk(a));
      case 'popcount':
        return widthOf(a) <= 8 ? simd.op('popcnt', 8, chunk(a)) : chunk(this.simplified(value));
      case 'lookup':
        return widthOf(a) <= 8 && widthOf(b) <= 8
          ? this.lookUpBytes(a, this.chunk(b, 8, index))
          : chunk(this.simplified(value));
      default:
        return chunk(this.simplified(value));
    }
  }

  private read(value: Node<'read'>, index: number): Term {
    const { context } = this;
    const address = context.addressOf(value.detail.space, value.args[0]);
    const size = Math.min((value.lanes * value.detail.bits) / 8 - index * 16, 16);
    const skew = address.displacement % 16;
    if (size === 16 || address.space === 'guest' || address.base || skew + size > 16) {
      return context.load(address, index * 16, size <= 4 ? 4 : size <= 8 ? 8 : 16, false, context.timeOf(value), true);
    }
    // Half a register is taken from the whole of it, which may well be in a local.
    const whole = context.load(address, index * 16 - skew, 16, false, context.timeOf(value), true);
    return this.simd.gather(times(16, (i) => (i < size ? [whole, skew + i] : undefined)));
  }

  permuted(
    value: Node<'permute'>,
    width: number,
    index: number,
    chunkOf: (source: Value, index: number) => Term,
  ): Term {
    const size = width / 8;
    const perChunk = 128 / width;
    const picks = value.detail
      .slice(index * perChunk, (index + 1) * perChunk)
      .map((from) => sourceOf(value.args, from));
    const scalars = picks.filter((pick) => isUnknownScalar(pick[0]));
    const inserts =
      !isBoolean(value) && scalars.length > 0 && new Set(scalars.map((pick) => pick[0])).size === scalars.length;
    const bytes: BytePick[] = [];
    for (let i = 0; i < perChunk; i++) {
      const { 0: source, 1: lane } = picks[i] ?? [];
      const isLeftOut = !source || (inserts && isUnknownScalar(source));
      const vector = isLeftOut ? undefined : chunkOf(source, Math.floor(lane / perChunk));
      const first = (vector && source.lanes > 1 ? lane % perChunk : i) * size;
      for (let byte = first; byte < first + size; byte++) bytes.push(vector && [vector, byte]);
    }
    let result = this.simd.gather(bytes);
    for (let i = 0; inserts && i < picks.length; i++) {
      const source = picks[i][0];
      if (isUnknownScalar(source))
        result = this.simd.replace(result, width, i, this.context.words.low(source, 0, width));
    }
    return result;
  }

  private alternate(value: Node<'permute'>, width: number, index: number): Term {
    const pairs = this.chunk(value.args[0], width / 2, index);
    const signed = value.min < 0n;
    if (value.detail[0] === 0) return this.extendInPlace(pairs, width, width / 2, signed);
    return this.simd.signedOp('shr', signed, width, pairs, this.context.graph.constant(width / 2));
  }

  private extendInPlace(vector: Term, width: number, bits: number, signed: boolean): Term {
    const { simd } = this;
    if (bits >= width) return vector;
    if (!signed) return simd.keep(vector, width, laneType(bits, false).max);
    if (width === 64 && bits === 32) return simd.widen(simd.halves(vector, vector, 32, 0), 64, false, true);
    return simd.shift('shr_s', width, simd.shift('shl', width, vector, width - bits), width - bits);
  }

  private shift({ op, args: [x, amount] }: Value, width: number, vector: Term): Term {
    const { simd, context } = this;
    const signed = x.min < 0n;
    if (amount.min >= width && (op === 'shl' || !signed)) return simd.zero;
    if (op === 'shr' && signed && amount.min >= width - 1 && (width === 8 || width === 64))
      return simd.op('lt_s', width, vector, simd.zero);
    if (op === 'shl' && isConstant(amount)) return simd.shift(op, width, vector, Number(amount.min));
    const count = amount.min >= width ? context.graph.constant(width - 1) : context.words.limb(amount, 0);
    return op === 'shl' ? simd.op('shl', width, vector, count) : simd.signedOp('shr', signed, width, vector, count);
  }

  private lookUpBytes(table: Value, indices: Term): Term {
    const { simd } = this;
    const from = (i: number): Term =>
      simd.op(
        'swizzle',
        8,
        this.chunk(table, 8, i),
        i === 0
          ? indices
          : simd.op(
              'sub',
              8,
              indices,
              simd.constant(8, () => i * 16),
            ),
      );
    return times(table.lanes / 16, from).reduce((x, y) => simd.bitwise('or', x, y));
  }
}
