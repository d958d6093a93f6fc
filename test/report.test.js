// What the command makes of profiles: lines, every vector length, saved profiles and their differences.
import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { cli, fixture, scratchFile } from './support/cli.js';

const SOURCE = `main: mov x9, x30
  bl _Z4fillPsl
  ret x9
_Z4fillPsl: mov x0, #0
1: whilelt p0.h, x0, x1
  sqadd z0.h, p0/m, z0.h, z1.h // <b>clips
  inch x0
  cmp x0, x1
  b.lt 1b
  ret`;
const source = scratchFile('fill.s', SOURCE);
const [saved, page] = ['all.json', 'all.html'].map((name) => scratchFile(name));
const flags = ['--set', 'x1=100', '--set', 'z1.h=32767', '--print', 'x1'];
const swept = cli('run', source, ...flags, '--vl', 'all', '--profile', '--profile-out', saved);

test('--vl all --profile gives each function at each length', () => {
  expect(swept.status).toBe(0);
  const [, table] = swept.stdout.split('fill(short*, long)\n');
  for (let bits = 128; bits <= 2048; bits += 128) {
    const rounds = Math.ceil(100 / (bits / 16));
    const active = ((100 * 100) / (rounds * (bits / 16))).toFixed(1);
    expect(table).toMatch(RegExp(`^ *${bits} +${2 + 5 * rounds} +\\S+ +${active}%`, 'm'));
  }
  expect(table).toMatch(/the same at every length\n +3 {2}main\n/);
});

test('report gives the same table, and writes the other formats', () => {
  const callgrind = scratchFile('callgrind.out.1');
  const { stdout } = cli('report', saved, '--profile', '--profile-out', page, '--profile-out', callgrind);
  expect(swept.stdout.endsWith(stdout) && stdout).toContain('of those at 128');
  expect(readFileSync(callgrind, 'utf8')).toMatch(/^fl=.*fill\.s\n[^]*^0x400014 6 13$/m);
  const html = readFileSync(page, 'utf8');
  expect(html).toContain('2048 bits: 7 instructions, 78.1% of lanes active');
  // 104 lanes in 13 rounds, of which 4 are idle; all the others clip but in the first round.
  expect(html).toMatch(/>13<\/td><td[^>]*>3\.8%<\/td><td[^>]*>92<\/td><td class="line">6<.*&#60;b&#62;clips/);
});

test('report compares two profiles, also of the first format', () => {
  const other = scratchFile('other.json');
  cli('run', source, ...flags, '--vl', '256', '--profile-out', other, '--profile-lanes');
  const { stdout } = cli('report', saved, other);
  expect(stdout).toMatch(/^70 instructions before and 40 after: -30 \(-42\.9%\)\n.* was 128 bits, and is 256/);
  expect(stdout).toMatch(/67 +37 +-30 +-44\.8% +96\.2% to 89\.3% +92 to 84 +fill\(short\*, long\)\n\n/);
  expect(cli('report', fixture('profile-1.json'), other).stdout).toMatch(/ new +fill[^]* gone /m);
});

test('report names what is wrong with a file', () => {
  const bad = scratchFile('bad.json', JSON.stringify({ ...JSON.parse(readFileSync(saved, 'utf8')), lengths: [null] }));
  expect(cli('report', bad)).toEqual({
    status: 2,
    stdout: '',
    stderr: expect.stringContaining('bad.json: lengths must'),
  });
});
