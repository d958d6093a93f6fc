// Debian's gdb-multiarch debugs a dynamic program through the stub, over the pipes of a child process.
import { expect, test } from 'vitest';
import { shell } from '../support/toolchain.js';

const SOURCE = `#include <arm_sve.h>
  #include <stdlib.h>
  volatile int total;
  __attribute__((noipa)) int sum(svint32_t values) { return svaddv(svptrue_b32(), values); }
  int main(int count, char **words) {
    total = sum(svindex_s32(-2, 1));
    if (total != 12) *(volatile int *)8 = 0;
    return atoi("7");
  }`;

const dist = (name) => new URL(`../../dist/${name}`, import.meta.url);
const SERVER = `import { readFileSync, writeSync } from 'node:fs';
  import { Cpu, GdbStub } from '${dist('index.js')}';
  import { Linux, MemoryFileSystem } from '${dist('linux.js')}';
  const files = { 'a.out': readFileSync('a.out') };
  for (const name of ['libc.so.6', 'ld-linux-aarch64.so.1']) files['lib/' + name] = readFileSync('/usr/aarch64-linux-gnu/lib/' + name);
  const linux = new Linux(new Cpu({ vectorLength: 256 }), { mounts: [{ at: '/', fileSystem: new MemoryFileSystem(files) }] });
  linux.load('/a.out');
  const stub = new GdbStub(linux, (bytes) => writeSync(1, bytes));
  process.stdin.on('data', (bytes) => stub.receive(bytes)).on('end', () => stub.close());`;

shell('gcc -g -march=armv8-a+sve a.c -o a.out', { 'a.c': SOURCE, 'server.mjs': SERVER });

const hasGdb = shell('type -p gdb-multiarch || true') !== '';

function debug(...commands) {
  const setUp = ['set sysroot /usr/aarch64-linux-gnu', 'set remotetimeout 60', 'target remote | node server.mjs'];
  return shell('gdb-multiarch -nx -batch -x script a.out 2>&1 || true', { script: [...setUp, ...commands].join('\n') });
}

test.runIf(hasGdb)('breakpoints, vectors, watchpoints, shared libraries and the exit', () => {
  const output = debug(
    ...['break sum', 'continue', 'print $z0.s.s', 'print $vg', 'backtrace', 'watch total', 'continue'],
    ...['x/i $pc - 4', 'delete', 'break strtol', 'continue', 'info sharedlibrary', 'finish', 'print $x0', 'continue'],
  );
  expect(output).toMatch(/\{-2, -1, 0, 1, 2, 3, 4, 5\}\n\$2 = 4\n#0 +sum .*\n#1 .* in main/);
  expect(output).toMatch(/Old value = 0\nNew value = 12\n[^]*\tstr\tw/);
  expect(output).toMatch(/in strto\w+ \(\) from .*libc\.so\.6[^]*\$3 = 7\n.*exited with code 07/);
});

test.runIf(hasGdb)('a changed register changes the result, and a crash is shown where it happens', () => {
  const output = debug('break sum', 'continue', 'set $z0.s.s[7] = 100', 'continue', 'print total', 'continue');
  expect(output).toMatch(/received signal SIGSEGV[^]*a\.c:7[^]*\$1 = 107[^]*terminated with signal SIGSEGV/);
});
