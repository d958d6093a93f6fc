// The outside tools that expected values come from.
import { execFileSync } from 'node:child_process';
import { existsSync, mkdirSync, statSync, writeFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { State } from '../support/machine.js';

export const CACHE = fileURLToPath(new URL('../../.cache/', import.meta.url));
mkdirSync(CACHE, { recursive: true });

export function run(command, args, options = {}) {
  try {
    return execFileSync(command, args, { maxBuffer: 2 ** 31, ...options });
  } catch (error) {
    if (error.code !== 'ENOENT') throw error;
    throw new Error(`${command} is not installed; .ci/install-tools installs it on Debian 12`, { cause: error });
  }
}

/** Runs a command that makes a file in the cache, unless the file is newer than its sources. */
export function build(name, sources, command, args) {
  const path = CACHE + name;
  const isFresh = existsSync(path) && sources.every((source) => statSync(source).mtimeMs < statSync(path).mtimeMs);
  if (!isFresh) run(command, [...args, '-o', path], { stdio: 'inherit' });
  return path;
}

export function qemu(program, vectorLength, args = [], input = undefined) {
  return run('qemu-aarch64', ['-cpu', `max,sve-default-vector-length=${vectorLength / 8}`, program, ...args], {
    input,
  });
}

/** What GNU objdump calls each word, without comments, as if each were at the given address. */
export function objdump(words, address) {
  const path = `${CACHE}words-${process.pid}.bin`;
  writeFileSync(path, words);
  const listing = run('aarch64-linux-gnu-objdump', ['-z', '-D', '-b', 'binary', '-m', 'aarch64', path]).toString(
    'latin1',
  );
  run('rm', [path]);
  return Array.from(listing.matchAll(/^ *[\da-f]+:\t\w{8} \t(.*)$/gm), ([, line], index) => {
    const text = line
      .replace(/\s*(\/\/|;).*/, '')
      .replace('\t', ' ')
      .trim();
    const here = BigInt(index * 4);
    const shift = text.startsWith('adrp') ? BigInt(address) - (here & -4096n) : BigInt(address) - here;
    return text.startsWith('.')
      ? text
      : text.replace(/ 0x[\da-f]+$/, (target) => ` 0x${BigInt.asUintN(64, BigInt(target) + shift).toString(16)}`);
  });
}

const STOPS = { 4: 'undefined', 5: 'breakpoint', 7: 'fault', 11: 'fault' };

/** Runs cases of `{ words, state }`, all of one vector length. Returns `{ reason, state }` for each. */
export function runUnderQemu(cases) {
  const source = fileURLToPath(new URL('harness.c', import.meta.url));
  // It is linked where no register of a case is likely to point.
  const harness = build('harness', [source], 'aarch64-linux-gnu-gcc', [
    '-O1',
    '-static',
    '-Wl,-Ttext-segment=0x6b3d50000',
    source,
  ]);
  const { vectorLength } = cases[0].state;
  const input = cases.flatMap(({ words, state }) => [
    Uint32Array.of(words.length, state.fpcr),
    Uint32Array.from(words),
    state.bytes,
  ]);
  const output = qemu(harness, vectorLength, [], Buffer.concat(input.map((part) => new Uint8Array(part.buffer))));
  const size = 8 + State.size(vectorLength);
  if (output.length !== size * cases.length)
    throw new Error(`QEMU stopped after ${output.length / size} of ${cases.length} cases`);
  return cases.map((_, i) => ({
    reason: STOPS[output[i * size]],
    state: new State(vectorLength, new Uint8Array(output.subarray(i * size + 8, (i + 1) * size))),
  }));
}
