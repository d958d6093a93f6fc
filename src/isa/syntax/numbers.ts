/** Operands that are numbers, addresses or names for numbers. */
import { hex } from '../../../runtime/bits.js';
import { add, and, mul, wrap } from '../../ir/arithmetic.js';
import { constant } from '../../ir/constants.js';
import type { Value } from '../../ir/value.js';
import type { Field } from '../pattern.js';
import { recording } from '../recording.js';
import { readExpression } from './expression.js';
import type { Syntax } from './syntax.js';

export interface NumberOperand extends Syntax {
  readonly value: Value;
}

export type Format = (value: bigint) => string;

export const DECIMAL: Format = (value) => `#${value}`;
export const HEX: Format = (value) => `#${hex(value)}`;
export const BARE: Format = (value) => `${value}`;

interface Linear {
  readonly signed?: boolean;
  readonly scale?: number;
  readonly bias?: number;
  readonly format?: Format;
  /** The number must be below this, although the field has room for more. */
  readonly below?: number;
  /** The number is a lane of so many bits, so it may be written as either a signed or an unsigned one. */
  readonly lane?: number;
}

function fitsLane(value: bigint, bits: number): boolean {
  return value >= -(1n << BigInt(bits)) && value < 1n << BigInt(bits);
}

/** The number `field * scale + bias`. */
export function immediate(field: Field, options: Linear = {}): NumberOperand {
  const { signed = false, scale = 1, bias = 0, format = DECIMAL, below, lane } = options;
  const lowest = signed ? -(2 ** (field.width - 1)) : 0;
  const highest = below === undefined ? lowest + 2 ** field.width - 1 : below - 1;
  const numberAt = (raw: number): bigint => BigInt(raw) * BigInt(scale) + BigInt(bias);
  const expected = (): string => {
    const [from, to] = scale > 0 ? [lowest, highest] : [highest, lowest];
    return `${Math.abs(scale) > 1 ? `a multiple of ${Math.abs(scale)}` : 'a number'} from ${numberAt(from)} to ${numberAt(to)}`;
  };
  return {
    print(word) {
      const raw = field.of(word);
      return format(numberAt(signed && raw > highest ? raw - 2 ** field.width : raw));
    },
    parse(cursor) {
      const { at } = cursor;
      let value = readExpression(cursor);
      if (value === undefined) return false;
      if (lane && fitsLane(value, lane)) value = signed ? BigInt.asIntN(lane, value) : BigInt.asUintN(lane, value);
      const raw = Number((value - BigInt(bias)) / BigInt(scale));
      const valid = raw >= lowest && raw <= highest && numberAt(raw) === value;
      return (valid && cursor.assign(field, raw)) || cursor.fail(expected(), at, true);
    },
    accepts: below === undefined ? undefined : (word) => field.of(word) < below,
    get value() {
      return add(mul(wrap(field.value, field.width, signed), scale), bias);
    },
  };
}

interface Encoded {
  /** Describes the numbers that can be encoded. */
  readonly expected: string;
  readonly format?: Format;
  /** Numbers are compared in so many bits. */
  readonly bits?: number;
  /** The only field value worth trying. Without it, the assembler tries them all. */
  readonly guess?: (value: bigint) => number;
}

/** A number that is any function of a field, which may also look at earlier operands. Undefined means reserved. */
export function encoded(
  field: Field,
  decode: (raw: number, word: number) => bigint | number | undefined,
  { expected, format = DECIMAL, bits = 64, guess }: Encoded,
): NumberOperand {
  /** What earlier searches found, since a search may try thousands of values. */
  let searched: Map<bigint, number> | undefined;
  return {
    print: (word) => format(BigInt(decode(field.of(word), word)!)),
    parse(cursor) {
      const { at } = cursor;
      const value = readExpression(cursor);
      if (value === undefined) return false;
      const wanted = BigInt.asUintN(bits, value);
      const gives = (raw: number): boolean => {
        const found = decode(raw, cursor.word);
        return found !== undefined && BigInt.asUintN(bits, BigInt(found)) === wanted;
      };
      if (!fitsLane(value, bits)) return cursor.fail(expected, at, true);
      const likely = guess ? guess(wanted) : searched?.get(wanted);
      if (likely !== undefined && gives(likely)) return cursor.assign(field, likely);
      for (let raw = 0; !guess && raw < 1 << field.width; raw++) {
        if (!gives(raw)) continue;
        (searched ??= new Map()).set(wanted, raw);
        return cursor.assign(field, raw);
      }
      return cursor.fail(expected, at, true);
    },
    accepts: (word) => decode(field.of(word), word) !== undefined,
    get value() {
      return constant(decode(field.pinned, recording().word)!);
    },
  };
}

/** A name for each value of a field. Values without one are written as numbers. */
export function named(field: Field, names: Readonly<Record<number, string>>, format = DECIMAL): Syntax {
  const number = immediate(field, { format });
  return {
    print: (word, address) => names[field.of(word)] ?? number.print(word, address),
    parse(cursor) {
      const entry = Object.entries(names).find(([, name]) => name === cursor.next);
      if (entry) return cursor.skip(entry[1]) && cursor.assign(field, Number(entry[0]));
      cursor.fail(`a name such as ${Object.values(names)[0]}`);
      return number.parse(cursor);
    },
  };
}

/**
 * An address near the instruction, in units of `scale` bytes. It is written as a label or an absolute address, or with
 * `#` as an offset.
 */
export function label(field: Field, scale = 4): NumberOperand {
  const unit = BigInt(scale);
  const reach = unit << BigInt(field.width - 1);
  const from = (address: bigint): bigint => (scale > 4 ? address & -unit : address);
  return {
    print: (word, address) =>
      hex(BigInt.asUintN(64, from(address) + BigInt.asIntN(field.width, BigInt(field.of(word))) * unit)),
    parse(cursor) {
      const { at } = cursor;
      const isOffset = cursor.next === '#';
      const value = readExpression(cursor);
      if (value === undefined) return false;
      const offset = BigInt.asIntN(64, isOffset ? value : from(value) - from(cursor.scope.address));
      if (offset % unit === 0n && offset >= -reach && offset < reach)
        return cursor.assign(field, Number(offset / unit));
      return cursor.fail(`an address within ${reach} bytes${scale === 4 ? ' that is a multiple of 4' : ''}`, at, true);
    },
    get value() {
      const { pc } = recording();
      return add(scale > 4 ? and(pc, -scale) : pc, mul(wrap(field.value, field.width, true), scale));
    },
  };
}
