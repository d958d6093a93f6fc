// The interpreter's loops on words, against the IR's own definitions on BigInts.
import { expect, test } from 'vitest';
import { Z } from '../runtime/layout.js';
import { Memory } from '../runtime/memory.js';
import { RegisterFile } from '../runtime/register-file.js';
import { GuestAccess } from '../src/backends/interpreter/guest-access.js';
import { interpret } from '../src/backends/interpreter/interpreter.js';
import * as ir from '../src/ir/arithmetic.js';
import { knownLane, series } from '../src/ir/constants.js';
import { read, stateWrite } from '../src/ir/function.js';
import * as lanes from '../src/ir/lanes.js';
import { laneType } from '../src/ir/value.js';
import { assemble } from '../src/assembler/assemble.js';
import { decode } from '../src/isa/decode.js';
import { record } from '../src/isa/recording.js';
import { Random } from './support/random.js';

const LANES = 4;
const WIDTHS = [1, 7, 8, 16, 31, 32, 33, 63, 64, 65, 96, 128];

function machine() {
  const memory = new Memory({ capacity: 2 ** 21 });
  const [registers, guest] = [new RegisterFile(memory.space.arena), new GuestAccess(memory.space)];
  registers.vectorLength = 128;
  const run = (text) => {
    const [word] = assemble(text);
    return interpret(
      record(decode(word).form, word, { vectorLength: 128, position: 0 }).step(),
      registers,
      guest,
    )(word);
  };
  return { memory, registers, guest, run };
}

/** A function of two vectors. The builders fold it by the definitions when the vectors are constants. */
function randomExpression(random, depth) {
  if (depth === 0) {
    const [which, bits, signed] = [random.below(2), random.pick(WIDTHS), random.chance(0.5)];
    return (inputs) => ir.wrap(inputs[which], bits, signed);
  }
  const [a, b] = [randomExpression(random, depth - 1), randomExpression(random, random.below(depth))];
  const [bits, signed, amount] = [random.pick(WIDTHS), random.chance(0.5), random.below(70)];
  const binary = ['add', 'sub', 'mul', 'and', 'or', 'xor', 'min', 'max', 'eq', 'lt'];
  const op = random.pick([
    ...binary.map((name) => ir[name]),
    ...['wrap', 'saturate', 'overflows'].map((name) => (x) => ir[name](x, bits, signed)),
    ...['bitLength', 'popcount'].map((name) => (x) => ir[name](ir.abs(x))),
    ...['shl', 'shr'].flatMap((name) => [(x) => ir[name](x, amount), (x, y) => ir[name](x, ir.wrap(y, 7))]),
    ...['add', 'or', 'max'].map((name) => (x) => lanes.repeatLanes(lanes.reduce(name, x, 2), 2)),
    (x) => ir.abs(x),
    (x) => ir.ones(ir.wrap(x, 7)),
    (x) => ir.shr(ir.add(ir.shl(x, 1), bits), amount),
    (x, y) => ir.div(ir.wrap(x, 64), ir.wrap(y, Math.min(bits, 64))),
    (x, y) => ir.select(ir.lt(x, y), y, x),
    (x, y) => lanes.lookup(x, ir.wrap(y, 3)),
    (x, y) => lanes.permute([x, y], LANES, (i) => (i * 3 + amount) % (2 * LANES)),
    (x) => lanes.slice(lanes.cast(x, 64, 16, signed), amount % 8, LANES),
    (x) => lanes.unpack(lanes.pack(ir.wrap(x, 1), 16), LANES, 8),
  ]);
  return (inputs) => op(a(inputs), b(inputs));
}

test('random expressions give what their definitions do, at every width', () => {
  const random = new Random(9);
  const { registers, guest } = machine();
  const { u64 } = registers.views;
  const getLane = (place, lane) => u64[place / 8 + lane * 2] | (u64[place / 8 + lane * 2 + 1] << 64n);
  const places = [Z, Z + 256];
  for (let round = 0; round < 3000; round++) {
    const expression = randomExpression(random, 1 + random.below(3));
    const bits = random.pick([32, 64, 128]);
    const value = expression(places.map((place) => read('state', place, laneType(128, false), LANES, 0)));
    const step = { guards: [], writes: [stateWrite(Z + 512, 128, ir.wrap(value, bits), 0)] };
    for (const place of places)
      random.fillLanes(registers.views.u8.subarray(place, place + LANES * 16), random.pick([32, 64]));
    interpret(step, registers, guest)(0);
    const expected = expression(places.map((place) => series(LANES, (lane) => getLane(place, lane))));
    for (let lane = 0; lane < LANES; lane++)
      expect(getLane(Z + 512, lane), `round ${round}`).toBe(BigInt.asUintN(bits, knownLane(expected, lane)));
  }
});

test('registers are read before the first access, and written after the last', () => {
  const { memory, registers, guest, run } = machine();
  const seen = [];
  memory.map(0x1000, 0x1000, 'rw');
  memory.write(0x1000, BigUint64Array.of(5n, 6n));
  for (const access of ['read', 'write']) memory.space.watch(access, { start: 0x1000n, end: 0x2000n });
  guest.observer = (access, address, size, value) => {
    seen.push([access, address, size, value, registers.get(16)]);
    registers.set(0, 0n);
    registers.set(8, 0n);
  };
  registers.set(0, 0x1000n);
  registers.set(8, 10n);
  run('ldadd x1, x2, [x0]');
  expect(seen).toEqual([
    ['read', 0x1000n, 8, 5n, 0n],
    ['write', 0x1000n, 8, 15n, 0n],
  ]);
  expect(registers.get(16)).toBe(5n);
});

test.each([
  ['ldr xzr, [x0]', ['read']],
  ['swp x1, xzr, [x0]', ['read', 'write']],
])('%s still makes its load', (text, accesses) => {
  const { memory, registers, guest, run } = machine();
  const seen = [];
  memory.map(0x1000, 0x1000, 'rw');
  memory.space.watch('read', { start: 0x1000n, end: 0x2000n });
  guest.observer = (access) => seen.push(access);
  registers.set(0, 0x1008n);
  run(text);
  expect(seen).toEqual(accesses);
});

test('the top byte of an address is ignored on request, unless bit 55 is set', () => {
  const { memory, registers, guest, run } = machine();
  memory.map(0x1000, 0x1000, 'rw');
  memory.write(0x1000, BigUint64Array.of(5n));
  registers.set(0, 0xab00_0000_0000_1000n);
  expect(run('ldr x1, [x0]')).toMatchObject({ cause: 'unmapped', address: 0xab00_0000_0000_1000n });
  guest.ignoresTopByte = true;
  expect(run('ldr x1, [x0]')).toBeUndefined();
  expect([registers.get(8), guest.lastAddress]).toEqual([5n, 0x1000n]);
  expect(run('ldr x1, [x0, #4096]')).toMatchObject({ cause: 'unmapped', address: 0x2000n });
  registers.set(0, 0xab80_0000_0000_1000n);
  expect(run('ldr x1, [x0]')).toMatchObject({ cause: 'unmapped', address: 0xab80_0000_0000_1000n });
});
