/**
 * A template is the WebAssembly for any word of a form, with holes for what the stitcher knows: the word's operands, its
 * address, and which operation has last set the flags. It is a header and then tokens, all bytes.
 *
 *     add x1, x2, x3, lsl #n     store 0   load 1   load 2   operand64 3   unlessNoShift shl   add   stored
 */
import { OPERANDS } from '../../../runtime/layout.js';

export type Template = Uint8Array;

export const Header = {
  /** A `Branch`. */
  branch: 0,
  /** The value that it leaves in the `flagsKind` slot, or `KEEPS_FLAGS`. */
  flagsKind: 1,
  /** A `FlagsUse`. */
  flagsUse: 2,
  hasGuards: 3,
  /** How many of `TEMPORARIES` it needs. */
  temporaries: 4,
  size: 5,
} as const;

export const KEEPS_FLAGS = 0xff;

export const Branch = {
  none: 0,
  /** These two leave the program counter alone. Operand 0 is the distance to their target. */
  always: 1,
  /** It leaves whether it is taken on the stack. */
  conditional: 2,
  /** It writes the program counter. */
  indirect: 3,
} as const;

export const FlagsUse = {
  none: 0,
  /** It has only `condition` tokens. */
  tests: 1,
  /** It changes the flags too, so they must not be brought up to date in the middle of it. */
  testsAndWrites: 2,
  /** It reads NZCV itself, which must be up to date. */
  reads: 3,
} as const;

/** A byte below all of these counts the bytes of plain WebAssembly that follow it. */
export const Token = {
  /** With the number of an operand. */
  operand32: 0xf0,
  operand64: 0xf1,
  /** With a place, and the opcode that loads from it. */
  load: 0xf2,
  /** With an opcode. It is left out, along with the constant before it, if that changes nothing. */
  unlessZero: 0xf3,
  unlessOnes: 0xf4,
  unlessNoShift: 0xf5,
  /** With a place and a count of bytes, which are a store to it. They are left out if the place is the sink. */
  store: 0xf6,
  /** With the opcode that ends such a store. */
  stored: 0xf7,
  /** The offset of the register file, as an i32. */
  state: 0xf8,
  pc: 0xf9,
  /** With a condition code. Gives an i32. */
  condition: 0xfa,
  /** Takes an i32 which says that the instruction must be left to the evaluator. */
  guard: 0xfb,
  /** Takes a guest address, and guards that the bytes which the form accesses are plain RAM. `located` then gives an i32. */
  locate: 0xfc,
  located: 0xfd,
} as const;

/**
 * A place is two bytes: the number of an operand that is an address in the register file, or this for its start; and
 * an offset from there, in fours. Every access to a scalar register has one.
 */
export const STATE_OPERAND = 0xff;

export const MAX_RUN = Token.operand32 - 1;

/** Places in the register file that stand for holes in the IR of a template. Nothing is ever stored there. */
export const Marker = {
  distance: OPERANDS,
  locate: OPERANDS + 8,
  located: OPERANDS + 16,
  conditions: OPERANDS + 24,
} as const;
export const CONDITION_CODES = 14;

/** A function declares only as many of these locals as it needs, since V8's baseline code clears them all on entry. */
export const FIRST_TEMPORARY = 12;
export const TEMPORARIES = [...'wwwwwvvvvwwwwvvvvwwwvvvv'].map((kind) => ({
  type: kind === 'w' ? ('i64' as const) : ('v128' as const),
}));

/** Templates are kept one after the other, each after two bytes of length. That is 0 if a form has none. */
export function joinTemplates(templates: readonly (Template | undefined)[]): Uint8Array {
  return Uint8Array.from(
    templates.flatMap((each = new Uint8Array()) => [each.length & 0xff, each.length >> 8, ...each]),
  );
}

export function templateAt(joined: Uint8Array, index: number): Template | undefined {
  let [start, end] = [0, 0];
  for (let i = 0; i <= index; i++) end = (start = end + 2) + joined[end] + (joined[end + 1] << 8);
  return end > start ? joined.subarray(start, end) : undefined;
}
