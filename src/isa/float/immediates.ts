/** Operands that are floating-point numbers. */
import { times } from '../../../runtime/bits.js';
import { add, bitsOf, or, select, shl, wrap, xor } from '../../ir/arithmetic.js';
import { constant } from '../../ir/constants.js';
import { formatOf } from '../../ir/float/formats.js';
import type { Source } from '../lanewise.js';
import type { Field } from '../pattern.js';
import type { Cursor } from '../syntax/cursor.js';
import { immediate } from '../syntax/numbers.js';

const DECIMAL = /^(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/;

/** Reads a decimal number, or gives NaN. The sign of an exponent may have split it into three tokens. */
function readDecimal(cursor: Cursor): number {
  const take = (): string => {
    const token = cursor.next;
    cursor.skip(token);
    return token;
  };
  cursor.skip('#');
  const isNegative = cursor.skip('-');
  if (!isNegative) cursor.skip('+');
  let text = take();
  if (/^[\d.]+e$/.test(text)) text += take() + take();
  return DECIMAL.test(text) ? Number(text) * (isNegative ? -1 : 1) : NaN;
}

/** Reads one of some numbers, and gives its position among them, or -1. */
function readOneOf(cursor: Cursor, numbers: readonly number[], expected: string): number {
  const { at } = cursor;
  const number = readDecimal(cursor);
  const found = numbers.findIndex((each) => Object.is(each, number));
  if (found < 0) cursor.fail(expected, at, !Number.isNaN(number));
  return found;
}

export const ZERO: Source = {
  print: () => '#0.0',
  parse: (cursor) => readOneOf(cursor, [0], '#0.0') === 0,
  read: () => constant(0),
};

/** One of two numbers, each zero or a power of two. */
export function eitherNumber(field: Field, size: number, numbers: readonly [number, number]): Source {
  const texts = numbers.map((number) => `#${number.toFixed(1)}`);
  const [first, second] = numbers.map((number) => (number ? formatOf(8 << size).powerOfTwo(Math.log2(number)) : 0n));
  return {
    print: (word) => texts[field.of(word)],
    parse(cursor) {
      const found = readOneOf(cursor, numbers, texts.join(' or '));
      return found >= 0 && cursor.assign(field, found);
    },
    read: () => select(field.value, second, first),
  };
}

/** An 8-bit immediate is a sign, a power of two from -3 to 4, and sixteenths. */
const numberOf = (imm8: number): number =>
  (imm8 >> 7 ? -1 : 1) * 2 ** ((((imm8 >> 4) & 7) ^ 4) - 3) * (1 + (imm8 & 15) / 16);

export function floatImmediate(field: Field, size: number): Source {
  const { bits, bias, fractionBits } = formatOf(8 << size);
  return {
    print: (word) => `#${numberOf(field.of(word)).toExponential(18).replace(/e(.)/, 'e$10')}`,
    parse(cursor) {
      const imm8 = readOneOf(cursor, times(256, numberOf), 'a floating-point number that fits in 8 bits');
      return imm8 >= 0 && cursor.assign(field, imm8);
    },
    read() {
      const magnitude = add(xor(wrap(field.value, 7), 0x40), (bias - 3) * 16);
      return or(shl(bitsOf(field.value, 7), bits - 1), shl(magnitude, fractionBits - 4));
    },
  };
}

/** The number of fraction bits of a fixed-point number, which is encoded as what it lacks of the most there can be. */
export function fractionBits(field: Field): Source {
  const number = immediate(field, { scale: -1, bias: 2 ** field.width });
  return { print: number.print, parse: number.parse, read: () => number.value };
}

/** The fraction bits of an integer, which the syntax leaves out. */
export const NO_FRACTION: Source = { print: () => '', parse: () => false, omit: () => true, read: () => constant(0) };
