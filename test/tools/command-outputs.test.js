// Nothing that the command is asked to write is lost, and nothing that was there is spoilt.
import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { lstatSync, mkdirSync, readdirSync, readFileSync, statSync, symlinkSync, writeFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { cli, COMMAND, scratchFile } from '../support/cli.js';

const ENDLESS = '1: b 1b';
const PRINT = 'adr x1, .; mov x0, #1; mov x2, #4; mov x8, #64; svc #0';
const source = scratchFile('source.s', ENDLESS);

test.each([
  [['--profile-out', scratchFile('none/p.html')], 'none/p.html: no such file'],
  [['--save', `0:4=${scratchFile('')}`], 'it names a directory'],
  [['--save', `0:4=${source}`], 'it is also an input'],
  [['--save', `0:4=${scratchFile('p.json')}`, '--profile-out', scratchFile('p.json')], 'two outputs'],
])('%j is refused before the run', (flags, message) =>
  expect(cli('run', source, ...flags)).toEqual({ status: 2, stdout: '', stderr: expect.stringContaining(message) }),
);

test('--save of unmapped memory is an error that costs no other file', () => {
  const [kept, other] = [scratchFile('kept', 'old'), scratchFile('other')];
  const saves = ['--save', `0x10ff0:32=${kept}`, '--save', `0x20000:2=${other}`];
  const { status, stderr } = cli('run', '-e', 'mov x0, #0x20000; strh wzr, [x0]', '--map', '0x10000:4096', ...saves);
  expect([status, stderr]).toEqual([2, expect.stringContaining('0x11000 is not mapped')]);
  expect([readFileSync(kept, 'utf8'), readFileSync(other, 'utf8')]).toEqual(['old', '\0\0']);
});

test('--record writes a trace that replays', () => {
  const [tarmac, words] = [scratchFile('run.tarmac.gz'), scratchFile('run.bin')];
  for (const path of [tarmac, words]) cli('run', '-e', 'mov x0, #2; 1: subs x0, x0, #1; b.ne 1b', '--record', path);
  expect(cli('replay', tarmac)).toMatchObject({ status: 0, stdout: expect.stringContaining('5 checked') });
  expect(readFileSync(words, 'hex')).toBe(`400080d2${'000400f1e1ffff54'.repeat(2)}`);
});

describe.skipIf(process.platform === 'win32')('with POSIX files and signals', () => {
  const shell = (line, cwd) =>
    spawnSync('sh', ['-c', `a64jit() { "$0" "${COMMAND}" "$@"; }; ${line}`, process.execPath], {
      cwd,
      encoding: 'utf8',
    });

  test('a file that cannot be written whole keeps its old contents', () => {
    const folder = scratchFile('full');
    mkdirSync(folder);
    writeFileSync(`${folder}/out`, 'old');
    const { status } = shell('trap "" XFSZ; ulimit -f 8; a64jit run -e nop --map 0:65536 --save 0:65536=out', folder);
    expect([status, readdirSync(folder), readFileSync(`${folder}/out`, 'utf8')]).toEqual([2, ['out'], 'old']);
  });

  test('an output keeps its link and its mode', () => {
    const [link, file] = [scratchFile('link'), scratchFile('private')];
    writeFileSync(file, 'old', { mode: 0o600 });
    symlinkSync('private', link);
    cli('run', '-e', '.inst 0xd503201f', '--save', `0x400000:4=${link}`);
    expect([lstatSync(link).isSymbolicLink(), statSync(file).mode & 0o777]).toEqual([true, 0o600]);
    expect(readFileSync(file, 'hex')).toBe('1f2003d5');
  });

  test('Ctrl-C says where the guest was, writes the profile and saves no memory', async () => {
    const [profile, kept] = [scratchFile('interrupted.json'), scratchFile('half', 'old')];
    const flags = ['--profile-out', profile, '--save', `0x400000:4=${kept}`];
    const child = spawn(process.execPath, [COMMAND, 'run', '-e', `${PRINT}\nspin: b spin`, ...flags]);
    await once(child.stdout, 'data');
    child.kill('SIGINT');
    const [[message], [status]] = await Promise.all([once(child.stderr, 'data'), once(child, 'exit')]);
    expect([status, `${message}`]).toEqual([130, expect.stringContaining('-e:2: interrupted at pc 0x400014 (spin)')]);
    expect([JSON.parse(readFileSync(profile, 'utf8')).blocks.length > 0, readFileSync(kept, 'utf8')]).toEqual([
      true,
      'old',
    ]);
  });

  test('a closed pipe ends a run without a word', () => {
    expect(shell(`a64jit run -e '1: ${PRINT}; b 1b' | head -c 8 | wc -c`)).toMatchObject({
      stdout: expect.stringMatching(/^\s*8\n$/),
      stderr: '',
    });
  });

  test('--json keeps standard output to itself', () => {
    expect(JSON.parse(cli('run', '-e', PRINT, '--json', '--profile').stdout).stop.reason).toBe('end');
    expect(shell('a64jit run -e nop --json --save 0x400000:4=/dev/stdout | cat').stderr).toContain('--json keeps');
  });
});

test('a file name cannot carry an escape or a line break into a message', () => {
  expect(cli('run', 'a\x1b[2J\n\x9b.s').stderr).toBe('a64jit: a\\u{1b}[2J\\u{a}\\u{9b}.s: no such file or directory\n');
});
