// Runs the code blocks of the README and the manual as they are written, in a folder that has only what ships.
import { spawnSync } from 'node:child_process';
import {
  cpSync,
  existsSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { delimiter, dirname, join, resolve } from 'node:path';
import { afterAll, describe, expect, test } from 'vitest';

const manifest = JSON.parse(readFileSync('package.json', 'utf8'));
const PAGES = ['README.md', ...readdirSync('docs').flatMap((name) => (name.endsWith('.md') ? `docs/${name}` : []))];

const scratch = mkdtempSync(join(tmpdir(), 'a64jit-'));
afterAll(() => rmSync(scratch, { recursive: true }));

/** A project that has the package installed, and a copy of its examples and samples. The blocks of a page share one. */
function newProject() {
  const folder = mkdtempSync(join(scratch, 'page-'));
  mkdirSync(join(folder, 'node_modules/.bin'), { recursive: true });
  symlinkSync(resolve('.'), join(folder, 'node_modules/a64jit'));
  symlinkSync(resolve(manifest.bin.a64jit), join(folder, 'node_modules/.bin/a64jit'));
  for (const path of ['examples', 'test/fixtures']) cpSync(path, join(folder, path), { recursive: true });
  writeFileSync(join(folder, 'package.json'), '{"type": "module"}');
  return folder;
}

function runIn(cwd, command, ...args) {
  const env = { ...process.env, PATH: join(cwd, 'node_modules/.bin') + delimiter + process.env.PATH };
  const { status, stdout, stderr } = spawnSync(command, args, { cwd, env, encoding: 'utf8', timeout: 60_000 });
  expect(status, stderr).toBe(0);
  return stdout;
}

/** Commands that work on a clone need its tools, run this test again or take half an hour, so they are only looked up. */
function isForClone(line) {
  if (!/^(npm |npx -p |node (perf|test|scripts|examples\/playground)\/|(bash )?\.ci\/)/.test(line)) return false;
  for (const [, script] of line.matchAll(/npm run (?:-s )?([\w:]+)/g))
    expect(manifest.scripts).toHaveProperty([script]);
  for (const [path] of line.matchAll(/(perf|test|scripts|examples|\.ci)\/[\w./-]+/g))
    expect(existsSync(path), path).toBe(true);
  return true;
}

const squeezed = (text) => text.replace(/\s+/g, '');
const sourceText = () =>
  readdirSync('src', { recursive: true })
    .flatMap((name) => (name.endsWith('.ts') ? squeezed(readFileSync(join('src', name), 'utf8')) : []))
    .join('');

function runScript(text, folder) {
  writeFileSync(join(folder, 'snippet.js'), text);
  // A server would wait for ever, so it is only parsed.
  const printed = runIn(folder, process.execPath, ...(text.includes('.listen(') ? ['--check'] : []), 'snippet.js');
  for (const [, value] of text.matchAll(/console\.log\(.*\); \/\/ (-?\d[\w.]*)$/gm)) expect(printed).toContain(value);
}

/** What is done with a block of each language. One without a language is a diagram or a synopsis. */
const CHECKS = {
  sh(text, folder) {
    const lines = text.split(/(?<!\\)\n/).filter((line) => !isForClone(line));
    runIn(folder, 'bash', '-e', '-o', 'pipefail', '-c', lines.join('\n'));
  },
  /** Each command follows a `$`, and what it prints follows the command. */
  console(text, folder) {
    for (const [, command, output] of text.matchAll(/^\$ ((?:.*\\\n)*.*)\n((?:(?!\$ ).*\n)*)/gm))
      expect(runIn(folder, 'bash', '-c', `exec 2>&1; ${command}`)).toBe(output);
  },
  js: runScript,
  /** TypeScript is quoted from the source. */
  ts(text) {
    const source = sourceText();
    for (const line of text.split('\n')) expect(source.includes(squeezed(line)), line).toBe(true);
  },
  asm(text, folder) {
    writeFileSync(join(folder, 'snippet.S'), text);
    runIn(folder, 'a64jit', 'asm', 'snippet.S');
  },
  c(text, folder) {
    writeFileSync(join(folder, 'snippet.c'), text);
    runIn(folder, 'aarch64-linux-gnu-gcc', '-march=armv9-a', '-c', 'snippet.c');
  },
  json: (text) => expect(JSON.parse(text)).toBeTypeOf('object'),
};

describe.each(PAGES)('%s', (page) => {
  const text = readFileSync(page, 'utf8');
  const blocks = [...text.matchAll(/^( *)```(\w*)\n([^]*?)^\1```$/gm)]
    .filter(([, , language]) => language !== '' && language !== 'text')
    .map((match) => [text.slice(0, match.index).split('\n').length, match[2], match[3]]);
  let folder;

  test.each(blocks)('line %i: the %s block works', (_, language, code) => {
    expect(Object.keys(CHECKS)).toContain(language);
    CHECKS[language](code, (folder ??= newProject()));
  });

  test('its links lead to files', () => {
    const links = [...text.matchAll(/\]\((?!https?:|#)([^)#\s]+)/g)].map(([, path]) => path);
    expect(links.filter((path) => !existsSync(join(dirname(page), path)))).toEqual([]);
  });
});
