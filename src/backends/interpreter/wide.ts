/** The lane-wise operations on lanes of any number of words. A result that does not fit keeps its low words. */
import type { LaneType } from '../../ir/value.js';
import type { Words } from './words.js';

const WORD = 2 ** 32;

/** The carry out of a sum of two words and a carry, given what the sum came to. */
const carryOf = (a: number, b: number, sum: number): number => ((a & b) | ((a | b) & ~sum)) >>> 31;

/** The high word of an unsigned product. A double is within 2^11 of the product, so rounding removes its error. */
const highProduct = (a: number, b: number): number =>
  (((a >>> 0) * (b >>> 0) - (Math.imul(a, b) >>> 0)) / WORD + 0.5) | 0;

/** A difference is a sum with a carry in and every bit of `b` flipped, for which `flip` is -1. */
export function addOrSubtract(out: Words, a: Words, b: Words, width: number, flip: number): void {
  for (let at = 0; at < out.length;) {
    for (let carry = flip & 1, end = at + width; at < end; at++) {
      const sum = (a[at] + (b[at] ^ flip) + carry) | 0;
      carry = carryOf(a[at], b[at] ^ flip, sum);
      out[at] = sum;
    }
  }
}

export function mul(out: Words, a: Words, b: Words, width: number): void {
  for (let at = 0; at < out.length; at += width) {
    for (let j = 0; j < width; j++) {
      for (let k = 0, carry = 0; j + k < width; k++) {
        const sum = (j > 0 ? out[at + j + k] >>> 0 : 0) + (Math.imul(a[at + j], b[at + k]) >>> 0) + (carry >>> 0);
        carry = (highProduct(a[at + j], b[at + k]) + Math.floor(sum / WORD)) | 0;
        out[at + j + k] = sum;
      }
    }
  }
}

/** `mul` on lanes of two words. */
export function mulPairs(out: Words, a: Words, b: Words): void {
  for (let at = 0; at < out.length; at += 2) {
    const high = highProduct(a[at], b[at]) + Math.imul(a[at], b[at + 1]) + Math.imul(a[at + 1], b[at]);
    out[at] = Math.imul(a[at], b[at]);
    out[at + 1] = high;
  }
}

/** Adds up each run of `group` lanes of one word, into a lane of two. */
export function sums(out: Words, a: Words, group: number, signed: boolean): void {
  for (let at = 0, i = 0; at < out.length; at += 2) {
    let sum = 0;
    for (const end = i + group; i < end; i++) sum += signed ? a[i] : a[i] >>> 0;
    out[at] = sum;
    out[at + 1] = Math.floor(sum / WORD);
  }
}

export function shl(out: Words, a: Words, amounts: Words, width: number): void {
  for (let i = 0, at = 0; at < out.length; i++, at += width) {
    const whole = amounts[i] >> 5;
    const part = amounts[i] & 31;
    for (let j = 0, below = 0; j < width; j++) {
      const word = j < whole ? 0 : a[at + j - whole];
      // In two steps, since JavaScript takes a shift by 32 as one by 0.
      out[at + j] = (word << part) | ((below >>> 1) >>> (31 - part));
      below = word;
    }
  }
}

/** The lanes of `a` have `from` words. */
export function shr(out: Words, a: Words, amounts: Words, width: number, from: number, signed: boolean): void {
  const signMask = signed ? -1 : 0;
  for (let i = 0, at = 0; at < out.length; i++) {
    const end = (i + 1) * from;
    const sign = (a[end - 1] >> 31) & signMask;
    const part = amounts[i] & 31;
    let next = i * from + (amounts[i] >> 5);
    for (let j = 0, word = next < end ? a[next] : sign; j < width; j++) {
      const above = ++next < end ? a[next] : sign;
      out[at++] = (word >>> part) | ((above << 1) << (31 - part));
      word = above;
    }
  }
}

/** Cuts or extends lanes of `from` words. */
export function resize(out: Words, a: Words, width: number, from: number, signed: boolean): void {
  const signMask = signed ? -1 : 0;
  for (let j = 0; j < width; j++) {
    let source = Math.min(j, from - 1);
    if (j < from) for (let at = j; at < out.length; at += width, source += from) out[at] = a[source];
    else for (let at = j; at < out.length; at += width, source += from) out[at] = (a[source] >> 31) & signMask;
  }
}

/** `bits` ends in the last word of a lane. */
export function wrap(out: Words, a: Words, width: number, bits: number, signed: boolean): void {
  const spare = width * 32 - bits;
  const mask = signed ? -1 : (-1 >>> spare) | 0;
  for (let at = 0; at < out.length; at++) out[at] = a[at];
  for (let at = width - 1; at < out.length; at += width) out[at] = ((a[at] << spare) >> spare) & mask;
}

export function select(out: Words, conditions: Words, a: Words, b: Words, width: number): void {
  for (let i = 0, at = 0; at < out.length; i++) {
    for (const mask = 0 - conditions[i], end = at + width; at < end; at++) out[at] = (a[at] & mask) | (b[at] & ~mask);
  }
}

export function ones(out: Words, counts: Words, width: number): void {
  for (let i = 0, at = 0; at < out.length; i++) {
    for (let j = 0, left = counts[i]; j < width; j++, left -= 32)
      out[at++] = left <= 0 ? 0 : left < 32 ? ~(-1 << left) : -1;
  }
}

// The results of the rest have one word, and `width` is that of their arguments.

export function eq(out: Words, a: Words, b: Words, width: number): void {
  for (let i = 0, at = 0; i < out.length; i++) {
    let differences = 0;
    for (const end = at + width; at < end; at++) differences |= a[at] ^ b[at];
    out[i] = +(differences === 0);
  }
}

/** `flip` is the `orderBit` of the highest word. */
export function lt(out: Words, a: Words, b: Words, width: number, flip: number): void {
  for (let i = 0, at = 0; i < out.length; i++) {
    let isLess = 0;
    for (const last = at + width - 1; at <= last; at++) {
      const bit = at === last ? flip : 1 << 31;
      isLess = +((a[at] ^ bit) < (b[at] ^ bit)) | (+(a[at] === b[at]) & isLess);
    }
    out[i] = isLess;
  }
}

/** Whether a lane, signed if `signMask` is -1, is outside a type. Inside one, the bits above its own are its sign. */
export function overflows(out: Words, a: Words, width: number, signMask: number, type: LaneType): void {
  const first = type.signed ? type.bits - 1 : type.bits;
  const allowedSign = type.signed ? -1 : 0;
  for (let i = 0, at = 0; i < out.length; i++, at += width) {
    const sign = (a[at + width - 1] >> 31) & signMask;
    let differences = sign & ~allowedSign;
    for (let j = first >> 5, skip = first & 31; j < width; j++, skip = 0) differences |= (a[at + j] ^ sign) >> skip;
    out[i] = +(differences !== 0);
  }
}

export function bitLength(out: Words, a: Words, width: number): void {
  for (let i = 0; i < out.length; i++) {
    let top = width - 1;
    while (top > 0 && a[i * width + top] === 0) top--;
    out[i] = top * 32 + 32 - Math.clz32(a[i * width + top]);
  }
}

function onesIn(word: number): number {
  const pairs = (word - ((word >>> 1) & 0x55555555)) | 0;
  const nibbles = (pairs & 0x33333333) + ((pairs >>> 2) & 0x33333333);
  return Math.imul((nibbles + (nibbles >>> 4)) & 0x0f0f0f0f, 0x01010101) >>> 24;
}

export function popcount(out: Words, a: Words, width: number): void {
  for (let i = 0, at = 0; i < out.length; i++) {
    let count = 0;
    for (const end = at + width; at < end; at++) count += onesIn(a[at]);
    out[i] = count;
  }
}
