import { readFileSync } from 'node:fs';

const rows = readFileSync(new URL('../oracle/recording.tsv', import.meta.url), 'utf8')
  .trimEnd()
  .split('\n')
  .map((line) => line.split('\t'));

/** What objdump printed and QEMU did, for one word of every form. */
export const recorded = rows
  .filter((row) => row.length > 2)
  .map(([word, text, vectorLength, seed, reason, digests]) => ({
    word: parseInt(word, 16),
    text,
    vectorLength: Number(vectorLength),
    seed: Number(seed),
    reason,
    digests: digests.split(' '),
  }));

/** Words that objdump rejects (`invalid`), or names as something that is out of scope (`unsupported`). */
export const rejected = rows
  .filter((row) => row.length === 2)
  .map(([word, kind]) => ({ word: parseInt(word, 16), kind }));
