import type { Cursor } from './cursor.js';

const MAX_NESTING = 64;
const MAX_LITERAL_LENGTH = 80;

/** Binary operators with GNU as's precedence. Results are cut to 128 bits, which bounds the work. */
const OPERATORS = new Map<string, [precedence: number, apply: (a: bigint, b: bigint) => bigint | undefined]>([
  ['+', [1, (a, b) => a + b]],
  ['-', [1, (a, b) => a - b]],
  ['|', [2, (a, b) => a | b]],
  ['&', [2, (a, b) => a & b]],
  ['^', [2, (a, b) => a ^ b]],
  ['*', [3, (a, b) => a * b]],
  ['/', [3, (a, b) => (b === 0n ? undefined : a / b)]],
  ['%', [3, (a, b) => (b === 0n ? undefined : a % b)]],
  ['<<', [3, (a, b) => (b < 0n || b > 64n ? undefined : a << b)]],
  ['>>', [3, (a, b) => (b < 0n || b > 64n ? undefined : a >> b)]],
]);

const ESCAPES: Record<string, number> = { b: 8, t: 9, n: 10, f: 12, r: 13 };

/** The bytes of the text between quotes. */
export function unescape(text: string): number[] {
  const encoder = new TextEncoder();
  return [...text.matchAll(/\\([0-7]{1,3})|\\x([\da-f]{1,2})|\\(.)|./gisu)].flatMap(([all, octal, hex, escaped]) => {
    if (octal || hex) return octal ? parseInt(octal, 8) & 0xff : parseInt(hex, 16);
    return ESCAPES[escaped] ?? [...encoder.encode(escaped ?? all)];
  });
}

function literal(token: string): bigint | undefined {
  if (token.length > MAX_LITERAL_LENGTH) return undefined;
  if (/^0[0-7]+$/.test(token)) return BigInt(`0o${token}`);
  if (/^(0|[1-9]\d*|0x[\da-f]+|0b[01]+)$/i.test(token)) return BigInt(token);
  return token[0] === "'" && token.length > 1 ? BigInt(unescape(token.slice(1))[0]) : undefined;
}

const isRegisterName = (token: string): boolean => /^([xwbhsdqvzp]\d+(\..*)?|w?sp|[xw]zr)$/.test(token);

function primary(cursor: Cursor, nesting: number): bigint | undefined {
  if (nesting > MAX_NESTING) return void cursor.fail(`at most ${MAX_NESTING} levels of nesting`, cursor.at, true);
  const token = cursor.tokens[cursor.at] ?? '';
  if (cursor.skip('(')) {
    const value = binary(cursor, 1, nesting + 1);
    return value !== undefined && cursor.expect(')') ? value : undefined;
  }
  if (cursor.skip('-') || cursor.skip('+') || cursor.skip('~')) {
    const value = primary(cursor, nesting + 1);
    return value === undefined || token === '+' ? value : token === '-' ? -value : ~value;
  }
  const value = token === '.' ? cursor.scope.address : (literal(token) ?? cursor.scope.valueOf(token));
  if (value !== undefined) cursor.at++;
  else if (/^([a-z_.$]|\d+[bf]$)/i.test(token) && !isRegisterName(cursor.next)) cursor.fail('a defined symbol');
  else cursor.fail('a number');
  return value;
}

function binary(cursor: Cursor, lowest: number, nesting: number): bigint | undefined {
  let left = primary(cursor, nesting);
  while (left !== undefined) {
    const { at } = cursor;
    const [precedence, apply] = OPERATORS.get(cursor.next) ?? [0];
    if (!apply || precedence < lowest) break;
    cursor.at++;
    const right = binary(cursor, precedence + 1, nesting + 1);
    if (right === undefined) return undefined;
    const result = apply(left, right);
    if (result === undefined) return void cursor.fail('a divisor other than 0, or a shift from 0 to 64', at + 1, true);
    left = BigInt.asIntN(128, result);
  }
  return left;
}

/** Reads an integer expression, with or without `#`. `:lo12:` takes the offset within a page. */
export function readExpression(cursor: Cursor): bigint | undefined {
  cursor.skip('#');
  const low12 = cursor.attempt(() => cursor.skip(':') && cursor.skip('lo12') && cursor.skip(':'));
  const value = binary(cursor, 1, 0);
  return low12 && value !== undefined ? value & 0xfffn : value;
}
