/** The addressing modes of SVE's loads, stores and prefetches. */
import { add, mul, shl, shr, wrap } from '../../ir/arithmetic.js';
import { type AddressMode, withOffset } from '../base/addressing.js';
import { gpr, gprOrSp, z } from '../operands.js';
import type { Fields } from '../pattern.js';
import { vectorBytes } from '../state.js';
import { immediate } from '../syntax/numbers.js';
import { brackets, either, list, optional } from '../syntax/syntax.js';
import { offsetModifier } from './shapes.js';

/** `[Xn{, #imm, mul vl}]`, for transfers of `count` registers that each take a vector's bytes shifted right by `shrink`. */
export function scalarPlusVectors({ Rn, imm }: Fields, shrink: number, count = 1): AddressMode {
  const offset = immediate(imm, { signed: true, scale: count });
  const written = either(list(offset, 'mul vl'), immediate(imm, { below: 1 }));
  return withOffset(Rn, imm, {
    ...written,
    get value() {
      return mul(offset.value, shr(vectorBytes(), shrink));
    },
  });
}

/** `[Xn, Xm{, lsl #msz}]`. Only first-fault loads allow the zero register, and may leave it out. */
export function scalarPlusScalar({ Rn, Rm }: Fields, msz: number, allowsZero = false): AddressMode {
  const [n, m] = [gprOrSp(1, Rn), gpr(1, Rm)];
  const offset = list(m, offsetModifier('lsl', msz));
  const written = allowsZero
    ? optional(offset, Rm, 31, () => true)
    : { ...offset, accepts: (word: number) => Rm.of(word) !== 31 };
  return { syntax: brackets(n, written), address: () => add(n.value, shl(m.value, msz)) };
}

/** `[Xn, Zm.T{, extend #scale}]`. The offsets are extended from 32 bits if the encoding has an `xs` field. */
export function scalarPlusVector({ Rn, Zm, xs }: Fields, size: number, scale: number): AddressMode {
  const [n, m] = [gprOrSp(1, Rn), z(size, Zm)];
  return {
    syntax: brackets(n, m, offsetModifier(xs === undefined ? 'lsl' : xs ? 'sxtw' : 'uxtw', scale)),
    address: () => add(n.value, shl(xs === undefined ? m.value : wrap(m.value, 32, xs === 1), scale)),
  };
}

/** `[Zn.T{, #imm}]` */
export function vectorPlusImmediate({ Zn, imm }: Fields, size: number, msz: number): AddressMode {
  const [n, offset] = [z(size, Zn), immediate(imm, { scale: 1 << msz })];
  return { syntax: brackets(n, optional(offset, imm)), address: () => add(n.value, offset.value) };
}

/** `[Zn.T{, Xm}]` */
export function vectorPlusScalar({ Zn, Rm }: Fields, size: number): AddressMode {
  const [n, m] = [z(size, Zn), gpr(1, Rm)];
  return {
    syntax: brackets(
      n,
      optional(m, Rm, 31, () => true),
    ),
    address: () => add(n.value, m.value),
  };
}
