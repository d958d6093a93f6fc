import { readFileSync } from 'node:fs';
import { Cpu, loadElf, Memory } from 'a64jit';
import { expect, test } from 'vitest';
import { fixture } from './support/cli.js';

test.each([
  ['kernel.o', undefined],
  ['kernel.o', 0xffff_0000_0000_0000n],
  ['kernel.exe', undefined],
  ['kernel.pie', undefined],
  ['kernel.pie', 0x5555_0000_0000],
])('%s runs, at base %s', (name, base) => {
  const cpu = new Cpu();
  const { entry, symbols } = loadElf(cpu.memory, readFileSync(fixture(name)), { base });
  cpu.memory.map(0x1000, 0x1000, 'rw');
  cpu.sp = 0x2000;
  expect([entry, cpu.call(entry), cpu.memory.read(symbols.get('calls'), 1)[0]]).toEqual([symbols.get('main'), 45n, 2]);
  cpu.x[0] = entry;
  expect(cpu.execute([0xf9000000])).toMatchObject({ reason: 'fault', cause: 'permission' }); // str x0, [x0]
});

function changed(name, change) {
  const bytes = readFileSync(fixture(name));
  return change(bytes) ?? bytes;
}

const CALL26 = Buffer.from([0x1b, 1, 0, 0]);

test.each([
  [Buffer.from('#!/bin/sh'), 'not an ELF file'],
  [changed('kernel.exe', (bytes) => bytes.subarray(0, 300)), 'truncated'],
  [changed('kernel.exe', (bytes) => void (bytes[18] = 62)), 'for x86-64, not for AArch64'],
  [changed('kernel.exe', (bytes) => void (bytes[5] = 2)), 'big-endian'],
  [changed('kernel.exe', (bytes) => void (bytes[64 + 40 + 5] = 1)), 'more than the limit'],
  [
    changed('kernel.o', (bytes) => void bytes.writeUInt32LE(549, bytes.indexOf(CALL26))),
    /TLSLE_ADD_TPREL_HI12 at '\.text.*'weigh', which is not thread-local/,
  ],
  [readFileSync(fixture('unresolved.o')), "unresolved symbol 'missing' at '.text'+0x0"],
])('refusal %# leaves the memory empty', (bytes, message) => {
  const memory = new Memory();
  expect(() => loadElf(memory, bytes)).toThrow(message);
  expect(memory.map(0x40_0000, 0x1_0000, 'r').length).toBe(0x1_0000);
});
