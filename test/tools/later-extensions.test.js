// Which words are `unsupported` and which are `undefined`, against LLVM 22.
import { Cpu, disassemble } from 'a64jit';
import { expect, test } from 'vitest';
import { drawWords } from '../oracle/words.js';
import { llvmRequirements, llvmTexts } from '../support/llvm.js';
import { Random } from '../support/random.js';

const COUNT = Number(process.env.WORDS ?? 150_000);

/** LLVM takes ordered accesses whose unused fields are not all ones. The architecture lets them be undefined. */
const isUnpredictable = (text) => /^(ldl?ar|stll?r)[bh]? [wx]\w+, \[\w+\]$/.test(text);

/** LLVM refuses some choices of registers that are left to a hook to judge, and TME and some PSELs, which objdump takes. */
const isLenient = ({ word, group }) =>
  ['mops', 'mops-go', 'ls64', 'tme'].includes(group) || (group === 'SME' && word >>> 24 === 0x25);

test('a word that does not run is unsupported if LLVM knows it, with the name of its extension', () => {
  const random = new Random(22);
  const cpu = new Cpu({ engine: 'interpreter' });
  const words = [...drawWords(random, COUNT), ...Array.from({ length: COUNT }, () => random.word() >>> 0)].filter(
    (word) => disassemble(word).startsWith('.inst'),
  );
  const cases = llvmTexts(words).map((text, i) => ({ text, ...cpu.execute([words[i]]) }));
  const describe = ({ word, text, reason, group }) => `${word.toString(16)} ${text}: ${reason} ${group}`;

  const missed = cases.filter(({ text, reason }) => text && !isUnpredictable(text) && reason !== 'unsupported');
  expect(missed.map(describe)).toEqual([]);
  const invented = cases.filter((stop) => !stop.text && stop.reason !== 'undefined' && !isLenient(stop));
  expect(invented.map(describe)).toEqual([]);

  // LLVM asks for no extension where an instruction can also be written as an access to a system register.
  const named = cases.filter(
    ({ text, group }) => text && group && !text.startsWith('smst') && !['system', 'd128', 'tme'].includes(group),
  );
  const misnamed = llvmRequirements(named.map(({ text }) => text)).flatMap((requirement, i) => {
    const names = requirement.flat().map((name) => name.replace(/^sme.*/, 'SME').replace(/^mte$/, 'memory tagging'));
    return names.includes(named[i].group) ? [] : describe(named[i]);
  });
  expect(named.length).toBeGreaterThan(COUNT / 50);
  expect(misnamed).toEqual([]);
});
