import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { gzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { cli, cliWithInput, fixture, scratchFile } from './support/cli.js';

const json = (...args) => JSON.parse(cli(...args, '--json').stdout);

describe.each(['run', 'replay'])('%s', (command) => {
  test.each(['sample.s', 'sample.hex', 'sample.objdump', 'sample.gdb'])(
    'prints the registers that %s changed, in the width last written',
    (name) => {
      const stdout =
        'x0 = 0x0000000000000007 (7)\nz1.h = 7, 7, 7, 7, 7, 7, 7, 7\nz2.h = 14, 14, 14, 14, 14, 14, 14, 14\nz3.h = 7, 14, 7, 14, 7, 14, 7, 14\n';
      expect(cli(command, fixture(name))).toEqual({ status: 0, stdout, stderr: '' });
    },
  );

  test('sets and prints lanes', () => {
    const flags = [
      '--vl',
      '256',
      '--set',
      'z1.d=1,-2',
      '--set',
      'z2.d=0x10',
      '--set',
      'p0.d=1,1,0,1',
      '--print',
      'z1.d,v1.4s,p0',
    ];
    expect(cli(command, '-e', 'add z1.d, p0/m, z1.d, z2.d', ...flags).stdout).toBe(
      'z1.d = 17, 14, 0, 16\nv1.4s = 17, 0, 14, 0\np0 = 0x01000101\n',
    );
  });

  test('what --json prints is a state, however it was saved', () => {
    const first = cli(command, '-e', 'add x0, x0, #5; index z1.s, #1, #1', '--vl', '256', '--json').stdout;
    expect(JSON.parse(first)).toMatchObject({
      stop: { reason: 'end', instructions: 2 },
      state: { format: 2, vectorLength: 256, sp: '0x0000000000000000', nzcv: '0x0', p0: '0x00000000' },
    });
    for (const saved of [
      first,
      Buffer.from(`\ufeffPS C:\\> a64jit run\r\n${first.replaceAll('\n', '\r\n')}`, 'utf16le'),
      gzipSync(first),
    ]) {
      const { state } = json(
        command,
        '-e',
        'add x0, x0, #1; nop; nop; mov w1, v1.s[3]',
        '--state',
        scratchFile('state.json', saved),
      );
      expect([state.x0, state.x1, state.vectorLength]).toEqual(['0x0000000000000006', '0x0000000000000004', 256]);
    }
  });

  test('an undefined word stops the run at its line, and earlier results are kept', () => {
    expect(cli(command, '-e', 'mov x0, #1\n.inst 0x7e008400\nmov x1, #1')).toEqual({
      status: 1,
      stdout: 'x0 = 0x0000000000000001 (1)\n',
      stderr: expect.stringMatching(/-e:2: undefined instruction 0x7e008400 at pc 0x\w+, after 1 instruction\n/),
    });
  });

  test('--vl all compares the lengths', () => {
    const sweep = (print) =>
      cli(
        command,
        '-e',
        'cntb x0; add z0.h, z1.h, z1.h',
        '--set',
        'z1.h=1,2,3,4,5,6,7,8,9',
        '--vl',
        'all',
        '--print',
        print,
      );
    expect(sweep('z0.h')).toMatchObject({ status: 0, stdout: expect.stringContaining('the same at all 16 lengths') });
    expect(sweep('x0')).toMatchObject({
      status: 1,
      stdout: expect.stringContaining('2048 bits: x0 = 0x0000000000000100'),
    });
  });
});

test.each(['state-1.json', 'state-2.json'])('%s opens, and what it leaves out is zero', (name) => {
  const state = JSON.parse(readFileSync(fixture(name), 'utf8'));
  const zeros = { fpcr: '0x00000000', tpidr: '0x0000000000000000', tpidrro: '0x0000000000000000' };
  expect(json('replay', '-e', 'b #0', '--state', fixture(name)).state).toEqual({ ...zeros, ...state, format: 2 });
});

test('the guest sees the FPCR and the thread pointers of a state', () => {
  const source = 'mrs x0, fpcr; mrs x1, tpidr_el0; mrs x2, tpidrro_el0';
  const { x0, x1, x2 } = json('replay', '-e', source, '--state', fixture('state-2.json')).state;
  expect([x0, x1, x2].map(Number)).toEqual([0x1c00000, 0x7000, 0x8000]);
});

test('a run that reached its limit goes on from its state', () => {
  const source = 'mov x1, #10; 1: add x0, x0, x1; subs x1, x1, #1; b.ne 1b; ret';
  const paused = cli('run', '-e', source, '--max-instructions', '7', '--json');
  expect([paused.status, JSON.parse(paused.stdout).stop]).toMatchObject([0, { reason: 'limit', instructions: 7 }]);
  expect(json('run', '-e', source, '--state', scratchFile('paused.json', paused.stdout)).state.x0).toBe(
    '0x0000000000000037',
  );
});

test.each(['kernel.o', 'kernel.exe', 'kernel.pie'])(
  '--call runs a function of %s on a file, and saves the result',
  (name) => {
    const [input, output] = [scratchFile('in', new Uint8Array(Int16Array.of(10, 20, 30).buffer)), scratchFile('out')];
    const flags = [
      '--set',
      'x0=0x20000000',
      '--set',
      'x1=0x10000000',
      '--set',
      'x2=3',
      '--load',
      `0x10000000=${input}`,
      '--save',
      `0x20000000:6=${output}`,
    ];
    expect(cli('run', fixture(name), '--call', 'scale', ...flags, '--print', 'x0').stdout).toBe(
      'x0 = 0x0000000000000003 (3)\n',
    );
    expect([...new Int16Array(new Uint8Array(readFileSync(output)).buffer)]).toEqual([30, -20, 120]);
  },
);

test('asm and disasm undo one another, and translate shows every stage', () => {
  const words = cli('asm', fixture('sample.s')).stdout;
  const listing = cliWithInput(words, 'disasm', '-').stdout;
  expect([words, listing.split('\n')[2]]).toEqual([
    'd28000e0\n4e020c01\n4e610c22\n05626023\n',
    '       8:\t4e610c22 \tsqadd v2.8h, v1.8h, v1.8h',
  ]);
  expect(cliWithInput(listing, 'asm', '-').stdout).toBe(words);
  expect(cli('translate', fixture('sample.s')).stdout).toMatch(
    /\/\/ assembly\nmov[^]*IR before[^]*IR after[^]*function a64_trace[^]*\/\/ sqadd/,
  );
  for (const source of ['movprfx z0, z1; nop', '0420bc20 d503201f'])
    expect(cli('translate', '-e', source)).toMatchObject({ status: 0, stderr: expect.stringContaining('movprfx') });
});

test('-D defines a macro, and -I adds a folder of included files', () => {
  const header = scratchFile('step.h', '#define STEP (N * M + 1)');
  const flags = ['-DN=20', '-D', 'M', '-I', dirname(header)];
  expect(cli('asm', '-e', '#include "step.h"\nmov x0, #STEP', ...flags).stdout).toBe('d28002a0\n');
});

test('a system call that is not implemented is named', () =>
  expect(cli('run', '-e', 'mov x8, #117; svc #0')).toMatchObject({
    status: 1,
    stderr: expect.stringContaining('ptrace'),
  }));

test('semihosting prints and exits', () => {
  const source = `adr x1, 1f; mov x0, #4; hlt #0xf000; adr x1, 2f; mov x0, #0x18; hlt #0xf000
    .data; 2: .xword 0x20026, 3; 1: .asciz "hello"`;
  expect(cli('run', '-e', source)).toMatchObject({
    status: 1,
    stdout: expect.stringMatching(/^hello/),
    stderr: expect.stringContaining('status 3'),
  });
});

test('profiles go to the terminal and to files', () => {
  const [html, profile, samples] = ['p.html', 'p.json', 'p.cpuprofile'].map((name) => scratchFile(name));
  const { stdout } = cli(
    'run',
    fixture('kernel.o'),
    '--profile',
    ...[html, profile, samples].flatMap((path) => ['--profile-out', path]),
  );
  expect(stdout).toMatch(/executions[^]*weigh/);
  expect(readFileSync(html, 'utf8')).toMatch(/^<!doctype html>[^]*weigh/);
  expect(JSON.parse(readFileSync(profile, 'utf8'))).toMatchObject({
    format: 2,
    blocks: expect.arrayContaining([expect.objectContaining({ symbol: 'weigh', executions: 2 })]),
  });
  expect(JSON.parse(readFileSync(samples, 'utf8')).nodes[0].callFrame.functionName).toBe('(root)');
});

test.each([
  [['walk', 'x'], "unknown command 'walk'"],
  [['run'], 'run takes one file'],
  [['run', 'absent.s'], 'absent.s: no such file'],
  [['run', '.'], 'it is a directory'],
  [['run', '-e', 'nop', '--fast'], "Unknown option '--fast'"],
  [['asm', '-e', 'nop', '--json'], '--json does not apply to asm'],
  [['run', '-e', 'nop', '--vl', '100'], '--vl: the vector length must be a multiple of 128'],
  [['run', '-e', 'nop', '--engine', 'fast'], 'the choices are auto'],
  [['run', '-e', 'nop', '--set', 'z1.b=300'], '300 does not fit in 8 bits'],
  [['run', '-e', 'nop', '--set', 'z1.d=1,2,3'], '3 values for 2 lanes'],
  [['run', '-e', 'nop', '--set', 'x31=1'], "'x31' is not a register"],
  [['run', '-e', 'nop', '--print', 'z1.x'], "'z1.x' is not a register"],
  [
    ['run', '-e', 'nop', '--state', scratchFile('bad.json', '{\n"x0": "0x1",\n"z0": "ten"}')],
    'bad.json:3: z0 must be a hexadecimal number',
  ],
  [['run', '-e', 'nop', '--state', scratchFile('new.json', '{"format": 3}')], 'format 3'],
  [['run', '-e', 'nop', '--state', scratchFile('wide.json', '{"p0": "0x10000"}')], 'p0 does not fit in 16 bits'],
  [['run', '-e', 'nop', '--profile-out', 'p.txt'], 'must end in .html'],
  [['run', '-e', 'nop\nadd x0, x1'], '-e:2: add: expected'],
  [['run', fixture('kernel.o'), '--call', 'other'], "no symbol 'other'"],
  [['run', fixture('unresolved.o')], "unresolved symbol 'missing'"],
  [['run', fixture('es.tarmac')], 'use replay'],
])('%j exits 2', (args, message) => {
  expect(cli(...args)).toEqual({ status: 2, stdout: '', stderr: expect.stringContaining(message) });
});

test.each([
  [['examples/machine.js'], 'task 0 exited with 40\ntask 1 exited with 41\nthe UART printed ababab\n'],
  [['examples/vector-unit.js'], '204 of 1024 samples clipped, through 1 block\n'],
  [
    ['dist/cli.js', 'run', 'examples/filter.s', '--vl', 'all', '--print', 'x0'],
    'x0 = 0x0000000000007fff (32767)  (the same at all 16 lengths)\n',
  ],
])('the example %j runs', (args, stdout) =>
  expect(execFileSync(process.execPath, args, { encoding: 'utf8' })).toBe(stdout),
);
