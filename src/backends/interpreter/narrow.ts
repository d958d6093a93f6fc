/**
 * The lane-wise operations on lanes of one word. Each has a loop of its own, which V8 can compile for it alone.
 * Choices are made with masks, because branches on guest data are mispredicted.
 */
import type { Words } from './words.js';

/** Flipping this bit in two words makes their signed order that of the numbers that they stand for. */
export const orderBit = (signed: boolean): number => (signed ? 0 : 1 << 31);

export function add(out: Words, a: Words, b: Words): void {
  for (let i = 0; i < out.length; i++) out[i] = a[i] + b[i];
}

export function sub(out: Words, a: Words, b: Words): void {
  for (let i = 0; i < out.length; i++) out[i] = a[i] - b[i];
}

export function mul(out: Words, a: Words, b: Words): void {
  for (let i = 0; i < out.length; i++) out[i] = Math.imul(a[i], b[i]);
}

export function and(out: Words, a: Words, b: Words): void {
  for (let i = 0; i < out.length; i++) out[i] = a[i] & b[i];
}

export function or(out: Words, a: Words, b: Words): void {
  for (let i = 0; i < out.length; i++) out[i] = a[i] | b[i];
}

export function xor(out: Words, a: Words, b: Words): void {
  for (let i = 0; i < out.length; i++) out[i] = a[i] ^ b[i];
}

export function shl(out: Words, a: Words, amounts: Words): void {
  for (let i = 0; i < out.length; i++) out[i] = amounts[i] < 32 ? a[i] << amounts[i] : 0;
}

export function shrSigned(out: Words, a: Words, amounts: Words): void {
  for (let i = 0; i < out.length; i++) out[i] = a[i] >> Math.min(amounts[i], 31);
}

export function shrUnsigned(out: Words, a: Words, amounts: Words): void {
  for (let i = 0; i < out.length; i++) out[i] = amounts[i] < 32 ? a[i] >>> amounts[i] : 0;
}

/** The `bits` bits from position `low` up, which end within the word. */
export function field(out: Words, a: Words, low: number, bits: number, signed: boolean): void {
  const spare = 32 - bits;
  const mask = signed ? -1 : (-1 >>> spare) | 0;
  for (let i = 0; i < out.length; i++) out[i] = ((a[i] << (spare - low)) >> spare) & mask;
}

export function eq(out: Words, a: Words, b: Words): void {
  for (let i = 0; i < out.length; i++) out[i] = +(a[i] === b[i]);
}

export function lt(out: Words, a: Words, b: Words, flip: number): void {
  for (let i = 0; i < out.length; i++) out[i] = +((a[i] ^ flip) < (b[i] ^ flip));
}

const choose = (condition: number, a: number, b: number): number => b ^ ((a ^ b) & (0 - condition));

export function select(out: Words, conditions: Words, a: Words, b: Words): void {
  for (let i = 0; i < out.length; i++) out[i] = choose(conditions[i], a[i], b[i]);
}

export function min(out: Words, a: Words, b: Words, flip: number): void {
  for (let i = 0; i < out.length; i++) out[i] = choose(+((a[i] ^ flip) < (b[i] ^ flip)), a[i], b[i]);
}

export function max(out: Words, a: Words, b: Words, flip: number): void {
  for (let i = 0; i < out.length; i++) out[i] = choose(+((a[i] ^ flip) < (b[i] ^ flip)), b[i], a[i]);
}

export function abs(out: Words, a: Words): void {
  for (let i = 0; i < out.length; i++) out[i] = (a[i] ^ (a[i] >> 31)) - (a[i] >> 31);
}

/** On signed words. */
export function clamp(out: Words, a: Words, low: number, high: number): void {
  for (let i = 0; i < out.length; i++) out[i] = choose(+(a[i] < low), low, choose(+(a[i] > high), high, a[i]));
}

export function isOutside(out: Words, a: Words, low: number, high: number): void {
  for (let i = 0; i < out.length; i++) out[i] = +(a[i] < low) | +(a[i] > high);
}

export function table(out: Words, indices: Words, entries: readonly number[]): void {
  for (let i = 0; i < out.length; i++) out[i] = entries[indices[i]];
}

/** Adds up each run of `group` lanes. */
export function sums(out: Words, a: Words, group: number): void {
  for (let i = 0, at = 0; i < out.length; i++) {
    let sum = 0;
    for (const end = at + group; at < end; at++) sum = (sum + a[at]) | 0;
    out[i] = sum;
  }
}

export function unions(out: Words, a: Words, group: number): void {
  for (let i = 0, at = 0; i < out.length; i++) {
    let union = 0;
    for (const end = at + group; at < end; at++) union |= a[at];
    out[i] = union;
  }
}
