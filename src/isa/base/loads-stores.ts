/** Loads, stores and prefetches of one register or a pair. */
import { hex } from '../../../runtime/bits.js';
import { concat, slice } from '../../ir/lanes.js';
import { laneType, type Value } from '../../ir/value.js';
import { alias, define, NEVER } from '../definition.js';
import { base, type Form, type FormBuilder, needing, RESERVED, simd } from '../form.js';
import { gpr, scalar } from '../operands.js';
import type { Field, Fields } from '../pattern.js';
import { type AccessOptions, load, store } from '../state.js';
import { immediate, label, named } from '../syntax/numbers.js';
import type { Syntax } from '../syntax/syntax.js';
import { type AddressMode, postIndexed, prefetchNames, preIndexed, withOffset, withRegister } from './addressing.js';

/** A register as memory sees it. One of 128 bits moves as two lanes, in one access. */
export interface Transfer {
  readonly register: Syntax;
  /** The logarithm of its bytes in memory. */
  readonly scale: number;
  readonly signed: boolean;
  readonly get: () => Value;
  readonly set: (value: Value) => void;
}

export function general(sf: number | boolean, field: Field, scale: number, signed = false, offset = 0): Transfer {
  const register = gpr(sf, field, offset);
  return { register, scale, signed, get: () => register.value, set: (value) => register.write(value) };
}

function vector(field: Field, scale: number): Transfer {
  const register = scalar(scale, field);
  const bits = Math.min(register.esize, 64);
  return {
    register,
    scale,
    signed: false,
    get: () => register.as(bits),
    set: (value) => register.writeAs(bits, value),
  };
}

const laneBits = ({ scale }: Transfer): number => Math.min(8 << scale, 64);

/** Moves registers of one size to or from consecutive memory. */
export function move(isLoad: boolean, registers: Transfer[], address: Value, options: AccessOptions = {}): void {
  const [{ scale, signed }] = registers;
  const bits = laneBits(registers[0]);
  const lanes = (8 << scale) / bits;
  const access = { granule: 1 << scale, ...options };
  if (!isLoad) return store(address, bits, concat(...registers.map(({ get }) => get())), access);
  const loaded = load(address, laneType(bits, signed), lanes * registers.length, access);
  registers.forEach(({ set }, index) => set(slice(loaded, index * lanes, lanes)));
}

function transfer(
  build: FormBuilder,
  isLoad: boolean,
  registers: Transfer[],
  mode: AddressMode,
  options?: AccessOptions,
): Form {
  return build([...registers.map(({ register }) => register), mode.syntax], () => {
    move(isLoad, registers, mode.address(), options);
    mode.writeBack?.();
  });
}

const PREFETCHES = prefetchNames('pld', 'pli', 'pst');

function prefetch(Rt: Field, address: Syntax): Form {
  return base([named(Rt, PREFETCHES, (value) => `#${hex(value, 2)}`), address], () => {});
}

/** The mnemonics of a class, by `size opc`: `stem` goes between `ld` or `st` and the size. */
function generalNames(stem: string, prefetchName = '-'): string {
  const row = (size: string, signed: string, signed32: string): string =>
    `st${stem}${size} ld${stem}${size} ${signed} ${signed32}`;
  const [sb, sh, sw] = ['sb', 'sh', 'sw'].map((size) => `ld${stem}${size}`);
  return `size opc: ${row('b', sb, sb)} ${row('h', sh, sh)} ${row('', sw, '-')} ${row('', prefetchName, '-')}`;
}

function generalRegister({ size, opc, Rt }: Fields): Transfer {
  return general(size === 3 || opc === 2, Rt, size, opc >= 2);
}

type ModeOf = (f: Fields, scale: number) => AddressMode | undefined;

function generalForm(f: Fields, modeOf: ModeOf, build = base, options?: AccessOptions): Form | undefined {
  const mode = modeOf(f, f.size);
  if (mode && f.size === 3 && f.opc === 2) return prefetch(f.Rt, mode.syntax);
  return mode && transfer(build, f.opc > 0, [generalRegister(f)], mode, options);
}

function vectorForm(f: Fields, modeOf: ModeOf): Form | undefined {
  const scale = f.size + (f.op << 2);
  const mode = scale <= 4 ? modeOf(f, scale) : RESERVED;
  return mode && transfer(simd, f.load === 1, [vector(f.Rt, scale)], mode);
}

function loadStoreClass(stem: string, prefetchName: string, kind: string, rest: string, modeOf: ModeOf): void {
  define(generalNames(stem, prefetchName), `size 111 0 ${kind} opc ${rest} Rn Rt`, (f) => generalForm(f, modeOf));
  define(`load: st${stem} ld${stem}`, `size 111 1 ${kind} op load ${rest} Rn Rt`, (f) => vectorForm(f, modeOf));
}

const unscaled: ModeOf = ({ Rn, imm }) => withOffset(Rn, imm, immediate(imm, { signed: true }));

loadStoreClass('r', 'prfm', '01', 'imm:12', ({ Rn, imm }, scale) =>
  withOffset(Rn, imm, immediate(imm, { scale: 1 << scale })),
);
loadStoreClass('r', 'prfm', '00', '1 Rm option S 10', withRegister);
loadStoreClass('r', '-', '00', '0 imm:9 01', ({ Rn, imm }) => postIndexed(Rn, immediate(imm, { signed: true })));
loadStoreClass('r', '-', '00', '0 imm:9 11', ({ Rn, imm }) => preIndexed(Rn, immediate(imm, { signed: true })));
loadStoreClass('ur', 'prfum', '00', '0 imm:9 00', unscaled);
define(generalNames('tr'), 'size 111 0 00 opc 0 imm:9 10 Rn Rt', (f) => generalForm(f, unscaled));
define(generalNames('apur').replaceAll('stapur', 'stlur'), 'size 011001 opc 0 imm:9 00 Rn Rt', (f) =>
  generalForm(f, unscaled, needing('rcpc', base), { alignment: 1 << f.size }),
);

// An offset that cannot be scaled stands for the unscaled instruction.
alias(generalNames('r', 'prfm'), 'size 111 0 00 opc 0 imm:9 00 Rn Rt', (f) => ({
  operands: generalForm(f, unscaled)!.operands,
  when: NEVER,
}));
alias('load: str ldr', 'size 111 1 00 op load 0 imm:9 00 Rn Rt', (f) => {
  const form = vectorForm(f, unscaled);
  return form && { operands: form.operands, when: NEVER };
});

define('V opc: ldr ldr ldrsw prfm ldr ldr ldr -', 'opc 011 V 00 imm:19 Rt', ({ V, opc, imm, Rt }) => {
  const target = label(imm);
  if (opc === 3) return prefetch(Rt, target);
  const register = V ? vector(Rt, 2 + opc) : general(opc > 0, Rt, 2 + (opc & 1), opc === 2);
  return transfer(V ? simd : base, true, [register], { syntax: target, address: () => target.value });
});

function pair({ V, opc, load, imm, Rt, Rt2, Rn }: Fields, mode: number): Form {
  const scale = 2 + (V ? opc : opc >> 1);
  const registers = [Rt, Rt2].map((field) => (V ? vector(field, scale) : general(opc > 0, field, scale, opc === 1)));
  const offset = immediate(imm, { signed: true, scale: 1 << scale });
  const address =
    mode === 1 ? postIndexed(Rn, offset) : mode === 3 ? preIndexed(Rn, offset) : withOffset(Rn, imm, offset);
  return transfer(V ? simd : base, load === 1, registers, address);
}

const NON_TEMPORAL_PAIRS = 'V opc load: stnp ldnp - - stnp ldnp - - stnp ldnp stnp ldnp stnp ldnp - -';
define(NON_TEMPORAL_PAIRS, 'opc 101 V 000 load imm:7 Rt2 Rn Rt', (f) => pair(f, 0));
define(
  'V opc load: stp ldp - ldpsw stp ldp - - stp ldp stp ldp stp ldp - -',
  'opc 101 V 0 mode load imm:7 Rt2 Rn Rt',
  (f) => (f.mode === 0 ? RESERVED : pair(f, f.mode)),
);
