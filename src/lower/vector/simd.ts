/** 128-bit operations on lanes of a given width, with the peepholes that V8's code for them calls for. */
import { lowBits, times } from '../../../runtime/bits.js';
import { Z } from '../../../runtime/layout.js';
import { type Graph, is, isConstant } from '../graph.js';
import { ALL_ONES, type Term, type VectorOp } from '../machine.js';
import { type BytePick, bytesFor, gather, type Instructions } from './shuffles.js';

const SHAPES = { 8: 'i8x16', 16: 'i16x8', 32: 'i32x4', 64: 'i64x2' } as const;
const shapeOf = (width: number): string => SHAPES[width as keyof typeof SHAPES];

const opcodes = new Map<string, VectorOp[]>();

/** The same string each time, which is much quicker to compare and to look up than a new one. */
function opcodeOf(name: string, width: number, sign = ''): VectorOp {
  let known = opcodes.get(name);
  if (!known) opcodes.set(name, (known = []));
  return (known[width / 2 + (sign === '' ? 0 : sign === '_s' ? 1 : 2)] ??=
    `${shapeOf(width)}.${name}${sign}` as VectorOp);
}

const inEveryLane = (bits: bigint, width: number): bigint => BigInt.asUintN(width, bits) * (ALL_ONES / lowBits(width));

/** A term's mask, if it is something and a constant. */
const maskOf = ({ op, args }: Term): bigint | undefined =>
  op === 'v128.and' && isConstant(args[1]) ? args[1].constant : undefined;

/** The bits of a vector that may be set, as far as its last operation tells. */
function possibleBits(term: Term): bigint {
  const shift = term.args[1]?.op === 'const' && /^i(\d+)x\d+\.(shl|shr_u)$/.exec(term.op);
  if (!shift) return maskOf(term) ?? ALL_ONES;
  const width = Number(shift[1]);
  const count = term.args[1].constant;
  return inEveryLane(shift[2] === 'shl' ? -1n << count : lowBits(width) >> count, width);
}

export class Simd implements Instructions {
  readonly zero: Term;

  constructor(readonly graph: Graph) {
    this.zero = graph.vectorConstant(0n);
  }

  /** A lane-wise operation, by the part of its name after the dot. */
  op(name: string, width: number, ...args: Term[]): Term {
    const { 0: a, 1: b } = args;
    if (name === 'neg' && a.op === opcodeOf('neg', width)) return a.args[0];
    if (name === 'add' || name === 'sub') {
      if (b.op === opcodeOf('neg', width)) return this.op(name === 'add' ? 'sub' : 'add', width, a, b.args[0]);
      if (b === this.zero) return a;
      if (a === this.zero) return name === 'add' ? b : this.op('neg', width, b);
    }
    return this.graph.vector(opcodeOf(name, width), args);
  }

  signedOp(name: string, signed: boolean, width: number, ...args: Term[]): Term {
    return this.graph.vector(opcodeOf(name, width, signed ? '_s' : '_u'), args);
  }

  bitwise(name: 'and' | 'or' | 'xor', a: Term, b: Term): Term {
    if (isConstant(a) && !isConstant(b)) return this.bitwise(name, b, a);
    if (a === this.zero) return name === 'and' ? a : b;
    if (b === this.zero) return name === 'and' ? b : a;
    if (name === 'and' && isConstant(b) && (possibleBits(a) & ~b.constant) === 0n) return a;
    const blend = name === 'or' && (this.blend(a, b) ?? this.blend(b, a));
    if (blend) return blend;
    if (name === 'xor' && is(b, ALL_ONES)) return this.not(a);
    if (name === 'and' && a.op === 'v128.not') return this.graph.vector('v128.andnot', [b, a.args[0]]);
    if (name === 'and' && b.op === 'v128.not') return this.graph.vector('v128.andnot', [a, b.args[0]]);
    return this.graph.vector(name === 'and' ? 'v128.and' : name === 'or' ? 'v128.or' : 'v128.xor', [a, b]);
  }

  /** Only the given bits of each lane. */
  keep(vector: Term, width: number, bits: bigint | number): Term {
    return this.bitwise('and', vector, this.repeated(width, BigInt(bits)));
  }

  /** Some halfwords of one vector, and the rest from another that has zeros in their place. */
  private blend(masked: Term, rest: Term): Term | undefined {
    const mask = maskOf(masked);
    if (mask === undefined || (mask & possibleBits(rest)) !== 0n) return undefined;
    if ((mask & inEveryLane(1n, 16)) * 0xffffn !== mask) return undefined;
    const other = maskOf(rest) === (mask ^ ALL_ONES) ? rest.args[0] : rest;
    const bytes = times(16, (i) => ((mask >> BigInt(i * 8)) & 1n ? i : 16 + i));
    return this.graph.vector('i8x16.shuffle', [masked.args[0], other], bytes);
  }

  /** By a constant that is less than the width. */
  shift(name: 'shl' | 'shr_u' | 'shr_s', width: number, vector: Term, count: number): Term {
    const amount = this.graph.constant(count);
    if (name !== 'shl') return this.op(name, width, vector, amount);
    const kept = inEveryLane(lowBits(width - count), width);
    if (((maskOf(vector) ?? 0n) & kept) === kept) return this.shift(name, width, vector.args[0], count);
    if (vector.op === opcodeOf('shr_u', width) && vector.args[1] === amount)
      return this.keep(vector.args[0], width, -1n << BigInt(count));
    return count === 1 ? this.op('add', width, vector, vector) : this.op(name, width, vector, amount);
  }

  not(a: Term): Term {
    if (isConstant(a)) return this.graph.vectorConstant(a.constant ^ ALL_ONES);
    return a.op === 'v128.not' ? a.args[0] : this.graph.vector('v128.not', [a]);
  }

  select(mask: Term, a: Term, b: Term): Term {
    if (b === this.zero) return this.bitwise('and', a, mask);
    if (a === this.zero) return this.bitwise('and', b, this.not(mask));
    return is(a, ALL_ONES) ? this.bitwise('or', b, mask) : this.graph.vector('v128.bitselect', [a, b, mask]);
  }

  constant(width: number, lane: (index: number) => bigint | number): Term {
    let bits = 0n;
    for (let i = 128 / width - 1; i >= 0; i--) bits = (bits << BigInt(width)) | BigInt.asUintN(width, BigInt(lane(i)));
    return this.graph.vectorConstant(bits);
  }

  /** One number in every lane. */
  repeated(width: number, lane: bigint): Term {
    return lane === 0n ? this.zero : this.graph.vectorConstant(inEveryLane(lane, width));
  }

  /** Some numbers from the `first` on. The last is repeated if they run out. */
  series(width: number, lanes: readonly bigint[], first: number): Term {
    return this.constant(width, (i) => lanes[Math.min(first + i, lanes.length - 1)]);
  }

  splat(word: Term, width: number): Term {
    const size = width / 8;
    if (isConstant(word)) return this.repeated(width, word.constant);
    if (word.load?.size === size && (word.load.space === 'guest' || word.load.from >= Z))
      return this.graph.load({ ...word.load, splats: true }, word.args[0], true);
    if (word.op.startsWith(`${shapeOf(width)}.extract_lane`)) {
      return this.gather(times(16, (i) => [word.args[0], word.immediates![0] * size + (i % size)]));
    }
    return this.op('splat', width, word);
  }

  /** A word's load, into the first lane of a vector of zeros. */
  loadAlone({ load, args }: Term): Term {
    return this.graph.load({ ...load!, signed: false }, args[0], true);
  }

  extract(vector: Term, width: number, lane: number, signed: boolean): Term {
    const g = this.graph;
    if (isConstant(vector)) return g.extend(g.constant(vector.constant >> BigInt(lane * width)), width, signed);
    if (vector.op === opcodeOf('splat', width)) return g.extend(vector.args[0], width, signed);
    if (vector.op === opcodeOf('replace_lane', width)) {
      return vector.immediates![0] === lane
        ? g.extend(vector.args[1], width, signed)
        : this.extract(vector.args[0], width, lane, signed);
    }
    const word = g.vector(opcodeOf('extract_lane', width, width >= 32 ? '' : signed ? '_s' : '_u'), [vector], [lane]);
    return width < 64 && signed ? g.extend(word, 32, true) : word;
  }

  fromLanes(width: number, lanes: readonly Term[]): Term {
    const isKnown = lanes.some(isConstant);
    const start = isKnown ? this.constant(width, (i) => lanes[i]?.constant ?? 0n) : this.splat(lanes[0], width);
    const insert = (vector: Term, word: Term, lane: number): Term =>
      (isKnown ? isConstant(word) : word === lanes[0]) ? vector : this.replace(vector, width, lane, word);
    return lanes.reduce(insert, start);
  }

  replace(vector: Term, width: number, lane: number, word: Term): Term {
    // A scalar result of floating point goes to its register without passing through a word.
    if (vector === this.zero && lane === 0 && width >= 32) {
      if (word.op === opcodeOf('extract_lane', width) && word.immediates![0] === 0)
        return this.bitwise('and', word.args[0], this.graph.vectorConstant(lowBits(width)));
      if (word.load?.space === 'guest' && word.load.size * 8 === width) return this.loadAlone(word);
    }
    return this.graph.vector(opcodeOf('replace_lane', width), [vector, word], [lane]);
  }

  /** The vector whose low half is the given half of another, looking through a shuffle that moves the high half down. */
  private halfOf(vector: Term, high: boolean): [Term, string] {
    const isMovedDown =
      !high && vector.op === 'i8x16.shuffle' && vector.immediates!.slice(0, 8).every((from, i) => from === i + 8);
    return isMovedDown ? [vector.args[0], 'high'] : [vector, high ? 'high' : 'low'];
  }

  /** Half the lanes of a vector, at twice their width. */
  widen(vector: Term, width: number, high: boolean, signed: boolean): Term {
    const { 0: source, 1: half } = this.halfOf(vector, high);
    return this.signedOp(`extend_${half}_${shapeOf(width / 2)}`, signed, width, source);
  }

  widenedProduct(a: Term, b: Term, width: number, high: boolean, signed: boolean): Term {
    const [[x, half], [y, otherHalf]] = [this.halfOf(a, high), this.halfOf(b, high)];
    const [name, args] = half === otherHalf ? [half, [x, y]] : [high ? 'high' : 'low', [a, b]];
    return this.signedOp(`extmul_${name}_${shapeOf(width / 2)}`, signed, width, ...args);
  }

  addPairs(vector: Term, width: number, signed: boolean): Term {
    return this.signedOp(`extadd_pairwise_${shapeOf(width / 2)}`, signed, width, vector);
  }

  /** The lanes of two vectors, which are read as signed, saturated to half their width: 8 or 16 bits. */
  narrow(low: Term, high: Term, width: number, signed: boolean): Term {
    return this.signedOp(`narrow_${shapeOf(width * 2)}`, signed, width, low, high);
  }

  /** The low or the high half of each lane of two vectors. */
  halves(low: Term, high: Term, width: number, part: number): Term {
    const bytes = bytesFor(width / 8, (e) => 2 * e + part);
    return this.gather(bytes.map((from) => [from < 16 ? low : high, from % 16]));
  }

  /** Any bytes of any vectors. */
  gather(picks: readonly BytePick[]): Term {
    return gather(this, picks);
  }
}
