/** The static relocations of AAELF64, the ELF ABI for AArch64. Each is a value, a field to put it in, and a range. */
import { lowBits } from '../../../runtime/bits.js';

/** What a relocation is computed from. */
export interface Terms {
  /** The symbol's address plus the addend. That of a thread-local symbol is in the one thread's storage. */
  readonly target: bigint;
  readonly place: bigint;
  readonly threadPointer: bigint;
  /** Where the thread-local data of the symbol's module starts. */
  readonly threadBlock: bigint;
  /** The address of the global offset table. */
  readonly table: bigint;
  /** Gives the address of an entry of that table which holds these words. */
  entry(...words: bigint[]): bigint;
  /** Gives the address of the function that a TLS descriptor names. */
  descriptorFunction(): bigint;
}

type Value = (terms: Terms) => bigint;

interface Field {
  /** The bytes that it changes. */
  readonly size: number;
  /** What the value must be a multiple of, because the field has no room for its low bits. */
  readonly alignment: number;
  insert(old: bigint, value: bigint): bigint;
  /** The addend, for a table that has none. */
  extract(old: bigint): bigint;
}

/** The least value that fits, and the least above it that does not. */
type Range = readonly [bigint, bigint];

export interface RelocationKind {
  readonly name: string;
  readonly value: Value;
  readonly field: Field;
  /** Absent if the value is cut to fit. */
  readonly range?: Range;
}

const page = (address: bigint): bigint => address & ~0xfffn;

const absolute: Value = ({ target }) => target;
const tprel: Value = ({ target, threadPointer }) => target - threadPointer;
const dtprel: Value = ({ target, threadBlock }) => target - threadBlock;
/** Every module's storage is at a fixed distance from the thread pointer, and that distance serves as its number. */
const moduleNumber: Value = ({ threadBlock, threadPointer }) => threadBlock - threadPointer;

const got: Value = (terms) => terms.entry(terms.target);
const generalDynamic: Value = (terms) => terms.entry(moduleNumber(terms), dtprel(terms));
const localDynamic: Value = (terms) => terms.entry(moduleNumber(terms), 0n);
const initialExec: Value = (terms) => terms.entry(tprel(terms));
const descriptor: Value = (terms) => terms.entry(terms.descriptorFunction(), tprel(terms));

const fromPlace =
  (value: Value): Value =>
  (terms) =>
    value(terms) - terms.place;
const fromPage =
  (value: Value): Value =>
  (terms) =>
    page(value(terms)) - page(terms.place);
const fromTable =
  (value: Value): Value =>
  (terms) =>
    value(terms) - terms.table;
const relative = fromPlace(absolute);

const signed = (bits: number): Range => [-(1n << BigInt(bits - 1)), 1n << BigInt(bits - 1)];
const unsigned = (bits: number): Range => [0n, 1n << BigInt(bits)];
const either = (bits: number): Range => [signed(bits)[0], unsigned(bits)[1]];

const data = (size: number): Field => ({
  size,
  alignment: 1,
  insert: (_, value) => value,
  extract: (old) => BigInt.asIntN(size * 8, old),
});

/** `width` bits at bit `at` of an instruction, which take the value's bits from `from` up. */
function slice(at: number, width: number, from: number): Field {
  const mask = lowBits(width) << BigInt(at);
  return {
    size: 4,
    alignment: 1,
    insert: (old, value) => (old & ~mask) | (((value >> BigInt(from)) << BigInt(at)) & mask),
    extract: (old) => BigInt.asIntN(width, old >> BigInt(at)),
  };
}

/** The same, for an offset that counts in units of 2 to the power `scale` bytes. */
function scaled(at: number, width: number, scale: number): Field {
  const field = slice(at, width, scale);
  return { ...field, alignment: 1 << scale, extract: (old) => field.extract(old) << BigInt(scale) };
}

function low12(scale: number): Field {
  const field = scaled(10, 12, scale);
  return { ...field, insert: (old, value) => field.insert(old, value & 0xfffn) };
}

function adr(from: number): Field {
  const [low, high] = [slice(29, 2, from), slice(5, 19, from + 2)];
  return {
    ...low,
    insert: (old, value) => low.insert(high.insert(old, value), value),
    extract: (old) => (high.extract(old) << 2n) | (low.extract(old) & 3n),
  };
}

const movk = (group: number): Field => slice(5, 16, group * 16);

/** Makes the instruction a MOVN for a negative value, and a MOVZ otherwise. */
function movnz(group: number): Field {
  const [field, opc] = [movk(group), slice(29, 2, 0)];
  const insert: Field['insert'] = (old, value) =>
    value < 0n ? field.insert(opc.insert(old, 0n), ~value) : field.insert(opc.insert(old, 2n), value);
  return { ...field, insert };
}

type Row = readonly [name: string, value: Value, field: Field, range?: Range];

const literal = (name: string, value: Value): Row => [name, fromPlace(value), scaled(5, 19, 2), signed(21)];
const near = (name: string, value: Value): Row => [name, fromPlace(value), adr(0), signed(21)];
const paged = (name: string, value: Value): Row => [name, fromPage(value), adr(12), signed(33)];
const signedWide = (name: string, value: Value, group: number): Row => [
  `${name}${group}`,
  value,
  movnz(group),
  group < 3 ? signed(group * 16 + 17) : undefined,
];
const uncheckedWide = (name: string, value: Value, group: number): Row => [`${name}${group}_NC`, value, movk(group)];

/** G0, G0_NC, G1, G1_NC, G2, G2_NC and G3. */
const risingWides = (name: string, value: Value): Row[] =>
  [0, 1, 2, 3].flatMap((group) => [signedWide(name, value, group), uncheckedWide(name, value, group)]).slice(0, -1);

/** G1 and G0_NC, for an offset into the table. */
const tableWides = (name: string, value: Value): Row[] => [
  signedWide(name, fromTable(value), 1),
  uncheckedWide(name, fromTable(value), 0),
];

const checkedAndNot = (name: string, value: Value, scale: number): Row[] => [
  [name, value, low12(scale), unsigned(12)],
  [`${name}_NC`, value, low12(scale)],
];

/** The 16 ways to use an offset into thread-local storage, which the local models number alike. */
const threadOffsets = (model: string, term: string, value: Value): Row[] => [
  signedWide(`${model}_MOVW_${term}_G`, value, 2),
  ...[1, 0].flatMap((group) => [signedWide, uncheckedWide].map((row) => row(`${model}_MOVW_${term}_G`, value, group))),
  [`${model}_ADD_${term}_HI12`, value, slice(10, 12, 12), unsigned(24)],
  ...checkedAndNot(`${model}_ADD_${term}_LO12`, value, 0),
  ...[0, 1, 2, 3].flatMap((scale) => checkedAndNot(`${model}_LDST${8 << scale}_${term}_LO12`, value, scale)),
];

/** Runs of consecutive type numbers, each with the number of its first. */
// prettier-ignore
const runs = (): [number, ...Row[]][] => [
  [257,
    ['ABS64', absolute, data(8)],
    ['ABS32', absolute, data(4), either(32)],
    ['ABS16', absolute, data(2), either(16)],
    ['PREL64', relative, data(8)],
    ['PREL32', relative, data(4), either(32)],
    ['PREL16', relative, data(2), either(16)],
    ...[0, 1, 2].flatMap((group): Row[] => [
      [`MOVW_UABS_G${group}`, absolute, movk(group), unsigned(group * 16 + 16)],
      uncheckedWide('MOVW_UABS_G', absolute, group),
    ]),
    ['MOVW_UABS_G3', absolute, movk(3)],
    ...[0, 1, 2].map((group) => signedWide('MOVW_SABS_G', absolute, group)),
    literal('LD_PREL_LO19', absolute),
    near('ADR_PREL_LO21', absolute),
    paged('ADR_PREL_PG_HI21', absolute),
    ['ADR_PREL_PG_HI21_NC', fromPage(absolute), adr(12)],
    ['ADD_ABS_LO12_NC', absolute, low12(0)],
    ['LDST8_ABS_LO12_NC', absolute, low12(0)],
    ['TSTBR14', relative, scaled(5, 14, 2), signed(16)],
    literal('CONDBR19', absolute)],
  [282,
    ['JUMP26', relative, scaled(0, 26, 2), signed(28)],
    ['CALL26', relative, scaled(0, 26, 2), signed(28)],
    ...[1, 2, 3].map((scale): Row => [`LDST${8 << scale}_ABS_LO12_NC`, absolute, low12(scale)]),
    ...risingWides('MOVW_PREL_G', relative)],
  [299,
    ['LDST128_ABS_LO12_NC', absolute, low12(4)],
    ...risingWides('MOVW_GOTOFF_G', fromTable(got)),
    ['GOTREL64', fromTable(absolute), data(8)],
    ['GOTREL32', fromTable(absolute), data(4), signed(32)],
    literal('GOT_LD_PREL19', got),
    ['LD64_GOTOFF_LO15', fromTable(got), scaled(10, 12, 3), unsigned(15)],
    paged('ADR_GOT_PAGE', got),
    ['LD64_GOT_LO12_NC', got, low12(3)],
    ['LD64_GOTPAGE_LO15', (terms) => got(terms) - page(terms.table), scaled(10, 12, 3), unsigned(15)],
    ['PLT32', relative, data(4), signed(32)],
    ['GOTPCREL32', fromPlace(got), data(4), signed(32)]],
  [512,
    ...([['TLSGD', generalDynamic], ['TLSLD', localDynamic]] as const).flatMap(([model, value]): Row[] => [
      near(`${model}_ADR_PREL21`, value),
      paged(`${model}_ADR_PAGE21`, value),
      [`${model}_ADD_LO12_NC`, value, low12(0)],
      ...tableWides(`${model}_MOVW_G`, value),
    ]),
    literal('TLSLD_LD_PREL19', localDynamic),
    ...threadOffsets('TLSLD', 'DTPREL', dtprel),
    ...tableWides('TLSIE_MOVW_GOTTPREL_G', initialExec),
    paged('TLSIE_ADR_GOTTPREL_PAGE21', initialExec),
    ['TLSIE_LD64_GOTTPREL_LO12_NC', initialExec, low12(3)],
    literal('TLSIE_LD_GOTTPREL_PREL19', initialExec),
    ...threadOffsets('TLSLE', 'TPREL', tprel),
    literal('TLSDESC_LD_PREL19', descriptor),
    near('TLSDESC_ADR_PREL21', descriptor),
    paged('TLSDESC_ADR_PAGE21', descriptor),
    ['TLSDESC_LD64_LO12', descriptor, low12(3)],
    ['TLSDESC_ADD_LO12', descriptor, low12(0)],
    ...tableWides('TLSDESC_OFF_G', descriptor)],
  [570,
    ...checkedAndNot('TLSLE_LDST128_TPREL_LO12', tprel, 4),
    ...checkedAndNot('TLSLD_LDST128_DTPREL_LO12', dtprel, 4)],
];

export const Static = {
  testBranch: 279,
  conditionalBranch: 280,
  jump: 282,
  call: 283,
  procedure32: 314,
  tableRelative32: 315,
} as const;

/** NONE has two numbers, and three more types only mark the instructions that a linker may rewrite. */
export const changesNothing = (type: number): boolean => type === 0 || type === 256 || (type >= 567 && type <= 569);

export const isThreadLocal = (type: number): boolean => type >= 512 && type <= 573;

let kinds: Map<number, RelocationKind> | undefined;

export function relocationKind(type: number): RelocationKind | undefined {
  kinds ??= new Map(
    runs().flatMap(([first, ...rows]) =>
      rows.map(([name, value, field, range], i) => [first + i, { name: `R_AARCH64_${name}`, value, field, range }]),
    ),
  );
  return kinds.get(type);
}

/** For the message that refuses a type. */
export function describeType(type: number): string {
  const isSigning = (type >= 580 && type <= 597) || (type >= 1041 && type <= 1044);
  return relocationKind(type)?.name ?? `type ${type}${isSigning ? ' (R_AARCH64_AUTH, for signed pointers)' : ''}`;
}
