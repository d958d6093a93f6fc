// The differential tester: random words against objdump and QEMU, on every engine.
//
//   node test/oracle/sweep.js [--words N] [--per-form N] [--rounds N] [--seed N] [--only REGEX]
//     [--engines LIST] [--all-lengths] [--record]
import { writeFileSync } from 'node:fs';
import { parseArgs } from 'node:util';
import { assemble, Cpu, disassemble } from 'a64jit';
import { CODE, ENGINES, LENGTHS } from '../support/machine.js';
import { Random } from '../support/random.js';
import { hitsPointerBug, outcomes, outcomeUnderQemu, statesFor } from './cases.js';
import { objdump, runUnderQemu } from './tools.js';
import { classify, drawWords, isComparable, qemuIsWrong, shapeOf } from './words.js';

const BATCH = 250_000;
const RECORDED_REJECTIONS = 600;

const { values: options } = parseArgs({
  options: {
    words: { type: 'string', default: '500000' },
    'per-form': { type: 'string', default: '2' },
    rounds: { type: 'string', default: '1' },
    seed: { type: 'string', default: '1' },
    only: { type: 'string', default: '' },
    engines: { type: 'string', default: ENGINES.join() },
    'all-lengths': { type: 'boolean' },
    record: { type: 'boolean' },
  },
});

const random = new Random(Number(options.seed));
const counts = { implemented: 0, unsupported: 0, invalid: 0, unpredictable: 0, executed: 0 };
const failures = new Map();
const forms = new Map();
const recording = [];
const hex = (word) => word.toString(16).padStart(8, '0');

function fail({ word, text }, problem) {
  const kind = `${text.split(' ')[0]} ${problem.split(/[:\n]/)[0]}`;
  if (!failures.has(kind)) console.log(`FAIL ${hex(word)} ${text}: ${problem}`);
  failures.set(kind, (failures.get(kind) ?? 0) + 1);
}

function checkText(entry) {
  const printed = disassemble(entry.word, CODE);
  if (printed !== entry.text) return fail(entry, `disassembles as: ${printed}`);
  // A word with bits that are ignored assembles to the usual word for the same text.
  const [word] = assemble(printed, { address: CODE, onWarning() {} });
  if (word !== entry.word && disassemble(word, CODE) !== printed) fail(entry, `assembles to: ${hex(word)}`);
}

const probe = new Cpu({ engine: 'interpreter' });

function checkRejected(entry, kind) {
  const { reason } = probe.execute([entry.word]);
  if (reason !== 'unsupported' && (kind === 'unsupported' || reason !== 'undefined'))
    fail(entry, `is ${kind}, but stops as: ${reason}`);
  if (counts[kind] % 211 === 0 && recording.length < RECORDED_REJECTIONS)
    recording.push([hex(entry.word), kind].join('\t'));
}

function examine(entry) {
  const kind = classify(entry.word, entry.text);
  counts[kind]++;
  if (kind === 'unpredictable') return;
  if (kind !== 'implemented') return checkRejected(entry, kind);
  try {
    checkText(entry);
  } catch (error) {
    fail(entry, `throws: ${error.message}`);
  }
  const shape = shapeOf(entry.text);
  if (!forms.has(shape)) forms.set(shape, []);
  if (forms.get(shape).length < Number(options['per-form']) && isComparable(entry.text, CODE))
    forms.get(shape).push(entry);
}

const registersOf = (text) =>
  [...text.matchAll(/\b([bhsdqvzpxw])(\d+)/g)].map(
    ([, letter, n]) => ({ p: 'p', x: 'x', w: 'x' })[letter]?.concat(n) ?? `z${n}`,
  );

function compare(entry, states, results) {
  try {
    for (const { way, index, reason, state } of outcomes(entry, states, options.engines.split(','))) {
      const expected = results[index];
      const problem =
        reason === expected.reason
          ? state.differencesFrom(expected.state)
          : `stops as ${reason}, not ${expected.reason}`;
      if (!problem) continue;
      const inputs = states[index].entries.filter(([name]) => registersOf(entry.text).includes(name));
      const from = [['fpcr', hex(states[index].fpcr)], ...inputs].map((pair) => `  ${pair.join(' ')}`).join('\n');
      return fail(entry, `${way}: at ${entry.vectorLength} bits, seed ${entry.seed}\n${problem}\nfrom\n${from}`);
    }
  } catch (error) {
    fail(entry, `throws: at ${entry.vectorLength} bits, ${error.stack}`);
  }
}

for (let drawn = 0; drawn < Number(options.words); drawn += BATCH) {
  const words = drawWords(random, Math.min(BATCH, Number(options.words) - drawn));
  objdump(words, CODE).forEach((text, i) => new RegExp(options.only).test(text) && examine({ word: words[i], text }));
}

const entries = [...forms.values()].flat().flatMap((entry) => {
  // Most of what can go wrong with the length shows at the short ones, which are also quicker.
  const lengths = LENGTHS.filter((length) => !qemuIsWrong(entry.text, length));
  const chosen = options['all-lengths'] ? lengths : [random.pick(random.chance(0.6) ? lengths.slice(0, 4) : lengths)];
  return chosen.map((vectorLength) => ({ ...entry, vectorLength, seed: random.below(2 ** 24) }));
});
for (const vectorLength of LENGTHS) {
  const all = entries.filter((entry) => entry.vectorLength === vectorLength);
  while (all.length > 0) {
    const rounds = Number(options.rounds);
    const cases = all.splice(0, Math.ceil(500 / rounds)).map((entry) => ({ entry, states: statesFor(entry, rounds) }));
    const results = runUnderQemu(
      cases.flatMap(({ entry, states }) => states.map((state) => ({ words: [entry.word], state }))),
    );
    for (const { entry, states } of cases) {
      const expected = results.splice(0, states.length).map((result, i) => outcomeUnderQemu(entry, states[i], result));
      if (hitsPointerBug(entry.text, states[0])) continue;
      counts.executed += states.length;
      compare(entry, states, expected);
      const digests = expected.map(({ state }) => state.digest).join(' ');
      recording.push([hex(entry.word), entry.text, vectorLength, entry.seed, expected[0].reason, digests].join('\t'));
    }
  }
}

if (options.record) writeFileSync(new URL('recording.tsv', import.meta.url), `${recording.sort().join('\n')}\n`);
const mnemonics = new Set([...forms.keys()].map((shape) => shape.split(' ')[0]));
const failed = [...failures.values()].reduce((a, b) => a + b, 0);
console.log({ ...counts, forms: forms.size, mnemonics: mnemonics.size, failed });
process.exitCode = failed > 0 ? 1 : 0;
