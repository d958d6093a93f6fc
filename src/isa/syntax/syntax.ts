/** Pieces of assembly syntax. Each both prints and reads, so the assembler and the disassembler cannot drift apart. */
import type { Field } from '../pattern.js';
import type { Cursor } from './cursor.js';
import { readExpression } from './expression.js';
import { tokenize } from './tokens.js';

export interface Syntax {
  /** An empty text leaves the piece out of its list. */
  print(word: number, address: bigint): string;
  parse(cursor: Cursor): boolean;
  /** Fills in the fields when the piece is left out. Absent if it may not be. */
  readonly omit?: (cursor: Cursor) => boolean;
  /** Whether its fields hold a value that is allowed. Absent if all are. */
  readonly accepts?: (word: number) => boolean;
}

/** A string stands for itself, apart from letter case, spacing, `#` and how its numbers are written. */
export type Piece = Syntax | string;

function expectNumber(cursor: Cursor, token: string): boolean {
  const { at } = cursor;
  const value = readExpression(cursor);
  return value !== undefined && (value === BigInt(token) || cursor.fail(`#${token}`, at, true));
}

export function literal(text: string): Syntax {
  let tokens: string[] | undefined;
  return {
    print: () => text,
    parse: (cursor) =>
      (tokens ??= tokenize(text.replaceAll('#', ''))).every((token) =>
        /^\d/.test(token) ? expectNumber(cursor, token) : cursor.expect(token),
      ),
  };
}

const toSyntax = (piece: Piece): Syntax => (typeof piece === 'string' ? literal(piece) : piece);

function acceptsAll(pieces: readonly Syntax[]): Syntax['accepts'] {
  const choosy = pieces.filter(({ accepts }) => accepts);
  return choosy.length > 0 ? (word) => choosy.every((piece) => piece.accepts!(word)) : undefined;
}

/** Pieces with nothing between them. */
export function sequence(...parts: Piece[]): Syntax {
  const pieces = parts.map(toSyntax);
  return {
    print: (word, address) => pieces.map((piece) => piece.print(word, address)).join(''),
    parse: (cursor) => pieces.every((piece) => cursor.attempt(() => piece.parse(cursor)) || piece.omit?.(cursor)),
    accepts: acceptsAll(pieces),
  };
}

/** Pieces with commas between them. */
export function list(...items: Piece[]): Syntax {
  const pieces = items.map(toSyntax);
  return {
    print: (word, address) =>
      pieces
        .map((piece) => piece.print(word, address))
        .filter(Boolean)
        .join(', '),
    parse: (cursor) =>
      pieces.every(
        (piece, index) =>
          cursor.attempt(() => (index === 0 || cursor.expect(',')) && piece.parse(cursor)) || piece.omit?.(cursor),
      ),
    accepts: acceptsAll(pieces),
  };
}

export const brackets = (...items: Piece[]): Syntax => sequence('[', list(...items), ']');

/** A piece that is left out when its field has the usual value, unless `shown` says otherwise. */
export function optional(piece: Piece, field: Field, usual = 0, shown?: (word: number) => boolean): Syntax {
  const inner = toSyntax(piece);
  return {
    print: (word, address) => (field.of(word) !== usual || shown?.(word) ? inner.print(word, address) : ''),
    parse: (cursor) => inner.parse(cursor),
    omit: (cursor) => cursor.assign(field, usual),
    accepts: inner.accepts,
  };
}

/** A word with an amount after it, which is left out when its field is zero. */
export function suffixed(text: string, amount: Syntax, field: Field): Syntax {
  return {
    print: (word, address) => (field.of(word) ? `${text} ${amount.print(word, address)}` : text),
    parse: (cursor) => cursor.expect(text) && (cursor.next === '' ? cursor.assign(field, 0) : amount.parse(cursor)),
  };
}

/** A piece that may be written, but is never printed. */
export function unspoken(text: string): Syntax {
  return { ...literal(text), print: () => '', omit: () => true };
}

/** A piece with other spellings that the assembler also takes. */
export function either(printed: Piece, ...others: Piece[]): Syntax {
  const pieces = [printed, ...others].map(toSyntax);
  return {
    print: (word, address) => pieces[0].print(word, address),
    parse: (cursor) => pieces.some((piece) => cursor.attempt(() => piece.parse(cursor))),
    omit: pieces[0].omit,
    accepts: pieces[0].accepts,
  };
}
