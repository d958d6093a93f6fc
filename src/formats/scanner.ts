/** Reads the fields of a line from its bytes. Long traces would spend most of their time making strings otherwise. */

export const LINE_FEED = 0x0a;
export const RETURN = 0x0d;
const SPACE = 0x20;
const TAB = 0x09;

/** The characters that readers look for. */
// prettier-ignore
export const Char = {
  hash: 0x23, open: 0x28, close: 0x29, comma: 0x2c, dash: 0x2d, dot: 0x2e, slash: 0x2f, zero: 0x30, colon: 0x3a,
  less: 0x3c, greater: 0x3e, openSquare: 0x5b, underscore: 0x5f, x: 0x78,
} as const;

/** The value of each byte as a hexadecimal digit, or -1. */
export const DIGITS = new Int8Array(256).fill(-1);
for (let value = 0; value < 16; value++)
  DIGITS['0123456789abcdef'.charCodeAt(value)] = DIGITS['0123456789ABCDEF'.charCodeAt(value)] = value;

const ENDS_WORD = new Uint8Array(256);
for (const char of ' \t\r\n:()[]<>,') ENDS_WORD[char.charCodeAt(0)] = 1;

export class Scanner {
  bytes: Uint8Array = new Uint8Array();
  start = 0;
  at = 0;
  /** The byte here must be a line end, which is what stops every loop. */
  end = 0;
  /** The halves of the last hexadecimal number, as signed 32-bit integers. */
  low = 0;
  high = 0;

  open(bytes: Uint8Array, start: number, end: number): void {
    this.bytes = bytes;
    this.start = this.at = start;
    this.end = end;
  }

  get next(): number {
    return this.bytes[this.at];
  }

  get isAtEnd(): boolean {
    return this.at >= this.end;
  }

  get isAtBoundary(): boolean {
    return ENDS_WORD[this.bytes[this.at]] === 1;
  }

  text(from = this.start, to = this.end): string {
    return new TextDecoder().decode(this.bytes.subarray(from, to));
  }

  skipSpaces(): void {
    const { bytes } = this;
    let { at } = this;
    while (bytes[at] === SPACE || bytes[at] === TAB) at++;
    this.at = at;
  }

  /** Passes a character, if it is next. */
  skip(char: number): boolean {
    if (this.bytes[this.at] !== char) return false;
    this.at++;
    return true;
  }

  /** Passes everything up to a space or a punctuation mark, and returns a hash of it. */
  skipWord(): number {
    const { bytes } = this;
    let { at } = this;
    let hash = 0;
    while (ENDS_WORD[bytes[at]] === 0) hash = (Math.imul(hash, 37) + bytes[at++]) | 0;
    this.at = at;
    return hash;
  }

  /** Returns -1 if there are no digits. */
  decimal(): number {
    const { bytes, at: from } = this;
    let at = from;
    let value = 0;
    for (let digit = bytes[at] - Char.zero; digit >= 0 && digit <= 9; digit = bytes[++at] - Char.zero)
      value = value * 10 + digit;
    this.at = at;
    return at > from ? value : -1;
  }

  /** Reads into `low` and `high`, and returns how many digits there were. */
  hex(): number {
    const { bytes, at: from } = this;
    let at = from;
    let low = 0;
    let high = 0;
    for (let digit = DIGITS[bytes[at]]; digit >= 0; digit = DIGITS[bytes[++at]]) {
      high = (high << 4) | (low >>> 28);
      low = (low << 4) | digit;
    }
    this.at = at;
    this.low = low;
    this.high = high;
    return at - from;
  }

  /** Reads a number of up to so many digits that is a whole field, with or without `0x`. */
  hexField(most = 16): boolean {
    if (this.next === Char.zero && (this.bytes[this.at + 1] | 0x20) === Char.x) this.at += 2;
    const digits = this.hex();
    return digits > 0 && digits <= most && (this.isAtBoundary || this.next === Char.slash);
  }
}

const REMEMBERED_WORDS = 1024;

/** The meanings of the few words that keep coming up in one place of a line. Each is worked out from its text once. */
export class Vocabulary<Meaning> {
  private readonly entries = new Array<{ spelling: Uint8Array; meaning: Meaning } | undefined>(REMEMBERED_WORDS);

  constructor(private readonly meaningOf: (word: string) => Meaning) {}

  /** Reads a word, which may be empty, and the spaces after it. */
  read(scanner: Scanner): Meaning {
    const { bytes, at: from } = scanner;
    const slot = scanner.skipWord() & (REMEMBERED_WORDS - 1);
    const length = scanner.at - from;
    scanner.skipSpaces();
    const entry = this.entries[slot];
    if (entry !== undefined && entry.spelling.length === length) {
      let same = 0;
      while (same < length && entry.spelling[same] === bytes[from + same]) same++;
      if (same === length) return entry.meaning;
    }
    const meaning = this.meaningOf(scanner.text(from, from + length));
    this.entries[slot] = { spelling: new Uint8Array(bytes.subarray(from, from + length)), meaning };
    return meaning;
  }
}
