/** The registers that describe the processor. They belong to EL1, and read here as Linux shows them to a program. */
import { Slot } from '../../../runtime/layout.js';
import { and, eq, max, or, select, shl } from '../../ir/arithmetic.js';
import { constant, type Input } from '../../ir/constants.js';
import type { Value } from '../../ir/value.js';
import { MAIN_ID } from '../choices.js';
import { define } from '../definition.js';
import { type Feature, FEATURE_NAMES } from '../features.js';
import { base, RESERVED } from '../form.js';
import { gpr } from '../operands.js';
import { getSlot } from '../state.js';
import { either } from '../syntax/syntax.js';

/** Whether all of some features are switched on. */
export function hasFeatures(...features: Feature[]): Value {
  const mask = features.reduce((bits, feature) => bits | (1n << BigInt(FEATURE_NAMES.indexOf(feature))), 0n);
  return eq(and(getSlot(Slot.features), mask), mask);
}

/** A 4-bit field has this level, if the features are on. Of several levels for one field, the highest counts. */
type Level = readonly [lowestBit: number, level: number, ...features: Feature[]];

function fields(levels: readonly Level[]): Value {
  const highest = new Map<number, Value>();
  for (const [bit, level, ...features] of levels)
    highest.set(bit, max(highest.get(bit) ?? 0, select(hasFeatures(...features), level, 0)));
  return [...highest].reduce((register, [bit, level]) => or(register, shl(level, bit)), constant(0));
}

// prettier-ignore
const VALUES: Record<string, () => Input> = {
  midr_el1: () => MAIN_ID,
  // Only the bit that is always set.
  mpidr_el1: () => 0x8000_0000,
  // EL0, EL1, FP, AdvSIMD, SVE, DIT
  id_aa64pfr0_el1: () => fields([[0, 1], [4, 1], [16, 1, 'fp16'], [20, 1, 'fp16'], [32, 1, 'sve'], [48, 1]]),
  // SVEver, AES, BitPerm, BF16, SHA3, SM4, I8MM, F32MM, F64MM
  id_aa64zfr0_el1: () => select(hasFeatures('sve'), fields([
    [0, 1, 'sve2'], [4, 2, 'sve2', 'aes', 'sve2-aes'], [16, 1, 'sve2', 'bitperm'], [20, 1, 'bf16'],
    [32, 1, 'sve2', 'sha2', 'sha3', 'sve2-sha3'], [40, 1, 'sve2', 'sm4', 'sve2-sm4'], [44, 1, 'i8mm'],
    [52, 1, 'f32mm'], [56, 1, 'f64mm'],
  ]), 0),
  // Linux hides the debug architecture behind that of Armv8.0.
  id_aa64dfr0_el1: () => 6,
  // AES, SHA1, SHA2, CRC32, Atomic, RDM, SHA3, SM3, SM4, DP, FHM, TS
  id_aa64isar0_el1: () => fields([
    [4, 2, 'aes'], [8, 1, 'sha2'], [12, 1, 'sha2'], [12, 2, 'sha2', 'sha3'], [16, 1, 'crc32'], [20, 2, 'lse'],
    [28, 1, 'rdm'], [32, 1, 'sha2', 'sha3'], [36, 1, 'sm4'], [40, 1, 'sm4'], [44, 1, 'dotprod'],
    [48, 1, 'fp16fml'], [52, 2, 'flagm'],
  ]),
  // DPB, API, JSCVT, FCMA, LRCPC, GPI, FRINTTS, SB, BF16, DGH, I8MM
  id_aa64isar1_el1: () => fields([
    [0, 2], [8, 1, 'pauth'], [12, 1, 'jscvt'], [16, 1, 'fcma'], [20, 2, 'rcpc'], [28, 1, 'pauth'], [32, 1, 'frintts'],
    [36, 1], [44, 1, 'bf16'], [48, 1], [52, 1, 'i8mm'],
  ]),
  // Linux hides the translation granules, and these fields say so with all ones.
  id_aa64mmfr0_el1: () => 0xff00_0000,
  // AT, which stands for the alignment rules of LSE2.
  id_aa64mmfr2_el1: () => fields([[32, 1]]),
};

/** By CRm and then op2, without `_el1`. A dot is a register that has no name, and a dash one that Linux does not show. */
const NAMES = [
  'midr - - - - mpidr revidr -',
  '- - - - - - - -',
  'id_isar0 id_isar1 id_isar2 id_isar3 id_isar4 id_isar5 id_mmfr4 id_isar6',
  'mvfr0 mvfr1 mvfr2 . id_pfr2 id_dfr1 id_mmfr5 .',
  'id_aa64pfr0 id_aa64pfr1 . . id_aa64zfr0 id_aa64smfr0 . .',
  'id_aa64dfr0 id_aa64dfr1 . . id_aa64afr0 id_aa64afr1 . .',
  'id_aa64isar0 id_aa64isar1 id_aa64isar2 . . . . .',
  'id_aa64mmfr0 id_aa64mmfr1 id_aa64mmfr2 . . . . .',
];

define('mrs', '1101010100 1 11 000 0000 0 num:3 opc:3 Rt', ({ num: CRm, opc: op2, Rt }) => {
  const stem = NAMES[CRm].split(' ')[op2];
  if (stem === '-') return RESERVED;
  const [t, name, number] = [gpr(1, Rt), `${stem}_el1`, `s3_0_c0_c${CRm}_${op2}`];
  return base([t, stem === '.' ? number : either(name, number)], () => t.write(VALUES[name]?.() ?? 0));
});
