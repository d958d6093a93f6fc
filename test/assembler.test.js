// Expected words are GNU as's. The recording covers every form as objdump spells it; these are the other spellings.
import { assemble, disassemble, InputError } from 'a64jit';
import { expect, test } from 'vitest';
import { SPELLINGS } from './support/spellings.js';

const wordsOf = (source) => Array.from(assemble(source), (word) => word.toString(16).padStart(8, '0')).join(' ');

test.each(SPELLINGS)('%s', (source, words) => expect(wordsOf(source)).toBe(words));

test('text pasted from a web page assembles', () => {
  expect(wordsOf('\ufeffldr\u00a0x0,\u00a0[x1, #\u22128]\r\n')).toBe(wordsOf('ldr x0, [x1, #-8]'));
});

test('a bare number is an address, and one with # an offset', () => {
  expect([wordsOf('nop; b 0x10'), wordsOf('nop; b #0x10'), disassemble(0x17ffffff, 0x1000)]).toEqual([
    'd503201f 14000003',
    'd503201f 14000004',
    'b 0xffc',
  ]);
});

test.each([
  ['nop\nsqrdmlaj v0.8h, v1.8h, v2.8h', 2, "unknown or unsupported instruction 'sqrdmlaj'"],
  ['add z0.h, z1.h, z2.s', 1, "but found 'z2.s'"],
  ['mls v0.8h, v1.8h, v16.h[0]', 1, 'expected v0.h to v15.h'],
  ['sqrdmlah z0.h, z1.h, z2.h[8]', 1, 'a number from 0 to 7'],
  ['add z0.h, p0/m, z1.h, z2.h', 1, 'expected z0.h'],
  ['sqdmulh v0.16b, v1.16b, v2.16b', 1, "but found 'v0.16b'"],
  ['and x0, x1, #5', 1, 'run of ones'],
  ['\n\nb nowhere', 3, "expected a defined symbol, but found 'nowhere'"],
  ['a: nop\na: nop', 2, "'a' is already defined"],
  ['nop x0', 1, 'expected the end of the line'],
  ['.macro m', 1, 'this .macro has no .endm'],
  ['.inst 0x100000000', 1, 'does not fit in 32 bits'],
  ['.byte 1\nnop', 2, 'misaligned'],
  ['.set a, b\n.set b, a\n.word a', 1, 'defined by itself'],
  ['.space 16000000\n.space 16000000', 2, 'larger than the limit'],
  ['nop /* open\nnop', 1, 'no closing'],
  [`mov x0, #${'('.repeat(9999)}`, 1, 'levels of nesting'],
  ['x'.repeat(70_000), 1, 'longer than the limit'],
])('error %#: names its line and cause', (source, line, cause) => {
  expect(() => assemble(source)).toThrow(
    expect.objectContaining({ constructor: InputError, line, message: expect.stringContaining(cause) }),
  );
});

test.each([
  ['movprfx z0, z1; sqrdmlsh z0.h, z2.h, z3.h', undefined],
  ['movprfx z0.s, p1/z, z1.s; add z0.s, p1/m, z0.s, z2.s', undefined],
  ['movprfx z0, z1; neg z0.s, p0/m, z2.s', undefined],
  ['movprfx z0, z1; ext z0.b, z0.b, z2.b, #3', undefined],
  ['movprfx z0, z1; sqrdmlsh z2.h, z3.h, z4.h', 'must write z0'],
  ['movprfx z0, z1; sqdmlslb z0.s, z2.h, z0.h[1]', 'must not read z0'],
  ['movprfx z0.h, p0/m, z1.h; sqrdmlsh z0.h, z2.h, z3.h', 'it is predicated'],
  ['movprfx z0.s, p1/m, z1.s; add z0.s, p2/m, z0.s, z2.s', 'governed by p1'],
  ['movprfx z0.h, p1/m, z1.h; add z0.s, p1/m, z0.s, z2.s', 'same lane size'],
  ['movprfx z0, z1; zip1 z0.h, z2.h, z3.h', 'cannot be prefixed'],
  ['movprfx z0, z1; addhnt z0.b, z2.h, z3.h', 'cannot be prefixed'],
  ['movprfx z0, z1', 'no instruction follows'],
])('%s', (source, problem) => {
  const warnings = [];
  assemble(source, { onWarning: ({ message }) => warnings.push(message) });
  expect(warnings).toEqual(problem ? [expect.stringContaining(problem)] : []);
});
