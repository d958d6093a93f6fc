/**
 * How the interpreter holds a vector: each lane as the same number of 32-bit words, its width, in two's complement and
 * lowest first. These are the ways between that form, bytes and BigInts.
 */
import { fits, type LaneType, type Range } from '../../ir/value.js';
import { type Action, call } from './action.js';

export type Words = Int32Array;

/** The fewest words that hold a range. They are read as unsigned unless it has negative numbers. */
export function wordsFor(range: Range): number {
  let width = 1;
  while (!fits(range, width * 32, range.min < 0n)) width++;
  return width;
}

const DOUBLEWORD = new BigUint64Array(1);
const HALVES = new Int32Array(DOUBLEWORD.buffer);

export function joinHalves(low: number, high: number): bigint {
  HALVES[0] = low;
  HALVES[1] = high;
  return DOUBLEWORD[0];
}

export function getLane(words: Words, lane: number, width: number, signed: boolean): bigint {
  if (width === 1) return BigInt(signed ? words[lane] : words[lane] >>> 0);
  const at = lane * width;
  let value = joinHalves(words[at], words[at + 1]);
  for (let j = 2; j < width; j++) value |= BigInt(words[at + j] >>> 0) << BigInt(j * 32);
  return signed ? BigInt.asIntN(width * 32, value) : value;
}

/** Keeps as many of the low bits as the width holds. */
export function setLane(words: Words, lane: number, width: number, value: bigint): void {
  for (let j = 0; j < width; j++) {
    if ((j & 1) === 0) DOUBLEWORD[0] = j === 0 ? value : value >> BigInt(j * 32);
    words[lane * width + j] = HALVES[j & 1];
  }
}

// These take their byte offset from `place`, and narrow lanes go a word at a time while a whole word is left.

function read8(out: Words, view: DataView, place: Words, mask: number): void {
  const at = place[0];
  let i = 0;
  for (; i + 4 <= out.length; i += 4) {
    const word = view.getInt32(at + i, true);
    out[i] = ((word << 24) >> 24) & mask;
    out[i + 1] = ((word << 16) >> 24) & mask;
    out[i + 2] = ((word << 8) >> 24) & mask;
    out[i + 3] = (word >> 24) & mask;
  }
  for (; i < out.length; i++) out[i] = view.getInt8(at + i) & mask;
}

function read16(out: Words, view: DataView, place: Words, mask: number): void {
  const at = place[0];
  let i = 0;
  for (; i + 2 <= out.length; i += 2) {
    const word = view.getInt32(at + i * 2, true);
    out[i] = ((word << 16) >> 16) & mask;
    out[i + 1] = (word >> 16) & mask;
  }
  if (i < out.length) out[i] = view.getInt16(at + i * 2, true) & mask;
}

function read32(out: Words, view: DataView, place: Words): void {
  for (let i = 0, at = place[0]; i < out.length; i++) out[i] = view.getInt32(at + i * 4, true);
}

function write8(view: DataView, place: Words, a: Words): void {
  const at = place[0];
  let i = 0;
  for (; i + 4 <= a.length; i += 4)
    view.setInt32(
      at + i,
      (a[i] & 0xff) | ((a[i + 1] & 0xff) << 8) | ((a[i + 2] & 0xff) << 16) | (a[i + 3] << 24),
      true,
    );
  for (; i < a.length; i++) view.setInt8(at + i, a[i]);
}

function write16(view: DataView, place: Words, a: Words): void {
  const at = place[0];
  let i = 0;
  for (; i + 2 <= a.length; i += 2) view.setInt32(at + i * 2, (a[i] & 0xffff) | (a[i + 1] << 16), true);
  if (i < a.length) view.setInt16(at + i * 2, a[i], true);
}

function write32(view: DataView, place: Words, a: Words): void {
  for (let i = 0, at = place[0]; i < a.length; i++) view.setInt32(at + i * 4, a[i], true);
}

/** Reads lanes of a type. Each gets one word, or as many as it has. */
export function fromBytes(out: Words, view: DataView, place: Words, { bits, signed }: LaneType): Action {
  if (bits >= 32) return call(read32, out, view, place);
  return call(bits === 8 ? read8 : read16, out, view, place, signed ? -1 : (1 << bits) - 1);
}

export function toBytes(view: DataView, place: Words, words: Words, bits: number): Action {
  return call(bits === 8 ? write8 : bits === 16 ? write16 : write32, view, place, words);
}

/** An argument of `onBigInts`, which has as many lanes as the result. */
export interface Operand {
  readonly words: Words;
  readonly width: number;
  readonly signed: boolean;
}

/** Applies an operation's own definition, for those that have no loop on words. */
export function onBigInts(out: Words, width: number, exact: (...lanes: bigint[]) => bigint, args: Operand[]): void {
  const lanes = new Array<bigint>(args.length);
  for (let i = 0; i * width < out.length; i++) {
    for (let k = 0; k < args.length; k++) lanes[k] = getLane(args[k].words, i, args[k].width, args[k].signed);
    setLane(out, i, width, exact(...lanes));
  }
}
