// The assembler must give the words of GNU as and ld. With RECORD=1, the words beside each source are written anew.
import { readdirSync, writeFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { assemble } from 'a64jit';
import { expect, test } from 'vitest';
import { run } from '../oracle/tools.js';
import { DEFINES, FOLDER, SOURCES, textOf, wordsFileOf } from '../support/assembly.js';
import { ARCHITECTURE, hexOf, reference } from '../support/gnu-as.js';
import { Random } from '../support/random.js';
import { SPELLINGS } from '../support/spellings.js';

const GCC = ['aarch64-linux-gnu-gcc'];
const CLANG = ['clang-22', '--target=aarch64-linux-gnu'];
const PROGRAMS = fileURLToPath(new URL('../../perf/programs/', import.meta.url));

function expectSame(text, options) {
  const { words, source } = reference(text, options);
  expect(words.length).toBeGreaterThan(0);
  expect(hexOf(assemble(source))).toEqual(hexOf(words));
}

test.each(SOURCES)('the recorded words of %s', (name) => {
  const flags = [`-I${FOLDER}`, ...Object.entries(DEFINES).map(([macro, value]) => `-D${macro}=${value}`)];
  const { words } = reference(textOf(name), { name, flags, compiler: name === 'clang.s' ? CLANG : GCC });
  const text = `${hexOf(words)
    .join(' ')
    .replace(/(.{71}) /g, '$1\n')}\n`;
  if (process.env.RECORD) writeFileSync(FOLDER + wordsFileOf(name), text);
  expect(textOf(wordsFileOf(name))).toBe(text);
});

test.each(SPELLINGS)('the recorded words of %s', (source, words) =>
  expect(hexOf(reference(source).words).join(' ')).toBe(words),
);

/** The linker chooses its own order for the global offset table, so these builds have none. */
function compiled([command, ...target], path, flags) {
  const options = [`-march=${ARCHITECTURE}`, '-fno-pic', '-w', ...flags.split(' ')];
  return run(command, [...target, ...options, '-S', path, '-o', '-']).toString();
}

const vectorPrograms = readdirSync(`${PROGRAMS}vector`).slice(0, 8);
const scalarPrograms = readdirSync(`${PROGRAMS}scalar`).slice(0, 4);

for (const compiler of [GCC, [...CLANG, '-fno-integrated-as']]) {
  test.each([
    [`${FOLDER}variety.c`, '-O0 -g'],
    [`${FOLDER}variety.c`, '-O3 -g3 -ffunction-sections -fdata-sections'],
    [`${FOLDER}variety.c`, '-Os -gdwarf-4 -mcmodel=large'],
    [`${FOLDER}exceptions.cc`, '-O2 -g'],
    ...vectorPrograms.map((name, index) => [`${PROGRAMS}vector/${name}`, index % 2 ? '-O3 -g' : '-O3']),
    ...scalarPrograms.map((name) => [`${PROGRAMS}scalar/${name}`, '-O2 -g']),
  ])(`what ${compiler[0]} writes for %s with %s`, (path, flags) => expectSame(compiled(compiler, path, flags)));
}

test('what Clang writes for its own assembler', () =>
  expectSame(compiled(CLANG, `${FOLDER}variety.c`, '-O2 -g -mbranch-protection=standard'), { compiler: CLANG }));

// GNU as 2.40 rounds ties away from zero, so the reference here is Clang.
test('random floating-point numbers', () => {
  const random = new Random(1);
  const number = (range) => {
    const digits = Array.from({ length: 1 + random.below(30) }, () => random.below(10)).join('');
    return `${random.pick(['', '-'])}0.${digits}e${random.below(range * 2.2) - Math.floor(range * 1.2)}`;
  };
  const lines = Array.from({ length: 2000 }, () => `.float ${number(38)}\n.double ${number(305)}`);
  expectSame(lines.join('\n'), { compiler: CLANG });
});

test('random expressions', () => {
  const random = new Random(2);
  const operators = '+ - * | & ^ ! == != < <= > >= && ||'.split(' ');
  const operand = (depth) => {
    if (depth > 0 && random.below(3) === 0) return `${random.pick(['', '-', '~', '!'])}(${expression(depth - 1)})`;
    return random.pick([
      `${random.below(9)}`,
      `0x${random
        .below(2 ** 16)
        .toString(16)
        .repeat(4)}`,
    ]);
  };
  const step = (depth) =>
    random.below(4) === 0
      ? `${random.pick(['<<', '>>', '/', '%'])} ${1 + random.below(63)}`
      : `${random.pick(operators)} ${operand(depth).replace(/^!/, '~')}`;
  const expression = (depth) =>
    [operand(depth), ...Array.from({ length: random.below(5) }, () => step(depth))].join(' ');
  expectSame(Array.from({ length: 3000 }, () => `.quad ${expression(3)}`).join('\n'));
});
