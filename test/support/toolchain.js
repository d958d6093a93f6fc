// Builds files with the cross compilers, in a folder that lasts as long as the test file.
import { execSync } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll } from 'vitest';

const folder = mkdtempSync(join(tmpdir(), 'a64jit-'));
afterAll(() => rmSync(folder, { recursive: true }));

const TOOLS = `set -e
${['gcc', 'g++'].map((tool) => `${tool}() { aarch64-linux-gnu-${tool} -O2 -w "$@"; }`).join('\n')}
${['as', 'ld', 'ar'].map((tool) => `${tool}() { aarch64-linux-gnu-${tool} "$@"; }`).join('\n')}
clang() { clang-22 --target=aarch64-linux-gnu -O2 -w -fuse-ld=lld "$@"; }`;

/** Writes the sources, runs a shell script beside them, and returns what it prints. */
export function shell(script, sources = {}) {
  for (const [name, text] of Object.entries(sources)) writeFileSync(join(folder, name), `${text}\n`);
  return execSync(`${TOOLS}\n${script}`, { cwd: folder, shell: 'bash', encoding: 'utf8', stdio: 'pipe' });
}

/** The files that a script has made, or others by their paths, in the form that `openLibrary` takes. */
export const built = (names) =>
  names.split(' ').map((name) => ({ name, bytes: readFileSync(name.startsWith('/') ? name : join(folder, name)) }));
