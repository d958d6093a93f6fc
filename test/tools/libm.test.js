// Debian's arm64 libm must give the bits and the exception flags that it gives under QEMU.
import { fileURLToPath } from 'node:url';
import { expect, test } from 'vitest';
import { build, qemu } from '../oracle/tools.js';
import { cli } from '../support/cli.js';

const source = fileURLToPath(new URL('libm.c', import.meta.url));
const program = build('libm', [source], 'aarch64-linux-gnu-gcc', ['-O1', '-static', '-fno-builtin', source, '-lm']);

test.each([
  ['interpreter', '100'],
  ['js', '400'],
  ['wasm', '400'],
])('on the %s engine, with %s inputs for each function', (engine, count) => {
  const stdout = qemu(program, 128, [count]).toString();
  expect(stdout.split('\n')).toHaveLength(79);
  expect(cli('exec', '--engine', engine, program, count)).toMatchObject({ status: 0, stdout });
});
