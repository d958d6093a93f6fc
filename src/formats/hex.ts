/** Words or bytes in hexadecimal, perhaps as a C array. */
import { InputError } from '../input-error.js';
import { CommentStripper } from '../assembler/statements.js';
import { quote } from '../isa/syntax/tokens.js';
import { LineReader, wordFromBytes } from './line-reader.js';
import { Char, DIGITS, LINE_FEED, RETURN } from './scanner.js';
import { isTitle } from './text.js';

const BYTE = /^(?:0x([\da-f]{1,2})|([\da-f]{2}))$/i;
/** Without its prefix, a shorter number is more likely a mistake. */
const WORD = /^(?:0x([\da-f]{1,8})|([\da-f]{8}))u?l{0,2}$/i;

function numbersIn(text: string): string[] {
  const body = text.replace(/[#;].*/, '');
  const equals = body.indexOf('=');
  return body
    .slice(equals + 1)
    .split(/[\s,{}[\]()]+/)
    .filter(Boolean);
}

/** Whether a line, without its comments, is hexadecimal data or opens an array of it. */
export function looksLikeHex(text: string): boolean {
  if (text.includes('=')) return /\]\s*=\s*(\{|$)|=\s*[[{]/.test(text);
  const [first = ''] = numbersIn(text);
  // DC is the one mnemonic that is also a byte.
  return /^(\d\w*|[\da-f]{2}|[\da-f]{6,})$/i.test(first) && !/^\s*(dc\s+[a-z]{3}|\w+\s+\.req\b|\d+\s*:)/i.test(text);
}

/** The four digits in a little-endian word, first one highest. The result is negative if any is no digit. */
const valueOf = (four: number): number =>
  (DIGITS[four & 0xff] << 12) |
  (DIGITS[(four >> 8) & 0xff] << 8) |
  (DIGITS[(four >> 16) & 0xff] << 4) |
  DIGITS[four >>> 24];

const PREFIX = (Char.x << 8) | Char.zero;
/** A word with its prefix, a comma and two bytes of line end. */
const LONGEST_PLAIN_LINE = 13;

export class HexReader extends LineReader {
  private readonly comments = new CommentStripper();
  private bytes: string[] = [];
  private bytesLine = 0;
  /** What the file has held so far. */
  private unit: 'words' | 'bytes' | undefined;

  read(text: string): void {
    const code = this.comments.strip(text, this.line);
    if (!this.unit && !looksLikeHex(code) && isTitle(code)) return this.warn('taken for a title, and skipped');
    for (const number of numbersIn(code)) this.readNumber(number);
  }

  /** Long traces have one word on each line. */
  override skim(bytes: DataView, start: number): number {
    if (this.unit !== 'words' || this.bytes.length > 0 || this.comments.openedAt !== undefined) return start;
    for (const last = bytes.byteLength - LONGEST_PLAIN_LINE; start <= last;) {
      let at = bytes.getUint16(start, true) === PREFIX ? start + 2 : start;
      const high = valueOf(bytes.getInt32(at, true));
      const low = valueOf(bytes.getInt32(at + 4, true));
      at += 8;
      if (bytes.getUint8(at) === Char.comma) at++;
      if (bytes.getUint8(at) === RETURN) at++;
      if ((high | low) < 0 || bytes.getUint8(at) !== LINE_FEED) break;
      this.line++;
      this.add((high << 16) | low);
      start = at + 1;
    }
    return start;
  }

  override finish(): void {
    this.comments.finish();
    if (this.bytes.length > 0)
      throw new InputError(`the last word has only ${this.bytes.length} of its 4 bytes`, this.bytesLine);
  }

  private readNumber(number: string): void {
    const [, shortPrefixed, plainByte] = BYTE.exec(number) ?? [];
    // Among words, 0x0 is a word too.
    const byte = plainByte ?? (this.unit === 'words' && shortPrefixed?.length === 1 ? undefined : shortPrefixed);
    const [, prefixed, plain] = WORD.exec(number) ?? [];
    if (byte) {
      this.unit ??= 'bytes';
      this.bytesLine = this.line;
      if (this.bytes.push(byte.padStart(2, '0')) === 4) this.add(wordFromBytes(this.bytes.splice(0)));
    } else if (!prefixed && !plain) {
      throw new InputError(`${quote(number)} is neither a word of 8 hexadecimal digits nor a byte of 2`, this.line);
    } else if (this.bytes.length > 0) {
      throw new InputError(
        `the word ${quote(number)} follows ${this.bytes.length} bytes, which make no whole word`,
        this.line,
      );
    } else {
      this.unit = 'words';
      this.add(parseInt(prefixed ?? plain, 16));
    }
  }
}
