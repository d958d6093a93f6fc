// Damaged input gives a result or an InputError, and nothing else.
import { readdirSync, readFileSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import { assemble, InputError, loadElf, Memory, readTrace, replayTarmac } from 'a64jit';
import { expect, test } from 'vitest';
import { fixture } from './support/cli.js';
import { Random } from './support/random.js';
import { recorded } from './support/recording.js';
import { SPELLINGS } from './support/spellings.js';

const ROUNDS = Number(process.env.SEEDS ?? 1500);
const FRAGMENTS = [
  '\n',
  ' ',
  '-',
  '#',
  ':',
  ',',
  '0x',
  'ffffffffffffffff',
  '99999999999999999999',
  '...',
  '(',
  '"',
  "'",
  '\\',
  '/*',
  '=',
  '.',
  '1f',
  '__proto__',
  'constructor',
  '\0',
  '\u2212',
];

function damage(random, original, isText) {
  let bytes = Buffer.from(original);
  for (let count = 1 + random.below(3); count > 0; count--) {
    const [at, kind] = [random.below(bytes.length), random.below(8)];
    const splice = (length, insert) => Buffer.concat([bytes.subarray(0, at), insert, bytes.subarray(at + length)]);
    if (kind === 0) bytes = bytes.subarray(0, at + 1);
    else if (!isText)
      bytes.fill(
        random.pick([0, 1, 0x7f, 0xff, random.below(256)]),
        at,
        Math.min(at + random.pick([1, 1, 2, 8]), bytes.length),
      );
    else if (kind < 3) bytes = splice(random.below(9), Buffer.alloc(0));
    else if (kind < 5) bytes = splice(0, bytes.subarray(random.below(bytes.length)).subarray(0, random.below(60)));
    else bytes = splice(random.below(3), Buffer.from(random.pick(FRAGMENTS)));
  }
  return bytes;
}

async function fuzz(samples, isText, read, rounds = ROUNDS) {
  const random = new Random(1);
  let refused = 0;
  for (let round = 0; round < rounds; round++) {
    const input = damage(random, random.pick(samples), isText);
    try {
      await read(input);
    } catch (error) {
      if (!(error instanceof InputError)) expect.fail(`round ${round}: ${error.stack}\n${isText ? input : ''}`);
      refused++;
    }
  }
  expect(refused).toBeGreaterThan(rounds / 20);
}

const filesLike = (pattern) =>
  readdirSync(fixture(''))
    .filter((name) => pattern.test(name))
    .map((name) => readFileSync(fixture(name)));

async function readAll(input) {
  for await (const { words } of readTrace(input)) expect(words.length).toBeGreaterThan(0);
}

test('the assembler, on instructions', () =>
  fuzz(
    recorded.map(({ text }) => text),
    true,
    (input) => assemble(`${input}`, { onWarning() {} }),
  ));

test('the assembler, on programs', () =>
  fuzz([...SPELLINGS.map(([source]) => source), readFileSync('examples/filter.s')], true, (input) =>
    assemble(`${input}`),
  ));

test('the readers of listings and traces', () => fuzz(filesLike(/^sample|tarmac|log/), true, readAll));

test('the reader of gzip', () =>
  fuzz(
    filesLike(/^sample/).map((file) => gzipSync(file)),
    false,
    readAll,
  ));

test('the Tarmac replay', () =>
  fuzz(
    filesLike(/tarmac/),
    true,
    (input) => replayTarmac(input, { engine: 'interpreter', onWarning() {} }),
    ROUNDS / 25,
  ));

test('the ELF reader', () =>
  fuzz(filesLike(/\.(o|exe|pie)$/), false, async (input) => {
    loadElf(new Memory({ capacity: 2 ** 21 }), input);
    await readAll(input);
  }));
