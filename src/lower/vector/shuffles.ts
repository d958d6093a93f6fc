/** Chooses the instructions for a rearrangement of bytes. V8 is quick only with the shuffles that it recognises. */
import { lowBits, times } from '../../../runtime/bits.js';
import type { Term, VectorOp } from '../machine.js';
import type { Simd } from './simd.js';

/** A byte of a vector, or nothing where any byte will do. */
export type BytePick = readonly [source: Term, byte: number] | undefined;

export const bytesFor = (size: number, from: (lane: number, lanes: number) => number): number[] =>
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

const sourcesOf = (picks: readonly BytePick[]): Term[] => [
  ...new Set(picks.flatMap((pick) => (pick ? [pick[0]] : []))),
];

/** The picks as indices into two vectors, in either order. */
function patternsOf(picks: readonly BytePick[]): { a: Term; b: Term; pattern: (number | undefined)[] }[] {
  const sources = sourcesOf(picks);
  return (sources.length > 2 ? [] : [sources, sources.toReversed()]).map(([a, b = a]) => ({
    a,
    b,
    pattern: picks.map((pick) => pick && (pick[0] === a ? 0 : 16) + pick[1]),
  }));
}

/** A shuffle of shuffles, if it moves 32-bit lanes and takes each half from one vector, which is one instruction. */
function composed({ graph }: Simd, picks: readonly BytePick[]): Term | undefined {
  if (!picks.some((pick) => pick?.[0].op === 'i8x16.shuffle')) return undefined;
  const lookThrough = (pick: BytePick): BytePick => {
    if (pick?.[0].op !== 'i8x16.shuffle') return pick;
    const from = pick[0].immediates![pick[1]];
    return [pick[0].args[from >> 4], from & 15];
  };
  for (const { a, b, pattern } of patternsOf(picks.map(lookThrough))) {
    const whole = inWholeLanes(pattern, 4);
    if (!whole?.every((from, i) => a === b || from >> 4 === i >> 3)) continue;
    return whole.every((from, i) => from === i) ? a : graph.vector('i8x16.shuffle', [a, b], whole);
  }
  return undefined;
}

/** A narrowing takes its high half from a second operand, so zeros there cost nothing. */
function narrowedWithZeros({ graph, zero }: Simd, picks: readonly BytePick[]): Term | undefined {
  const [source] = picks[0] ?? [];
  const fits = (pick: BytePick, i: number): boolean =>
    i < 8 ? pick?.[0] === source && pick?.[1] === i : pick?.[0] === zero;
  return source?.op.includes('.narrow') && picks.every(fits)
    ? graph.vector(source.op as VectorOp, [source.args[0], zero])
    : undefined;
}

/** The even or the odd lanes of two vectors in turn, by a shift within pairs of lanes. */
function transposed(simd: Simd, a: Term, b: Term, whole: readonly number[]): Term | undefined {
  for (const size of a === b ? [1, 2] : [1, 2, 4]) {
    const second = a === b ? 0 : 16 / size;
    const part = [0, 1].find((part) =>
      agrees(
        whole,
        bytesFor(size, (e) => (e & 1) * second + (e & ~1) + part),
      ),
    );
    if (part === undefined) continue;
    const [half, width] = [size * 8, size * 16];
    return part === 0
      ? simd.bitwise('or', simd.keep(a, width, lowBits(half)), simd.shift('shl', width, b, half))
      : simd.bitwise('or', simd.shift('shr_u', width, a, half), simd.keep(b, width, ~lowBits(half)));
  }
  return undefined;
}

function evenBytes(simd: Simd, a: Term, b: Term, whole: readonly number[]): Term | undefined {
  return whole.every((from, i) => from === 2 * i)
    ? simd.narrow(simd.keep(a, 16, 0xff), simd.keep(b, 16, 0xff), 8, false)
    : undefined;
}

export function gather(simd: Simd, picks: readonly BytePick[]): Term {
  const { graph, zero } = simd;
  const sources = sourcesOf(picks);
  if (sources.every((source) => source === zero)) return zero;
  if (sources.length === 1 && picks.every((pick, i) => !pick || pick[1] === i)) return sources[0];
  const fused = composed(simd, picks) ?? narrowedWithZeros(simd, picks);
  if (fused) return fused;
  for (const { a, b, pattern } of patternsOf(picks)) {
    const native = asNativeShuffle(pattern);
    if (native)
      return (
        transposed(simd, a, b, native) ?? evenBytes(simd, a, b, native) ?? graph.vector('i8x16.shuffle', [a, b], native)
      );
  }
  // V8 builds the control bytes of any other shuffle on the stack each time, where a swizzle's are a constant.
  const control = (source: Term): Term => simd.constant(8, (i) => (picks[i]?.[0] === source ? picks[i][1] : 0x80));
  return sources
    .filter((source) => source !== zero)
    .map((source) => simd.op('swizzle', 8, source, control(source)))
    .reduce((a, b) => simd.bitwise('or', a, b));
}
