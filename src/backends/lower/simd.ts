/** 128-bit operations on lanes of a given width, with the peepholes that V8's code for them calls for. */
import { times } from '../../../runtime/bits.js';
import { type Graph, is, isConstant } from './graph.js';
import type { Term, VectorOp } from './machine.js';

/** A byte of a vector, or nothing where any byte will do. */
export type BytePick = readonly [source: Term, byte: number] | undefined;

const SHAPES = { 8: 'i8x16', 16: 'i16x8', 32: 'i32x4', 64: 'i64x2' } as const;
const shapeOf = (width: number): string => SHAPES[width as keyof typeof SHAPES];
const sign = (signed: boolean): string => (signed ? 's' : 'u');

const bytesFor = (size: number, from: (lane: number, lanes: number) => number): number[] =>
  times(16, (i) => from(Math.floor(i / size), 16 / size) * size + (i % size));

let nativeShuffles: number[][] | undefined;

/** Shuffles of bytes and halfwords that x86-64 and AArch64 hosts do in a few instructions, and V8 knows it. */
function listNativeShuffles(): number[][] {
  return [
    ...times(16, (offset) => times(16, (i) => i + offset)),
    ...times(16, (offset) => times(16, (i) => (i + offset) % 16)),
    ...[1, 2].flatMap((size) =>
      [0, 1].flatMap((part) => [
        bytesFor(size, (e, lanes) => (e & 1) * lanes + (part * lanes) / 2 + (e >> 1)),
        bytesFor(size, (e, lanes) => (part * lanes) / 2 + (e >> 1)),
        bytesFor(size, (e) => 2 * e + part),
        bytesFor(size, (e, lanes) => (e & 1) * lanes + (e & ~1) + part),
      ]),
    ),
  ];
}

/** Completes a pattern as one that moves whole lanes of a size, if it can be. */
function inWholeLanes(pattern: readonly (number | undefined)[], size: number): number[] | undefined {
  const lanes = times(16 / size, (lane) => {
    const at = pattern.findIndex((from, i) => from !== undefined && Math.floor(i / size) === lane);
    return at < 0 ? lane : Math.floor(pattern[at]! / size);
  });
  const whole = bytesFor(size, (lane) => lanes[lane]);
  return agrees(pattern, whole) ? whole : undefined;
}

const agrees = (pattern: readonly (number | undefined)[], whole: readonly number[]): boolean =>
  pattern.every((from, i) => from === undefined || from === whole[i]);

function asNativeShuffle(pattern: readonly (number | undefined)[]): number[] | undefined {
  const blend = inWholeLanes(pattern, 2);
  return (
    inWholeLanes(pattern, 8) ??
    inWholeLanes(pattern, 4) ??
    (nativeShuffles ??= listNativeShuffles()).find((whole) => agrees(pattern, whole)) ??
    (blend?.every((from, i) => from % 16 === i) ? blend : undefined)
  );
}

export class Simd {
  readonly zero: Term;

  constructor(private readonly g: Graph) {
    this.zero = g.vectorConstant(0n);
  }

  /** A lane-wise operation, by the part of its name after the dot. */
  op(name: string, width: number, ...args: Term[]): Term {
    const [a, b] = args;
    if (name === 'neg' && a.op === `${shapeOf(width)}.neg`) return a.args[0];
    if ((name === 'add' || name === 'sub') && b.op === `${shapeOf(width)}.neg`)
      return this.op(name === 'add' ? 'sub' : 'add', width, a, b.args[0]);
    if (name === 'sub' && a === this.zero) return this.op('neg', width, b);
    return this.g.vector(`${shapeOf(width)}.${name}` as VectorOp, args);
  }

  signedOp(name: string, signed: boolean, width: number, ...args: Term[]): Term {
    return this.op(`${name}_${sign(signed)}`, width, ...args);
  }

  bitwise(name: 'and' | 'or' | 'xor', a: Term, b: Term): Term {
    if (isConstant(a)) [a, b] = [b, a];
    if (b === this.zero) return name === 'and' ? b : a;
    if (name === 'xor' && is(b, ALL_ONES)) return this.not(a);
    if (name === 'and' && a.op === 'v128.not') [a, b] = [b, a];
    if (name === 'and' && b.op === 'v128.not') return this.g.vector('v128.andnot', [a, b.args[0]]);
    return this.g.vector(`v128.${name}`, [a, b]);
  }

  not(a: Term): Term {
    return a.op === 'v128.not' ? a.args[0] : this.g.vector('v128.not', [a]);
  }

  select(mask: Term, a: Term, b: Term): Term {
    if (b === this.zero) return this.bitwise('and', a, mask);
    if (a === this.zero) return this.bitwise('and', b, this.not(mask));
    return is(a, ALL_ONES) ? this.bitwise('or', b, mask) : this.g.vector('v128.bitselect', [a, b, mask]);
  }

  constant(width: number, lane: (index: number) => bigint | number): Term {
    let bits = 0n;
    for (let i = 128 / width - 1; i >= 0; i--) bits = (bits << BigInt(width)) | BigInt.asUintN(width, BigInt(lane(i)));
    return this.g.vectorConstant(bits);
  }

  splat(word: Term, width: number): Term {
    const size = width / 8;
    if (isConstant(word)) return this.constant(width, () => word.constant);
    if (word.load?.size === size && word.load.space === 'guest')
      return this.g.load({ ...word.load, splats: true }, word.args[0], true);
    if (word.op.startsWith(`${shapeOf(width)}.extract_lane`)) {
      return this.gather(times(16, (i) => [word.args[0], word.immediates![0] * size + (i % size)]));
    }
    return this.op('splat', width, word);
  }

  extract(vector: Term, width: number, lane: number, signed: boolean): Term {
    const { g } = this;
    if (isConstant(vector)) return g.extend(g.constant(vector.constant >> BigInt(lane * width)), width, signed);
    if (vector.op === `${shapeOf(width)}.splat`) return g.extend(vector.args[0], width, signed);
    if (vector.op === `${shapeOf(width)}.replace_lane`) {
      return vector.immediates![0] === lane
        ? g.extend(vector.args[1], width, signed)
        : this.extract(vector.args[0], width, lane, signed);
    }
    const word = g.vector(
      `${shapeOf(width)}.extract_lane${width < 32 ? `_${sign(signed)}` : ''}` as VectorOp,
      [vector],
      [lane],
    );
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
    return this.g.vector(`${shapeOf(width)}.replace_lane` as VectorOp, [vector, word], [lane]);
  }

  /** The vector whose low half is the given half of another, looking through a shuffle that moves the high half down. */
  private halfOf(vector: Term, high: boolean): [Term, string] {
    const isMovedDown =
      !high && vector.op === 'i8x16.shuffle' && vector.immediates!.slice(0, 8).every((from, i) => from === i + 8);
    return isMovedDown ? [vector.args[0], 'high'] : [vector, high ? 'high' : 'low'];
  }

  /** Half the lanes of a vector, at twice their width. */
  widen(vector: Term, width: number, high: boolean, signed: boolean): Term {
    const [source, half] = this.halfOf(vector, high);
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
    const sources = [...new Set(picks.flatMap((pick) => (pick ? [pick[0]] : [])))];
    if (sources.every((source) => source === this.zero)) return this.zero;
    if (sources.length === 1 && picks.every((pick, i) => !pick || pick[1] === i)) return sources[0];
    for (const [a, b = a] of sources.length > 2 ? [] : [sources, sources.toReversed()]) {
      const native = asNativeShuffle(picks.map((pick) => pick && (pick[0] === a ? 0 : 16) + pick[1]));
      if (native) return this.g.vector('i8x16.shuffle', [a, b], native);
    }
    // V8 builds the control bytes of any other shuffle on the stack each time, where a swizzle's are a constant.
    const from = (source: Term): Term =>
      this.op(
        'swizzle',
        8,
        source,
        this.constant(8, (i) => (picks[i]?.[0] === source ? picks[i][1] : 0x80)),
      );
    return sources
      .filter((source) => source !== this.zero)
      .map(from)
      .reduce((a, b) => this.bitwise('or', a, b));
  }
}

const ALL_ONES = (1n << 128n) - 1n;
