import { spawnSync } from 'node:child_process';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { afterAll } from 'vitest';

export const COMMAND = fileURLToPath(new URL('../../dist/cli.js', import.meta.url));

export const fixture = (name) => fileURLToPath(new URL(`../fixtures/${name}`, import.meta.url));

export function cliWithInput(input, ...args) {
  const { status, stdout, stderr } = spawnSync(process.execPath, [COMMAND, ...args], { input, encoding: 'utf8' });
  return { status, stdout, stderr };
}

export const cli = (...args) => cliWithInput('', ...args);

const scratch = mkdtempSync(join(tmpdir(), 'a64jit-'));
afterAll(() => rmSync(scratch, { recursive: true }));

/** The path of a scratch file, which is written if contents are given. */
export function scratchFile(name, contents) {
  if (contents !== undefined) writeFileSync(join(scratch, name), contents);
  return join(scratch, name);
}
