/** The directives that put bytes in a section. */
import { setTruncated } from '../../runtime/bits.js';
import { InputError } from '../input-error.js';
import { numberOf, unescape } from '../isa/syntax/expression.js';
import { quote } from '../isa/syntax/tokens.js';
import type { Patch } from './fixups.js';
import { floatBits } from './floats.js';
import type { Layout } from './layout.js';
import { MAX_ALIGNMENT, MAX_PROGRAM_BYTES } from './limits.js';
import { outermost } from './place.js';
import { NOP } from './sections.js';

export type Tokens = readonly string[];
export type Directive = (layout: Layout, args: readonly Tokens[]) => void;

function bytesIn(tokens: Tokens): number[] {
  if (tokens.length === 0 || !tokens.every((token) => /^".*"$/s.test(token)))
    throw new InputError('expected a string in double quotes');
  return tokens.flatMap((token) => unescape(token.slice(1, -1)));
}

export const stringIn = (tokens: Tokens = []): string => new TextDecoder().decode(Uint8Array.from(bytesIn(tokens)));

export function inRange(value: bigint, limit: number): number {
  if (value < 0n || value > limit) throw new InputError(`expected a number from 0 to ${limit}, but found ${value}`);
  return Number(value);
}

/** A number fits if either it or its negative does, as in GNU as. */
function fitted(value: bigint, size: number, tokens: Tokens): bigint {
  if ((value < 0n ? -value : value) >> BigInt(size * 8) === 0n) return value;
  throw new InputError(`${quote(tokens.join(''))} does not fit in ${size * 8} bits`);
}

function bytesOf(value: bigint, size: number): Uint8Array {
  const bytes = new Uint8Array(size);
  setTruncated(new DataView(bytes.buffer), 0, size, value);
  return bytes;
}

/** The bytes that pad, if they are given. */
function patternOf(layout: Layout, tokens: Tokens | undefined, size: number): Uint8Array | undefined {
  return tokens?.length ? bytesOf(fitted(layout.sizeFrom(tokens), size, tokens), size) : undefined;
}

const patches: Patch[] = [];

/** Writes a number of so many bytes. */
export function numberPatch(size: number): Patch {
  return (patches[size] ??= (site, tokens) => {
    const value = fitted(site.number(tokens, Math.max(size * 8, 64)), size, tokens);
    setTruncated(site.section.view, site.offset, size, value);
  });
}

export function numbers(size: number): Directive {
  return (layout, args) => {
    for (const tokens of args) {
      const site = layout.site(layout.reserve(size));
      const value = numberOf(site.term(tokens, Math.max(size * 8, 64)));
      if (value === undefined) layout.defer(site, numberPatch(size), tokens);
      else setTruncated(site.section.view, site.offset, size, fitted(value, size, tokens));
    }
  };
}

export const instructionWords: Directive = (layout, args) => {
  const { section } = layout;
  for (const tokens of args) {
    numbers(4)(layout, [tokens]);
    section.lines[(section.size - 4) >> 2] = outermost(layout.place).line;
  }
};

export function floats(exponentBits: number, fractionBits: number): Directive {
  const size = (1 + exponentBits + fractionBits) / 8;
  return (layout, args) => {
    for (const tokens of args) {
      if (tokens.some((token, at) => at > 0 && /^[\w.]/.test(token) && /[\w.]$/.test(tokens[at - 1])))
        throw new InputError(`expected ',' between the numbers in ${quote(tokens.join(' '))}`);
      layout.fill(size, bytesOf(floatBits(tokens.join(''), { exponentBits, fractionBits }), size));
    }
  };
}

export function strings(isTerminated: boolean, size = 1): Directive {
  const padding = new Array<number>(size - 1).fill(0);
  return (layout, args) => {
    for (const tokens of args) {
      const bytes = [...bytesIn(tokens), ...(isTerminated ? [0] : [])].flatMap((byte) => [byte, ...padding]);
      layout.fill(bytes.length, bytes);
    }
  };
}

export function leb128(isSigned: boolean): Directive {
  return (layout, args) => {
    for (const tokens of args) {
      let value = layout.sizeFrom(tokens);
      if (!isSigned && value < 0n) value = BigInt.asUintN(64, value);
      const bytes: number[] = [];
      for (; isSigned ? value < -64n || value > 63n : value > 127n; value >>= 7n)
        bytes.push(Number(value & 127n) | 128);
      layout.fill(bytes.length + 1, [...bytes, Number(value & 127n)]);
    }
  };
}

/** A count of items of one size, and the value of each. */
export function space(size: number): Directive {
  return (layout, [count = [], value]) =>
    layout.fill(inRange(layout.sizeFrom(count), MAX_PROGRAM_BYTES) * size, patternOf(layout, value, size) ?? [0]);
}

export const fill: Directive = (layout, [count = [], width, value]) => {
  const size = width?.length ? inRange(layout.evaluateNow(width), 8) : 1;
  // Only the low four bytes come from the value.
  const pattern = bytesOf(value ? BigInt.asUintN(32, layout.sizeFrom(value)) : 0n, size);
  layout.fill(inRange(layout.sizeFrom(count), MAX_PROGRAM_BYTES) * size, pattern);
};

export function align(inBytes: boolean, patternSize = 1): Directive {
  return (layout, [amount = [inBytes ? '1' : '2'], value, most]) => {
    const given = inRange(layout.evaluateNow(amount), inBytes ? MAX_ALIGNMENT : Math.log2(MAX_ALIGNMENT));
    const alignment = inBytes ? Math.max(given, 1) : 2 ** given;
    if (alignment & (alignment - 1)) throw new InputError(`an alignment of ${alignment} is no power of two`);
    const limit = most ? inRange(layout.evaluateNow(most), MAX_ALIGNMENT) : 0;
    layout.align(alignment, patternOf(layout, value, patternSize), limit || Infinity);
  };
}

export const origin: Directive = (layout, [target = [], value]) => {
  const { section } = layout;
  const term = layout.site().term(target) ?? layout.evaluateNow(target);
  if (typeof term === 'object' && term.section !== section) throw new InputError('.org cannot move to another section');
  const distance = typeof term === 'object' ? term.offset - section.size : Number(term) - layout.position;
  if (distance < 0)
    throw new InputError(`.org cannot move back, and this is ${-distance} bytes before the current place`);
  layout.fill(distance, patternOf(layout, value, 1) ?? [0]);
};

export const nops: Directive = (layout, [size]) => {
  const count = size ? Math.ceil(inRange(layout.evaluateNow(size), MAX_PROGRAM_BYTES) / 4) : 1;
  layout.fill(Math.max(count, 1) * 4, bytesOf(BigInt(NOP), 4));
};
