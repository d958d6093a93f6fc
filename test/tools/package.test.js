// The package as users get it.
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, expect, test } from 'vitest';
import { run } from '../oracle/tools.js';

const scratch = mkdtempSync(join(tmpdir(), 'a64jit-'));
afterAll(() => rmSync(scratch, { recursive: true }));

const USE = `import { assemble, Cpu, type Stop } from 'a64jit';
const stop: Stop = new Cpu({ engine: 'js' }).translate(assemble('nop')).run(3);
console.log(stop.instructions);`;

test.each(['npm pack', 'a git URL'])('installed from %s, the command, the library and its types work', (way) => {
  const cwd = mkdtempSync(join(scratch, 'user-'));
  const output = (command, ...args) => run(command, args, { cwd, encoding: 'utf8', stdio: 'pipe' });
  const packed = () =>
    join(
      scratch,
      run('npm', ['pack', '--ignore-scripts', '--silent', '--pack-destination', scratch], { encoding: 'utf8' }).trim(),
    );
  writeFileSync(join(cwd, 'package.json'), '{"type": "module"}');
  output('npm', 'install', '--no-audit', way === 'npm pack' ? packed() : `git+file://${process.cwd()}`);
  expect(output('node_modules/.bin/a64jit', 'asm', '-e', 'nop')).toBe('d503201f\n');
  writeFileSync(join(cwd, 'use.ts'), USE);
  output(
    join(process.cwd(), 'node_modules/.bin/tsc'),
    '--strict',
    '--module',
    'nodenext',
    '--target',
    'es2022',
    'use.ts',
  );
  expect(output(process.execPath, 'use.js')).toBe('3\n');
});
