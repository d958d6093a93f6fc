// Expected values worked out from Arm's pseudocode: where QEMU departs from it, and for faults that emulators have had.
import { existsSync, readFileSync } from 'node:fs';
import { assemble, Cpu } from 'a64jit';
import { describe, expect, test } from 'vitest';
import { execute, guest, numberIn, RAM, setNumber } from './support/guest.js';
import { ENGINES, LENGTHS } from './support/machine.js';
import { Random } from './support/random.js';
import { REFERENCE } from './support/reference.js';

/** The rule of UZP: element p of the result is element 2p + part of the first source, then likewise the second. */
function unzipped(first, second, bits, esize, part) {
  const pairs = Math.floor(bits / esize / 2);
  const element = (source, e) => BigInt.asUintN(esize, source >> BigInt(e * esize));
  let result = 0n;
  for (let p = 0; p < pairs; p++)
    result |=
      (element(first, 2 * p + part) << BigInt(p * esize)) |
      (element(second, 2 * p + part) << BigInt((pairs + p) * esize));
  return result;
}

describe.each(ENGINES)('the %s engine', (engine) => {
  const run = (cpu, source) => cpu.translate(assemble(source)).run();

  test.each(LENGTHS)('UZP on predicates and quadwords at %i bits', (vectorLength) => {
    const [cpu, random] = [new Cpu({ engine, vectorLength }), new Random(vectorLength)];
    for (const part of [0, 1]) {
      for (const [letter, esize] of Object.entries({ b: 1, h: 2, s: 4, d: 8 })) {
        const [a, b] = [1, 2].map((n) => numberIn(random.fill(cpu.p(n))));
        run(cpu, `uzp${part + 1} p2.${letter}, p1.${letter}, p2.${letter}`);
        expect(numberIn(cpu.p(2))).toBe(unzipped(a, b, vectorLength / 8, esize, part));
      }
      const [a, b] = [1, 2].map((n) => numberIn(random.fill(cpu.z(n).u8)));
      const { reason } = run(cpu, `uzp${part + 1} z1.q, z1.q, z2.q`);
      expect([reason, numberIn(cpu.z(1).u8)]).toEqual(
        vectorLength === 128 ? ['undefined', a] : ['end', unzipped(a, b, vectorLength, 128, part)],
      );
    }
  });

  test.each(['zip1', 'zip2', 'trn1', 'trn2'])('%s on quadwords is undefined at 128 bits', (mnemonic) => {
    expect(run(new Cpu({ engine }), `${mnemonic} z0.q, z1.q, z2.q`).reason).toBe('undefined');
  });

  test.each([
    'shll v0.8h, v1.8b, #8',
    'ld1 {v0.s}[1], [sp]',
    'addhn2 v0.16b, v1.8h, v1.8h',
    'fmov v0.d[1], x1',
    'uaddv d0, p0, z1.b',
  ])('%s zeroes the bits above 128', (source) => {
    const { cpu } = guest(engine, 'nop', { vectorLength: 384 });
    cpu.sp = RAM;
    for (let pass = 0; pass < 2; pass++) {
      cpu.z(0).u8.fill(0xff);
      cpu.translate(assemble(source)).run(3);
      expect(numberIn(cpu.z(0).u8) >> 128n).toBe(0n);
    }
  });

  test.each([
    ['whilewr p0.s, x0, x1', 8n, 11n, 0x1111n],
    ['whilerw p0.d, x0, x1', 15n, 8n, 0x0101n],
    ['whilewr p0.h, x0, x1', 8n, 13n, 0x0005n],
    ['whilele p0.b, w0, w1', 0x7fff_fffen, 0x7fff_ffffn, 0xffffn],
    ['whilehs p0.h, x0, x1', 1n, 0n, 0x5555n],
    ['whilelo p0.b, x0, x1', -2n, -1n, 0x0001n],
  ])('%s with %i and %i', (source, a, b, predicate) => {
    const cpu = new Cpu({ engine });
    cpu.x.set([a, b]);
    run(cpu, source);
    expect(numberIn(cpu.p(0))).toBe(predicate);
  });

  test('UQXTNB and UQXTNT take 64-bit lanes as unsigned', () => {
    const cpu = new Cpu({ engine, vectorLength: 1536 });
    cpu.z(1).u64.fill(1n << 63n);
    run(cpu, 'uqxtnb z0.s, z1.d; uqxtnt z0.s, z1.d');
    expect([...new Set(cpu.z(0).u32)]).toEqual([0xffff_ffff]);
  });

  test('first-fault and non-fault loads stop at the end of memory, and only a first lane faults', () => {
    const { cpu, ram } = guest(engine, 'nop', { vectorLength: 256 });
    ram.fill(9);
    cpu.x[1] = RAM + 0x2000n - 20n;
    const load = (mnemonic, predicate, address = '[x1]') => {
      setNumber(cpu.p(0), predicate);
      return [
        run(cpu, `setffr; ${mnemonic} {z0.s}, p0/z, ${address}`).reason,
        numberIn(cpu.ffr),
        [...cpu.z(0).u32].map((lane) => lane & 0xff).join(''),
      ];
    };
    expect(load('ldff1w', 0x1111_1000)).toEqual(['end', 0xf_ffffn, '00099000']);
    expect(load('ldnf1w', 0x1100_0000)).toEqual(['end', 0xff_ffffn, '00000000']);
    expect(load('ldff1w', 0x1100_0000)[0]).toBe('fault');
    cpu.z(1).u32.set([0, 4, 40, 8]);
    expect(load('ldff1w', 0x1111, '[x1, z1.s, uxtw]')).toEqual(['end', 0xffn, '99000000']);
  });

  test.each([
    ['QC is visible at once', 'movi v1.8h, #0x7f, lsl #8; sqadd v0.8h, v1.8h, v1.8h; mrs x0, fpsr', 1n << 27n],
    [
      'QC can be cleared and set in one block',
      'movi v1.8h, #0x7f, lsl #8; sqadd v0.8h, v1.8h, v1.8h; msr fpsr, xzr; sqsub v0.8h, v1.8h, v1.8h; mrs x0, fpsr',
      0n,
    ],
    ['SVE leaves QC alone', 'mov z1.h, #0x7f00; sqadd z0.h, z1.h, z1.h; mrs x0, fpsr', 0n],
    [
      'unused lanes leave QC alone',
      'mov x1, #0x8000; mov v1.h[7], w1; sqdmulh v0.4h, v1.4h, v1.h[7]; sqabs h0, h1; mrs x0, fpsr',
      0n,
    ],
    ['scalar narrowing leaks no sign bits', 'movi v1.2d, #0xffffffffffffffff; sqxtn b0, h1; fmov x0, d0', 0xffn],
    [
      'the product saturates before it is added',
      'movi v1.4h, #0x80, lsl #8; mvni v0.4s, #0; sqdmlal s0, h1, h1; fmov x0, d0',
      0x7fff_fffen,
    ],
    ['a logical shift forgets the sign', 'sxtb x1, w1; mvn x1, x1; lsr x1, x1, #1; asr x0, x1, #62', 1n],
    [
      'a shift count keeps its upper bits',
      'mov x1, #0x100000000; mov z1.d, x1; mov z0.h, #-1; lsr z0.h, z0.h, z1.d; fmov x0, d0',
      0n,
    ],
    ['folded additions keep their own flags', 'mov x1, #-1; add x1, x1, #1; adds x2, x1, #1; mrs x0, nzcv', 0n],
    [
      'register 31 is SP in one place and zero in another',
      'add sp, sp, #16; subs xzr, sp, #1; orr x1, xzr, xzr; add x0, sp, x1',
      16n,
    ],
    ['DC ZVA has 64-byte blocks', 'mrs x0, dczid_el0', 4n],
    ['the counter ticks once an instruction', 'nop; nop; mrs x0, cntvct_el0', 2n],
    [
      'thread pointer and FPCR hold values',
      'mov x1, #0x400000; msr tpidr_el0, x1; msr fpcr, x1; mrs x2, fpcr; mrs x0, tpidr_el0; add x0, x0, x2; paciasp; bti c',
      0x80_0000n,
    ],
  ])('%s', (_, source, x0) => {
    const cpu = new Cpu({ engine });
    expect([run(cpu, source).reason, cpu.x[0]]).toEqual(['end', x0]);
  });

  test('DC ZVA zeroes the block around an address, and a misaligned atomic faults', () => {
    const { cpu, ram } = guest(engine, 'nop');
    ram.fill(1);
    cpu.x[0] = RAM + 76n;
    expect(run(cpu, 'dc zva, x0; ldadd x1, x2, [x0]')).toMatchObject({
      reason: 'fault',
      cause: 'alignment',
      instructions: 1,
    });
    expect([ram.indexOf(0), ram.lastIndexOf(0)]).toEqual([64, 127]);
  });

  test.each([
    ['rdm', 'sqrdmlah v0.8h, v1.8h, v2.8h'],
    ['sve', 'sqrdmlah z0.h, z1.h, z2.h'],
    ['sve', 'zip1 p0.b, p1.b, p2.b'],
    ['sve2', 'sqdmlslb z0.s, z1.h, z2.h'],
    ['f64mm', 'trn1 z0.q, z1.q, z2.q'],
    ['i8mm', 'smmla v0.4s, v1.16b, v2.16b'],
    ['dotprod', 'udot v0.4s, v1.16b, v2.16b'],
    ['bitperm', 'bext z0.b, z1.b, z2.b'],
    ['lse', 'swp x0, x1, [x2]'],
    ['crc32', 'crc32b w0, w1, w2'],
  ])('without %s, %s is undefined, even if it would trap', (feature, source) => {
    const cpu = new Cpu({ engine, vectorLength: 256, features: { [feature]: false } });
    cpu.enabled.simd = false;
    expect(run(cpu, `nop; ${source}`)).toMatchObject({ reason: 'undefined', pc: 4n, instructions: 1 });
  });

  test('a pair that breaks the rules of MOVPRFX runs as two instructions, and is reported', () => {
    const cpu = new Cpu({ engine });
    cpu.z(1).u16.fill(3);
    const block = cpu.translate(assemble('movprfx z0, z1; mla z0.h, z0.h, z0.h[0]', { onWarning() {} }));
    block.run();
    expect([cpu.z(0).u16[7], block.warnings]).toEqual([12, [expect.stringContaining('must not read z0')]]);
  });

  test.runIf(existsSync(REFERENCE)).each(['cases', 'float-cases'])('the reference %s', (name) => {
    for (const { kind, vectorLength, words, before, stop, changed } of readFileSync(`${REFERENCE}${name}.jsonl`, 'utf8')
      .trim()
      .split('\n')
      .map((line) => JSON.parse(line))) {
      const cpu = new Cpu({ engine, vectorLength });
      const bytesOf = (name) =>
        name[0] === 'z' ? cpu.z(+name.slice(1)).u8 : name[0] === 'p' ? cpu.p(+name.slice(1)) : undefined;
      const get = (name) =>
        bytesOf(name) ? numberIn(bytesOf(name)) : BigInt(name[0] === 'x' ? cpu.x[name.slice(1)] : cpu[name]);
      for (const [name, value] of Object.entries(before)) {
        if (bytesOf(name)) setNumber(bytesOf(name), value);
        else if (name[0] === 'x') cpu.x[name.slice(1)] = BigInt(value);
        else cpu[name] = Number(value);
      }
      expect(cpu.translate(words.map((word) => parseInt(word, 16))).run().reason, kind).toBe(stop);
      for (const [name, value] of Object.entries({ fpsr: 0, nzcv: 0, ...before, ...changed }))
        expect(get(name), `${kind}: ${name}`).toBe(BigInt(value));
    }
  });
});

test.each([
  ['d9200800', 'memory tagging'],
  ['d503477f', 'SME'],
  ['d5381000', 'system'],
])('%s is unsupported, as %s', (word, group) => {
  expect(execute(new Cpu(), `.inst 0x${word}`)).toMatchObject({
    reason: 'unsupported',
    word: parseInt(word, 16),
    group,
  });
});
