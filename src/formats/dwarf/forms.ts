/** The encodings of a value, which DWARF calls forms. */
import { hex } from '../../../runtime/bits.js';
import type { Cursor } from './cursor.js';
import type { DebugSections } from './sections.js';

// prettier-ignore
export const Form = {
  address: 0x01, block2: 0x03, block4: 0x04, string: 0x08, block: 0x09, block1: 0x0a, signed: 0x0d, stringOffset: 0x0e,
  indirect: 0x16, expression: 0x18, flagPresent: 0x19, lineStringOffset: 0x1f, implicit: 0x21, rangesIndex: 0x23,
} as const;

/** The forms that are an unsigned number, by its size. */
const NUMBERS = {
  1: [0x0b, 0x0c, 0x11, 0x25, 0x29],
  2: [0x05, 0x12, 0x26, 0x2a],
  3: [0x27, 0x2b],
  4: [0x06, 0x13, 0x1c, 0x28, 0x2c],
  8: [0x07, 0x14, 0x20, 0x24],
  16: [0x1e],
  offset: [0x0e, 0x10, 0x17, 0x1d, 0x1f, 0x1f20, 0x1f21],
  variable: [0x0f, 0x15, 0x1a, 0x1b, 0x22, 0x23, 0x1f01, 0x1f02],
};
const SIZES = new Map(Object.entries(NUMBERS).flatMap(([size, forms]) => forms.map((form) => [form, size])));

export type Value = number | bigint | string;

/** A block is passed over, and a reference to another section is left as its offset or index. */
export function readValue(cursor: Cursor, form: number): Value {
  const size = SIZES.get(form);
  if (size) return size === 'variable' ? cursor.number() : size === 'offset' ? cursor.offset() : cursor.unsigned(+size);
  switch (form) {
    case Form.address:
      return cursor.address();
    case Form.string:
      return cursor.text();
    case Form.signed:
      return cursor.number(true);
    case Form.flagPresent:
      return 1;
    case Form.block1:
      return cursor.skip(cursor.byte());
    case Form.block2:
      return cursor.skip(cursor.unsigned(2));
    case Form.block4:
      return cursor.skip(cursor.unsigned(4));
    case Form.block:
    case Form.expression:
      return cursor.skip(cursor.number());
    default:
      throw cursor.damaged(`the form ${hex(form)} is unknown`);
  }
}

/** The text that a value stands for, if it is in the value itself or in one of this file's tables of strings. */
export function textOf(value: Value, form: number, sections: DebugSections): string | undefined {
  if (form === Form.stringOffset) return sections.cursor('.debug_str', Number(value)).text();
  if (form === Form.lineStringOffset) return sections.cursor('.debug_line_str', Number(value)).text();
  return typeof value === 'string' ? value : undefined;
}
