// What an embedder relies on, each on code that is already hot.
import { assemble, Cpu, Memory, StopError } from 'a64jit';
import { describe, expect, test } from 'vitest';
import { BASE, execute, guest as newGuest, RAM, TIERS } from './support/guest.js';

const COUNT = 'loop: add x0, x0, #1; add x1, x1, #2; b loop';
const SUM = 'loop: ldr x2, [x1], #8; add x0, x0, x2; add x3, x3, #1; b loop';

describe.each(Object.keys(TIERS))('%s', (tier) => {
  const { engine } = TIERS[tier];
  const guest = (source, options) => newGuest(engine, source, { ...TIERS[tier], ...options });

  function hot(source, instructions = 300, prepare = () => {}) {
    const made = guest(source);
    prepare(made.cpu);
    expect(made.cpu.run({ maxInstructions: instructions }).reason).toBe('limit');
    if (engine !== 'interpreter') expect(made.cpu.stats.instructions[engine]).toBeGreaterThan(instructions / 2);
    return made;
  }

  test('instruction limits are exact', () => {
    const { cpu } = hot(COUNT);
    let total = 300;
    for (const limit of [0, 1, 2, 3, 4, 100, 1001, 50_000]) {
      total += limit;
      expect(cpu.run({ maxInstructions: limit })).toEqual({
        reason: 'limit',
        instructions: limit,
        pc: BASE + BigInt((total % 3) * 4),
      });
      expect(cpu.x[0]).toBe(BigInt(Math.ceil(total / 3)));
    }
  });

  test('a stop address applies to code already translated, and only while it is given', () => {
    const { cpu } = hot(COUNT);
    expect(cpu.run({ until: BASE + 4n, maxInstructions: 99 })).toEqual({
      reason: 'until',
      pc: BASE + 4n,
      instructions: 1,
    });
    expect(cpu.run({ maxInstructions: 999 }).reason).toBe('limit');
    expect(cpu.run({ until: [BASE, 0x999] })).toMatchObject({ reason: 'until', instructions: 2 });
  });

  test('a later hook sees the true pc, registers and flags, within its range, until it is removed', () => {
    const { cpu } = hot('loop: add x0, x0, #1; cmp x0, #101; b loop');
    const seen = [];
    const remove = cpu.on('instruction', (address) => seen.push([address, cpu.pc, cpu.x[0], cpu.nzcv]), {
      from: BASE + 8n,
      to: BASE + 12n,
    });
    cpu.run({ maxInstructions: 6 });
    remove();
    cpu.run({ maxInstructions: 60 });
    expect(seen).toEqual([
      [BASE + 8n, BASE + 8n, 101n, 0b0110],
      [BASE + 8n, BASE + 8n, 102n, 0b0010],
    ]);
  });

  test('stop from an instruction hook comes before the instruction, and block hooks fire once a block', () => {
    const { cpu } = hot(COUNT);
    const blocks = [];
    cpu.on('block', (address) => blocks.push(address));
    cpu.on('instruction', () => cpu.x[0] === 102n && cpu.stop(), { from: BASE + 4n });
    expect(cpu.run()).toEqual({ reason: 'requested', pc: BASE + 4n, instructions: 4 });
    expect([cpu.x[1], blocks]).toEqual([202n, [BASE, BASE]]);
  });

  test('memory hooks see each access in their range', () => {
    const { cpu } = hot(
      'loop: ldr w2, [x1]; add w2, w2, #1; strh w2, [x1]; ldr x3, [x1, #64]; b loop',
      500,
      (c) => (c.x[1] = RAM),
    );
    const seen = [];
    for (const event of ['read', 'write'])
      cpu.on(event, (...args) => seen.push([event, ...args, cpu.pc]), { from: RAM, to: RAM + 8n });
    cpu.run({ maxInstructions: 5 });
    expect(seen).toEqual([
      ['read', RAM, 4, 100n, BASE],
      ['write', RAM, 2, 101n, BASE + 8n],
    ]);
  });

  test('a fault is precise, and can be resumed', () => {
    const { cpu } = hot(SUM, 300, (c) => (c.x[1] = RAM + 4n));
    const stop = cpu.run();
    expect(stop).toMatchObject({
      reason: 'fault',
      pc: BASE,
      address: RAM + 0x2000n,
      access: 'read',
      cause: 'unmapped',
    });
    expect([cpu.x[1], cpu.x[3]]).toEqual([RAM + 0x1ffcn, 1023n]);
    cpu.memory.map(RAM + 0x2000n, 0x1000, 'r')[0] = 7;
    cpu.run({ maxInstructions: 4 });
    expect(cpu.x[0]).toBe(7n << 32n);
  });

  test('a store that faults half way writes nothing', () => {
    const { cpu, ram } = guest('stp x0, x0, [x1, #8]!');
    [cpu.x[0], cpu.x[1]] = [-1n, RAM + 0x1ff0n];
    expect(cpu.step()).toMatchObject({ reason: 'fault', access: 'write', instructions: 0 });
    expect([ram.some(Boolean), cpu.x[1]]).toEqual([false, RAM + 0x1ff0n]);
  });

  test('writes to code drop what they outdate', () => {
    const { cpu, code } = hot(COUNT);
    const gain = () => {
      const before = cpu.x[0];
      cpu.run({ maxInstructions: 300 });
      return (cpu.x[0] - before) / 100n;
    };
    cpu.memory.write(BASE, assemble('add x0, x0, #5'));
    expect(gain()).toBe(5n);
    code.set(new Uint8Array(assemble('add x0, x0, #7').buffer));
    cpu.invalidate(BASE, 4);
    expect(gain()).toBe(7n);
    [cpu.x[4], cpu.x[5]] = [BigInt(assemble('add x0, x0, #9')[0]), BASE];
    execute(cpu, 'str w4, [x5]');
    cpu.pc = BASE;
    expect(gain()).toBe(9n);
  });

  test('a store to the very next instruction takes effect', () => {
    const { cpu } = hot('loop: str w4, [x5]; next: add x0, x0, #1; b loop', 300, (c) => (c.x[5] = RAM));
    [cpu.x[4], cpu.x[5]] = [BigInt(assemble('add x0, x0, #50')[0]), BASE + 4n];
    cpu.run({ maxInstructions: 2 });
    expect(cpu.x[0]).toBe(150n);
  });

  test('a remap or a change of permission applies to hot code and hot data', () => {
    const { cpu } = hot('loop: ldr x0, [x1]; str x0, [x1, #8]; b loop', 300, (c) => (c.x[1] = RAM));
    cpu.memory.protect(RAM, 0x1000, 'r');
    expect(cpu.run()).toMatchObject({ reason: 'fault', cause: 'permission', instructions: 1 });
    cpu.memory.unmap(RAM, 0x2000);
    cpu.memory.map(0x500_0000, 0x2000, 'rw').fill(1);
    cpu.memory.map(RAM, 0x1000, 'rw')[0] = 42;
    cpu.run({ maxInstructions: 302 });
    expect(cpu.x[0]).toBe(42n);
    cpu.memory.protect(BASE, 0x1000, 'rw');
    expect(cpu.run()).toMatchObject({ reason: 'fault', access: 'execute', instructions: 0 });
  });

  test('a device sees each access once, whole and in order, and can stop the run', () => {
    const { cpu } = hot(
      'loop: ldr wzr, [x1, #1]; str q0, [x1, #16]; stp w2, w3, [x1]; b loop',
      400,
      (c) => (c.x[1] = RAM),
    );
    const seen = [];
    const device = {
      read: (...args) => BigInt(seen.push(args)),
      write: (...args) => seen.push(args) === 4 && cpu.stop(),
    };
    cpu.memory.mapDevice(0x900_0000, 0x1000, device);
    [cpu.x[1], cpu.x[2], cpu.x[3], cpu.v(0).u64[1]] = [0x900_0000n, 2n, 3n, 1n];
    expect(cpu.run()).toEqual({ reason: 'requested', pc: BASE + 12n, instructions: 3 });
    expect(seen).toEqual([
      [1, 4],
      [16, 16, 1n << 64n],
      [0, 4, 2n],
      [4, 4, 3n],
    ]);
  });

  test('addresses keep all 64 bits', () => {
    const { cpu, ram } = hot('loop: ldr x0, [x1]; b loop', 300, (c) => (c.x[1] = RAM));
    const high = 0xffff_0000_0000_0000n;
    ram[0] = 1;
    cpu.memory.map(high + RAM, 0x1000, 'r')[0] = 2;
    cpu.memory
      .map(high + BASE, 0x1000, 'rx')
      .set(new Uint8Array(assemble('loop: ldr x3, [x1]; adr x4, loop; b loop').buffer));
    cpu.x[1] = RAM + (1n << 32n);
    expect(cpu.run()).toMatchObject({ reason: 'fault', address: RAM + (1n << 32n) });
    [cpu.x[1], cpu.pc] = [high + RAM, high + BASE];
    expect(cpu.run({ maxInstructions: 301 }).pc).toBe(high + BASE + 4n);
    expect([cpu.x[3], cpu.x[4]]).toEqual([2n, high + BASE]);
  });

  test('inactive lanes neither fault nor touch a device', () => {
    const { cpu } = guest('loop: ld1w {z0.s}, p0/z, [x1]; st1w {z0.s}, p0, [x1]; ld1d {z1.d}, p0/z, [z2.d]; b loop', {
      vectorLength: 256,
    });
    const touched = [];
    cpu.memory.mapDevice(RAM + 0x2000n, 8, {
      read: (offset) => BigInt(touched.push(offset)),
      write: (offset) => touched.push(offset),
    });
    cpu.x[1] = RAM + 0x1ff8n;
    cpu.z(2).u64.set([RAM, RAM + 0x2000n, 0n, -1n]);
    cpu.p(0).set([0x11, 0, 0, 0]);
    expect([cpu.run({ maxInstructions: 400 }).reason, touched]).toEqual(['limit', []]);
  });

  test('switching a unit off traps hot code', () => {
    const { cpu } = hot('loop: add x0, x0, #1; add v0.4s, v0.4s, v1.4s; add z2.s, z2.s, z1.s; b loop', 400);
    cpu.enabled.sve = false;
    expect(cpu.run()).toMatchObject({ reason: 'trapped', unit: 'sve', instructions: 2 });
    Object.assign(cpu.enabled, { sve: true, simd: false });
    expect(cpu.run()).toMatchObject({ reason: 'trapped', unit: 'simd', instructions: 0 });
  });

  test('hot code follows a change of vector length', () => {
    const { cpu } = hot('loop: cntb x0; index z0.b, #1, #1; b loop');
    for (const bits of [384, 128, 2048]) {
      cpu.vectorLength = bits;
      cpu.run({ maxInstructions: 300 });
      expect([cpu.x[0], cpu.z(0).u8.at(-1)]).toEqual([BigInt(bits / 8), (bits / 8) % 256]);
    }
  });

  test('handlers supply system calls and unsupported instructions, and may call back into the guest', () => {
    const { cpu } = guest('svc #7; .inst 0x9ac11000; brk #1; double: add x0, x0, x0; ret');
    expect(cpu.run()).toMatchObject({ reason: 'svc', immediate: 7, pc: BASE + 4n, instructions: 1 });
    expect(cpu.run()).toMatchObject({
      reason: 'unsupported',
      word: 0x9ac11000,
      group: 'memory tagging',
      pc: BASE + 4n,
    });
    cpu.pc = BASE;
    cpu.on('svc', (immediate) => void cpu.call(BASE + 12n, immediate));
    cpu.on('unsupported', () => void cpu.x[0]++);
    expect([cpu.run().reason, cpu.pc, cpu.x[0]]).toEqual(['breakpoint', BASE + 8n, 15n]);
  });

  test('call passes arguments on the stack too, and throws if the function does not return', () => {
    const { cpu } = guest('ldp x8, x9, [sp]; sub x0, x8, x9; add x0, x0, x7; ret; udf #0');
    expect(cpu.call(BASE, 0, 0, 0, 0, 0, 0, 0, -1, 5n, 7)).toBe(2n ** 64n - 3n);
    expect(cpu.sp).toBe(RAM + 0x2000n);
    expect(() => cpu.call(BASE + 16n)).toThrow(
      expect.objectContaining({ constructor: StopError, stop: expect.objectContaining({ reason: 'undefined' }) }),
    );
  });

  test('a snapshot restores registers, RAM, the map and code, any number of times', () => {
    const { cpu, ram } = hot('loop: add x0, x0, #1; str x0, [x1]; b loop', 300, (c) => (c.x[1] = RAM));
    const snapshot = cpu.snapshot();
    for (const target of [cpu, cpu, new Cpu({ engine })]) {
      target.restore(snapshot);
      target.run({ maxInstructions: 30 });
      expect(target.memory.read(RAM, 1)[0]).toBe(110);
      expect(() => target.memory.read(0x4000, 1)).toThrow('not mapped');
      target.memory.write(BASE, assemble('add x0, x0, #3'));
      target.memory.map(0x4000, 0x1000, 'r');
      target.run({ maxInstructions: 60 });
    }
    expect(ram[0]).toBe(170);
  });

  test("processors that share a memory see each other, and break each other's exclusive accesses", () => {
    const { cpu } = hot(COUNT);
    const other = new Cpu({ engine, memory: cpu.memory });
    other.x.set([BigInt(assemble('add x0, x0, #3')[0]), BASE, RAM]);
    execute(other, 'str w0, [x1]');
    cpu.run({ maxInstructions: 3 });
    cpu.x[2] = RAM;
    execute(cpu, 'ldxr x3, [x2]');
    execute(other, 'str x0, [x2]');
    execute(cpu, 'stxr w4, x3, [x2]; ldxr x3, [x2]');
    execute(cpu, 'stxr w5, x3, [x2]');
    expect([cpu.x[0], cpu.x[4], cpu.x[5]]).toEqual([103n, 1n, 0n]);
  });

  test.each([false, true])("an embedder's own buffer holds everything (shared: %s)", (shared) => {
    const buffer = new WebAssembly.Memory({ initial: 64, maximum: 64, shared });
    const bytes = new Uint8Array(buffer.buffer).fill(0xaa);
    const { cpu, ram } = guest('loop: add x0, x0, #1; str x0, [sp, #-8]; b loop', {
      memory: new Memory({ buffer, offset: 2 ** 20 }),
    });
    cpu.run({ maxInstructions: 300 });
    expect([ram.buffer, ram[0x1ff8], cpu.x.buffer]).toEqual([buffer.buffer, 100, buffer.buffer]);
    expect(bytes.subarray(0, 2 ** 20).every((byte) => byte === 0xaa)).toBe(true);
  });

  test('a cache that overflows many times stays within its size, and right', () => {
    const loops = Array.from(
      { length: 60 },
      (_, n) => `mov x1, #12; ${n}: add x0, x0, #${n}; subs x1, x1, #1; b.ne ${n}b`,
    );
    const { cpu } = guest(`${loops.join('\n')}; ret`, { cacheSize: 20_000 });
    for (let round = 0; round < 6; round++) expect(cpu.call(BASE, 0)).toBe(BigInt(12 * 30 * 59));
    expect(cpu.stats.cache.size).toBeLessThanOrEqual(20_000);
    if (engine !== 'interpreter') expect(cpu.stats.cache.evictions).toBeGreaterThan(100);
  });
});

test('hundreds of processors can be made and dropped', () => {
  const words = assemble('add x0, x0, #1');
  for (let n = 0; n < 300; n++) expect(new Cpu().translate(words).run(n).instructions).toBe(n);
});

test('regions that call one another are joined, and still give the right sum', () => {
  const { cpu } = newGuest(
    'wasm',
    'mov x9, x30; 1: bl leaf; subs x1, x1, #1; b.ne 1b; ret x9; leaf: mov x2, #3; 2: add x0, x0, x2; subs x2, x2, #1; b.ne 2b; ret',
    { compileThreshold: 400 },
  );
  for (let n = 0; n < 500; n++) cpu.call(BASE + 20n, 0);
  expect(cpu.call(BASE, 0, 1_000_000)).toBe(6_000_000n);
  expect(cpu.stats.cache.hits).toBeLessThan(200_000);
});

test.each([
  [() => new Cpu({ vectorLength: 100 }), 'multiple of 128'],
  [() => new Cpu({ engine: 'fast' }), "unknown engine 'fast'"],
  [() => new Cpu({ features: { neon: false } }), "unknown feature 'neon'"],
  [() => new Cpu({ vl: 256 }), "unknown option 'vl'"],
  [() => new Cpu().z(32), 'from 0 to 31'],
  [() => new Cpu().execute('nop'), 'Uint32Array'],
  [() => new Cpu().run({ maxInstructions: -1 }), 'maxInstructions'],
  [() => new Cpu().on('fetch', () => {}), "unknown event 'fetch'"],
  [() => new Memory().map(100, 4096, 'r'), 'whole 4096-byte pages'],
  [() => new Memory().map(0, 4096, 'w'), 'permissions'],
  [() => new Memory().map(0, 2 ** 40, 'r'), 'no room'],
  [() => newGuest('auto', 'nop').cpu.memory.map(BASE, 4096, 'r'), 'already mapped'],
  [() => new Memory().write(0, [1]), 'not mapped'],
])('misuse throws: %s', (misuse, message) => expect(misuse).toThrow(message));
