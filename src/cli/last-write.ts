/** What the instruction that last wrote a vector or a predicate says about how to show it. */
import type { Cpu } from '../cpu/cpu.js';
import { disassemble } from '../isa/syntax/disassemble.js';

const FLOAT_LANES: Readonly<Record<string, string>> = { h: 'f16', s: 'f32', d: 'f64' };

/** Mnemonics by what their results are. The first pattern that matches decides. */
const RESULTS = [
  [/^fcvt[amnpz]u$/, 'unsigned'],
  [/^(fcvt[amnpz]s|flogb|(fcm|fac)(eq|ne|ge|gt|le|lt|uo))$/, 'other'],
  [/^bfcvt/, 'bfloat'],
  [/^(f|bf|[su]cvtf$)/, 'float'],
  [/^(uzp|usdot|usmmla)/, 'other'],
  [/^(u|sqxtun|sqr?shrun|sqshlu)/, 'unsigned'],
] as const;

function indexOf(name: string): number | undefined {
  return /^[zp]\d+$/.test(name) ? Number(name.slice(1)) + (name[0] === 'p' ? 32 : 0) : undefined;
}

function lastWriterOf(cpu: Cpu, name: string): string {
  const word = cpu.lastWriters[indexOf(name)!];
  return word ? disassemble(word) : '';
}

/** A register's name, with the lanes that it was last written in if they are known: `z0.h`, `z1.u8` or `z2.f32`. */
export function asLastWritten(cpu: Cpu, name: string): string {
  const index = indexOf(name);
  const width = index === undefined ? 0 : cpu.laneWidths[index];
  if (!width) return name;
  const [, mnemonic = '', scalar, lane] = /^(\w+) (?:([hsd])\d+|[vz]\d+\.\d*(\w))/.exec(lastWriterOf(cpu, name)) ?? [];
  const result = RESULTS.find(([pattern]) => pattern.test(mnemonic))?.[1] ?? 'other';
  const lanes = { unsigned: `u${width}`, float: FLOAT_LANES[scalar ?? lane], bfloat: 'bf16', other: undefined }[result];
  return `${name}.${lanes ?? 'bhsd'[Math.log2(width / 8)]}`;
}

/** Whether a Z register was last written by its scalar or AdvSIMD name, and so holds no scalable vector. */
export const holdsFixedWidth = (cpu: Cpu, name: string): boolean => /^\w+ \{?[bhsdqv]\d/.test(lastWriterOf(cpu, name));
