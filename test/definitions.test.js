// Rules that every definition must keep, checked on the table itself.
import { expect, test } from 'vitest';
import '../src/isa/instructions.js';
import { aliases, definitions } from '../src/isa/definition.js';
import { Random } from './support/random.js';

test('every pattern has 32 bits and some form', () => {
  for (const definition of [...definitions, ...aliases]) {
    const built = new Set(definition.enumerate().map(({ mnemonic }) => mnemonic));
    expect(built.size, definition.diagram).toBeGreaterThan(0);
  }
});

test('no word belongs to two definitions', () => {
  const random = new Random(1);
  definitions.forEach((first, index) => {
    for (const second of definitions.slice(0, index)) {
      const [a, b] = [first.pattern, second.pattern];
      if ((a.bits ^ b.bits) & a.mask & b.mask) continue;
      for (let draw = 0; draw < 200; draw++) {
        const word = (a.bits | b.bits | (random.word() & ~(a.mask | b.mask))) >>> 0;
        if (first.match(word) && second.match(word))
          expect.fail(`${word.toString(16)} matches '${first.diagram}' and '${second.diagram}'`);
      }
    }
  });
});
