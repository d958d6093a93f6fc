import { MAX_VECTOR_LENGTH } from '../../../runtime/layout.js';
import { Char, DIGITS, type Scanner } from '../scanner.js';
import { type Effects, UNTOUCHED } from './effects.js';

/** Digits that a trace leaves out: one that it does not know, and in a row of memory one that was not accessed. */
const UNKNOWN = 16;
const LEFT_OUT = 17;

const MAX_DIGITS = MAX_VECTOR_LENGTH / 4;

/** A value of a trace, highest digit first. It may come in several groups. */
export class Digits {
  count = 0;
  /** Whether underscores, colons or spaces divide it. */
  isDivided = false;
  private readonly digits = new Uint8Array(MAX_DIGITS);

  constructor(private readonly scanner: Scanner) {}

  /** Reads groups until there are at least so many digits. Returns false if one of them is no value. */
  read(wanted: number): boolean {
    const { scanner } = this;
    this.count = 0;
    this.isDivided = false;
    if (
      scanner.next === Char.zero &&
      scanner.bytes[scanner.at + 1] === Char.x &&
      DIGITS[scanner.bytes[scanner.at + 2]] >= 0
    )
      scanner.at += 2;
    if (!this.readGroup()) return false;
    while (scanner.skip(Char.colon) || (this.count < wanted && !scanner.isAtEnd && scanner.next !== Char.open)) {
      this.isDivided = true;
      scanner.skipSpaces();
      if (!this.readGroup()) return false;
    }
    return true;
  }

  /** Appends a group, and passes the spaces after it. */
  readGroup(): boolean {
    const { scanner, digits } = this;
    const { bytes } = scanner;
    let { at } = scanner;
    let { count } = this;
    for (; ; at++) {
      const byte = bytes[at];
      const digit = DIGITS[byte];
      if (digit >= 0) digits[count++] = digit;
      else if (byte === Char.underscore) this.isDivided = true;
      else if (byte === Char.dot) digits[count++] = LEFT_OUT;
      else if (byte === Char.dash || byte === Char.hash || (byte | 0x20) === Char.x) digits[count++] = UNKNOWN;
      else break;
    }
    scanner.at = at;
    const isValue = count > this.count && count <= MAX_DIGITS && scanner.isAtBoundary;
    this.count = count;
    scanner.skipSpaces();
    return isValue;
  }

  /** Whether it has nothing but zeros, or unknown digits, above so many bytes. */
  fits(size: number): boolean {
    for (let i = this.count - size * 2 - 1; i >= 0; i--)
      if (this.digits[i] !== 0 && this.digits[i] < UNKNOWN) return false;
    return true;
  }

  /** Whether each byte is 0 or 1. */
  get isBooleans(): boolean {
    for (let i = 0; i < this.count; i++) if (this.digits[this.count - 1 - i] > (i & 1 ? 0 : 1)) return false;
    return true;
  }

  /** Gives it to `size` bytes of an effect. Above a short number come zeros, unless its first digit is unknown. */
  store({ values, masks }: Effects, start: number, size: number): void {
    const { digits } = this;
    const filler = digits[0] < UNKNOWN ? 0 : UNKNOWN;
    for (let at = start, next = this.count - 1; at < start + size; at++, next -= 2) {
      const low = next >= 0 ? digits[next] : filler;
      const high = next > 0 ? digits[next - 1] : filler;
      if ((low | high) < UNKNOWN) {
        values[at] = (high << 4) | low;
        masks[at] = 0xff;
      } else {
        masks[at] = (low < UNKNOWN ? 0x0f : 0) | (high < UNKNOWN ? 0xf0 : 0);
        values[at] = low === LEFT_OUT && high === LEFT_OUT ? UNTOUCHED : ((high << 4) | (low & 0x0f)) & masks[at];
      }
    }
  }
}
