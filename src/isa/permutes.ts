/** The permutations that AdvSIMD vectors, SVE vectors and predicates share. */
import { permute } from '../ir/lanes.js';
import type { Value } from '../ir/value.js';

/** For element `e` of the result, of which there are `pairs` pairs: which source it is from, and which element. */
type Shuffle = (e: number, pairs: number, part: number) => [source: number, element: number];

const zip: Shuffle = (e, pairs, part) => [e & 1, part * pairs + (e >> 1)];
const uzp: Shuffle = (e, pairs, part) => [Math.floor(e / pairs), 2 * (e % pairs) + part];
const trn: Shuffle = (e, _, part) => [e & 1, (e & ~1) + part];

export const shuffles = { zip, uzp, trn };

/** Applies a shuffle to elements that are `span` lanes each. An element that has no partner is zero. */
export function shuffle(kind: Shuffle, part: number, a: Value, b: Value, span = 1): Value {
  const pairs = Math.floor(a.lanes / span / 2);
  return permute([a, b], a.lanes, (lane) => {
    const e = Math.floor(lane / span);
    if (e >= pairs * 2) return -1;
    const [source, element] = kind(e, pairs, part);
    return source * a.lanes + element * span + (lane % span);
  });
}

/** Reverses the order of elements, which are `span` lanes each, within each `group` of them. */
export function reverseWithin(value: Value, group: number, span = 1): Value {
  return permute([value], value.lanes, (lane) => {
    const e = Math.floor(lane / span);
    return lane + (group - 1 - 2 * (e % group)) * span;
  });
}
