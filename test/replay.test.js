import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { cli, cliWithInput, fixture, scratchFile } from './support/cli.js';
import { ENGINES } from './support/machine.js';
import { REFERENCE } from './support/reference.js';

const replayChanged = (name, from, to) =>
  cliWithInput(readFileSync(fixture(name), 'utf8').replace(from, to), 'replay', '-');

test.each([
  ['fast-models.tarmac', '13 instructions replayed: 11 checked, 2 adopted\n'],
  ['es.tarmac', '4 instructions replayed: 4 checked, 0 adopted\n'],
  ['gem5.tarmac', '5 instructions replayed: 3 checked, 2 adopted\n'],
])('%s replays clean', (name, stdout) => {
  for (const engine of ENGINES)
    expect(cli('replay', fixture(name), '--engine', engine)).toEqual({
      status: 0,
      stdout: expect.stringContaining(stdout),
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
])('in %s, %s changed to %s is caught', (name, from, to, message) => {
  expect(replayChanged(name, from, to)).toMatchObject({ status: 1, stderr: expect.stringContaining(message) });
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

describe.runIf(existsSync(`${REFERENCE}traces`))("Arm's sample traces", () => {
  const names = existsSync(`${REFERENCE}traces`)
    ? readdirSync(`${REFERENCE}traces`).filter((name) => name.endsWith('.tarmac'))
    : [];

  test.each(names)('%s replays clean, and one changed digit is caught', (name) => {
    const text = readFileSync(`${REFERENCE}traces/${name}`, 'utf8');
    expect(cliWithInput(text, 'replay', '-')).toMatchObject({
      status: 0,
      stdout: expect.stringMatching(/^4783 instructions replayed: 4[67]\d\d checked/),
    });
    expect(
      cliWithInput(text.replace(/(R X9 0{10}200)167/, '$1168').replace(/(R X0 0{10}200)167/, '$1168'), 'replay', '-')
        .status,
    ).toBe(1);
  });
});
