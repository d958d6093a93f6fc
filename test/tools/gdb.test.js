// Debian's gdb-multiarch debugs a dynamic program through the stub, over a child's pipes and under the command.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { expect, onTestFinished, test } from 'vitest';
import { COMMAND } from '../support/cli.js';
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

const THREADS = `#define _GNU_SOURCE
  #include <pthread.h>
  #include <unistd.h>
  pthread_barrier_t barrier;
  volatile long counts[3], shared, isOver;
  __attribute__((noipa)) void meet(long id) { counts[id]++; }
  void *work(void *id) {
    pthread_barrier_wait(&barrier);
    meet((long)id);
    pthread_barrier_wait(&barrier);
    if ((long)id == 2) shared = 42;
    while (!isOver) counts[(long)id]++;
    return 0;
  }
  int main(int count, char **words) {
    pthread_t threads[3];
    pthread_barrier_init(&barrier, 0, 2);
    if (count > 1) return sleep(1000);
    for (long id = 1; id < 3; id++) pthread_create(&threads[id], 0, work, (void *)id);
    for (long id = 1; id < 3; id++) pthread_join(threads[id], 0);
    return 5;
  }`;

/** Debugs `threads` under the command. `onOutput` is given all that GDB has printed so far. */
async function debugCommand(args, commands, onOutput = () => {}) {
  const program = shell('test -f threads || gcc -O1 -g threads.c -o threads; realpath threads', {
    'threads.c': THREADS,
  }).trim();
  const guest = spawn(process.execPath, [COMMAND, 'exec', '--gdb', '0', program, ...args]);
  onTestFinished(() => guest.kill('SIGKILL'));
  const [address] = /127\S+/.exec(await once(guest.stderr, 'data'));
  const all = ['set sysroot /usr/aarch64-linux-gnu', 'set remotetimeout 60', `target remote ${address}`, ...commands];
  const gdb = spawn('gdb-multiarch', ['-nx', '-batch', ...all.flatMap((each) => ['-ex', each]), program]);
  onTestFinished(() => gdb.kill('SIGKILL'));
  let output = '';
  for (const stream of [gdb.stdout, gdb.stderr]) stream.on('data', (text) => onOutput((output += text), gdb));
  await once(gdb, 'close');
  return output;
}

test.runIf(hasGdb)('each thread has its own registers, stack, steps and watchpoint hits', async () => {
  const output = await debugCommand(
    [],
    [
      ...['break meet', 'continue', 'continue', 'info threads', 'thread 1', 'backtrace', 'delete'],
      ...['watch shared', 'continue', 'print $_thread', 'delete'],
      ...['thread 3', 'set scheduler-locking on', 'set $other = counts[2]'],
      ...['set $own = counts[1]', 'stepi 40', 'print counts[1] > $own', 'print counts[2] - $other'],
      ...['set var isOver = 1', 'continue', 'thread 2', 'set scheduler-locking off', 'next', 'continue'],
    ],
  );
  // GDB numbers threads in the order in which it hears of them.
  for (const id of [1, 2]) expect(output).toMatch(RegExp(`Thread ${4 - id} hit Breakpoint 1, meet \\(id=\\S*${id}\\)`));
  expect(output).toMatch(/1 +Thread \d+ \(threads, in a system call\)[^]*#\d .* in main .*threads\.c:20/);
  expect(output).toMatch(/Thread 2 hit Hardware watchpoint 2: shared\s+Old value = 0\nNew value = 42[^]*\$1 = 2/);
  expect(output).toMatch(/\$2 = 1\n\$3 = 0\n[^]*No unwaited-for children left[^]*exited with code 05/);
});

test.runIf(hasGdb)('Ctrl-C is heard while a system call waits, and a function can be called there', async () => {
  let timer;
  const output = await debugCommand(
    ['sleep'],
    [
      'break 18',
      'continue',
      'delete',
      'echo going\\n',
      'continue',
      'call meet(2)',
      'print counts',
      'backtrace',
      'info threads',
      'kill',
    ],
    (text, gdb) => text.includes('going') && (timer ??= setTimeout(() => gdb.kill('SIGINT'), 1500)),
  );
  expect(output).toMatch(
    /received signal SIGINT[^]*\{0, 0, 1\}\n#0 .*clock_nanosleep[^]* in main [^]*in a system call/,
  );
});
