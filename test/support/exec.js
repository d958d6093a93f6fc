// Runs a Linux program through `a64jit exec` and through QEMU.
import { spawnSync } from 'node:child_process';
import { mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { constants } from 'node:os';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { scratchFile } from './cli.js';

export const EXEC = [process.execPath, fileURLToPath(new URL('../../dist/cli.js', import.meta.url)), 'exec'];
export const QEMU = ['qemu-aarch64', '-cpu', 'max,sve-default-vector-length=16'];

let folders = 0;

/** A new scratch folder that holds some files. */
export function folderWith(files = {}) {
  const folder = scratchFile(`folder-${folders++}`);
  mkdirSync(folder);
  for (const [name, contents] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), contents);
  }
  return folder;
}

/** The status is a shell's: 128 plus the number of a fatal signal. */
export function launch([command, ...args], options = {}) {
  const result = spawnSync(command, args, { input: '', encoding: 'latin1', maxBuffer: 2 ** 28, ...options });
  if (result.error && result.error.code !== 'EPIPE') throw result.error;
  const { status, signal, stdout, stderr } = result;
  return { status: status ?? 128 + constants.signals[signal], stdout, stderr };
}

/** Runs a command in a new folder, and also returns the files that are there afterwards. */
export function launchIn(files, command, options) {
  const cwd = folderWith(files);
  const result = launch(command, { cwd, ...options });
  const left = readdirSync(cwd, { withFileTypes: true }).filter((entry) => entry.isFile());
  return {
    ...result,
    files: Object.fromEntries(left.map(({ name }) => [name, readFileSync(join(cwd, name), 'latin1')])),
  };
}
