/** What generated JavaScript calls for the few operations that are too long to inline. Arguments are int32. */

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

export const helpers = { imul: Math.imul, clz32: Math.clz32, divide64, popcount };
