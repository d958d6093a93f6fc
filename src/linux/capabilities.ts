/** AT_HWCAP and AT_HWCAP2, worked out as Linux does: from the processor's ID registers. */
import type { Cpu } from '../index.js';

/** CRm and op2 of each ID register, as they lie in `mrs`. */
const REGISTERS = { pfr0: 0x20, zfr0: 0x24, isar0: 0x30, isar1: 0x31, mmfr2: 0x3a } as const;
const READ_ID_REGISTER = 0xd5380000;
const CPUID = 1n << 11n;

/** For each field, by its lowest bit: the capabilities that its values 1, 2 and so on add. AT_HWCAP2 counts from 32. */
// prettier-ignore
const FIELDS: Record<keyof typeof REGISTERS, Record<number, number[]>> = {
  pfr0: { 16: [9], 20: [10], 32: [22], 48: [24] },
  isar0: {
    4: [3, 4], 8: [5], 12: [6, 21], 16: [7], 20: [8, 8], 28: [12], 32: [17], 36: [18], 40: [19], 44: [20], 48: [23],
    52: [27, 39], 60: [48],
  },
  isar1: {
    0: [16, 32], 4: [30], 8: [30], 12: [13], 16: [14], 20: [15, 26], 24: [31], 28: [31], 32: [40], 36: [29], 44: [46],
    48: [47], 52: [45],
  },
  mmfr2: { 32: [25] },
  zfr0: { 0: [33], 4: [34, 35], 16: [36], 20: [44], 32: [37], 40: [38], 44: [41], 52: [42], 56: [43] },
};

/** Floating point and AdvSIMD, whose fields are 0 when they are present. */
const BASELINE = 0b11n;
export const SVE = 1n << 22n;

/** AT_HWCAP in the low 32 bits, and AT_HWCAP2 above them. It leaves the registers as they were. */
export function capabilitiesOf(cpu: Cpu): bigint {
  const [pc, x0] = [cpu.pc, cpu.x[0]];
  let capabilities = BASELINE | CPUID;
  for (const [name, encoding] of Object.entries(REGISTERS)) {
    cpu.execute([READ_ID_REGISTER | (encoding << 5)]);
    for (const [shift, bits] of Object.entries(FIELDS[name as keyof typeof REGISTERS])) {
      const level = Number((cpu.x[0] >> BigInt(shift)) & 15n);
      for (const bit of bits.slice(0, level)) capabilities |= 1n << BigInt(bit);
    }
  }
  [cpu.pc, cpu.x[0]] = [pc, x0];
  return capabilities;
}
