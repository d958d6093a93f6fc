/** What generated JavaScript calls for the few operations that are too long to inline. Words are int32. */

const TWO_TO_32 = 2 ** 32;
const EXACT_HIGH_LIMIT = 2 ** 21;

const pair = new Uint32Array(4);
const joined = new BigUint64Array(pair.buffer);

/** Half of the unsigned quotient of two 64-bit numbers: the low one when `half` is 0. Division by zero gives zero. */
function divide64(aLow: number, aHigh: number, bLow: number, bHigh: number, half: number): number {
  if ((bLow | bHigh) === 0) return 0;
  if (aHigh >>> 0 < EXACT_HIGH_LIMIT) {
    // Below 2^53 a double's quotient never rounds up to the next integer.
    const quotient = (aHigh * TWO_TO_32 + (aLow >>> 0)) / ((bHigh >>> 0) * TWO_TO_32 + (bLow >>> 0));
    return (half === 0 ? quotient : quotient / TWO_TO_32) | 0;
  }
  pair[0] = aLow;
  pair[1] = aHigh;
  pair[2] = bLow;
  pair[3] = bHigh;
  joined[0] = BigInt.asUintN(64, joined[0] / joined[1]);
  return pair[half] | 0;
}

function popcount(x: number): number {
  x -= (x >>> 1) & 0x55555555;
  x = (x & 0x33333333) + ((x >>> 2) & 0x33333333);
  return Math.imul((x + (x >>> 4)) & 0x0f0f0f0f, 0x01010101) >>> 24;
}

/** Where bits become a floating-point number, and a number its bits. */
const cast_f64 = new Float64Array(1);
const cast_f32 = new Float32Array(cast_f64.buffer);
const cast_i32 = new Int32Array(cast_f64.buffer);

function fromBits(low: number, high: number): number {
  cast_i32[0] = low;
  cast_i32[1] = high;
  return cast_f64[0];
}

/** `Math.round` takes a tie upward, and this takes it to the even neighbour. */
function nearest(x: number): number {
  const rounded = Math.round(x);
  return rounded - x === 0.5 ? 2 * Math.round(x / 2) : rounded;
}

const { imul, clz32, abs, sqrt, min, max, ceil, floor, trunc, fround } = Math;

// prettier-ignore
export const helpers = {
  imul, clz32, divide64, popcount,
  abs, sqrt, min, max, ceil, floor, trunc, fround, nearest, fromBits, cast_f64, cast_f32, cast_i32,
};
