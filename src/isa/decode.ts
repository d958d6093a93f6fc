import './instructions.js';
import { aliases, type Definition, definitions, type Encoding, type Instruction } from './definition.js';
import { needWord } from './families.js';
import type { Spelling } from './form.js';
import { mayMatch } from './pattern.js';

const BUCKET_SHIFT = 21;

/** Finds what a word is among some definitions, which it sorts by their top bits as words come. */
function finder<T extends Spelling>(all: readonly Definition<T>[]): (word: number) => Encoding<T> | undefined {
  const buckets = new Array<Definition<T>[] | undefined>(2 ** (32 - BUCKET_SHIFT));
  const bucketOf = (word: number): Definition<T>[] => {
    needWord(word);
    return all.filter(({ diagram }) => mayMatch(diagram, word, 32 - BUCKET_SHIFT));
  };
  return (word) => {
    for (const definition of (buckets[word >>> BUCKET_SHIFT] ??= bucketOf(word))) {
      const encoding = definition.match(word);
      if (encoding) return encoding;
    }
    return undefined;
  };
}

export const decode: (word: number) => Instruction | undefined = finder(definitions);
export const findAlias: (word: number) => Encoding<Spelling> | undefined = finder(aliases);
