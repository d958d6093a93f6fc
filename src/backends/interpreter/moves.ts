/** The operations that move data between lanes. */
import type { Words } from './words.js';

export function splat(out: Words, scalar: Words): void {
  for (let j = 0; j < scalar.length; j++) {
    for (let at = j, word = scalar[j]; at < out.length; at += scalar.length) out[at] = word;
  }
}

/** One source's share of a permutation. `moves` has pairs of positions: where a word goes, and where it is. */
export function permute(out: Words, source: Words, moves: readonly number[]): void {
  for (let k = 0; k < moves.length; k += 2) out[moves[k]] = source[moves[k + 1]];
}

export function lookup(out: Words, source: Words, indices: Words, width: number): void {
  const lanes = (source.length / width) | 0;
  for (let j = 0; j < width; j++) {
    for (let i = 0; i < indices.length; i++)
      out[i * width + j] = indices[i] < lanes ? source[indices[i] * width + j] : 0;
  }
}

export function pack(out: Words, conditions: Words, stride: number): void {
  for (let at = 0, i = 0; at < out.length; at++) {
    let word = 0;
    for (; i < conditions.length && (i * stride) >> 5 === at; i++) word |= conditions[i] << ((i * stride) & 31);
    out[at] = word;
  }
}

export function unpack(out: Words, bits: Words, stride: number): void {
  for (let i = 0, bit = 0; i < out.length; i++, bit += stride) out[i] = (bits[bit >> 5] >> (bit & 31)) & 1;
}
