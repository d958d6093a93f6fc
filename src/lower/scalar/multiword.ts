/** Arithmetic on numbers of several words, lowest word first. */
import { type Graph, is, isConstant } from '../graph.js';
import type { Term } from '../machine.js';

/** Gives any word of a number in two's complement, however high. */
export type Limbs = (index: number) => Term;

/** A number in as few words as hold it. If it is signed, the top bit of the last is its sign. */
export interface Magnitude {
  readonly words: readonly Term[];
  readonly signed: boolean;
}

export function addWords(g: Graph, a: Limbs, b: Limbs, count: number): Term[] {
  const words: Term[] = [];
  for (let k = 0, carry = g.zero; k < count; k++) {
    const x = a(k);
    const y = b(k);
    const partial = g.op('add', x, y);
    words.push(k === 0 ? partial : g.op('add', partial, carry));
    if (k === count - 1) break;
    const wrapped = g.op('lt_u', partial, isConstant(x) ? x : y);
    carry = k === 0 ? wrapped : g.op('or', wrapped, g.op('lt_u', words[k], carry));
  }
  return words;
}

export function subtractWords(g: Graph, a: Limbs, b: Limbs, count: number): Term[] {
  const words: Term[] = [];
  for (let k = 0, borrow = g.zero; k < count; k++) {
    const x = a(k);
    const y = b(k);
    const partial = g.op('sub', x, y);
    words.push(k === 0 ? partial : g.op('sub', partial, borrow));
    if (k === count - 1) break;
    borrow = k === 0 ? g.op('lt_u', x, y) : g.op('or', g.op('lt_u', x, y), g.op('lt_u', partial, borrow));
  }
  return words;
}

export function lessThan(g: Graph, a: Limbs, b: Limbs, count: number, signed: boolean): Term {
  let result = g.zero;
  for (let k = 0; k < count; k++) {
    const x = a(k);
    const y = b(k);
    const less = g.op(signed && k === count - 1 ? 'lt_s' : 'lt_u', x, y);
    result = k === 0 ? less : g.op('or', less, g.op('and', g.op('eq', x, y), result));
  }
  return result;
}

/** The high word of the product of two words. */
function multiplyHigh(g: Graph, a: Term, b: Term, signed: boolean): Term {
  if (is(a, 0n) || is(b, 0n)) return g.zero;
  if (g.bits === 32) return g.opaque(signed ? 'mulhi_s' : 'mulhi_u', a, b, g.op('mul', a, b));
  if (g.host.multipliesWide?.()) return g.opaque(signed ? 'mulhi_s' : 'mulhi_u', a, b);
  const shr = signed ? 'shr_s' : 'shr_u';
  const low = (x: Term): Term => g.extend(x, 32, false);
  const [aHigh, bHigh] = [g.op(shr, a, 32), g.op(shr, b, 32)];
  const first = g.op('add', g.op('mul', aHigh, low(b)), g.op('shr_u', g.op('mul', low(a), low(b)), 32));
  const second = g.op('add', g.op('mul', low(a), bHigh), low(first));
  return g.op('add', g.op('add', g.op('mul', aHigh, bHigh), g.op(shr, first, 32)), g.op(shr, second, 32));
}

export function multiplyWords(g: Graph, a: Magnitude, b: Magnitude, count: number): Term[] {
  const placed =
    (words: readonly Term[], at: number): Limbs =>
    (k) =>
      words[k - at] ?? g.zero;
  const signOf = ({ words }: Magnitude): Term => g.op('shr_s', words.at(-1)!, g.bits - 1);
  if (a.words.length === 1 && b.words.length === 1 && a.signed === b.signed) {
    return [g.op('mul', a.words[0], b.words[0]), multiplyHigh(g, a.words[0], b.words[0], a.signed)];
  }

  // Long multiplication of the words as unsigned. A row's low and high words each make one number.
  let total: readonly Term[] = [];
  const accumulate = (combine: typeof addWords, words: readonly Term[], at: number): void => {
    total = combine(g, placed(total, 0), placed(words, at), count);
  };
  a.words.forEach((x, i) => {
    accumulate(
      addWords,
      b.words.map((y) => g.op('mul', x, y)),
      i,
    );
    accumulate(
      addWords,
      b.words.map((y) => multiplyHigh(g, x, y, false)),
      i + 1,
    );
  });
  // A negative number, read as unsigned, is too large by one in the place above its top word.
  for (const [x, y] of [
    [a, b],
    [b, a],
  ]) {
    if (x.signed)
      accumulate(
        subtractWords,
        y.words.map((word) => g.op('and', word, signOf(x))),
        x.words.length,
      );
  }
  if (a.signed && b.signed)
    accumulate(addWords, [g.negate(g.op('and', signOf(a), signOf(b)))], a.words.length + b.words.length);
  return [...total];
}

/** The word that starts `shift` bits up in the pair `low`, `high`. */
function funnelRight(g: Graph, low: Term, high: Term, shift: Term): Term {
  if (!isConstant(shift))
    return g.op('or', g.op('shr_u', low, shift), g.op('shl', g.op('shl', high, 1), g.op('xor', shift, -1)));
  const count = Number(shift.constant) & (g.bits - 1);
  return count === 0 ? low : g.op('or', g.op('shr_u', low, count), g.op('shl', high, g.bits - count));
}

function funnelLeft(g: Graph, low: Term, high: Term, shift: Term): Term {
  if (!isConstant(shift))
    return g.op('or', g.op('shl', high, shift), g.op('shr_u', g.op('shr_u', low, 1), g.op('xor', shift, -1)));
  const count = Number(shift.constant) & (g.bits - 1);
  return count === 0 ? high : g.op('or', g.op('shl', high, count), g.op('shr_u', low, g.bits - count));
}

export interface Shift {
  readonly amount: Term;
  readonly least: number;
  readonly most: number;
}

/** Chooses among the results for each whole number of words that an amount may hold. */
function byWholeWords(g: Graph, { amount, least, most }: Shift, result: (words: number) => Term): Term {
  let words = Math.floor(most / g.bits);
  let chosen = result(words);
  for (; words * g.bits > least; words--)
    chosen = g.select(g.op('lt_s', amount, words * g.bits), result(words - 1), chosen);
  return chosen;
}

export function shiftLeft(g: Graph, a: Limbs, shift: Shift, k: number): Term {
  const word = (index: number): Term => (index < 0 ? g.zero : a(index));
  return byWholeWords(g, shift, (words) => funnelLeft(g, word(k - words - 1), word(k - words), shift.amount));
}

/** `top` is the index of the number's last word. */
export function shiftRight(g: Graph, a: Limbs, top: number, signed: boolean, shift: Shift, k: number): Term {
  return byWholeWords(g, shift, (words) => {
    if (k + words > top) return a(top + 1);
    if (k + words === top)
      return g.op(signed ? 'shr_s' : 'shr_u', a(top), isConstant(shift.amount) ? shift.least % g.bits : shift.amount);
    return funnelRight(g, a(k + words), a(k + words + 1), shift.amount);
  });
}
