// Writes src/isa/later-extensions.ts, by asking LLVM 22 about the words that a64jit does not decode.
//
// A word's pattern leaves free the bits that change only its operands. Words that are one bit away lead to further
// patterns, and neighbouring patterns of one extension are then joined.
import { writeFileSync } from 'node:fs';
import { disassemble } from 'a64jit';
import { llvmRequirements, llvmTexts } from '../test/support/llvm.js';
import { Random } from '../test/support/random.js';

const BITS = Array.from({ length: 32 }, (_, bit) => 1 << bit);
const random = new Random(1);

const covers = (pattern, word) => (word & pattern.mask) === pattern.bits;
const contains = (outer, inner) => (outer.mask & ~inner.mask) === 0 && covers(outer, inner.bits);

/** src/isa/unsupported.ts has these itself, because their register names and rules would make hundreds of patterns. */
const isListed = (word, text) =>
  (word >>> 23 === 0x1aa && (word & 0x580000) !== 0) || /^(msr|mrs|cpyf?[pme][a-z]*|set(go?)?[pme][tn]*) /.test(text);
const isImplemented = (word) => !disassemble(word >>> 0).startsWith('.inst');
const isNew = ({ word, text }) =>
  text && !isListed(word, text) && !isImplemented(word) && !patterns.some((pattern) => covers(pattern, word));

/** A text without its operands' values. */
const shapeOf = (text) =>
  text.replace(/ .*/, (operands) =>
    operands
      .replace(/\b([xw])zr\b/g, '$10')
      .replace(/\bsp\b/g, 'x0')
      .replace(/(?<![.\d]|vgx)-?(0x[\da-f]+|\d+)/g, '')
      .replace(/^ \{za.*\}$/, ' tiles')
      .replace(/, #\]/, ']')
      .replace(/, #, mul vl/, ''),
  );

function nameOf(text, requirement) {
  if (requirement.length === 0) return /^(hvc|smc|dcps|eret|drps)/.test(text) ? 'system' : undefined;
  const names = requirement.map((choice) => choice.find((name) => !/^(sme|ssve)/.test(name)) ?? 'SME');
  return names.includes('SME') ? 'SME' : names.at(-1).replace(/^mte$/, 'memory tagging');
}

const patterns = [];

const described = (words) => llvmTexts(words).map((text, i) => ({ word: words[i], text }));

/** Bits that are free one at a time may not be together, as in register 31. Fixing one shuts out a word that is invalid. */
function narrow(found, seeds) {
  const trials = found.flatMap(({ mask, bits }, n) => {
    const registers = [0, 5, 16].map((low) => seeds[n].word | (31 << low));
    return [...registers, ...Array.from({ length: 12 }, () => random.word())].map((word) => ({
      n,
      word: (word & ~mask) | bits,
    }));
  });
  llvmTexts(trials.map(({ word }) => word)).forEach((text, i) => {
    const { n, word } = trials[i];
    if (text || !covers(found[n], word)) return;
    found[n].mask |= BITS.findLast((bit) => (word ^ seeds[n].word) & bit);
    found[n].bits = seeds[n].word & found[n].mask;
  });
}

/** Finds the patterns of some words and of all that they lead to. */
function explore(waiting) {
  while (waiting.length > 0) {
    const seeds = [...new Map(waiting.map((seed) => [shapeOf(seed.text), seed])).values()];
    const neighbours = described(seeds.flatMap(({ word }) => BITS.map((bit) => word ^ bit)));
    const requirements = llvmRequirements(seeds.map(({ text }) => text));
    const found = seeds.map(({ word, text }, n) => {
      const isFree = (other) => other && shapeOf(other) === shapeOf(text);
      const mask = BITS.reduce((fixed, bit, i) => (isFree(neighbours[n * 32 + i].text) ? fixed : fixed | bit), 0);
      return { name: nameOf(text, requirements[n]), mask, bits: word & mask };
    });
    narrow(found, seeds);
    patterns.push(...found);
    waiting = [
      ...waiting.filter(({ word }) => !found.some((pattern) => covers(pattern, word))),
      ...neighbours.filter(isNew),
    ];
  }
}

/** Whether some patterns together take in every word of another. */
function isCovered(pattern, others) {
  const touching = others.filter(({ mask, bits }) => ((bits ^ pattern.bits) & mask & pattern.mask) === 0);
  if (touching.length === 0 || touching.some((other) => contains(other, pattern))) return touching.length > 0;
  const bit = BITS.find((each) => touching[0].mask & ~pattern.mask & each);
  return [0, bit].every((value) => isCovered({ mask: pattern.mask | bit, bits: pattern.bits | value }, touching));
}

/** The same words in fewer patterns. */
function joined(all) {
  let result = [];
  for (let { mask, bits } of all) {
    if (isCovered({ mask, bits }, result)) continue;
    for (const bit of BITS)
      if (mask & bit && isCovered({ mask, bits: bits ^ bit }, all)) [mask, bits] = [mask ^ bit, bits & ~bit];
    result.push({ mask, bits });
  }
  for (const pattern of result) {
    const others = result.filter((other) => other !== pattern);
    if (isCovered(pattern, others)) result = others;
  }
  return result.sort((a, b) => (a.bits >>> 0) - (b.bits >>> 0));
}

/** Every value of the top 22 bits, with random bits or zeros below them. */
function* firstWords() {
  for (let first = 0; first < 2 ** 22; first += 2 ** 19) {
    const tops = Array.from({ length: 2 ** 19 }, (_, i) => (first + i) << 10);
    const words = tops.map((top) => top | (random.chance(0.75) ? random.below(1024) : 0));
    yield* described(words.filter((word) => !isImplemented(word))).filter(isNew);
  }
  // In these groups are instructions with so few operands that no random word would meet them.
  for (const top of [0x05, 0x25, 0xc0, 0xd4, 0xd5, 0xd6, 0xd7, 0xda]) {
    const tops = Array.from({ length: 2 ** 14 }, (_, i) => (top << 24) | (i << 10));
    const words = tops.flatMap((high) => [0, 0x010, 0x01f, 0x3e0, 0x3fe, 0x3ff].map((low) => high | low));
    yield* described(words.filter((word) => !isImplemented(word))).filter(isNew);
  }
}

explore([...firstWords()]);

const hex = (bits) => (bits >>> 0).toString(16).padStart(8, '0');
const names = [...new Set(patterns.map(({ name }) => name))].filter(Boolean).sort();
const entries = names.map((name) => {
  const pairs = joined(patterns.filter((pattern) => pattern.name === name)).map(
    ({ mask, bits }) => `${hex(bits)}/${hex(mask)}`,
  );
  const lines = pairs.join(' ').match(/\S+( \S+){0,5}/g);
  return `  '${name}': \`${lines.length > 1 ? '\n    ' : ''}${lines.join('\n    ')}\`,\n`;
});
writeFileSync(
  new URL('../src/isa/later-extensions.ts', import.meta.url),
  `/** The words of each extension that is not implemented, as bits/mask. scripts/later-extensions.js writes this file. */
// prettier-ignore
export const LATER_EXTENSIONS: Readonly<Record<string, string>> = {
${entries.join('')}};
`,
);
