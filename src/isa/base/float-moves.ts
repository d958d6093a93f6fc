/** The forms of FMOV, which only move bits. */
import { lowBits, times } from '../../../runtime/bits.js';
import { constant } from '../../ir/constants.js';
import { concat } from '../../ir/lanes.js';
import type { Value } from '../../ir/value.js';
import { define } from '../definition.js';
import { RESERVED, simd } from '../form.js';
import { gpr, Indexed, scalar, v, vLanes } from '../operands.js';
import type { Field } from '../pattern.js';
import type { NumberOperand } from '../syntax/numbers.js';
import { sequence } from '../syntax/syntax.js';

/** The size that each value of `ftype` stands for. */
const SIZES = [2, 3, RESERVED, 1];
const EXPONENT_BITS = [0, 5, 8, 11];

define('fmov', '00011110 ftype 1 000000 10000 Rn Rd', ({ ftype, Rd, Rn }) => {
  const size = SIZES[ftype];
  if (size === RESERVED) return RESERVED;
  const [d, n] = [scalar(size, Rd), scalar(size, Rn)];
  return simd([d, n], () => d.write(n.value));
});

define('fmov', 'sf 0011110 ftype 1 00 11 op 000000 Rn Rd', ({ sf, ftype, op, Rd, Rn }) => {
  const size = SIZES[ftype];
  if (size !== 1 && size !== 2 + sf) return RESERVED;
  const [d, n] = op ? [scalar(size, Rd), gpr(sf, Rn)] : [gpr(sf, Rd), scalar(size, Rn)];
  return simd([d, n], () => d.write(n.value));
});

define('fmov', '1 0011110 10 1 01 11 op 000000 Rn Rd', ({ op, Rd, Rn }) => {
  const [vector, x] = op ? [vLanes(3, Rd), gpr(1, Rn)] : [vLanes(3, Rn), gpr(1, Rd)];
  const top = new Indexed(vector, sequence('1'));
  const half = (index: number): Value => vector.readLanes(vector.type(false), 1, index);
  return op ? simd([top, x], () => vector.write(concat(half(0), x.value))) : simd([x, top], () => x.write(half(1)));
});

/** The number that an 8-bit floating-point immediate stands for, as a sign, a power of two and sixteenths. */
function unpackImmediate(imm8: number): [sign: number, exponent: number, fraction: number] {
  return [imm8 >> 7, (((imm8 >> 4) & 7) ^ 4) - 3, imm8 & 15];
}

function floatImmediate(field: Field, size: number): NumberOperand {
  const numberOf = (imm8: number): number => {
    const [sign, exponent, fraction] = unpackImmediate(imm8);
    return (sign ? -1 : 1) * 2 ** exponent * (1 + fraction / 16);
  };
  return {
    print: (word) => `#${numberOf(field.of(word)).toExponential(18).replace(/e(.)/, 'e$10')}`,
    parse(cursor) {
      cursor.skip('#');
      const number = (cursor.skip('-') ? -1 : 1) * Number(cursor.next);
      const imm8 = times(256, numberOf).indexOf(number);
      if (imm8 < 0) return cursor.fail('a floating-point number that fits in 8 bits');
      return cursor.skip(cursor.next) && cursor.assign(field, imm8);
    },
    get value() {
      const [sign, exponent, fraction] = unpackImmediate(field.pinned);
      const width = EXPONENT_BITS[size];
      const high = (BigInt(sign) << BigInt(width)) | (lowBits(width - 1) + BigInt(exponent));
      return constant(((high << 4n) | BigInt(fraction)) << BigInt((8 << size) - width - 5));
    },
  };
}

define('fmov', '00011110 ftype 1 imm:8 100 00000 Rd', ({ ftype, imm, Rd }) => {
  const size = SIZES[ftype];
  if (size === RESERVED) return RESERVED;
  const [d, number] = [scalar(size, Rd), floatImmediate(imm, size)];
  return simd([d, number], () => d.write(number.value));
});

define('fmov', '0 Q op 0111100000 imm:3 1111 sz 1 imm:5 Rd', ({ Q, op, sz, imm, Rd }) => {
  if (op && (sz || !Q)) return RESERVED;
  const size = 2 + op - sz;
  const [d, number] = [v(size, Q, Rd), floatImmediate(imm, size)];
  return simd([d, number], () => d.write(number.value));
});
