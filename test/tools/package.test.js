// The package as users get it.
import { buildSync } from 'esbuild';
import { cpSync, mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, describe, expect, test } from 'vitest';
import { run } from '../oracle/tools.js';
import { recorded } from '../support/recording.js';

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
  const installed = readdirSync(join(cwd, 'node_modules/a64jit'), { recursive: true });
  const maps = installed.filter((path) => /^dist.*\.js$/.test(path)).map((path) => `${path}.map`);
  expect(installed).toEqual(expect.arrayContaining(['LICENSE', 'examples/filter.s', ...maps]));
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

test('a source map leads from a stack trace to the source', () => {
  const script = "import { Memory } from 'a64jit'; try { new Memory().read(0, 1) } catch (e) { console.log(e.stack) }";
  const stack = run(process.execPath, ['--enable-source-maps', '--input-type=module', '-e', script], {
    encoding: 'utf8',
  });
  const [, line] = /runtime.memory\.ts:(\d+)/.exec(stack);
  expect(readFileSync('runtime/memory.ts', 'utf8').split('\n')[line - 1]).toContain('is not mapped');
});

describe('the command', () => {
  const nop = (folder, ...flags) =>
    run(process.execPath, [...flags, join(folder, 'dist/cli.js'), 'asm', '-e', 'nop'], { encoding: 'utf8' });

  test('has a code cache that V8 accepts', () => {
    const script = `process.argv = ['node', 'a64jit', '--version'];
      console.log((await import('./dist/cli.js')).script.cachedDataRejected);`;
    writeFileSync(join(scratch, 'cache.mjs'), script.replace('./', `${process.cwd()}/`));
    expect(run(process.execPath, [join(scratch, 'cache.mjs')], { encoding: 'utf8' }).split('\n')).toContain('false');
  });

  test('works with no cache, with one that V8 refuses, and with source maps', () => {
    const folder = mkdtempSync(join(scratch, 'bare-'));
    for (const path of ['package.json', 'dist/cli.js', 'dist/command.cjs']) cpSync(path, join(folder, path));
    const outputs = [nop(folder), nop('.', '--no-opt'), nop('.', '--enable-source-maps')];
    expect(outputs).toEqual(Array(3).fill('d503201f\n'));
  });
});

// One other character would make V8 keep the whole source at two bytes for each.
test.each(['browser.js', 'command.cjs'])('%s is ASCII', (name) =>
  expect(readFileSync(`dist/${name}`, 'utf8').match(/.{0,20}[^\0-\x7f]/u)?.[0]).toBeUndefined(),
);

describe("a user's bundle", () => {
  const folder = mkdtempSync(join(scratch, 'bundle-'));
  mkdirSync(join(folder, 'node_modules'));
  symlinkSync(process.cwd(), join(folder, 'node_modules/a64jit'));

  function bundleOf(name) {
    const outfile = join(folder, `${name}.mjs`);
    const stdin = { contents: `export { ${name} } from 'a64jit';`, resolveDir: folder };
    buildSync({ stdin, outfile, bundle: true, minify: true, format: 'esm', logLevel: 'error' });
    return outfile;
  }
  /** Evaluates an expression with one export and nothing else of the package. */
  function evaluate(name, expression, input) {
    const script = `import { ${name} } from '${bundleOf(name)}'; import { readFileSync } from 'node:fs';
      const input = JSON.parse(readFileSync(0)); console.log(JSON.stringify(${expression}));`;
    const options = { input: JSON.stringify(input), encoding: 'utf8' };
    return JSON.parse(run(process.execPath, ['--input-type=module', '-e', script], options));
  }

  test.each([
    ['InputError', 1],
    ['Memory', 25],
    ['formatProfile', 30],
    ['disassemble', 220],
    ['assemble', 300],
    ['readTrace', 450],
  ])('of %s alone has at most %i KB', (name, limit) =>
    expect(readFileSync(bundleOf(name)).length).toBeLessThan(limit * 1000),
  );

  // Instructions define themselves when they are imported, so a bundler must not be able to drop any.
  const forms = recorded.filter(({ text }) => !/^(b|bl|b\.\w+|[ct]bn?z|adrp?|ldr|ldrsw|prfm) /.test(text));
  const [words, texts] = [forms.map(({ word }) => word), forms.map(({ text }) => text)];

  test('disassembles every form', () =>
    expect(evaluate('disassemble', 'input.map((word) => disassemble(word))', words)).toEqual(texts));

  test('assembles every mnemonic', () => {
    const some = [...new Map(texts.map((text) => [text.replace(/ (.).*/, ' $1'), text])).values()];
    expect(evaluate('assemble', "assemble(input.join('\\n'), { onWarning() {} }).length", some)).toBe(some.length);
  });

  test('runs code', () =>
    expect(evaluate('Cpu', '((cpu) => (cpu.execute(input), Number(cpu.x[0])))(new Cpu())', [0xd28000e0])).toBe(7));
});
