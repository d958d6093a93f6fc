// `a64jit exec` on programs from the cross compiler.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, readdirSync, readFileSync, statSync, symlinkSync } from 'node:fs';
import { connect } from 'node:net';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { build, run } from '../oracle/tools.js';
import { launchChromium, serveLibrary } from '../support/browser.js';
import { fixture } from '../support/cli.js';
import { EXEC, folderWith, launch, launchIn, QEMU } from '../support/exec.js';

const SYSROOT = ['-L', '/usr/aarch64-linux-gnu'];

function compile(name, ...flags) {
  const sources = [fixture(`linux/${name}.c`), fixture('linux/show.h')];
  const args = ['-O1', '-w', '-march=armv9-a', ...flags, sources[0]];
  return build(`linux-${name}${flags.join('')}`, sources, 'aarch64-linux-gnu-gcc', args);
}

function compileText(source, { compiler = 'gcc', flags = [] } = {}) {
  const cwd = folderWith({ 'a.c': `#include "${fixture('linux/show.h')}"\n${source}` });
  run(`aarch64-linux-gnu-${compiler}`, ['-O1', '-w', ...flags, 'a.c'], { cwd });
  return join(cwd, 'a.out');
}

const shell = (script, cwd = folderWith()) =>
  launch(['bash', '-c', `run() { "${EXEC.join('" "')}" "$@"; }; ${script}`], { cwd });

test.each([
  ['files', [], 0],
  ['memory', ['-static'], 0],
  ['signals', ['-static-pie'], 143],
  ['threads', [], 7],
])('system calls on %s give what they give under QEMU', (name, flags, status) => {
  const program = compile(name, ...flags);
  const expected = launchIn({}, [...QEMU, ...SYSROOT, program]);
  expect(expected.status).toBe(status);
  expect(launchIn({}, [...EXEC, program])).toEqual(expected);
});

test('threads race in the same way in every run and every engine', () => {
  const outputs = ['auto', 'auto', 'js'].map(
    (engine) => launch([...EXEC, '--engine', engine, compile('race', '-static')]).stdout,
  );
  expect(outputs[0]).toMatch(/^[\da-f]+\n$/);
  expect(outputs).toEqual(outputs.map(() => outputs[0]));
});

test('C++ throws through a signal frame', () => {
  const program = compileText(
    `#include <iostream>
    #include <thread>
    int main() {
      signal(SIGSEGV, [](int number) { throw number; });
      std::thread([] { try { *(volatile int *)8 = 1; } catch (int number) { std::cout << number * 0.5 << std::endl; } }).join();
    }`,
    { compiler: 'g++', flags: ['-fnon-call-exceptions'] },
  );
  expect(launch([...EXEC, program])).toEqual({ status: 0, stdout: '5.5\n', stderr: '' });
});

describe('the command', () => {
  const program = compileText(
    `static void leaves(int signal) { _exit(signal); }
    static void *reads(void *_) { return (void *)(long)getchar(); }
    int main(int count, char **args) {
      char line[99];
      void *result;
      pthread_t thread;
      switch (args[1][0]) {
        case 'a': for (char **arg = args + 2; *arg; arg++) puts(*arg); puts(getenv("GREETING")); return 200;
        case 'c': return *(volatile int *)0;
        case 'd': return sem_wait(&(sem_t){});
        case 'k': signal(SIGUSR1, leaves), tmpfile(), puts("ready"), fflush(stdout); return args[2][0] == 'r' ? getchar() : pause();
        case 'f': SHOW(fork()), SHOW(fork()), SHOW(execl("/bin/sh", "sh", NULL)), SHOW(syscall(999)); return 0;
        case 's': fseek(stdin, -3, SEEK_END), printf("..%s", fgets(line, 99, stdin)), fseek(stdout, 2, SEEK_SET), putchar('!'); return 0;
        case 't': printf("terminal %d\\n", isatty(1)); return 0;
        case 'w': pthread_create(&thread, 0, reads, 0), usleep(1000), puts("ready"), fflush(stdout), pthread_join(thread, &result); return (long)result;
        case 'y': for (;;) puts("y");
      }
    }`,
    { flags: ['-static'] },
  );

  test('gives the guest its arguments and environment, and ends with its status', () => {
    const result = launch([...EXEC, '--vl=256', program, 'a', '--help', '', 'é'], {
      env: { GREETING: 'hi' },
      encoding: 'utf8',
    });
    expect(result).toEqual({ status: 200, stdout: '--help\n\né\nhi\n', stderr: '' });
  });

  test.each([
    [['c'], 139, /SIGSEGV: fault: cannot read 0x0/],
    [['d'], 137, /every thread waits/],
  ])('says why a program has died', (args, status, message) => {
    expect(launch([...EXEC, program, ...args])).toMatchObject({ status, stderr: expect.stringMatching(message) });
  });

  test('stops at the limit on instructions', () => {
    const result = launch([...EXEC, '--max-instructions', '1e5', program, 'y']);
    expect(result).toMatchObject({ status: 124, stderr: expect.stringMatching(/after 100000 instructions/) });
  });

  test('names each call that it lacks once', () => {
    const { stdout, stderr } = launch([...EXEC, program, 'f']);
    expect(stdout.match(/ENOSYS/g)).toHaveLength(4);
    expect(stderr.match(/\w+(?= is not implemented)/g)).toEqual(['fork', 'execve', '999']);
  });

  test('connects pipes, files and terminals', () => {
    expect(shell(`run ${program} y | head -1; echo \${PIPESTATUS[0]}`)).toEqual({
      status: 0,
      stdout: 'y\n141\n',
      stderr: '',
    });
    expect(shell(`echo abcd >in; { echo -n 1; run ${program} s <in; } >out; cat out`).stdout).toBe('1.!cd\n');
    expect(shell(`script -qec '${EXEC.join(' ')} ${program} t' /dev/null`).stdout).toContain('terminal 1');
  });

  test('runs other threads while one waits for input', () => {
    expect(shell(`mkfifo back; exec 3<>back; run ${program} w <back > >(read; echo -n A >&3); echo $?`).stdout).toBe(
      '65\n',
    );
  });

  test.each([
    ['SIGUSR1', 'read', [10, null]],
    ['SIGINT', 'pause', [null, 'SIGINT']],
  ])('passes %s on to a guest in %s, and tidies up', async (signal, call, ending) => {
    const TMPDIR = folderWith();
    const child = spawn(EXEC[0], [...EXEC.slice(1), program, 'k', call], { env: { TMPDIR } });
    await once(child.stdout, 'data');
    child.kill(signal);
    expect(await once(child, 'exit')).toEqual(ending);
    expect(readdirSync(TMPDIR)).toEqual([]);
  });

  test('waits for a debugger', async () => {
    const child = spawn(EXEC[0], [...EXEC.slice(1), '--gdb', '0', program, 'a'], { env: { GREETING: 'hi' } });
    const exit = once(child, 'exit');
    const [port] = /\d+$/m.exec(await once(child.stderr, 'data'));
    const socket = connect(Number(port), '127.0.0.1');
    socket.write('$c#63');
    expect((await socket.toArray()).join('')).toContain('$Wc8#');
    expect(await exit).toEqual([200, null]);
  });

  test('records a trace that replays', () => {
    const { stdout } = shell(
      `GREETING=hi run --record t.tarmac.gz ${program} a; ${EXEC[0]} ${EXEC[1]} replay t.tarmac.gz; echo $?`,
    );
    expect(stdout).toMatch(/^hi\n.*\n0\n$/s);
  });

  test('profiles a program and its libraries', () => {
    const looping = compileText(
      'int main(void) { long total = 0; for (int i = 0; i < 50000; i++) total += rand_r(&i) & 0, i = ++optind; }',
    );
    const { status, stdout, stderr } = launch([...EXEC, '--profile', looping]);
    expect({ status, stdout }).toEqual({ status: 0, stdout: '' });
    expect(stderr).toMatch(/\brand_r\b/);
    expect(stderr).toMatch(/\bmain\b/);
  });
});

describe('the guest', () => {
  const secrets = {
    'kept/secret': 'secret',
    'work-beside/secret': 'secret',
    'root/data': 'data',
    'program/data': 'data',
  };
  const stateOf = (top) =>
    Object.keys(secrets).map((name) => {
      const { mode, mtimeMs, nlink } = statSync(join(top, name));
      return [mode, mtimeMs, nlink, readFileSync(join(top, name), 'utf8'), readdirSync(join(top, name, '..'))];
    });

  test('reaches only its folders, and changes only the writable ones', () => {
    const top = folderWith({ ...secrets, 'program/confined': readFileSync(compile('confined', '-static')) });
    for (const name of ['work/inner/root', 'extra', 'temporary']) mkdirSync(join(top, name), { recursive: true });
    const links = {
      'work/file-link': '../kept/secret',
      'work/folder-link': '../kept',
      'work/absolute-link': join(top, 'kept/secret'),
      'work/dangling-link': '../kept/new',
      'root/way-out': '../kept',
    };
    for (const [name, target] of Object.entries(links)) symlinkSync(target, join(top, name));
    const before = stateOf(top);
    const options = { cwd: join(top, 'work'), env: { TMPDIR: join(top, 'temporary') } };
    const done = { status: 0, stdout: 'done\n', stderr: '' };

    expect(launch([...EXEC, '-L', '../root', '--dir', '../extra', '../program/confined'], options)).toEqual(done);
    expect(launch([...EXEC, '-L', 'inner/root', '../program/confined', 'inner'], options)).toEqual(done);
    expect(stateOf(top)).toEqual(before);
    expect(['extra', 'temporary'].map((name) => readdirSync(join(top, name)))).toEqual([['new'], []]);
  });

  test("gets error numbers for wild arguments, and the host's file system never throws", () => {
    const top = folderWith({ 'work/fuzz': readFileSync(compile('fuzz', '-static')), 'root/data': '' });
    expect(launch([...EXEC, '-L', '../root', './fuzz'], { cwd: join(top, 'work') })).toEqual({
      status: 0,
      stdout: 'done\n',
      stderr: '',
    });
  });
});

test("a CMake project's tests run at three vector lengths", () => {
  const source = folderWith({
    'CMakeLists.txt': `cmake_minimum_required(VERSION 3.20)
      project(lanes C)
      enable_testing()
      add_library(sum SHARED sum.c)
      add_executable(check check.c)
      target_link_libraries(check sum)
      add_test(NAME sum COMMAND check)`,
    'sum.c':
      'int sum(const int *values, int count) { int total = 0; while (count--) total += *values++; return total; }',
    'check.c': `#include <arm_sve.h>
      #include <stdio.h>
      int sum(const int *values, int count), values[99] = {[7] = 1, [98] = 2};
      int main(void) { printf("%lu bits\\n", svcntb() * 8); return sum(values, 99) != 3; }`,
  });
  const cwd = folderWith();
  const cross = [
    '-DCMAKE_SYSTEM_NAME=Linux',
    '-DCMAKE_C_COMPILER=aarch64-linux-gnu-gcc',
    '-DCMAKE_C_FLAGS=-O3 -march=armv9-a',
  ];
  for (const bits of [128, 384, 2048]) {
    run('cmake', [source, ...cross, `-DCMAKE_CROSSCOMPILING_EMULATOR=${[...EXEC, '--vl', bits].join(';')}`], { cwd });
    run('cmake', ['--build', '.'], { cwd });
    expect(run('ctest', ['--verbose'], { cwd, encoding: 'utf8' })).toMatch(
      new RegExp(`: ${bits} bits\\n.*100% tests passed`, 's'),
    );
  }
});

test('a static program runs in Chromium, with its files in memory', async () => {
  const program = compileText(
    `static void *copies(void *name) { char line[99]; fputs(fgets(line, 99, fopen(name, "r")), fopen("out", "w")); return 0; }
    int main(int count, char **args) {
      pthread_t thread;
      pthread_create(&thread, 0, copies, args[1]), usleep(1000), pthread_join(thread, 0);
      printf("%.3f", 2 / 3.0);
      return 5;
    }`,
    { flags: ['-static'] },
  );
  const dist = new URL('../../dist/', import.meta.url);
  const modules = ['linux.js', 'browser.js'];
  const server = await serveLibrary({
    ...Object.fromEntries(modules.map((name) => [`/${name}`, readFileSync(new URL(name, dist))])),
    '/program': readFileSync(program),
    '/page.js': `import { Cpu } from '/browser.js';
      import { Linux, MemoryFileSystem } from '/linux.js';
      const program = new Uint8Array(await (await fetch('/program')).arrayBuffer());
      const fileSystem = new MemoryFileSystem({ '/bin/program': program, '/in': 'copied' });
      const decode = (bytes) => new TextDecoder().decode(bytes);
      let output = '';
      const linux = new Linux(new Cpu(), { mounts: [{ at: '/', fileSystem, writable: true }], stdout: { write: (bytes) => (output += decode(bytes)) } });
      linux.load('/bin/program', { args: ['program', 'in'] });
      linux.run();
      document.title = [linux.exitStatus, output, decode(fileSystem.readFile('/out'))].join(' ');`,
  });
  const browser = await launchChromium();
  try {
    const page = await browser.newPage();
    const failure = new Promise((_, reject) => page.on('pageerror', reject));
    await Promise.race([failure, page.goto(server.url).then(() => page.waitForFunction('document.title'))]);
    expect(await page.title()).toBe('5 0.667 copied');
  } finally {
    await browser.close();
    server.close();
  }
});
