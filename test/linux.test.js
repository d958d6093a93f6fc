// The Linux layer through its entry, one system call at a time. test/tools/exec.test.js compares it with QEMU.
import { assemble, Cpu, InputError, Memory } from 'a64jit';
import { Linux, MemoryFileSystem } from 'a64jit/linux';
import { describe, expect, test } from 'vitest';
import { cli, scratchFile } from './support/cli.js';
import { Random } from './support/random.js';

// prettier-ignore
const NUMBERS = {
  mkdirat: 34, unlinkat: 35, symlinkat: 36, linkat: 37, renameat: 38, chdir: 49, fchdir: 50, openat: 56, close: 57,
  read: 63, write: 64, exit: 93, nanosleep: 101, clock_gettime: 113, brk: 214, execve: 221, mmap: 222,
};
const [ENOENT, EFAULT, ENOSYS] = [-2, -14, -38];
const [HERE, CREATE] = [-100, 0o102];
const [CODE, DATA, DATA_SIZE] = [0x10000, 0x20000, 0x4000];
const SVC = assemble('svc #0');

const encode = (text) => new TextEncoder().encode(text);
const decode = (bytes) => new TextDecoder().decode(bytes);

function newGuest(options = {}, cpuOptions = {}) {
  const cpu = new Cpu({ engine: 'interpreter', memory: new Memory({ capacity: 2 ** 28 }), ...cpuOptions });
  const guest = { cpu, output: '', warnings: [], data: cpu.memory.map(DATA, DATA_SIZE, 'rw') };
  const stream = { write: (bytes) => (guest.output += decode(bytes)) };
  const onWarning = (message) => guest.warnings.push(message);
  guest.linux = new Linux(cpu, { stdout: stream, stderr: stream, repeatable: true, onWarning, ...options });
  /** A string is passed by its address. */
  guest.call = (name, ...args) => {
    for (const [i, arg] of args.entries()) {
      if (typeof arg === 'string') guest.data.set(encode(`${arg}\0`), 0x1000 + i * 256);
      cpu.x[i] = BigInt(typeof arg === 'string' ? DATA + 0x1000 + i * 256 : arg);
    }
    cpu.x[8] = BigInt(NUMBERS[name] ?? name);
    cpu.execute(SVC);
    return Number(BigInt.asIntN(64, cpu.x[0]));
  };
  guest.run = (source, runOptions) => {
    cpu.memory.map(CODE, 0x1000, 'rx');
    cpu.memory.write(CODE, assemble(source, { address: CODE }));
    [cpu.pc, cpu.sp] = [CODE, DATA + DATA_SIZE];
    return guest.linux.run(runOptions);
  };
  return guest;
}

/** A static executable of one segment. */
function executable(source) {
  const code = assemble(source, { address: CODE + 120 });
  const size = BigInt(120 + code.byteLength);
  // prettier-ignore
  const headers = BigUint64Array.of(
    0x01_0102_464c_457fn, 0n, 0x1_00b7_0002n, BigInt(CODE + 120), 64n, 0n, 0x38_0040_0000_0000n, 1n,
    0x5_0000_0001n, 0n, BigInt(CODE), 0n, size, size, 4096n,
  );
  return Buffer.concat([headers, code].map(({ buffer }) => new Uint8Array(buffer)));
}

/** Prints three bytes of its first argument, and exits with the number of arguments. */
const ECHO = executable(
  'mov x0, #1; ldr x1, [sp, #16]; mov x2, #3; mov x8, #64; svc #0; ldr x0, [sp]; mov x8, #93; svc #0',
);

describe('without files', () => {
  test('there is a console, and nothing to open', () => {
    const guest = newGuest();
    expect([guest.call('write', 1, 'abc', 3), guest.call('write', 1, 8, 3), guest.call('read', 0, DATA, 1)]).toEqual([
      3,
      EFAULT,
      0,
    ]);
    expect(guest.output).toBe('abc');
    expect(['/dev/null', '/etc/passwd'].map((path) => guest.call('openat', HERE, path, 0))).toEqual([ENOENT, ENOENT]);
  });

  test('memory that the break gives back returns zeroed', () => {
    const { call, cpu } = newGuest({ programBreak: 0x50000 });
    expect([call('brk', 0), call('brk', 0x58000)]).toEqual([0x50000, 0x58000]);
    cpu.memory.write(0x57000, [1]);
    expect([call('brk', 0x51000), call('brk', 0x58000), call('brk', 2 ** 40)]).toEqual([0x51000, 0x58000, 0x58000]);
    expect(cpu.memory.read(0x57000, 1)[0]).toBe(0);
  });

  test('repeatable time counts instructions and sleep', () => {
    const { call, data } = newGuest();
    const time = new BigInt64Array(data.buffer, data.byteOffset, 2);
    time.set([3600n, 0n]);
    call('nanosleep', DATA, 0);
    call('clock_gettime', 1, DATA);
    expect([...time]).toEqual([3600n, 2n]);
  });

  test('an unknown call is named once, or stops the run if that is asked for', () => {
    const guest = newGuest();
    expect([guest.call('execve'), guest.call('execve')]).toEqual([ENOSYS, ENOSYS]);
    expect(guest.warnings).toEqual(['the system call execve is not implemented']);
    expect(newGuest({ stopAtUnknownCalls: true }).run('mov x8, #221; svc #0')).toMatchObject({ reason: 'svc' });
  });

  test('a run can be paused, and a fault ends the process', () => {
    const { run, linux } = newGuest();
    expect(run('nop; nop; ldr x0, [x0]', { maxInstructions: 1 })).toMatchObject({ reason: 'limit', instructions: 1 });
    expect(linux.exitStatus).toBeUndefined();
    expect(linux.run()).toMatchObject({ reason: 'fault', address: 0n, instructions: 1 });
    expect([linux.exitStatus, linux.signal]).toEqual([139, 11]);
  });

  test('a timeout pauses a guest that waits, until there is input or a signal', () => {
    const keys = [];
    const read = (buffer) => (keys.length > 0 ? ((buffer[0] = keys.pop()), 1) : undefined);
    const { run, linux, data } = newGuest({ stdin: { read }, repeatable: false });
    const stop = run(`1: mov x0, #0; mov x1, #${DATA}; mov x2, #1; mov x8, #63; svc #0; b 1b`, { timeout: 1 });
    expect(stop.reason).toBe('timeout');
    keys.push(65);
    while (keys.length > 0) linux.run({ timeout: 1 });
    expect(data[0]).toBe(65);
    linux.sendSignal(15);
    linux.run();
    expect(linux.exitStatus).toBe(143);
  });

  test('semihosting prints, finds a heap and exits', () => {
    const guest = newGuest();
    guest.data.set(encode(':tt\0hello\0'));
    const semihost = (operation, ...block) =>
      `${block.map((value, i) => `ldr x9, =${value}; str x9, [sp, #${i * 8 - 32}]`).join('; ')}; sub x1, sp, #32; mov x0, #${operation}; hlt #0xf000`;
    guest.run(`${semihost(1, DATA, 4, 3)}; mov x20, x0
      ${semihost(5, 2, DATA + 4, 4)}
      mov x0, #4; ldr x1, =${DATA + 8}; hlt #0xf000
      ${semihost(1, DATA + 4, 0, 5)}; mov x21, x0
      ${semihost(0x16, DATA + 16)}; ldr x9, =${DATA + 16}; ldr x9, [x9]; str x9, [x9]
      ${semihost(0x18, 0x20026, 6)}`);
    expect([guest.output, guest.cpu.x[20], BigInt.asIntN(64, guest.cpu.x[21]), guest.linux.exitStatus]).toEqual([
      'hello',
      2n,
      -1n,
      6,
    ]);
  });

  test("AT_HWCAP follows the processor's features", () => {
    const [SVE, CRC32] = [1n << 22n, 1n << 7n];
    const capabilities = (features) => {
      const { cpu, linux } = newGuest({}, { features });
      cpu.sp = DATA + DATA_SIZE;
      linux.pushStartUp(ECHO, CODE + 120);
      const pairs = new BigUint64Array(cpu.memory.read(cpu.sp + 32n, 296).buffer);
      return pairs[pairs.findIndex((word, i) => i % 2 === 0 && word === 16n) + 1] & (SVE | CRC32);
    };
    expect([capabilities({}), capabilities({ sve: false }), capabilities({ crc32: false })]).toEqual([
      SVE | CRC32,
      CRC32,
      SVE,
    ]);
  });
});

describe('a program', () => {
  const load = (bytes) => {
    const guest = newGuest({ mounts: [{ at: '/bin', fileSystem: new MemoryFileSystem({ '/echo': bytes }) }] });
    guest.linux.load('/bin/echo', { args: ['echo', 'hey', 'you'] });
    return guest;
  };

  test('runs from a file system in memory', () => {
    const guest = load(ECHO);
    guest.linux.run();
    expect([guest.output, guest.linux.exitStatus]).toEqual(['hey', 3]);
  });

  test('runs through the command', () => {
    expect(cli('exec', scratchFile('echo', ECHO), '--vl')).toEqual({ status: 2, stdout: '--v', stderr: '' });
  });

  test.each([
    [[], /takes a program/],
    [['--dir', scratchFile('missing'), scratchFile('echo', ECHO)], /--dir .*missing: no such file/],
    [[scratchFile('script', '#!/bin/sh\n')], /script: not an ELF file/],
  ])('is refused with a reason', (args, message) => {
    expect(cli('exec', ...args)).toMatchObject({ status: 2, stderr: expect.stringMatching(message) });
  });

  test('that is damaged is refused, or runs to a stop', () => {
    const random = new Random(1);
    let refused = 0;
    for (let round = 0; round < 80; round++) {
      const bytes = Uint8Array.from(random.chance(0.1) ? ECHO.subarray(0, random.below(ECHO.length)) : ECHO);
      for (let i = 0; i < 3; i++) bytes[16 + random.below(104)] = random.pick([0, 1, 3, 0x80, 0xff, random.below(256)]);
      try {
        load(bytes).linux.run({ maxInstructions: 20 });
      } catch (error) {
        expect(error).toBeInstanceOf(InputError);
        refused++;
      }
    }
    expect(refused).toBeGreaterThan(15);
    expect(refused).toBeLessThan(75);
  });
});

test('no sequence of links, renames and folder descriptors leads out of the mounts', () => {
  const random = new Random(2);
  const NAMES = ['a', 'a', 'b', 'b', 'root', '..', '..', '.', 'kept', 'work', 'secret'];
  const path = () =>
    random.pick(['', '', '', '/', '/work/']) +
    Array.from({ length: 1 + random.below(random.below(4)) }, () => random.pick(NAMES)).join('/');
  const folder = () => random.pick([HERE, 3 + random.below(4)]);
  let successes = 0;
  for (let round = 0; round < 12; round++) {
    const files = new MemoryFileSystem({ '/kept/secret': '', '/work/root/a/b': '', '/work/b/a': '' });
    /** A host would follow any link on the way, so it must never be given a path that has one. */
    const check = (given) => {
      expect(given).toMatch(/^\/work(\/\w+)*$/);
      for (let end = given.lastIndexOf('/'); end > 0; end = given.lastIndexOf('/', end - 1))
        expect(files.status(given.slice(0, end)).mode >> 12n, given).toBe(4n);
    };
    const checked = (method) => (first, second) => {
      check(first);
      if (method === 'rename' || method === 'makeHardLink') check(second);
      return files[method](first, second);
    };
    const fileSystem = new Proxy({}, { get: (_, method) => checked(method) });
    const mounts = [
      { at: '/', fileSystem, path: '/work/root' },
      { at: '/work', fileSystem, path: '/work', writable: true },
    ];
    const { call } = newGuest({ mounts, workingFolder: '/work' });
    const actions = [
      () => call('mkdirat', folder(), path(), 0o700),
      () => call('unlinkat', folder(), path(), random.pick([0, 0x200])),
      () => call('symlinkat', path(), folder(), path()),
      () => call('linkat', folder(), path(), folder(), path(), random.pick([0, 0x400])),
      () => call('renameat', folder(), path(), folder(), path()),
      () => call('openat', folder(), path(), random.pick([0, CREATE]), 0o600),
      () => call('chdir', path()),
      () => call('fchdir', folder()),
      () => call('close', folder()),
    ];
    for (let step = 0; step < 300; step++) successes += random.pick(actions)() >= 0;
  }
  expect(successes).toBeGreaterThan(300);
});

test('system calls with wild arguments return, and the host never throws', () => {
  const random = new Random(3);
  const ROUNDS = Number(process.env.LINUX_FUZZ_ROUNDS ?? 20);
  const succeeded = new Set();
  for (let round = 0; round < ROUNDS; round++) {
    const fileSystem = new MemoryFileSystem({ '/a': 'text', '/b/c': '' });
    const { call, linux, data } = newGuest({
      mounts: [{ at: '/', fileSystem, writable: true }],
      stdout: {},
      stderr: {},
    });
    const [file] = [call('openat', HERE, 'a', 2), call('openat', HERE, 'b', 0)];
    const areas = [call('mmap', 0, 0x4000, 3, 0x22, -1, 0), call('mmap', 0, 0x4000, 3, 1, file, 0)];
    const number = () =>
      random.pick([
        () => 0,
        () => random.below(9),
        () => random.below(9),
        () => random.pick([HERE, CREATE, 0x1000, 0x22, 0x12, 0x10f00]),
        () => DATA + random.below(4) * 8,
        () => random.pick(areas) + random.below(5) * 0x1000,
        () => random.lane(64),
      ])();
    const argument = () => (random.chance(0.1) ? random.pick(['a', 'b', 'b/c', '', '..', '/dev/zero']) : number());
    for (let step = 0; step < 1000 && linux.exitStatus === undefined; step++) {
      new BigInt64Array(data.buffer, data.byteOffset, 8).forEach((_, i, words) => (words[i] = BigInt(number())));
      const which = random.chance(0.95) ? random.below(295) : 424 + random.below(30);
      // Exits, and the return from a handler that was never entered, would end most rounds early.
      if ([93, 94, 139].includes(which) && random.chance(0.9)) continue;
      if (call(which, ...Array.from({ length: 6 }, argument)) >= 0) succeeded.add(which);
    }
  }
  expect(succeeded.size).toBeGreaterThan(80);
});
