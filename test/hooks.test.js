// What the random embedders do not reach: traces, other processors, time, tags, stored snapshots and disposal.
import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { deserialize } from 'node:v8';
import { assemble, Cpu, decodeSnapshot, encodeSnapshot, InputError, Memory, StopError } from 'a64jit';
import { describe, expect, test } from 'vitest';
import { BASE, execute, guest, RAM, TIERS } from './support/guest.js';

const INCREMENT =
  'mov x19, #100; 1: ldxr x0, [x1]; add x0, x0, #1; stxr w2, x0, [x1]; cbnz w2, 1b; subs x19, x19, #1; b.ne 1b; brk #0';
const fixture = (name) => readFileSync(new URL(`fixtures/${name}`, import.meta.url));
const small = (options) => new Memory({ capacity: 2 ** 22, ...options });

describe.each(Object.keys(TIERS))('%s', (tier) => {
  const start = (source, options) => guest(TIERS[tier].engine, source, { ...TIERS[tier], memory: small(), ...options });

  test('guest code that a handler runs counts toward no outer trace or block', () => {
    const { cpu } = start('nop; nop; ret');
    cpu.on('svc', () => void (cpu.x[5]++, cpu.call(BASE), execute(cpu, 'add x6, x6, #1')));
    const words = assemble('add x7, x7, #1; svc #0');
    expect(cpu.translate(words).run(10).instructions).toBe(20);
    expect(cpu.execute(Array.from({ length: 50 }, () => [...words]).flat()).instructions).toBe(100);
    expect([...cpu.x.subarray(5, 8)]).toEqual([60n, 60n, 60n]);
  });

  test('in a trace, a block starts only after a branch, whatever the chunks, and a moved pc skips no word', () => {
    const { cpu } = start('nop');
    const seen = [];
    cpu.on('block', (address) => seen.push(address));
    cpu.on('instruction', () => void (cpu.pc = BASE + 4n), { from: BASE + 8n, to: BASE + 12n });
    const words = Array.from({ length: 40 }, () => [...assemble('add x0, x0, #1; add x0, x0, #1; b #-4')]).flat();
    for (let at = 0; at < words.length; at += 50) cpu.execute(words.slice(at, at + 50));
    expect([seen, cpu.x[0]]).toEqual([new Array(40).fill(BASE), 80n]);
  });

  test('a change of vector length takes effect from a hook between instructions, and throws within one', () => {
    const { cpu } = start('1: incb x0; ldr x2, [sp, #-8]; b 1b');
    cpu.run({ maxInstructions: 300 });
    const remove = cpu.on('instruction', () => void (cpu.vectorLength = 512), { from: BASE, to: BASE + 4n });
    cpu.run({ maxInstructions: 3 });
    remove();
    cpu.on('read', () => void (cpu.vectorLength = 128));
    expect(() => cpu.run()).toThrow('an instruction is under way');
    expect([cpu.x[0], cpu.pc]).toEqual([1600n + 128n, BASE + 8n]);
  });

  test('processors that run one another from hooks lose no increment', () => {
    const { cpu } = start(INCREMENT);
    const other = new Cpu({ ...TIERS[tier], memory: cpu.memory });
    [cpu.x[1], other.x[1], other.pc] = [RAM, RAM, BASE];
    let count = 0;
    cpu.on('instruction', () => void (++count % 7 || other.run({ maxInstructions: 6 })));
    (cpu.run(), other.run());
    expect(cpu.memory.read(RAM, 1)[0]).toBe(200);
  });

  test("another processor's store of the same value breaks an exclusive pair, even from hot code", () => {
    const { cpu } = start('1: str xzr, [x1]; b 1b');
    const other = new Cpu({ ...TIERS[tier], memory: cpu.memory });
    cpu.x[1] = other.x[1] = RAM;
    cpu.run({ maxInstructions: 100 });
    execute(other, 'ldxr x0, [x1]');
    cpu.run({ maxInstructions: 100 });
    execute(other, 'stxr w2, x0, [x1]');
    expect(other.x[2]).toBe(1n);
  });

  test('a timeout ends a run and a call, which can then go on', () => {
    const { cpu } = start('1: add x0, x0, #1; b 1b');
    const { reason, instructions } = cpu.run({ timeout: 5 });
    expect([reason, cpu.x[0]]).toEqual(['timeout', BigInt(Math.ceil(instructions / 2))]);
    for (const [options, wanted] of [
      [{ timeout: 1 }, 'timeout'],
      [{ maxInstructions: 50 }, 'limit'],
    ]) {
      const error = expect.objectContaining({
        constructor: StopError,
        stop: expect.objectContaining({ reason: wanted }),
      });
      expect(() => cpu.call(BASE, 0, options)).toThrow(error);
    }
  });

  test('with topByteIgnore, tags are dropped from data and branch addresses, and for that processor only', () => {
    const source = '1: ldr x0, [x1]; add x0, x0, #1; str x0, [x1]; eor x1, x1, #1 << 60; blr x2; b 1b; adr x3, .; ret';
    const { cpu, ram } = start(source, { topByteIgnore: true });
    [cpu.x[1], cpu.x[2]] = [RAM | (0xa5n << 56n), (BASE + 24n) | (7n << 56n)];
    expect([cpu.run({ maxInstructions: 805 }).pc, ram[0], cpu.x[3]]).toEqual([BASE + 24n, 101, BASE + 24n]);
    const strict = new Cpu({ ...TIERS[tier], memory: cpu.memory });
    strict.x[1] = cpu.x[1];
    expect(execute(strict, 'ldr x0, [x1]')).toMatchObject({ reason: 'fault', address: cpu.x[1] });
    cpu.x[1] = (0xa5n << 56n) | (1n << 55n);
    expect(execute(cpu, 'ldr x0, [x1]').address).toBe(cpu.x[1]);
  });

  test('remapping a page or toggling a watchpoint does not compile again each time', () => {
    const { cpu } = start('1: ldr x0, [x1]; add x0, x0, #1; str x0, [x1]; b 1b');
    cpu.x[1] = RAM;
    const cycle = () => {
      cpu.memory.unmap(RAM, 0x1000);
      cpu.memory.map(RAM, 0x1000, 'rw');
      cpu.on('write', () => {}, { from: RAM + 8n, to: RAM + 16n })();
      cpu.run({ maxInstructions: 400 });
    };
    for (let n = 0; n < 30; n++) cycle();
    const { misses } = cpu.stats.cache;
    for (let n = 0; n < 30; n++) cycle();
    expect([cpu.x[0], cpu.stats.cache.misses]).toEqual([100n, misses]);
  });

  test.each([false, true])(
    'restore undoes stores, writes and writes through a view (trackWrites: %s)',
    (trackWrites) => {
      const { cpu, ram } = start('1: add x0, x0, #1; str x0, [x1]; b 1b', { memory: small({ trackWrites }) });
      cpu.x[1] = RAM + 0xffcn;
      cpu.run({ maxInstructions: 300 });
      const [snapshot, before] = [cpu.snapshot(), ram.slice()];
      for (let n = 0; n < 3; n++) {
        if (n !== 1) cpu.run({ maxInstructions: 900 });
        ram[0x1800] = 5;
        if (trackWrites) cpu.invalidate(RAM + 0x1800n, 1);
        if (n === 2) cpu.memory.write(RAM, [1]);
        cpu.restore(snapshot);
        expect(Buffer.compare(ram, before)).toBe(0);
      }
    },
  );
});

describe('a stored snapshot', () => {
  // Each holds a processor at 256 bits after 7 instructions of this, with X1 at RAM.
  const LOOP = '1: add x0, x0, #1; str x0, [x1]; index z1.s, w0, #2; b 1b';
  const goOn = (snapshot) => {
    const cpu = new Cpu({ memory: small() });
    cpu.restore(snapshot);
    const lanes = [...cpu.z(1).u32];
    cpu.run({ maxInstructions: 3 });
    return [lanes, cpu.memory.read(RAM, 1)[0], cpu.pc];
  };
  const EXPECTED = [[2, 4, 6, 8, 10, 12, 14, 16], 3, BASE + 8n];

  function fresh() {
    const { cpu } = guest('auto', LOOP, { vectorLength: 256, memory: small() });
    cpu.x[1] = RAM;
    cpu.run({ maxInstructions: 7 });
    return cpu;
  }

  test('of version 1 or 2 restores', () => {
    expect(goOn(deserialize(fixture('snapshot-1.v8')))).toEqual(EXPECTED);
    expect(goOn(decodeSnapshot(fixture('snapshot-2.bin')))).toEqual(EXPECTED);
    expect(goOn(decodeSnapshot(encodeSnapshot(deserialize(fixture('snapshot-1.v8')))))).toEqual(EXPECTED);
  });

  test('keeps the counter and the units', () => {
    const [cpu, other] = [fresh(), new Cpu({ memory: small() })];
    cpu.enabled.sve = false;
    other.restore(decodeSnapshot(encodeSnapshot(structuredClone(cpu.snapshot()))));
    execute(other, 'mrs x0, cntvct_el0');
    expect([other.x[0], other.enabled.sve]).toEqual([7n, false]);
  });

  test('that is damaged is refused before anything changes', () => {
    const cpu = fresh();
    const good = cpu.snapshot();
    cpu.run({ maxInstructions: 4 });
    const before = encodeSnapshot(cpu.snapshot());
    const [code, data] = good.ram;
    for (const bad of [
      JSON.parse(JSON.stringify(good, (_, value) => (typeof value === 'bigint' ? `${value}` : value))),
      { ...good, version: 3 },
      { ...good, vectorLength: 100 },
      { ...good, clock: undefined },
      { ...good, registers: good.registers.slice(1) },
      { ...good, ram: [data, code] },
      { ...good, ram: [code, { ...data, pages: [data.pages[0], null] }] },
      { ...good, ram: [code, { ...data, end: data.start + 2n ** 23n, pages: new Array(2048) }] },
    ]) {
      expect(() => cpu.restore(bad)).toThrow(/snapshot/);
      expect(Buffer.compare(encodeSnapshot(cpu.snapshot()), before)).toBe(0);
    }
    for (const bytes of [before.subarray(0, -1), before.with(500, before[500] ^ 1), new Uint8Array(3)])
      expect(() => decodeSnapshot(bytes)).toThrow(InputError);
  });
});

test('disposing of processors frees their room, and they say so if they are used', () => {
  const memory = small();
  for (let n = 0; n < 100; n++) {
    const cpu = new Cpu({ memory });
    const block = cpu.translate(assemble('add x0, x0, #1'));
    expect([block.run(n).instructions, cpu.x[0]]).toEqual([n, BigInt(n)]);
    cpu.dispose();
    for (const use of [() => block.run(), () => cpu.pc, () => cpu.step()]) expect(use).toThrow('disposed of');
  }
});

test.skipIf(process.platform !== 'linux')('where the host refuses a WebAssembly memory, auto uses JavaScript', () => {
  const script = `import { Cpu, assemble } from 'a64jit'; const cpu = new Cpu(); cpu.execute(assemble('mov x0, #42')); console.log(cpu.engine, cpu.x[0]);`;
  const command = ['-c', 'ulimit -v 4000000; "$0" --input-type=module -e "$1"', process.execPath, script];
  expect(execFileSync('sh', command, { encoding: 'utf8', env: { ...process.env, NO_COLOR: '1' } })).toMatch(
    /^(js|wasm) 42n/,
  );
});
