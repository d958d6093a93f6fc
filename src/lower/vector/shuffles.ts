/** Chooses the instructions for a rearrangement of bytes. V8 is quick only with the shuffles that it recognises. */
import { lowBits, times } from '../../../runtime/bits.js';
import type { Graph } from '../graph.js';
import type { Term, VectorOp } from '../machine.js';

/** A byte of a vector, or nothing where any byte will do. */
export type BytePick = readonly [source: Term, byte: number] | undefined;

/** The other instructions that a rearrangement may be made of. */
export interface Instructions {
  readonly graph: Graph;
  readonly zero: Term;
  op(name: string, width: number, ...args: Term[]): Term;
  bitwise(name: 'or', a: Term, b: Term): Term;
  keep(vector: Term, width: number, bits: bigint | number): Term;
  shift(name: 'shl' | 'shr_u', width: number, vector: Term, count: number): Term;
  narrow(low: Term, high: Term, width: number, signed: boolean): Term;
  constant(width: number, lane: (index: number) => number): Term;
}

/** Where each byte comes from in a pair of vectors, if that matters. */
type Pattern = readonly (number | undefined)[];

export function bytesFor(size: number, from: (lane: number, lanes: number) => number): number[] {
  const bytes: number[] = [];
  for (let lane = 0; lane * size < 16; lane++) {
    const first = from(lane, 16 / size) * size;
    for (let i = 0; i < size; i++) bytes.push(first + i);
  }
  return bytes;
}

let nativeShuffles: number[][] | undefined;

/** Shuffles of bytes and halfwords that x86-64 and AArch64 hosts do in a few instructions, and V8 knows it. */
function listNativeShuffles(): number[][] {
  return [1, 2].flatMap((size) =>
    [0, 1].flatMap((part) => [
      bytesFor(size, (e, lanes) => (e & 1) * lanes + (part * lanes) / 2 + (e >> 1)),
      bytesFor(size, (e, lanes) => (part * lanes) / 2 + (e >> 1)),
      bytesFor(size, (e) => 2 * e + part),
      bytesFor(size, (e, lanes) => (e & 1) * lanes + (e & ~1) + part),
    ]),
  );
}

/** Completes a pattern as consecutive bytes of a pair of vectors, or of one vector that wraps round, if it can be. */
function asRotation(pattern: Pattern, bytes: 16 | 32): number[] | undefined {
  const first = pattern.findIndex((from) => from !== undefined);
  const offset = (pattern[first]! - first) & 15;
  const whole = times(16, (i) => (i + offset) % bytes);
  return agrees(pattern, whole) ? whole : undefined;
}

/** Completes a pattern as one that moves whole lanes of a size, if it can be. */
function inWholeLanes(pattern: Pattern, size: number): number[] | undefined {
  const whole = bytesFor(size, (lane) => {
    for (let i = lane * size; i < (lane + 1) * size; i++)
      if (pattern[i] !== undefined) return Math.floor(pattern[i]! / size);
    return lane;
  });
  return agrees(pattern, whole) ? whole : undefined;
}

function agrees(pattern: Pattern, whole: readonly number[]): boolean {
  for (let i = 0; i < 16; i++) if (pattern[i] !== undefined && pattern[i] !== whole[i]) return false;
  return true;
}

function asNativeShuffle(pattern: Pattern): number[] | undefined {
  const native =
    inWholeLanes(pattern, 8) ??
    inWholeLanes(pattern, 4) ??
    asRotation(pattern, 32) ??
    asRotation(pattern, 16) ??
    (nativeShuffles ??= listNativeShuffles()).find((whole) => agrees(pattern, whole));
  if (native) return native;
  const blend = inWholeLanes(pattern, 2);
  return blend?.every((from, i) => from % 16 === i) ? blend : undefined;
}

function sourcesOf(picks: readonly BytePick[]): Term[] {
  const sources: Term[] = [];
  for (let i = 0; i < picks.length; i++) {
    const pick = picks[i];
    if (pick && !sources.includes(pick[0])) sources.push(pick[0]);
  }
  return sources;
}

/** The first instruction that `attempt` finds for the picks, as indices into two vectors in either order. */
function fromTwo(
  picks: readonly BytePick[],
  attempt: (a: Term, b: Term, pattern: Pattern) => Term | undefined,
): Term | undefined {
  const { 0: first, 1: second = first, length } = sourcesOf(picks);
  const from = (a: Term, b: Term): Term | undefined =>
    attempt(
      a,
      b,
      picks.map((pick) => pick && (pick[0] === a ? 0 : 16) + pick[1]),
    );
  return length > 2 ? undefined : (from(first, second) ?? (length === 2 ? from(second, first) : undefined));
}

/** A shuffle of shuffles, if it moves 32-bit lanes and takes each half from one vector, which is one instruction. */
function composed({ graph }: Instructions, picks: readonly BytePick[]): Term | undefined {
  const lookThrough = (pick: BytePick): BytePick => {
    if (pick?.[0].op !== 'i8x16.shuffle') return pick;
    const from = pick[0].immediates![pick[1]];
    return [pick[0].args[from >> 4], from & 15];
  };
  return fromTwo(picks.map(lookThrough), (a, b, pattern) => {
    const whole = inWholeLanes(pattern, 4);
    if (!whole?.every((from, i) => a === b || from >> 4 === i >> 3)) return undefined;
    return whole.every((from, i) => from === i) ? a : graph.vector('i8x16.shuffle', [a, b], whole);
  });
}

/** A narrowing takes its high half from a second operand, so zeros there cost nothing. */
function narrowedWithZeros({ graph, zero }: Instructions, picks: readonly BytePick[]): Term | undefined {
  const source = picks[0]?.[0];
  const fits = (pick: BytePick, i: number): boolean =>
    i < 8 ? pick?.[0] === source && pick?.[1] === i : pick?.[0] === zero;
  return source?.op.includes('.narrow') && picks.every(fits)
    ? graph.vector(source.op as VectorOp, [source.args[0], zero])
    : undefined;
}

/** The even or the odd lanes of two vectors in turn, by a shift within pairs of lanes. */
function transposed(simd: Instructions, a: Term, b: Term, whole: readonly number[]): Term | undefined {
  // Such a shuffle starts with lane 0 or lane 1.
  for (let size = 1; size <= (a === b ? 2 : 4); size *= 2) {
    const second = a === b ? 0 : 16 / size;
    const part = whole[0] / size;
    if ((part !== 0 && part !== 1) || whole[size] !== (second + part) * size) continue;
    if (
      !agrees(
        whole,
        bytesFor(size, (e) => (e & 1) * second + (e & ~1) + part),
      )
    )
      continue;
    const [half, width] = [size * 8, size * 16];
    return part === 0
      ? simd.bitwise('or', simd.keep(a, width, lowBits(half)), simd.shift('shl', width, b, half))
      : simd.bitwise('or', simd.shift('shr_u', width, a, half), simd.keep(b, width, ~lowBits(half)));
  }
  return undefined;
}

function evenBytes(simd: Instructions, a: Term, b: Term, whole: readonly number[]): Term | undefined {
  return whole.every((from, i) => from === 2 * i)
    ? simd.narrow(simd.keep(a, 16, 0xff), simd.keep(b, 16, 0xff), 8, false)
    : undefined;
}

export function gather(simd: Instructions, picks: readonly BytePick[]): Term {
  const { graph, zero } = simd;
  const sources = sourcesOf(picks);
  if (sources.every((source) => source === zero)) return zero;
  if (sources.length === 1 && picks.every((pick, i) => !pick || pick[1] === i)) return sources[0];
  const single =
    (sources.some(({ op }) => op === 'i8x16.shuffle') ? composed(simd, picks) : undefined) ??
    narrowedWithZeros(simd, picks) ??
    fromTwo(picks, (a, b, pattern) => {
      const native = asNativeShuffle(pattern);
      return (
        native &&
        (transposed(simd, a, b, native) ??
          evenBytes(simd, a, b, native) ??
          graph.vector('i8x16.shuffle', [a, b], native))
      );
    });
  if (single) return single;
  // V8 builds the control bytes of any other shuffle on the stack each time, where a swizzle's are a constant.
  const control = (source: Term): Term => simd.constant(8, (i) => (picks[i]?.[0] === source ? picks[i][1] : 0x80));
  return sources
    .filter((source) => source !== zero)
    .map((source) => simd.op('swizzle', 8, source, control(source)))
    .reduce((a, b) => simd.bitwise('or', a, b));
}
