/** Finds the stretches of a trace that repeat, by their content. */
import { LIMITS } from './limits.js';

export const KEYS = 2 ** 16;

/** Heat is halved after so many cold words, so that chance collisions never add up to a hot place. */
const DECAY_INTERVAL = 2 ** 20;
/** A place is examined each time its heat reaches a multiple of this. */
const EXAMINE_EVERY = 32;
const MIN_STRETCH = 4;
const MAX_CANDIDATES = 4096;

/** Identifies a place in a trace by its first two words. Equal keys prove nothing. */
export function keyAt(words: Uint32Array, at: number): number {
  const second = at + 1 < words.length ? words[at + 1] : 0;
  return Math.imul(Math.imul(words[at], 0x9e3779b1) ^ second, 0x85ebca6b) >>> 16;
}

/** How many words from `from` on equal the word `distance` before them, looking no further than `to`. */
export function periodicLength(words: Uint32Array, from: number, to: number, distance: number): number {
  let at = from;
  // This touches every word of a long loop, and one branch for eight words takes half the time.
  for (; at + 8 <= to; at += 8) {
    const back = at - distance;
    const first =
      (words[at] ^ words[back]) |
      (words[at + 1] ^ words[back + 1]) |
      (words[at + 2] ^ words[back + 2]) |
      (words[at + 3] ^ words[back + 3]);
    const second =
      (words[at + 4] ^ words[back + 4]) |
      (words[at + 5] ^ words[back + 5]) |
      (words[at + 6] ^ words[back + 6]) |
      (words[at + 7] ^ words[back + 7]);
    if ((first | second) !== 0) break;
  }
  while (at < to && words[at] === words[at - distance]) at++;
  return at - from;
}

export function commonLength(known: Uint32Array, words: Uint32Array, at: number): number {
  const limit = Math.min(known.length, words.length - at);
  let length = 0;
  while (length < limit && known[length] === words[at + length]) length++;
  return length;
}

export class RepeatFinder {
  private readonly heat = new Uint32Array(KEYS);
  /** For places that are getting hot, the words that have followed each time that they were examined. */
  private readonly candidates = new Map<number, Uint32Array>();
  private untilDecay = DECAY_INTERVAL;
  /** How many more words belong to a loop that was found too short. */
  private quiet = 0;

  constructor(private readonly threshold: number) {}

  /** Notes that a word is about to run cold. Returns the stretch that starts there, if it is worth compiling. */
  visit(words: Uint32Array, at: number, key: number): Uint32Array | undefined {
    if (--this.untilDecay === 0) this.decay();
    const heat = ++this.heat[key];
    this.quiet--;
    if (heat < this.threshold && (heat % EXAMINE_EVERY !== 0 || this.quiet > 0)) return undefined;
    const stretch = this.loopAt(words, at, this.threshold - heat) ?? this.recurringAt(words, at, key, heat);
    if (stretch) this.heat[key] = 0;
    return stretch;
  }

  /** The body of a loop that starts here and goes on for at least so many more passes. */
  private loopAt(words: Uint32Array, at: number, passes: number): Uint32Array | undefined {
    const longest = Math.min(LIMITS.period, (words.length - at) >> 1);
    for (let period = 1; period <= longest; period++) {
      if (words[at + period] !== words[at]) continue;
      // A few equal words may be chance, within the body of a longer loop.
      const wanted = Math.max(passes * period, period, Math.min(this.threshold, EXAMINE_EVERY * 2));
      const length = periodicLength(words, at + period, Math.min(at + period + wanted, words.length), period);
      if (length === wanted) return words.slice(at, at + period);
      this.quiet = Math.max(this.quiet, length);
      if (length > LIMITS.period) break;
    }
    return undefined;
  }

  /** A stretch that keeps coming back, with other words in between or in another call. */
  private recurringAt(words: Uint32Array, at: number, key: number, heat: number): Uint32Array | undefined {
    if (heat < this.threshold - EXAMINE_EVERY * 2) return undefined;
    if (this.candidates.size === MAX_CANDIDATES) this.candidates.clear();
    const earlier = this.candidates.get(key);
    const common = earlier?.subarray(0, commonLength(earlier, words, at));
    if (!common || heat < this.threshold)
      return void this.candidates.set(key, common ?? words.slice(at, at + LIMITS.pieceLength));
    this.candidates.delete(key);
    this.heat[key] = 0;
    return common.length >= MIN_STRETCH ? common.slice() : undefined;
  }

  private decay(): void {
    this.untilDecay = DECAY_INTERVAL;
    for (let key = 0; key < KEYS; key++) this.heat[key] >>>= 1;
  }
}
