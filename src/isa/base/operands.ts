/** Operand shapes that several families of the base set share. */
import { lowBits } from '../../../runtime/bits.js';
import { add, and, bitLength, bitsOf, le, ones, or, select, shl, shr, sub, wrap, xor } from '../../ir/arithmetic.js';
import { constant, type Input } from '../../ir/constants.js';
import { isConstant, type Value } from '../../ir/value.js';
import { rotateRight } from '../meanings.js';
import { type General, gpr } from '../operands.js';
import type { Fields } from '../pattern.js';
import { immediate, type NumberOperand } from '../syntax/numbers.js';
import { list, optional, sequence } from '../syntax/syntax.js';

const SHIFTS = ['lsl', 'lsr', 'asr', 'ror'];
export const EXTENDS = ['uxtb', 'uxth', 'uxtw', 'uxtx', 'sxtb', 'sxth', 'sxtw', 'sxtx'];

/** Shifts a register by less than its width, in the way that `SHIFTS[kind]` names. */
export function shiftRegister(register: General, kind: number, amount: Input): Value {
  if (kind === 3) return rotateRight(register.value, amount, register.bits);
  return kind === 0 ? shl(register.value, amount) : shr(register.read(kind === 2), amount);
}

/** `Rm, lsl #amount` and its kin. */
export function shiftedRegister({ sf, shift, Rm, amount }: Fields): NumberOperand {
  const m = gpr(sf, Rm);
  const count = immediate(amount, { below: m.bits });
  const how = sequence(`${SHIFTS[shift]} `, count);
  return {
    ...list(m, shift === 0 ? optional(how, amount) : how),
    get value() {
      return shiftRegister(m, shift, wrap(count.value, 5 + sf));
    },
  };
}

/** Arm's DecodeBitMasks, for the 13 bits `N:immr:imms`: an element, and how wide it is. */
export function decodeBitMask(encoding: number): { element: bigint; esize: number } | undefined {
  const [N, immr, imms] = [encoding >> 12, (encoding >> 6) & 63, encoding & 63];
  const esize = 2 ** (31 - Math.clz32((N << 6) | (~imms & 63)));
  const count = (imms % esize) + 1;
  if (esize < 2 || count === esize) return undefined;
  const rotated = lowBits(count) << BigInt(esize - (immr % esize));
  return { element: (rotated | (rotated >> BigInt(esize))) & lowBits(esize), esize };
}

const bitMasks: (bigint | null)[] = [];

/** The same, repeated to fill 64 bits. */
export function bitMask(encoding: number): bigint | undefined {
  if (bitMasks[encoding] === undefined) {
    const mask = decodeBitMask(encoding);
    bitMasks[encoding] = mask ? mask.element * (lowBits(64) / lowBits(mask.esize)) : null;
  }
  return bitMasks[encoding] ?? undefined;
}

/** The same in so many bits, for an encoding that may only be known at run time. It must be a valid one. */
export function bitMaskValue(encoding: Value, bits: number): Value {
  if (isConstant(encoding)) return constant(BigInt.asUintN(bits, bitMask(Number(encoding.min))!));
  const [N, immr, imms] = [bitsOf(encoding, 12), bitsOf(encoding, 6, 6), wrap(encoding, 6)];
  const levels = shr(ones(bitLength(or(shl(N, 6), xor(imms, 63)))), 1);
  let mask = ones(add(wrap(and(imms, levels), Math.log2(bits)), 1));
  for (let size = 2; size < bits; size *= 2)
    mask = or(mask, select(le(levels, sub(size, 1)), wrap(shl(mask, size), bits), 0));
  return wrap(rotateRight(mask, wrap(immr, Math.log2(bits)), bits), bits);
}
