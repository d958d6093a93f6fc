import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { assemble, replayTarmac } from 'a64jit';
import { describe, expect, test } from 'vitest';
import { cli, cliWithInput, fixture, scratchFile } from './support/cli.js';
import { ENGINES } from './support/machine.js';
import { REFERENCE } from './support/reference.js';

const textOf = (name) => readFileSync(fixture(name), 'utf8');

const replayChanged = (name, from, to) => cliWithInput(textOf(name).replace(from, to), 'replay', '-');

test.each([
  ['fast-models.tarmac', 11, 2],
  ['es.tarmac', 4, 0],
  ['gem5.tarmac', 3, 2],
])('%s replays clean', async (name, checked, adopted) => {
  for (const engine of ENGINES)
    expect(await replayTarmac(textOf(name), { engine })).toMatchObject({ checked, adopted, mismatch: undefined });
});

test('the summary says what was adopted and why', () => {
  expect(cli('replay', fixture('gem5.tarmac'), '--core', 'cpu0')).toEqual({
    status: 0,
    stdout:
      '5 instructions replayed: 3 checked, 2 adopted\n' +
      '  1 for an input that the trace had not shown (first at line 4: stur x19, [sp, #-8])\n' +
      '  1 for a load whose value the trace does not show (first at line 6: ldp x2, x3, [sp, #-8])\n',
    stderr: '',
  });
});

test('a wrong lane is shown with its line, instruction and inputs', () => {
  const { status, stderr } = replayChanged('fast-models.tarmac', '7ffffffe_7ffffffd\n', '7ffffffa_7ffffffd\n');
  expect(status).toBe(1);
  expect(stderr).toMatch(
    /standard input:12: z2 differs[^]*line 11\).*sqadd z2\.s, z0\.s, z1\.s\n {2}input z0 = 0x0+8[^]*input z1/,
  );
  expect(stderr).toMatch(
    /trace: {2}7ffffffd 7ffffffa .*\n {2}replay: 7ffffffd 7ffffffe .*\n {19}\^{8}\n.*these differ: 1\n/,
  );
});

test.each([
  ['fast-models.tarmac', 'R P1 11000000', 'R P1 11100000', ':15: p1 differs'],
  ['fast-models.tarmac', '5 clk R cpsr 000003c5', '5 clk R cpsr 200003c5', ':14: nzcv differs'],
  ['fast-models.tarmac', '_NS 7ffffffe_7ffffffd', '_NS 7ffffffe_7ffffff0', ':18: the store to 0x8ff0 differs'],
  ['fast-models.tarmac', 'MW8 00008ff0', 'MW8 00008fe0', ':18: the trace stores to 0x8fe0'],
  ['fast-models.tarmac', 'MR4 00008000', 'MR4 00008004', ':9: the replay loads from 0x8000'],
  ['fast-models.tarmac', '8FF0', '8FE0', ':19: sp_el1 differs'],
  [
    'fast-models.tarmac',
    '(11) 00001044',
    '(11) 00001028',
    ':25: the trace goes on at 0x1028, but the replay at 0x1044',
  ],
  ['es.tarmac', 'R X2 0000000011223344', 'R X2 0000000011223345', ':8: x2 differs'],
  ['es.tarmac', '00000000 00008000 ...', '00000000 00008001 ...', ':11: the store to 0x8008 differs'],
  ['es.tarmac', 'BR (000000000000104c)', 'BR (0000000000001050)', ':14: the trace goes on'],
  ['gem5.tarmac', 'ffff5434', 'ffff5435', ':11: w4 differs'],
])('in %s, %s changed to %s is caught', async (name, from, to, message) => {
  const { mismatch } = await replayTarmac(textOf(name).replace(from, to));
  expect(`:${mismatch.line}: ${mismatch.message}`).toContain(message);
});

test('a QEMU log replays, passing over its system call', () => {
  expect(cli('replay', fixture('loop.qemu-log'), '--print', 'x0')).toMatchObject({
    status: 0,
    stdout: 'x0 = 0x0000000000000006 (6)\n',
  });
});

test('a trace without data has the memory that it stored or was given, and says when it needs more', () => {
  const lines = ['f9000020', 'f9400022', 'f9400423', 'f9400824'].map(
    (word, i) => `0, 0x${(0x1000 + i * 4).toString(16)}, 0x${word}, ""`,
  );
  const replay = (...more) =>
    cliWithInput(lines.join('\n'), 'replay', '-', '--set', 'x0=5', '--set', 'x1=0x8ff8', '--print', 'x2,x3', ...more);
  expect(replay()).toMatchObject({
    status: 1,
    stdout: expect.stringContaining('(5)'),
    stderr: expect.stringMatching(/input:3: the load of 0x9000 needs memory that nobody supplied/),
  });
  expect(replay('--load', `0x9000=${scratchFile('data', Buffer.from([9]))}`)).toMatchObject({
    status: 0,
    stdout: expect.stringMatching(/\(5\)\n.*\(9\)/),
  });
  const fromImage = cli(
    'replay',
    '-e',
    '0, 0x1000, 0xb9400020, "ldr w0, [x1]"',
    '--image',
    fixture('kernel.exe'),
    '--set',
    'x1=weights',
    '--print',
    'w0',
  );
  expect(fromImage.stdout).toContain('0xffff0003');
});

/** An execlog of a program at 0x1000 that runs these of its instructions. */
function execlog(source, path) {
  const words = assemble(source, { address: 0x1000 });
  return path.map((n) => `0, 0x${(0x1000 + n * 4).toString(16)}, 0x${words[n].toString(16)}, ""`).join('\n');
}

const repeat = (count, ...path) => Array(count).fill(path).flat();
const LOOP = '1: subs x0, x0, #1; b.ne 1b';

test('a loop that would have run once less strays twice', () => {
  const log = execlog(`${LOOP}; nop`, [...repeat(3, 0, 1), 2]);
  expect(cliWithInput(log, 'replay', '-', '--set', 'x0=2').stderr).toContain('2 times the trace went elsewhere');
});

test('a stray deep in a trace is noticed before pc is used', () => {
  const log = execlog(`${LOOP}; cbz x0, 2f; nop; 2: adr x1, .`, [...repeat(20000, 0, 1), 2, 3, 4]);
  expect(cliWithInput(log, 'replay', '-', '--set', 'x0=20000', '--print', 'x1')).toMatchObject({
    stdout: expect.stringContaining('0x0000000000001010'),
    stderr: expect.stringContaining('1 times the trace went elsewhere'),
  });
});

test('a page that the trace has filled keeps its contents, and the next one still has none', () => {
  const source = '1: stp x0, x0, [x1], #16; subs x0, x0, #1; b.ne 1b; ldr x2, [x3]; ldr x4, [x1, #-8]; ldr x5, [x1]';
  const log = execlog(source, [...repeat(257, 0, 1, 2), 3, 4, 5]);
  const state = ['x0=257', 'x1=0x8000', 'x3=0x8000'].flatMap((value) => ['--set', value]);
  expect(cliWithInput(log, 'replay', '-', ...state, '--print', 'x2,x4')).toMatchObject({
    status: 1,
    stdout: expect.stringMatching(/\(257\)\n.*\(1\)/),
    stderr: expect.stringContaining(':774: the load of 0x9010 needs memory'),
  });
});

describe.runIf(existsSync(`${REFERENCE}traces`))("Arm's sample traces", () => {
  const names = existsSync(`${REFERENCE}traces`)
    ? readdirSync(`${REFERENCE}traces`).filter((name) => name.endsWith('.tarmac'))
    : [];

  test.each(names)('%s replays clean, and one changed digit is caught', async (name) => {
    const text = readFileSync(`${REFERENCE}traces/${name}`, 'utf8');
    const { instructions, checked, mismatch } = await replayTarmac(text, { onWarning: expect.fail });
    expect([instructions, checked > 4600, mismatch]).toEqual([4783, true, undefined]);
    const changed = text.replace(/(R X9 0{10}200)167/, '$1168').replace(/(R X0 0{10}200)167/, '$1168');
    expect((await replayTarmac(changed)).mismatch.message).toContain('differs');
  });
});
