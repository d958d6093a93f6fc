/** What the cryptographic instructions share: they work on the words of each 128-bit segment. */
import { times } from '../../../runtime/bits.js';
import { and, or, wrap, xor } from '../../ir/arithmetic.js';
import type { Input } from '../../ir/constants.js';
import { everyNth, interleave } from '../../ir/lanes.js';
import type { Value } from '../../ir/value.js';
import type { Feature } from '../features.js';
import { type FormBuilder, simd, sve2 } from '../form.js';
import { rotateRight } from '../meanings.js';
import type { Vector } from '../operands.js';

function needingAll(build: FormBuilder, ...features: Feature[]): FormBuilder {
  return (operands, run) => build(operands, run, { features, prefixable: false });
}

// As in the compilers' options, switching a feature off takes with it those that build on it.
export const aes = needingAll(simd, 'aes');
export const sha2 = needingAll(simd, 'sha2');
export const sha3 = needingAll(simd, 'sha2', 'sha3');
export const sm4 = needingAll(simd, 'sm4');
export const sve2Aes = needingAll(sve2, 'aes', 'sve2-aes');
export const sve2Sha3 = needingAll(sve2, 'sha2', 'sha3', 'sve2-sha3');
export const sve2Sm4 = needingAll(sve2, 'sm4', 'sve2-sm4');

/** The words of a segment, lowest first. Each has a lane for every segment of the register. */
export function wordsOf(register: Vector, bits: number): Value[] {
  const lanes = register.as(bits);
  return times(128 / bits, (i) => everyNth(lanes, 128 / bits, i));
}

export function writeWords(register: Vector, words: readonly Value[]): void {
  const bits = 128 / words.length;
  register.writeAs(bits, interleave(...words.map((word) => wrap(word, bits))));
}

export const ror = (word: Value, amount: number, bits = 32): Value =>
  wrap(rotateRight(wrap(word, bits), amount, bits), bits);
export const rol = (word: Value, amount: number, bits = 32): Value => ror(word, bits - amount, bits);

export const parity = (first: Value, ...others: Input[]): Value => others.reduce<Value>((a, b) => xor(a, b), first);
export const majority = (a: Value, b: Value, c: Value): Value => or(and(a, b), and(or(a, b), c));
