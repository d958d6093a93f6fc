// Replays what objdump and QEMU said of one word of every form. `npm run record` makes the recording.
import { assemble, Cpu, disassemble } from 'a64jit';
import { describe, expect, test } from 'vitest';
import { outcomes, statesFor } from './oracle/cases.js';
import { isFloatingPoint } from './support/floats.js';
import { CODE, ENGINES, LENGTHS } from './support/machine.js';
import { recorded, rejected } from './support/recording.js';

test('every form disassembles as objdump prints it, and assembles back', () => {
  expect(recorded.length).toBeGreaterThan(6000);
  for (const { word, text } of recorded) {
    expect(disassemble(word, CODE)).toBe(text);
    expect(disassemble(assemble(text, { address: CODE, onWarning() {} })[0], CODE)).toBe(text);
  }
});

test('words that objdump rejects, or that are out of scope, stop without an effect', () => {
  const cpu = new Cpu();
  for (const { word, kind } of rejected) {
    const reason = kind === 'unsupported' ? kind : expect.stringMatching(/^(undefined|unsupported)$/);
    expect(cpu.execute([word])).toMatchObject({ reason, word, pc: 0n, instructions: 0 });
  }
});

/** Floating point is slow to compile, so a form goes one way on one compiler and the other way on the other. */
function waysFor({ text, seed }, engine) {
  if (engine === 'interpreter' || !isFloatingPoint(text)) return undefined;
  return (seed & 1) === Number(engine === 'js') ? /execute/ : /translate/;
}

describe.each(ENGINES)('the %s engine', (engine) => {
  test.each(LENGTHS)("leaves QEMU's state at %i bits", (vectorLength) => {
    for (const entry of recorded.filter((each) => each.vectorLength === vectorLength)) {
      for (const { way, index, reason, state } of outcomes(entry, statesFor(entry), [engine], waysFor(entry, engine))) {
        expect([reason, state.digest], `${entry.text} (${way})`).toEqual([entry.reason, entry.digests[index]]);
      }
    }
  });
});
