/** Logical operations, and moves of registers and immediates. */
import { and, invert, or, shl, xor } from '../../ir/arithmetic.js';
import { flagsOf } from '../../ir/flags.js';
import type { Value } from '../../ir/value.js';
import { alias, define, NEVER } from '../definition.js';
import { base, RESERVED } from '../form.js';
import { type General, gpr, gprOrSp, gprs } from '../operands.js';
import type { Fields } from '../pattern.js';
import { setFlags } from '../state.js';
import { encoded, HEX, immediate, type NumberOperand } from '../syntax/numbers.js';
import { unspoken } from '../syntax/syntax.js';
import { bitMask, bitMaskValue, shiftedRegister } from './operands.js';

function logical(opc: number, d: General, a: Value, b: Value): void {
  const result = [and, or, xor, and][opc](a, b);
  d.write(result);
  // Adding zero sets N and Z by the result, and clears C and V.
  if (opc === 3) setFlags(flagsOf(false, d.bits, result, 0));
}

const NAMES = 'opc N: and bic orr orn eor eon ands bics';
define(NAMES, 'sf opc 01010 shift N Rm amount Rn Rd', (f) => {
  const [d, n, m] = [gpr(f.sf, f.Rd), gpr(f.sf, f.Rn), shiftedRegister(f)];
  return base([d, n, m], () => logical(f.opc, d, n.value, f.N ? invert(m.value) : m.value));
});
alias('mov', 'sf 01 01010 00 0 Rm 000000 11111 Rd', ({ sf, Rd, Rm }) => ({ operands: gprs(sf, Rd, Rm) }));
alias('mvn', 'sf 01 01010 shift 1 Rm amount 11111 Rd', (f) => ({ operands: [gpr(f.sf, f.Rd), shiftedRegister(f)] }));
alias('tst', 'sf 11 01010 shift 0 Rm amount Rn 11111', (f) => ({ operands: [gpr(f.sf, f.Rn), shiftedRegister(f)] }));

function maskImmediate({ sf, imm }: Fields, flip = 0n): NumberOperand {
  const bits = 32 << sf;
  const decode = (raw: number): bigint | undefined => {
    const mask = raw >> 12 > sf ? undefined : bitMask(raw);
    return mask && BigInt.asUintN(bits, mask ^ flip);
  };
  return encoded(imm, decode, { expected: 'a repeated and rotated run of ones', format: HEX, bits });
}

const destination = ({ sf, opc, Rd }: Fields): General => (opc === 3 ? gpr(sf, Rd) : gprOrSp(sf, Rd));

define('opc: and orr eor ands', 'sf opc 100100 imm:13 Rn Rd', (f) => {
  const [d, n, mask] = [destination(f), gpr(f.sf, f.Rn), maskImmediate(f)];
  return base([d, n, mask], () => logical(f.opc, d, n.value, bitMaskValue(f.imm.value, d.bits)));
});
alias('tst', 'sf 11 100100 imm:13 Rn 11111', (f) => ({ operands: [gpr(f.sf, f.Rn), maskImmediate(f)] }));
alias('opc: bic - - -', 'sf opc 100100 imm:13 Rn Rd', (f) => ({
  operands: [destination(f), gpr(f.sf, f.Rn), maskImmediate(f, -1n)],
  when: NEVER,
}));

define('opc: movn - movz movk', 'sf opc 100101 hw imm:16 Rd', ({ sf, opc, hw, imm, Rd }) => {
  if (hw >> 1 > sf) return RESERVED;
  const [d, half, position] = [gpr(sf, Rd), immediate(imm, { format: HEX }), hw * 16];
  return base([d, half, hw ? `lsl #${position}` : unspoken('lsl #0')], () => {
    const placed = shl(half.value, position);
    d.write(opc === 0 ? invert(placed) : opc === 2 ? placed : or(placed, and(d.value, invert(shl(0xffff, position)))));
  });
});

const MOVABLE = 'a number that one MOVZ, MOVN or ORR can make';

for (const [opc, flip] of [
  ['10', 0n],
  ['00', -1n],
] as const) {
  alias('mov', `sf ${opc} 100101 hw imm:16 Rd`, ({ sf, hw, imm, Rd }) => {
    const [bits, position] = [32 << sf, BigInt(hw * 16)];
    const decode = (raw: number): bigint => BigInt.asUintN(bits, (BigInt(raw) << position) ^ flip);
    const guess = (value: bigint): number => Number(((value ^ flip) >> position) & 0xffffn);
    const when = (word: number): boolean =>
      (imm.of(word) !== 0 || hw === 0) && !(flip && !sf && imm.of(word) === 0xffff);
    const operands = [gpr(sf, Rd), encoded(imm, decode, { expected: MOVABLE, format: HEX, bits, guess })];
    return hw >> 1 > sf ? RESERVED : { operands, when };
  });
}

function isWideImmediate(value: bigint, bits: number): boolean {
  const fitsOneHalf = (x: bigint): boolean => [0n, 16n, 32n, 48n].some((at) => (x & ~(0xffffn << at)) === 0n);
  return [value, ~value].some((x) => fitsOneHalf(BigInt.asUintN(bits, x)));
}

alias('mov', 'sf 01 100100 imm:13 11111 Rd', (f) => ({
  operands: [gprOrSp(f.sf, f.Rd), maskImmediate(f)],
  when: (word) => f.Rd.of(word) === 31 || !isWideImmediate(bitMask(f.imm.of(word))!, 32 << f.sf),
}));
