import type { Syntax } from './syntax.js';

export const CONDITIONS = 'eq ne cs cc mi pl vs vc hi ls ge lt gt le al nv'.split(' ');

/** Other names for the same codes: the unsigned comparisons, and SVE's. */
// prettier-ignore
const SYNONYMS = new Map(Object.entries({
  hs: 2, lo: 3, ul: 3, none: 0, any: 1, nlast: 2, last: 3, first: 4, nfrst: 5, pmore: 8, plast: 9, tcont: 10, tstop: 11,
}));

export function conditionCode(name: string): number | undefined {
  return CONDITIONS.includes(name) ? CONDITIONS.indexOf(name) : SYNONYMS.get(name);
}

export function conditionName(code: number): Syntax {
  return {
    print: () => CONDITIONS[code],
    parse: (cursor) => (conditionCode(cursor.next) === code ? cursor.skip(cursor.next) : cursor.fail('a condition')),
  };
}
