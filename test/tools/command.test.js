// The command on what a compiler has just made.
import { execSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { connect } from 'node:net';
import { text } from 'node:stream/consumers';
import { beforeAll, expect, test } from 'vitest';
import { cli, COMMAND, scratchFile } from '../support/cli.js';

const SOURCES = {
  'caller.c': `#include <math.h>
    #include <stdio.h>
    int step(int), absent(void);
    __thread int base;
    __attribute__((constructor)) static void start(void) { base = 30; }
    int answer(int n) { return step(n) + base; }
    int root(int n) { return printf("%.3f\\n", sqrt(n) * cos(n - 2)); }
    int lost(void) { return absent() + 1; }`,
  'step.c': 'int step(int n) { return n * 4; }',
  'program.c': `#include <stdio.h>
    int step(int);
    int main(void) { printf("%d %s\\n", step(5), fopen(SOURCE, "r") ? "opened" : "refused"); }`,
  'kernels.c': `#include <arm_sve.h>
    short samples[1000];
    void ramp(void) { for (int i = 0; i < 999; i++) samples[i] = i * 3; }
    void careless(void) { svst1(svptrue_b16(), samples + 4, svdup_s16(1)); }
    float total(void) { return svaddv(svptrue_b32(), svdup_f32(1)); }
    int deep(int n) { volatile char frame[100]; frame[0] = n; return deep(n + 1) + frame[0]; }`,
};

beforeAll(() => {
  for (const [name, text] of Object.entries(SOURCES)) scratchFile(name, text);
  const script = `cc() { aarch64-linux-gnu-gcc -O3 -march=armv9-a -DSOURCE='"${scratchFile('step.c')}"' "$@"; }
    cc -c caller.c step.c kernels.c && aarch64-linux-gnu-ar rc step.a step.o && cc -shared -fPIC step.c -o libstep.so &&
    cc -shared -fPIC caller.c -L. -lstep -o caller.so && cc program.c -L. -lstep -o dynamic && cc -static program.c step.o -o static`;
  execSync(script, { cwd: scratchFile('') });
});

const run = (files, flags = '') =>
  cli('run', ...files.split(' ').map((name) => scratchFile(name)), ...flags.split(' ').filter(Boolean));

test.each(['caller.o step.o', 'step.a caller.o', 'caller.o libstep.so', 'caller.so'])(
  '%s is linked and called',
  (files) =>
    expect(run(files, '--call answer --set x0=3 --print w0.i32')).toEqual({
      status: 0,
      stdout: 'w0.i32 = 42\n',
      stderr: '',
    }),
);

test("an object is given the sysroot's libraries, and its output is flushed", () =>
  expect(run('caller.o', '--call root --set x0=2 --print w0.i32').stdout).toBe('1.414\nw0.i32 = 6\n'));

test.each(['static', 'dynamic'])("a %s program runs, and reaches none of the host's files", (name) =>
  expect(run(name)).toEqual({ status: 0, stdout: '20 refused\n', stderr: '' }),
);

test.each([
  ['caller.o', '--call lost', 2, "unresolved symbol 'absent'"],
  ['dynamic', `--sysroot ${scratchFile('')}`, 2, "it needs 'libc.so.6'"],
  ['libstep.so', '', 2, 'name a function with --call'],
  ['step.o step.c', '', 2, 'step.c: only ELF files and archives are linked'],
  ['step.o step.o', '', 2, "'step' is defined twice"],
  ['kernels.o', '--call deep', 1, 'the stack overflowed'],
])('%s %s says what is wrong', (files, flags, status, message) =>
  expect(run(files, flags)).toMatchObject({ status, stderr: expect.stringContaining(message) }),
);

test.each([
  ['ramp --returns void --print w28', 0, 'the same at all 16 lengths'],
  ['careless', 1, '(samples+0x18)'],
  ['total', 1, '2048 bits: v0.f32 = 64, 0, 0, 0'],
])('--vl all judges %s', (name, status, text) =>
  expect(run('kernels.o', `--call ${name} --vl all`)).toMatchObject({ status, stdout: expect.stringContaining(text) }),
);

test.each([
  ['c', 'W00'],
  ['D', 'OK'],
])('--gdb waits for a debugger, which sets a register and sends %s', async (last, reply) => {
  const child = spawn(process.execPath, [COMMAND, 'run', '-e', 'add x0, x0, #1', '--gdb', '0', '--print', 'w0.u32']);
  const [printed, exit] = [text(child.stdout), once(child, 'exit')];
  const [, port] = /127\.0\.0\.1:(\d+)/.exec(await once(child.stderr, 'data'));
  const checksum = (packet) =>
    (Buffer.from(packet).reduce((sum, byte) => sum + byte) & 255).toString(16).padStart(2, '0');
  const socket = connect(port, '127.0.0.1');
  socket.write(['P0=2900000000000000', last].map((packet) => `$${packet}#${checksum(packet)}`).join(''));
  expect(await text(socket)).toBe(`+$OK#9a+$${reply}#${checksum(reply)}`);
  expect([await printed, (await exit)[0]]).toEqual(['w0.u32 = 42\n', 0]);
});
