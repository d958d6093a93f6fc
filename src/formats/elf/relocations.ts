/** The static relocations of the AArch64 ELF ABI that compilers emit for code without thread-local storage. */
import { lowBits } from '../../../runtime/bits.js';

/** What a relocation is computed from: the target, the place, and the global offset table. */
export interface Terms {
  readonly target: bigint;
  readonly place: bigint;
  /** The address of a table entry that holds the target. */
  readonly entry: () => bigint;
  readonly table: bigint;
}

export interface RelocationKind {
  /** The bytes that it changes. */
  readonly size: number;
  readonly value: (terms: Terms) => bigint;
  /** Puts the value into what was there. */
  readonly insert: (old: bigint, value: bigint) => bigint;
  /** The bits that the value must fit in, as a signed or an unsigned number. Absent if it is cut to fit. */
  readonly range?: number;
}

const page = (address: bigint): bigint => address & ~0xfffn;
const absolute = ({ target }: Terms): bigint => target;
const relative = ({ target, place }: Terms): bigint => target - place;

/** Puts `width` bits of the value, from bit `from` up, at bit `at` of an instruction. */
function field(at: number, width: number, from: number): RelocationKind['insert'] {
  const mask = lowBits(width) << BigInt(at);
  return (old, value) => (old & ~mask) | (((value >> BigInt(from)) << BigInt(at)) & mask);
}

const adr =
  (from: number): RelocationKind['insert'] =>
  (old, value) =>
    field(29, 2, from)(field(5, 19, from + 2)(old, value), value);

const data = (size: number, value: RelocationKind['value']): RelocationKind => ({
  size,
  value,
  insert: (_, x) => x,
  range: size < 8 ? size * 8 + 1 : undefined,
});
const code = (value: RelocationKind['value'], insert: RelocationKind['insert'], range?: number): RelocationKind => ({
  size: 4,
  value,
  insert,
  range,
});
const low12 = (scale: number, value = absolute): RelocationKind =>
  code((terms) => value(terms) & 0xfffn, field(10, 12, scale));
const wide = (group: number, checked = false): RelocationKind =>
  code(absolute, field(5, 16, group * 16), checked ? group * 16 + 17 : undefined);

export const NO_RELOCATION = 0;

export const RELOCATIONS = new Map<number, RelocationKind>([
  [257, data(8, absolute)], // ABS64
  [258, data(4, absolute)], // ABS32
  [259, data(2, absolute)], // ABS16
  [260, data(8, relative)], // PREL64
  [261, data(4, relative)], // PREL32
  [262, data(2, relative)], // PREL16
  [263, wide(0, true)], // MOVW_UABS_G0
  [264, wide(0)], // MOVW_UABS_G0_NC
  [265, wide(1, true)], // MOVW_UABS_G1
  [266, wide(1)], // MOVW_UABS_G1_NC
  [267, wide(2, true)], // MOVW_UABS_G2
  [268, wide(2)], // MOVW_UABS_G2_NC
  [269, wide(3)], // MOVW_UABS_G3
  [273, code(relative, field(5, 19, 2), 21)], // LD_PREL_LO19
  [274, code(relative, adr(0), 21)], // ADR_PREL_LO21
  [275, code(({ target, place }) => page(target) - page(place), adr(12), 33)], // ADR_PREL_PG_HI21
  [276, code(({ target, place }) => page(target) - page(place), adr(12))], // ADR_PREL_PG_HI21_NC
  [277, low12(0)], // ADD_ABS_LO12_NC
  [278, low12(0)], // LDST8_ABS_LO12_NC
  [279, code(relative, field(5, 14, 2), 16)], // TSTBR14
  [280, code(relative, field(5, 19, 2), 21)], // CONDBR19
  [282, code(relative, field(0, 26, 2), 28)], // JUMP26
  [283, code(relative, field(0, 26, 2), 28)], // CALL26
  [284, low12(1)], // LDST16_ABS_LO12_NC
  [285, low12(2)], // LDST32_ABS_LO12_NC
  [286, low12(3)], // LDST64_ABS_LO12_NC
  [299, low12(4)], // LDST128_ABS_LO12_NC
  [309, code(({ entry, place }) => entry() - place, field(5, 19, 2), 21)], // GOT_LD_PREL19
  [311, code(({ entry, place }) => page(entry()) - page(place), adr(12), 33)], // ADR_GOT_PAGE
  [312, low12(3, ({ entry }) => entry())], // LD64_GOT_LO12_NC
  [313, code(({ entry, table }) => entry() - page(table), field(10, 12, 3), 16)], // LD64_GOTPAGE_LO15
  [314, data(4, relative)], // PLT32
]);
