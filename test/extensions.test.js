// Pointer authentication, LSE2 and the ID registers. Expected values are from Arm's pseudocode and register descriptions.
import { assemble, Cpu, Memory } from 'a64jit';
import { describe, expect, test } from 'vitest';
import { ENGINES } from './support/machine.js';

const RAM = 0x10000n;

function machine(options) {
  const memory = new Memory({ capacity: 2 ** 21 });
  memory.map(RAM, 0x1000, 'rwx');
  return new Cpu({ memory, compileThreshold: 0, ...options });
}

const run = (cpu, source) => cpu.translate(assemble(source)).run();

describe.each(ENGINES)('the %s engine', (engine) => {
  test('pointers are not signed, and authenticated branches and loads use them as they are', () => {
    const cpu = machine({ engine });
    const program = assemble(
      `adr x1, twice; pacia x1, sp; blraa x1, sp; paciza x1; blrabz x1; adr x2, data; pacda x2, x1
      ldraa x3, [x2, #8]!; ldrab x4, [x2, #-8]; pacga x5, x1, x2; adr x6, end; brab x6, x1
      twice: paciasp; add x0, x0, x0; retaa
      end: brk #0
      .balign 8
      data: .quad 11, 22`,
      { address: RAM },
    );
    cpu.memory.write(RAM, program);
    cpu.x.set([3n, 0n, 0n, 0n, 0n, 1n]);
    cpu.pc = RAM;
    expect(cpu.run()).toMatchObject({ reason: 'breakpoint', pc: RAM + 60n });
    expect([...cpu.x.subarray(0, 6)]).toEqual([12n, RAM + 48n, RAM + 72n, 22n, 11n, 0n]);
  });

  test('XPAC copies bit 55 over the bits above a 48-bit address', () => {
    const cpu = machine({ engine });
    cpu.x.set([0x122a_8765_4321_0004n, 0x12aa_0765_4321_0004n]);
    cpu.x[30] = 0x007f_0000_0040_0000n;
    run(cpu, 'xpaci x0; xpacd x1; hint #7');
    expect([cpu.x[0], cpu.x[1], cpu.x[30]]).toEqual([0x8765_4321_0004n, 0xffff_0765_4321_0004n, 0x40_0000n]);
  });

  test('without pointer authentication, its hints do nothing and the rest is undefined', () => {
    const cpu = machine({ engine, features: { pauth: false } });
    cpu.x[30] = 0x007f_0000_0040_0000n;
    expect(run(cpu, 'xpaclri; paciasp; xpaci x30')).toMatchObject({ reason: 'undefined', instructions: 2 });
    expect(cpu.x[30]).toBe(0x007f_0000_0040_0000n);
  });

  test.each([
    ['ldar x1, [x0]', 8],
    ['stlrh w1, [x0]', 2],
    ['ldapur w1, [x0]', 4],
    ['ldxr w1, [x0]', 4],
    ['ldxp x1, x2, [x0]', 16],
    ['casp w2, w3, w4, w5, [x0]', 8],
    ['swp x1, x2, [x0]', 8],
  ])('%s faults only if it crosses a multiple of 16', (source, size) => {
    const cpu = machine({ engine });
    const block = cpu.translate(assemble(source));
    for (let offset = 0; offset < 16; offset++) {
      cpu.x[0] = RAM + BigInt(offset);
      const fault = { reason: 'fault', cause: 'alignment', address: cpu.x[0] };
      expect(block.run()).toMatchObject(offset + size > 16 ? fault : { reason: 'end' });
    }
  });

  test('the ID registers describe every feature', () => {
    const cpu = machine({ engine });
    const expected = {
      midr_el1: 0x000f_a640n,
      mpidr_el1: 0x8000_0000n,
      revidr_el1: 0n,
      id_aa64pfr0_el1: 0x0001_0001_0011_0011n,
      id_aa64pfr1_el1: 0n,
      id_aa64zfr0_el1: 0x0110_1101_0011_0021n,
      id_aa64isar0_el1: 0x0021_1111_1021_2120n,
      id_aa64isar1_el1: 0x0011_1011_1021_1102n,
      id_aa64mmfr2_el1: 0x0000_0001_0000_0000n,
      s3_0_c0_c7_7: 0n,
    };
    cpu.x.fill(1n);
    run(
      cpu,
      Object.keys(expected)
        .map((name, n) => `mrs x${n}, ${name}`)
        .join(';'),
    );
    expect(Object.fromEntries(Object.keys(expected).map((name, n) => [name, cpu.x[n]]))).toEqual(expected);
  });
});

/** A register, the lowest bit and the least value of a field, and an instruction that this promises. */
const PROMISES = [
  ['pfr0', 16, 1, 'fadd h0, h0, h0'],
  ['pfr0', 20, 1, 'fadd v0.8h, v0.8h, v0.8h'],
  ['pfr0', 32, 1, 'cntb x1'],
  ['zfr0', 0, 1, 'pmul z0.b, z0.b, z0.b'],
  ['zfr0', 4, 2, 'pmullb z0.q, z0.d, z0.d'],
  ['zfr0', 16, 1, 'bext z0.b, z0.b, z0.b'],
  ['zfr0', 20, 1, 'bfdot z0.s, z0.h, z0.h'],
  ['zfr0', 32, 1, 'rax1 z0.d, z0.d, z0.d'],
  ['zfr0', 40, 1, 'sm4e z0.s, z0.s, z0.s'],
  ['zfr0', 44, 1, 'smmla z0.s, z0.b, z0.b'],
  ['zfr0', 52, 1, 'fmmla z0.s, z0.s, z0.s'],
  ['zfr0', 56, 1, 'fmmla z0.d, z0.d, z0.d'],
  ['isar0', 4, 2, 'pmull v0.1q, v0.1d, v0.1d'],
  ['isar0', 8, 1, 'sha1h s0, s0'],
  ['isar0', 12, 1, 'sha256su0 v0.4s, v0.4s'],
  ['isar0', 12, 2, 'sha512su0 v0.2d, v0.2d'],
  ['isar0', 16, 1, 'crc32b w1, w1, w1'],
  ['isar0', 20, 2, 'swp x1, x1, [x2]'],
  ['isar0', 28, 1, 'sqrdmlah s0, s0, s0'],
  ['isar0', 32, 1, 'rax1 v0.2d, v0.2d, v0.2d'],
  ['isar0', 36, 1, 'sm3partw1 v0.4s, v0.4s, v0.4s'],
  ['isar0', 40, 1, 'sm4e v0.4s, v0.4s'],
  ['isar0', 44, 1, 'sdot v0.4s, v0.16b, v0.16b'],
  ['isar0', 48, 1, 'fmlal v0.4s, v0.4h, v0.4h'],
  ['isar0', 52, 2, 'axflag'],
  ['isar1', 8, 1, 'paciza x1'],
  ['isar1', 12, 1, 'fjcvtzs w1, d0'],
  ['isar1', 16, 1, 'fcadd v0.4s, v0.4s, v0.4s, #90'],
  ['isar1', 20, 2, 'ldapur x1, [x2]'],
  ['isar1', 28, 1, 'pacga x1, x1, x1'],
  ['isar1', 32, 1, 'frint32z s0, s0'],
  ['isar1', 44, 1, 'bfcvt h0, s0'],
  ['isar1', 52, 1, 'smmla v0.4s, v0.16b, v0.16b'],
];

const FEATURES =
  `crc32 lse rcpc flagm rdm dotprod i8mm sve sve2 bitperm f64mm fp16 fp16fml bf16 fcma frintts jscvt f32mm
  aes sha2 sha3 sm4 sve2-aes sve2-sha3 sve2-sm4 pauth`.split(/\s+/);

test.each(FEATURES)('without %s, the ID registers promise exactly the instructions that run', (feature) => {
  const cpu = machine({ engine: 'interpreter', vectorLength: 256, features: { [feature]: false } });
  cpu.x[2] = RAM;
  const runs = PROMISES.map(([register, bit, level, source]) => {
    const { reason } = cpu.execute(assemble(`mrs x0, id_aa64${register}_el1; ${source}`));
    expect(reason, source).toBe(((cpu.x[0] >> BigInt(bit)) & 15n) >= level ? 'end' : 'undefined');
    return reason === 'end';
  });
  expect(runs).toContain(false);
});
