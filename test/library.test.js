// Compiled functions, called through openLibrary.
import { readFileSync } from 'node:fs';
import { InputError, Memory, openLibrary, StopError } from 'a64jit';
import { describe, expect, test } from 'vitest';
import { ENGINES } from './support/machine.js';
import { Random } from './support/random.js';

const file = (name) => readFileSync(new URL(`fixtures/linking/${name}`, import.meta.url));
const signature = (result, ...parameters) => ({ parameters, result });
const WEIGHED = 'i8 f32 u8 f64 i16 f32 u16 f64 i32 f32 u32 f64 i64 f32 u64 f64 i8 f32 i32 f64'.split(' ');
const SIGNATURES = {
  halve: signature('f32', 'f32'),
  weigh: signature('f64', ...WEIGHED),
  copy: signature('void', 'buffer', 'buffer', 'i64', 'i64'),
  clear: signature('void', 'buffer', 'i64'),
  distance: signature('i64', 'buffer', 'buffer'),
  call_plain: signature('i64', 'i64'),
  call_typed: signature('f64'),
  read_elsewhere: signature('i32'),
  allocate: signature('pointer', 'u64'),
  release: signature('void', 'pointer'),
  give_up: signature('void'),
  leave: signature('void', 'i32'),
  spin: signature('void'),
  descend: signature('i64', 'i64'),
  smash: signature('i32', 'u64'),
};
const open = (options, signatures = SIGNATURES) => openLibrary([file('calls.o')], signatures, options);

test('the example passes', async () => {
  await expect(import('../examples/dot.test.js')).resolves.toBeDefined();
});

describe.each(ENGINES)('the %s engine', (engine) => {
  const options = { engine, compileThreshold: 1 };

  test.each(['user.o provider.a', 'user.so provider.so', 'provider.so user.o'])('links %s', (names) => {
    expect(openLibrary(names.split(' ').map(file), { f: signature('i32', 'i32') }, options).functions.f(3)).toBe(0);
  });

  test('arguments go in registers, and then on the stack', () => {
    const { weigh, halve } = open(options).functions;
    const values = [
      -128,
      0.5,
      255,
      1.25,
      -300,
      2,
      65_535,
      3,
      -70_000,
      4,
      4e9,
      5,
      -(2n ** 40n),
      6,
      7,
      8,
      -9,
      10.5,
      -11,
      12.25,
    ];
    expect(weigh(...values)).toBe(values.reduce((sum, value, i) => sum + Number(value) * (i + 1), 0));
    expect(halve(0.1)).toBe(Math.fround(0.1) / 2);
  });

  test('an overrun names the argument, changes no buffer, and leaves the library usable', () => {
    const { copy, clear } = open(options).functions;
    const [short, long] = [new Int16Array(3), new Int16Array(5000).fill(7)];
    expect(() => copy(short, long, 0, 4)).toThrow(
      'wrote past the end of argument 1, at offset 6 of a buffer of 6 bytes',
    );
    expect(() => copy(long, short, 0, 4)).toThrow('read past the end of argument 2, at offset 6');
    expect(() => copy(long, new Int16Array(2048), -1, 0)).toThrow('read before the start of argument 2, at offset -2');
    expect(() => clear(short, -1)).toThrow('clear returned, but it wrote before the start of argument 1, at offset -2');
    expect(() => copy(new Int16Array(), long, 0, 1)).toThrow('argument 1, at offset 0 of a buffer of 0 bytes');
    expect([...short, long[0]]).toEqual([0, 0, 0, 7]);
    copy(short, long, 0, 3);
    expect([...short]).toEqual([7, 7, 7]);
  });

  test('an import may call back, and what it throws reaches the caller', () => {
    const plain = (x) => (x === 0n ? 100 : x === 13n ? expect.fail('unlucky') : functions.call_plain(x - 1n));
    const { functions } = open({ ...options, imports: { plain } });
    expect(() => functions.call_plain(14)).toThrow('unlucky');
    expect(functions.call_plain(4)).toBe(110n);
  });
});

test.each([
  ['i8', -128],
  ['u8', 128],
  ['i16', -32_640],
  ['u16', 32_896],
  ['i32', -2_139_062_144],
  ['u32', 2_155_905_152],
  ['i64', -0x7f7f_7f7f_7f7f_7f80n],
  ['u64', 0x8080_8080_8080_8080n],
  ['pointer', 0x8080_8080_8080_8080n],
  ['void', undefined],
])('a result of type %s has only its own bits', (result, value) => {
  const { functions } = open({}, { narrow: { name: 'same', parameters: ['u64'], result } });
  expect(functions.narrow(0x8080_8080_8080_8080n)).toBe(value);
});

test('buffers that overlap on the host overlap in the guest', () => {
  const { copy, distance } = open().functions;
  const all = Int16Array.of(1, 2, 3, 4, 5, 6);
  copy(all.subarray(2, 5), all.subarray(1, 4), 0, 3);
  expect([...all]).toEqual([1, 2, 2, 2, 2, 6]);
  expect([
    distance(all, all),
    distance(all, all.subarray(6)),
    distance(new DataView(all.buffer, 3), all.buffer),
  ]).toEqual([0n, 12n, -3n]);
  expect(distance(null, null)).toBe(0n);
  expect(() => copy(all.subarray(0, 3), all.subarray(3), 0, 4)).toThrow('past the end');
});

test('imports have types, or are addresses', () => {
  const seen = [];
  const callback = (a, b, text) => seen.push(a, b, String.fromCharCode(...cpu.memory.read(text, 4))) + 0.25;
  const { functions, cpu } = open({
    imports: { typed: { ...signature('f64', 'i8', 'f32', 'pointer'), callback }, elsewhere: 0x9000, malloc: () => 64 },
  });
  cpu.memory.map(0x9000, 4096)[0] = 17;
  expect([functions.call_typed(), seen]).toEqual([6.5, [-3, 0.5, 'text']]);
  expect([functions.read_elsewhere(), functions.allocate(1)]).toEqual([17, 64n]);
});

test.each([
  [(f) => f.call_plain(1), "call_plain did not return: it reached the unresolved symbol 'plain'"],
  [(f) => f.read_elsewhere(), "unresolved symbol 'elsewhere'"],
  [(f) => f.give_up(), 'the guest called abort'],
  [(f) => f.leave(3), 'the guest exited with status 3'],
  [(f) => f.spin(), 'the instruction limit was reached'],
  [(f) => f.descend(1000), 'the stack overflowed'],
  [(f) => f.smash(24), 'the stack protector'],
  [(f) => f.release(f.allocate(64) + 16n), 'no block of the heap'],
  [(f, block = f.allocate(0)) => [f.release(block), f.release(block)], 'freed twice'],
])('stop %# says why', (call, message) => {
  const { functions } = open({ maxInstructions: 1e5, stackSize: 65_536 });
  expect(() => call(functions)).toThrow(
    expect.objectContaining({ name: 'StopError', message: expect.stringContaining(message) }),
  );
});

test('the heap runs out politely, and follows a snapshot', () => {
  const { functions, cpu } = open({ memory: new Memory({ capacity: 2 ** 22 }), stackSize: 4096 });
  expect([2 ** 22, 2n ** 64n - 1n].map((size) => functions.allocate(size))).toEqual([0n, 0n]);
  const snapshot = cpu.snapshot();
  const use = () => [functions.allocate(2 ** 21), functions.allocate(5), functions.distance(new Uint8Array(1), null)];
  const first = use();
  cpu.restore(snapshot);
  expect([first[0] > 0n, use()]).toEqual([true, first]);
});

test('two libraries may share a memory', () => {
  const memory = new Memory();
  const first = open({ memory }).functions;
  expect(() => open({ memory })).toThrow('already mapped');
  expect(open({ memory, base: 2 ** 30 }).functions.allocate(8)).not.toBe(first.allocate(8));
});

test.each([
  [() => open().functions.halve(), 'halve takes 1 argument, not 0'],
  [() => open().functions.halve('1'), 'argument 1 of halve must be a number'],
  [() => open().functions.leave(2 ** 31), 'argument 1 of leave is 2147483648, which the type i32 cannot hold'],
  [() => open().functions.descend(0.5), 'must be a bigint or a safe integer, not 0.5'],
  [() => open().functions.distance(null, [1]), 'argument 2 of distance must be a typed array'],
  [() => open({}, { halve: signature('float') }), "the result of 'halve' has the type 'float'"],
  [() => open({}, { call: signature('void') }), /no file defines 'call'; there are 'call_plain', 'call_typed'$/],
  [() => open({ imports: { plain: 'text' } }), "the import 'plain' must be a function"],
  [() => open({ imports: { plain: () => 0.5 } }).functions.call_plain(1), "the result of the import 'plain'"],
  [() => open({ vectorLenght: 256 }), "unknown option 'vectorLenght'"],
  [() => openLibrary(['calls.o'], {}), 'must be a Uint8Array'],
  [() => openLibrary([file('calls.o'), file('calls.c')], {}), 'file 2: not an ELF file'],
  [
    () => openLibrary([{ name: 'a.a', bytes: file('provider.a').subarray(0, 999) }], {}),
    'a.a: the archive is truncated',
  ],
  [(library = open()) => [library.close(), library.functions.halve(1)], 'its library is closed'],
])('misuse %# is refused', (misuse, message) => {
  expect(misuse).toThrow(message);
});

test('a damaged object, archive or library opens, or gives an InputError or a StopError', () => {
  const random = new Random(1);
  const sets = ['user.o provider.a', 'user.so provider.so', 'calls.o'].map((names) => names.split(' ').map(file));
  const outcomes = { opened: 0, InputError: 0, StopError: 0 };
  const rounds = Number(process.env.SEEDS ?? 200);
  for (let round = 0; round < rounds; round++) {
    const files = random.pick(sets).map((bytes) => Buffer.from(bytes));
    const victim = random.pick(files);
    for (let count = 1 + random.below(6); count > 0; count--) {
      const at = random.below(victim.length);
      victim.fill(
        random.pick([0, 1, 0x80, 0xff, random.below(256)]),
        at,
        Math.min(at + random.pick([1, 1, 2, 8]), victim.length),
      );
    }
    try {
      const memory = new Memory({ capacity: 2 ** 21 });
      openLibrary(files, {}, { memory, engine: 'interpreter', stackSize: 4096, maxInstructions: 1000 }).close();
      outcomes.opened++;
    } catch (error) {
      if (!(error instanceof InputError || error instanceof StopError)) expect.fail(`round ${round}: ${error.stack}`);
      outcomes[error.name]++;
    }
  }
  expect(Math.min(outcomes.opened, outcomes.InputError)).toBeGreaterThan(rounds / 10);
});
