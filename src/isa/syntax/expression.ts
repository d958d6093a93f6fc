/** Integer expressions, with the operators, the precedence and the 64-bit arithmetic of GNU as. */
import type { Cursor, Term } from './cursor.js';
import { isName, isRegisterName } from './tokens.js';

const MAX_NESTING = 64;
const MAX_LITERAL_LENGTH = 140;

/** A comparison that holds is all ones. */
const mask = (holds: boolean): bigint => (holds ? -1n : 0n);
const isCount = (count: bigint, bits: number): boolean => count >= 0n && count <= bits;

type Operator = [precedence: number, apply: (a: bigint, b: bigint, bits: number) => bigint | undefined];

const COMPARISON = 3;
const OPERATORS = new Map<string, Operator>([
  ['||', [1, (a, b) => BigInt(a !== 0n || b !== 0n)]],
  ['&&', [2, (a, b) => BigInt(a !== 0n && b !== 0n)]],
  ['==', [COMPARISON, (a, b) => mask(a === b)]],
  ['!=', [COMPARISON, (a, b) => mask(a !== b)]],
  ['<>', [COMPARISON, (a, b) => mask(a !== b)]],
  ['<', [COMPARISON, (a, b) => mask(a < b)]],
  ['<=', [COMPARISON, (a, b) => mask(a <= b)]],
  ['>', [COMPARISON, (a, b) => mask(a > b)]],
  ['>=', [COMPARISON, (a, b) => mask(a >= b)]],
  ['+', [4, (a, b) => a + b]],
  ['-', [4, (a, b) => a - b]],
  ['|', [5, (a, b) => a | b]],
  ['&', [5, (a, b) => a & b]],
  ['^', [5, (a, b) => a ^ b]],
  ['!', [5, (a, b) => a | ~b]],
  ['*', [6, (a, b) => a * b]],
  ['/', [6, (a, b) => (b === 0n ? undefined : a / b)]],
  ['%', [6, (a, b) => (b === 0n ? undefined : a % b)]],
  ['<<', [6, (a, b, bits) => (isCount(b, bits) ? a << b : undefined)]],
  ['>>', [6, (a, b, bits) => (isCount(b, bits) ? BigInt.asUintN(bits, a) >> b : undefined)]],
]);

const ESCAPES: Record<string, number> = { b: 8, t: 9, n: 10, v: 11, f: 12, r: 13 };

/** The bytes of the text between quotes. */
export function unescape(text: string): number[] {
  const encoder = new TextEncoder();
  return [...text.matchAll(/\\([0-7]{1,3})|\\x([\da-f]+)|\\(.)|[^\\]+/gisu)].flatMap(([all, octal, hex, escaped]) => {
    if (octal || hex) return octal ? parseInt(octal, 8) & 0xff : parseInt(hex.slice(-2), 16);
    return ESCAPES[escaped] ?? [...encoder.encode(escaped ?? all)];
  });
}

/** The value of a number or a character. A number may end as in C, since headers are shared with it. */
export function literalValue(token: string): bigint | undefined {
  if (token[0] === "'") return token.length > 1 ? BigInt(unescape(token.slice(1))[0]) : undefined;
  if (!(token[0] >= '0' && token[0] <= '9') || token.length > MAX_LITERAL_LENGTH) return undefined;
  const [, octal, other] = /^(?:0([0-7]+)|(0|[1-9]\d*|0x[\da-f]+|0b[01]+))u?l{0,2}$/i.exec(token) ?? [];
  return octal ? BigInt(`0o${octal}`) : other ? BigInt(other) : undefined;
}

/** A term as a number, if its section has an address yet. */
export function numberOf(term: Term | undefined): bigint | undefined {
  if (typeof term !== 'object') return term;
  const { address } = term.section;
  return address === undefined ? undefined : address + BigInt(term.offset);
}

/** Arithmetic on places that does not need their addresses. */
function combinePlaces(name: string, [precedence, apply]: Operator, a: Term, b: Term): Term | undefined {
  if (typeof a === 'object' && typeof b === 'object') {
    const isRelative = a.section === b.section && (name === '-' || precedence === COMPARISON);
    return isRelative ? apply(BigInt(a.offset), BigInt(b.offset), 64) : undefined;
  }
  const [place, distance] = name === '+' && typeof b === 'object' ? [b, a] : [a, b];
  if (typeof place !== 'object' || typeof distance !== 'bigint' || (name !== '+' && name !== '-')) return undefined;
  const offset = Number(apply(BigInt(place.offset), distance, 64));
  return Number.isSafeInteger(offset) ? { section: place.section, offset } : undefined;
}

function known(cursor: Cursor, term: Term | undefined, at: number): bigint | undefined {
  const value = numberOf(term);
  if (value === undefined && term !== undefined) cursor.fail('a value that is known at this point', at, true);
  return value;
}

function primary(cursor: Cursor, nesting: number, bits: number): Term | undefined {
  const { at } = cursor;
  if (nesting > MAX_NESTING) return void cursor.fail(`at most ${MAX_NESTING} levels of nesting`, at, true);
  const token = cursor.tokens[at] ?? '';
  if (cursor.skip('(')) {
    const value = binary(cursor, 1, nesting + 1, bits);
    return value !== undefined && cursor.expect(')') ? value : undefined;
  }
  if (cursor.skip('+')) return primary(cursor, nesting + 1, bits);
  if (cursor.skip('-') || cursor.skip('~') || cursor.skip('!')) {
    const value = known(cursor, primary(cursor, nesting + 1, bits), at);
    return value === undefined ? value : token === '-' ? -value : token === '~' ? ~value : BigInt(value === 0n);
  }
  const number = literalValue(token);
  if (number !== undefined) {
    cursor.at++;
    // A longer number stays whole, so that whatever wants it can say that it does not fit.
    return number >> BigInt(bits) === 0n ? BigInt.asIntN(bits, number) : number;
  }
  const isSymbol = isName(token) || /^(\d+[bf]|".+")$/.test(token);
  const value = isSymbol ? cursor.scope.valueOf(token) : undefined;
  if (value !== undefined) cursor.at++;
  else cursor.fail(isSymbol && !isRegisterName(token) ? 'a defined symbol' : 'a number');
  return value;
}

function binary(cursor: Cursor, lowest: number, nesting: number, bits: number): Term | undefined {
  const start = cursor.at;
  let left = primary(cursor, nesting, bits);
  while (left !== undefined) {
    const { at, next: name } = cursor;
    const operator = OPERATORS.get(name);
    if (!operator || operator[0] < lowest) break;
    cursor.at++;
    const right = binary(cursor, operator[0] + 1, nesting + 1, bits);
    if (right === undefined) return undefined;
    const place = combinePlaces(name, operator, left, right);
    if (place !== undefined) {
      left = place;
      continue;
    }
    const [a, b] = [known(cursor, left, start), known(cursor, right, at + 1)];
    if (a === undefined || b === undefined) return undefined;
    const result = operator[1](a, b, bits);
    if (result === undefined) {
      return void cursor.fail(name.length > 1 ? `a shift from 0 to ${bits}` : 'a divisor other than 0', at + 1, true);
    }
    left = BigInt.asIntN(bits, result);
  }
  return left;
}

/** Reads an expression, with or without `#`, that may be a place. `:lo12:` takes the offset within a page. */
export function readTerm(cursor: Cursor, bits = 64): Term | undefined {
  cursor.skip('#');
  const { at } = cursor;
  const isLow = cursor.next === ':' && cursor.attempt(() => [':', 'lo12', ':'].every((token) => cursor.skip(token)));
  const term = binary(cursor, 1, 0, bits);
  if (!isLow) return term;
  const address = known(cursor, term, at);
  return address && address & 0xfffn;
}

export function readExpression(cursor: Cursor): bigint | undefined {
  const { at } = cursor;
  return known(cursor, readTerm(cursor), at);
}
