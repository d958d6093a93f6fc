/** Host floating point on a machine with vectors. A scalar is worked on in the first lane of one. */
import { times } from '../../../runtime/bits.js';
import { Z } from '../../../runtime/layout.js';
import type { HostOperation, HostValue } from '../../ir/float/host.js';
import { isBoolean } from '../../ir/value.js';
import type { BlockContext, VectorLowering } from '../context.js';
import { isConstant } from '../graph.js';
import type { Term, VectorOp } from '../machine.js';
import { Simd } from '../vector/simd.js';

function opcodeOf({ host, format }: HostOperation): VectorOp {
  const isSingle = format.bits === 32;
  if (host === 'convert') return isSingle ? 'f32x4.demote_f64x2_zero' : 'f64x2.promote_low_f32x4';
  if (host === 'fromInt32') return isSingle ? 'f32x4.convert_i32x4_s' : 'f64x2.convert_low_i32x4_s';
  if (host === 'toInt32') return isSingle ? 'i32x4.trunc_sat_f32x4_s' : 'i32x4.trunc_sat_f64x2_s_zero';
  return `${isSingle ? 'f32x4' : 'f64x2'}.${host === 'fma' ? 'relaxed_madd' : host}`;
}

function applied(simd: Simd, operation: HostOperation, operands: Term[]): Term {
  const [addend, ...factors] = operands;
  return simd.graph.vector(opcodeOf(operation), operation.host === 'fma' ? [...factors, addend] : operands);
}

/** One chunk of a result, at its own width. That of a comparison is a mask. */
export function floatChunk(vectors: VectorLowering, { detail, args, lanes }: HostValue, index: number): Term {
  const { simd } = vectors;
  const { from, to } = detail;
  const apply = (operands: Term[]): Term => applied(simd, detail, operands);
  const ofChunk = (at: number): Term => apply(args.map((arg) => vectors.chunk(arg, from, at)));
  if (from === to) return ofChunk(index);
  if (from > to) {
    if (lanes <= index * 4 + 2) return ofChunk(index * 2);
    const halves = [ofChunk(index * 2), ofChunk(index * 2 + 1)];
    return simd.gather(times(16, (byte) => [halves[byte >> 3], byte & 7]));
  }
  const source = vectors.chunk(args[0], from, index >> 1);
  return apply([index & 1 ? simd.gather(times(16, (byte) => [source, byte | 8])) : source]);
}

/** A comparison's mask, at any width. */
export function floatMask(vectors: VectorLowering, value: HostValue, width: number, index: number): Term {
  const { simd } = vectors;
  const at = (to: number, i: number): Term =>
    vectors.mask(value, to, Math.min(i, Math.ceil((value.lanes * to) / 128) - 1));
  if (width === value.detail.to) return floatChunk(vectors, value, index);
  if (width > value.detail.to) return simd.widen(at(width / 2, index >> 1), width, (index & 1) === 1, true);
  const [low, high] = [at(width * 2, index * 2), at(width * 2, index * 2 + 1)];
  return width === 32 ? simd.halves(low, high, 32, 0) : simd.narrow(low, high, width, true);
}

/** The vector that a word's low bits were taken from, so that a chain of scalar operations stays in vectors. */
function homeOf(simd: Simd, word: Term, bits: number): Term | undefined {
  const { op, args, load } = word;
  if (op === (bits === 32 ? 'i32x4.extract_lane' : 'i64x2.extract_lane') && word.immediates![0] === 0) return args[0];
  if (load?.space === 'guest' && load.size * 8 === bits) return simd.loadAlone(word);
  // A whole register may well be in a local.
  if (load?.space === 'state' && args.length === 0 && load.from >= Z && load.from % 16 === 0 && load.size * 8 === bits)
    return simd.graph.load({ ...load, size: 16, to: load.from + 16, signed: false }, undefined, true);
  if ((op !== 'xor' && op !== 'and') || !isConstant(args[1])) return undefined;
  const inner = homeOf(simd, args[0], bits);
  return inner && simd.bitwise(op, inner, simd.splat(args[1], bits));
}

export function floatWord(context: BlockContext, value: HostValue, lane: number): Term {
  const simd = context.vectors?.simd ?? new Simd(context.graph);
  const { from, to } = value.detail;
  const operands = value.args.map((arg) => {
    const word = context.words.low(arg, lane, from);
    return homeOf(simd, word, from) ?? simd.splat(word, from);
  });
  const result = applied(simd, value.detail, operands);
  if (!isBoolean(value)) return simd.extract(result, to, 0, false);
  return simd.graph.op('ne', simd.extract(result, 32, 0, false), 0);
}
