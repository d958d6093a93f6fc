// What stitched code does beside copying instructions: calls, the stack's window, patched words and address translation.
import { assemble } from 'a64jit';
import { expect, test } from 'vitest';
import { BASE, guest, RAM, TIERS } from './support/guest.js';
import { Random } from './support/random.js';

const SEEDS = Number(process.env.SEEDS ?? 30);
const STITCHED = TIERS['stitched WebAssembly'];
const [STACK, OTHER_STACK, STACK_SIZE] = [0x7000_0000n, 0x6000_0000n, 0x40000n];

function machine(source, options = STITCHED) {
  const { cpu } = guest(options.engine, source, options);
  for (const top of [STACK, OTHER_STACK]) cpu.memory.map(top - STACK_SIZE, STACK_SIZE, 'rw');
  cpu.sp = STACK;
  return cpu;
}

/** Functions that call, jump to and return past one another, to any depth that the fuel in `x19` allows. */
function callGraph(random) {
  const count = 2 + random.below(6);
  const any = () => `F${random.below(count)}`;
  const unless = (lines) =>
    `tst x0, #${2 ** (1 + random.below(6)) - 1}; b.${random.pick(['eq', 'ne'])} 1f; ${lines}; 1:`;
  const pop = 'ldp x29, x30, [sp], #32';
  const statements = [
    () => `bl ${any()}`,
    () => unless(`bl ${any()}`),
    () => `adr x9, ${any()}; adr x8, ${any()}; tst x0, #4; csel x9, x9, x8, eq; blr x9`,
    () => unless(`${pop}; b ${any()}`),
    () => unless(`${pop}; adr x9, ${any()}; br x9`),
    () => unless(`${pop}; ret`),
    // As longjmp does.
    () => `tst x0, #0x1f0; b.ne 1f; adr x30, landing; ret; 1:`,
    () => `bl 1f; 1: eor x0, x0, x30`,
    () => `tst x0, #0x7c; b.ne 1f; svc #0; 1:`,
    () => `mov x1, #${1 + random.below(5)}; 2: add x0, x0, x1; subs x1, x1, #1; b.gt 2b`,
    () => `str x0, [sp, #16]; cmp x0, x19; b 1f; 1: cinc x0, x0, ${random.pick(['hi', 'lt', 'mi', 'vs'])}`,
    () => `cmn w0, w19; bl leaf; ldr x2, [sp, #16]; adc x0, x0, x2`,
  ];
  const body = (_, n) => `F${n}: cbz x19, leaf; sub x19, x19, #1; stp x29, x30, [sp, #-32]!
    madd x0, x0, x20, x19; ror x0, x0, #23
    ${Array.from({ length: 1 + random.below(4) }, () => random.pick(statements)()).join('\n')}
    ${pop}; ret`;
  return `mov x20, #0x9e37; mov x21, #${STACK}; mov x22, #${random.pick([STACK, STACK, OTHER_STACK])}
    landing: mov sp, x21; mov x21, x22; mov x22, sp; mov x19, #${random.pick([20, 400])}; add x0, x0, #1; bl F0; b landing
    leaf: ret
    ${Array.from({ length: count }, body).join('\n')}`;
}

function history(seed, source, options) {
  const random = new Random(seed);
  const cpu = machine(source, options);
  const log = [];
  const state = () => `${cpu.pc} ${cpu.sp} ${cpu.nzcv} ${cpu.x.join()}`;
  cpu.on('svc', () => void log.push(state()));
  for (let slice = 0; slice < 16; slice++) {
    const until = random.chance(0.1) ? BASE + BigInt(4 * random.below(80)) : undefined;
    const stop = cpu.run({ maxInstructions: random.pick([30, 700, 6000]) + random.below(99), until, resume: true });
    log.push(`${stop.reason} ${stop.instructions} ${state()}`);
  }
  return log;
}

test.each([...Array(SEEDS).keys()])('the call graph from seed %i stops where the interpreter does', (seed) => {
  const random = new Random(seed);
  const source = callGraph(random);
  const options = {
    engine: 'wasm',
    stitchThreshold: random.pick([0, 2, 12]),
    compileThreshold: random.pick([undefined, undefined, 150]),
    cacheSize: random.pick([2 ** 25, 2 ** 25, 15_000]),
    verify: true,
  };
  expect(history(seed, source, options), source).toEqual(history(seed, source, { engine: 'interpreter' }));
});

test('a guest may recurse far deeper than the host could', () => {
  const cpu = machine('1: cbz x0, 2f; sub x0, x0, #1; add x1, x1, #1; bl 1b; 2: brk #0');
  cpu.x[0] = 300_000n;
  expect([cpu.run().reason, cpu.x[1]]).toEqual(['breakpoint', 300_000n]);
});

test('a call goes to the new code when its callee has been rewritten', () => {
  const cpu = machine(
    'mov x9, x30; mov x1, #100; 1: bl 2f; subs x1, x1, #1; b.ne 1b; ret x9; .org 64; 2: add x0, x0, #1; ret',
  );
  for (const step of [1, 2, 3, 4, 5]) {
    cpu.memory.write(BASE + 64n, assemble(`add x0, x0, #${step}; ret`));
    expect(cpu.call(BASE, 0)).toBe(BigInt(100 * step));
  }
});

test('a word that keeps being patched runs as it is now, whatever it has become', () => {
  const cpu = machine('mov x1, #500; 1: add x0, x0, #1; add x0, x0, #1000; subs x1, x1, #1; b.ne 1b; ret');
  const patched = (line) => (cpu.memory.write(BASE + 4n, assemble(line)), cpu.call(BASE, 0));
  for (let step = 1; step < 9; step++) expect(patched(`add x0, x0, #${step}`)).toBe(BigInt(500 * (1000 + step)));
  const { invalidations } = cpu.stats.cache;
  expect(patched('sub x0, x0, #7')).toBe(500n * 993n);
  expect(patched('b .+8')).toBe(0n);
  expect(patched('adr x0, .')).toBe(BASE + 1004n);
  expect(() => patched('udf #0')).toThrow(/undefined/);
  expect(cpu.stats.cache.invalidations).toBe(invalidations);
});

test('an access off the stack pointer faults once its window has gone, and just past either end', () => {
  const cpu = machine('1: str x0, [sp, x2]; subs x1, x1, #1; b.ne 1b; brk #0');
  const stopWith = (offset) => {
    [cpu.pc, cpu.x[1], cpu.x[2]] = [BASE, 50n, offset];
    return cpu.run().reason;
  };
  const offsets = [-8n, -7n, -STACK_SIZE, -STACK_SIZE - 1n];
  expect(offsets.map(stopWith)).toEqual(['breakpoint', 'fault', 'breakpoint', 'fault']);
  cpu.memory.protect(STACK - 0x1000n, 0x1000, 'r');
  expect([-8n, -0x1008n].map(stopWith)).toEqual(['fault', 'breakpoint']);
});

test.each(Object.entries(TIERS))('%s keeps to a mapping, and never finds RAM at address 0', (_, options) => {
  for (const [load, size] of Object.entries({ 'ldrb w2': 1n, 'ldr x2': 8n, 'ldr q2': 16n, 'ldp q2, q3': 32n })) {
    const cpu = machine(`1: ${load}, [x0]; subs x1, x1, #1; b.ne 1b; brk #0`, options);
    const stopAt = (address) => {
      [cpu.pc, cpu.x[0], cpu.x[1]] = [BASE, address, 20n];
      return cpu.run().reason;
    };
    const last = RAM + 0x2000n - size;
    expect([RAM, STACK - 64n, last].map(stopAt), load).toEqual(Array(3).fill('breakpoint'));
    expect([last + 1n, RAM - 1n, 0n, 8n, 0x1000n, RAM + 2n ** 32n].map(stopAt), load).toEqual(Array(6).fill('fault'));
  }
});

test.each(Object.entries(TIERS))('%s tells apart mappings whose low address bits are the same', (_, options) => {
  const cpu = machine(
    '1: ldr x4, [x2]; add x0, x0, x4; str x0, [x2, #8]; eor x2, x2, x3; subs x1, x1, #1; b.ne 1b; ret',
    options,
  );
  const places = [2n ** 40n, 2n ** 41n];
  places.forEach((address, index) => (cpu.memory.map(address, 0x1000, 'rw')[0] = 3 + index * 4));
  expect(cpu.call(BASE, 0, 2000, places[0], places[0] ^ places[1])).toBe(10_000n);
  expect(places.map((address) => Buffer.from(cpu.memory.read(address + 8n, 2)).readUint16LE())).toEqual([9993, 10_000]);
});

test.each([0, 40])('an access that has kept to one mapping may go on to another, or lose it (threshold %i)', (runs) => {
  const source = '1: ldr x4, [x2]; add x0, x0, x4; str x0, [x2, #8]; subs x1, x1, #1; b.ne 1b; ret';
  const cpu = machine(source, { ...STITCHED, stitchThreshold: runs });
  const other = 2n ** 40n;
  cpu.memory.write(RAM, [3]);
  cpu.memory.map(other, 0x1000, 'rw')[0] = 5;
  const sumAt = (address) => cpu.call(BASE, 0, 300, address);
  expect(sumAt(RAM)).toBe(900n);
  cpu.memory.protect(RAM, 0x2000, 'r');
  expect(() => sumAt(RAM)).toThrow(/write/);
  expect(sumAt(other)).toBe(1500n);
  cpu.memory.unmap(other, 0x1000);
  cpu.memory.map(other * 2n, 0x1000, 'rw')[0] = 7;
  expect(() => sumAt(other)).toThrow(/read/);
  expect([other * 2n, STACK - 16n, other * 2n].map(sumAt)).toEqual([2100n, 0n, 2100n]);
});

test('a register that a device has changed is read again', () => {
  const cpu = machine('1: mov x3, #1; ldr x4, [x2]; add x0, x0, x3; subs x1, x1, #1; b.ne 1b; ret');
  cpu.memory.mapDevice(0x9000_0000, 8, { read: () => (cpu.x[3] = 4n), write() {} });
  expect(cpu.call(BASE, 0, 2000, 0x9000_0000)).toBe(8000n);
});

test('a call through a stub follows the stub to a new target', () => {
  const cpu = machine(`mov x9, x30; 1: bl 2f; subs x1, x1, #1; b.ne 1b; ret x9
    2: ldr x17, [x2]; br x17
    .org 0x100; add x0, x0, #1; ret
    .org 0x200; add x0, x0, #2; ret
    .org 0x300; add x0, x0, #3; ret`);
  for (const step of [1n, 2n, 1n, 3n]) {
    cpu.memory.write(RAM, BigUint64Array.of(BASE + step * 0x100n));
    expect(cpu.call(BASE, 0, 500, RAM)).toBe(500n * step);
  }
});

test.each(Object.entries(TIERS))('%s carries round a loop from flags of any kind', (_, options) => {
  const sum = '1: adcs x0, x0, xzr; adds x4, x2, x2; sub x1, x1, #1; cbnz x1, 1b; ret';
  const starts = { 'cmp x3, #0': 1n, 'cmp w3, #2': 0n, 'cmn x2, x2': 1n, 'cmn w3, w3': 0n, 'tst x3, x3': 0n };
  for (const [first, carry] of Object.entries(starts)) {
    const cpu = machine(`${first}; b 1f; ${sum}`, options);
    for (let run = 0; run < 20; run++) expect(cpu.call(BASE, 0, 50, 2n ** 63n, 1), first).toBe(49n + carry);
  }
});
