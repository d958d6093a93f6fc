// Whole sources: macros, the preprocessor, includes, labels and limits. The recorded words are GNU as's or Clang's.
import { execFileSync } from 'node:child_process';
import { assemble, InputError } from 'a64jit';
import { describe, expect, test } from 'vitest';
import { DEFINES, FOLDER, SOURCES, textOf, wordsFileOf } from './support/assembly.js';
import { hexOf, includeFrom } from './support/gnu-as.js';
import { guest } from './support/guest.js';
import { Random } from './support/random.js';

const OPTIONS = { defines: DEFINES, include: includeFrom(FOLDER) };
const wordsOf = (source, options) => hexOf(assemble(source, options)).join(' ');
const including = (files) => (name) => (name in files ? { name, text: files[name] } : undefined);

function errorOf(source, options) {
  try {
    assemble(source, options);
  } catch (error) {
    expect(error).toBeInstanceOf(InputError);
    return error;
  }
  expect.fail('it assembled');
}

test.each(SOURCES)('%s', (name) => {
  const words = assemble(textOf(name), name.endsWith('.S') ? OPTIONS : {});
  expect(hexOf(words)).toEqual(textOf(wordsFileOf(name)).trim().split(/\s/));
});

test.each([
  // Ties go to the even neighbour, and a number that is just past one does not, although it is the same double.
  ['.float 16777217, 16777219, 16777217.00000000000000001', '4b800000 4b800002 4b800001'],
  ['.float 1.4e-45, 7e-46, 7.1e-46, 1e-99999999999, 0x1.8p1', '00000001 00000000 00000001 00000000 40400000'],
  ['.double 4.9e-324, 9007199254740993', '00000001 00000000 00000000 43400000'],
  ['.float16 2049, 2051, 65519.99, 5.97e-8', '68026800 00017bff'],
  ['.bfloat16 1.00390625, 1.01171875', '3f823f80'],
])('%s is rounded as IEEE 754 says', (source, words) => expect(wordsOf(source)).toBe(words));

test('labels and lines', () => {
  const [labels, lines] = [{}, []];
  const source =
    '.macro two\nnop\nnop\n.endm\nf: two\n.Lx: 1: .rept 2\nret\n.endr\n.data\nd: .word 1\nN = 3\nalias = f + 4';
  assemble(source, {
    address: 0x1000,
    onLabel: (name, address) => (labels[name] = address),
    onInstruction: (index, line) => (lines[index] = line),
  });
  expect(labels).toEqual({ f: 0x1000n, d: 0x1010n, alias: 0x1004n });
  expect(lines).toEqual([5, 5, 7, 7]);
});

test('the global offset table holds addresses', () => {
  const { cpu } = guest(
    'interpreter',
    `adrp x0, :got:a; ldr x0, [x0, :got_lo12:a]; ldr x0, [x0]
     adrp x1, _GLOBAL_OFFSET_TABLE_; ldr x1, [x1, #:gotpage_lo15:b]; ldr x1, [x1]
     adrp x2, b@PAGE; ldr x2, [x2, b@PAGEOFF]; adrp x3, a@GOTPAGE; ldr x3, [x3, a@GOTPAGEOFF]; ldr x3, [x3]; brk #0
     .data; .balign 8; a: .quad 11; b: .quad 22`,
  );
  cpu.run();
  expect([0, 1, 2, 3].map((n) => cpu.x[n])).toEqual([11n, 22n, 22n, 11n]);
});

test('thousands of forward branches', () => {
  const words = assemble('.rept 3000\nb 1f\nb end\n1:\n.endr\nend:');
  expect([...words]).toEqual(Array.from(words, (_, index) => 0x14000000 + (index % 2 ? 6000 - index : 2)));
});

describe('the preprocessor', () => {
  test('leaves comments that begin with # alone', () => {
    const prose = '# if x0 is zero\nnop\n# else we loop\n# include the tail\n# 1 "a.c"\n#APP\nret';
    expect(wordsOf(`# define x0 as the count\n# error path\n${prose}\nmov x0, #0`)).toBe('d503201f d65f03c0 d2800000');
    expect(wordsOf(`#define A\n${prose}`)).toBe('d503201f d65f03c0');
  });

  test('takes spaced directives for comments, with a warning, unless the name ends in .S', () => {
    const [source, warnings] = ['# if 0\nnop\n# endif\nret', []];
    expect(wordsOf(source, { onWarning: ({ line }) => warnings.push(line) })).toBe('d503201f d65f03c0');
    expect(warnings).toEqual([3]);
    expect(wordsOf(source, { fileName: 'a.S' })).toBe('d65f03c0');
  });

  test('takes defines, with parameters too', () => {
    expect(wordsOf('.word N, F(2)', { defines: { N: '1 + 2', 'F(x)': 'x * 8' } })).toBe('00000003 00000010');
  });

  test('tells include who asks', () => {
    const [files, asked] = [including({ a: '#include <b>', b: '.include "c"', c: 'nop' }), []];
    const include = (name, from) => asked.push([name, from]) && files(name);
    expect(wordsOf('#include "a"', { fileName: 'top', include })).toBe('d503201f');
    expect(asked).toEqual([
      ['a', 'top'],
      ['b', 'a'],
      ['c', 'b'],
    ]);
  });
});

test('an error names the expansion, and the way to it', () => {
  const include = including({ 'in.s': '\n.macro step r\nadd \\r, x0, #4097\n.endm', 'use.h': 'step x1' });
  const error = errorOf('.include "in.s"\n\n#include "use.h"', { fileName: 'top.S', include });
  expect(error).toMatchObject({ file: 'top.S', line: 3 });
  expect(error.message).toMatch(/^top.S:3: add: expected /);
  expect(error.reason).toContain(
    "(in 'add x1, x0, #4097' at in.s:3 in the macro 'step', called from use.h:1, included from top.S:3)",
  );
});

test('warnings have their lines', () => {
  const warnings = [];
  assemble('.warning "one"\n#warning two\n#define A\na .req x0\na .req x1', {
    onWarning: (each) => warnings.push(each),
  });
  expect(warnings.map(({ line, message }) => `${line} ${message}`)).toEqual([
    '1 one',
    '2 #warning two',
    "5 'a' already names a register, and stays as it is",
  ]);
});

const doubling = (count, step) => Array.from({ length: count }, (_, n) => step(n)).join('\n');

test.each([
  ['add v0.h, v1.h, v2.h', 1, "expected v0.4h or v0.8h, but found 'v0.h', which has no lane count"],
  ['add z0.s, z1, z2.s', 1, "expected z1.s, but found 'z1', which has no lane size"],
  ['sshr v0.8h, v1.8h, #17', 1, 'expected a number from 1 to 16'],
  ['sqrdmulh z0.h, z1.h, z9.h[1]', 1, 'expected z0.h to z7.h'],
  ['sqad v0.8h, v1.8h, v2.8h', 1, "did you mean 'sqadd'"],
  ['sqadd v0.8h, v1.8h', 1, "the nearest form is like 'sqadd v0.8h, v1.8h, v0.8h'"],
  ['.macro butterfly\n.endm\nbuterfly', 3, "did you mean 'butterfly'"],
  ['again: b agian', 1, "did you mean 'again'"],
  ['.wrod 1', 1, "did you mean '.word'"],
  ['add x0, x1, x99\nnonsense', 1, "'x99'"],
  ['b later\n.rept 1000000\nadd x0, x1, x99\n.endr\nlater:', 3, "'x99'"],
  ['b later\nnonsense\nlater:', 2, "'nonsense'"],
  ['smull.4s v0, v1, x2', 1, "but found 'x2'"],
  ['.macro m a\nmov x0, #\\b\n.endm\nm 1', 4, 'no macro here has such a parameter'],
  ['.macro m a:req\n.endm\nm', 3, "needs a value for 'a'"],
  ['.macro m a\n.endm\nm 1, 2', 3, 'takes at most 1 argument'],
  ['.macro m a\n.endm\nm b=1', 3, "has no parameter 'b'"],
  ['.macro m\n.if 1\n.endm\nm', 4, 'this .if has no .endif'],
  ['.if 1\n.else\n.else', 3, '.else comes after .else'],
  ['.if later\n.endif\nlater = 1', 1, "found 'later'"],
  ['\n.rept 2\nnop', 2, 'this .rept has no .endr'],
  ['.error "too wide"', 1, 'too wide'],
  ['\n#if 1\nnop', 2, 'this #if has no #endif'],
  ['#if 1 +\n#endif', 1, 'expected a number in the condition'],
  ['#error no \x1b]way', 1, 'no \\u{1b}]way'],
  ['#define F(a) a\nF(1, 2)', 2, 'takes 1 argument, not 2'],
  ['#include "absent.h"', 1, "cannot find the file 'absent.h'"],
  ['a .req 5', 1, 'expected a register'],
  ['nop\n.org 0', 2, 'cannot move back'],
  ['.float 1e39', 1, 'too large'],
  ['.float 1 2', 1, "expected ','"],
  ['movz x0, #:abs_g0:0x10000', 1, "too large for ':abs_g0:'"],
  ['add x0, x0, :tprel_lo12:a', 1, 'thread-local storage'],
  ['ldr x0, =1\n.zero 1 << 20', 1, 'put an .ltorg nearer'],
  ['.incbin "a"', 1, "'.incbin' is not supported"],
  ['.section .debug_info\nhidden: .text\nadr x0, hidden', 3, "found 'hidden'"],
  ['a: .zero b - a + 1\nb:', 1, 'depends on itself'],
  ['.macro m\nm\n.endm\nm', 4, 'deeper than the limit of 256'],
  ['#include "self"', 1, 'deeper than the limit of 256'],
  ['.rept 1 << 40\n.byte 0\n.endr', 1, 'limit of 4194304 statements'],
  ['.macro m a\nm \\a\\a\n.endm\nm x', 4, 'longer than the limit'],
  [`#define M0 x\n${doubling(40, (n) => `#define M${n + 1} M${n} M${n}`)}\nM40`, 42, 'limit of 1048576 tokens'],
  [
    `.eqv e0, 1; ${doubling(30, (n) => `.eqv e${n + 1}, e${n} + e${n}`).replaceAll('\n', ';')}; .word e30`,
    1,
    'too long a chain',
  ],
])('error %#: names its line and cause', (source, line, cause) => {
  const error = errorOf(source, { include: including({ self: '#include "self"' }) });
  expect(error).toMatchObject({ line, reason: expect.stringContaining(cause) });
});

test('damaged sources give words or an InputError', () => {
  const random = new Random(1);
  const samples = SOURCES.map((name) => textOf(name).split('\n'));
  const fragments = ['', '\\', '"', "'", '(', ')', ',', ';', ':', '=', '#', '##', '%', '<', '.', '-1', 'constructor'];
  let refused = 0;
  for (let round = 0; round < Number(process.env.SEEDS ?? 150); round++) {
    const lines = [...random.pick(samples)];
    const index = random.below(lines.length);
    const at = random.below(lines[index].length + 1);
    lines[index] = lines[index].slice(0, at) + random.pick(fragments) + lines[index].slice(at + random.below(12));
    try {
      assemble(lines.join('\n'), { ...OPTIONS, onWarning() {} });
    } catch (error) {
      if (!(error instanceof InputError) || !error.line) expect.fail(`${lines[index]}\n${error.stack}`);
      refused++;
    }
  }
  expect(refused).toBeGreaterThan(20);
});

test('half a million lines fit in a heap of 100 MB', () => {
  const script = `import { assemble } from 'a64jit';
    const part = 'add v0.8h, v1.8h, v2.8h\\n'.repeat(18) + '1: ldr q0, [x0], #16\\ncbz x1, 1f\\n';
    console.log(assemble(part.repeat(25000) + '1:').length);`;
  const flags = ['--max-old-space-size=100', '--input-type=module', '-e', script];
  expect(execFileSync(process.execPath, flags).toString()).toBe('500000\n');
});
