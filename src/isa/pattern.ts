import { bitsOf, or, shl } from '../ir/arithmetic.js';
import { constant } from '../ir/constants.js';
import type { Value } from '../ir/value.js';
import { recording } from './recording.js';

/** Fields that choose among the forms of an instruction, and their usual widths. Definitions see them as numbers. */
// prettier-ignore
const SELECTORS = {
  size: 2, msz: 2, sz: 1, sf: 1, Q: 1, tsz: 5, immh: 4, immb: 3, dtype: 4, ftype: 2, cmode: 4, len: 2,
  op: 1, opc: 2, opcode: 4, S: 1, U: 1, N: 1, A: 1, R: 1, T: 1, V: 1, D: 1, mode: 2, load: 1, merge: 1, part: 1,
  shift: 2, sh: 1, hw: 2, option: 3, cond: 4, rot: 2, xs: 1, scaled: 1, ff: 1, num: 2,
} as const;

/** Fields that hold an operand, and their usual widths. Words that differ only in these are of one form. */
// prettier-ignore
const OPERANDS = {
  Rd: 5, Rn: 5, Rm: 5, Ra: 5, Rs: 5, Rt: 5, Rt2: 5, Rdn: 5,
  Zd: 5, Zn: 5, Zm: 5, Za: 5, Zk: 5, Zt: 5, Zda: 5, Zdn: 5,
  Pd: 4, Pn: 4, Pm: 4, Pt: 4, Pdn: 4, Pg: 3,
  imm: 1, immlo: 2, immr: 6, imms: 6, amount: 6, index: 1, pattern: 5, nzcv: 4, H: 1, L: 1, M: 1,
} as const;

export type SelectorName = keyof typeof SELECTORS;
export type Fields = Readonly<Record<SelectorName, number> & Record<keyof typeof OPERANDS, Field>>;

interface Part {
  readonly low: number;
  readonly width: number;
}

function widthOfField(token: string): number {
  const colon = token.indexOf(':');
  const name = colon < 0 ? token : token.slice(0, colon);
  const usual = SELECTORS[name as SelectorName] ?? OPERANDS[name as keyof typeof OPERANDS];
  if (!usual) throw new Error(`unknown field '${name}' in a pattern`);
  return colon < 0 ? usual : Number(token.slice(colon + 1));
}

const maskOf = ({ low, width }: Part): number => (2 ** width - 1) << low;

let bitsSeen = 0;

/** The bits of all the fields that a function looks at. */
export function bitsReadBy(action: () => unknown): number {
  bitsSeen = 0;
  action();
  return bitsSeen;
}

/** Some bits of an instruction word, perhaps in several parts, highest first. */
export class Field {
  readonly width: number;
  readonly mask: number;

  constructor(
    readonly name: string,
    readonly parts: readonly Part[],
    /** Other places in the word that must hold the same number. */
    readonly copies: readonly Field[] = [],
  ) {
    this.width = parts.reduce((sum, { width }) => sum + width, 0);
    this.mask = this.encode(-1);
  }

  of(word: number): number {
    bitsSeen |= this.mask;
    let result = 0;
    for (const { low, width } of this.parts) result = (result << width) | ((word >>> low) & (2 ** width - 1));
    return result;
  }

  /** The bits that put a number in the field. */
  encode(value: number): number {
    let bits = 0;
    for (const copy of this.copies) bits |= copy.encode(value);
    for (let at = this.parts.length - 1; at >= 0; value >>= this.parts[at--].width) {
      bits |= (value << this.parts[at].low) & maskOf(this.parts[at]);
    }
    return bits;
  }

  /** The field of the instruction being recorded. */
  get value(): Value {
    const { word, wordValue, context } = recording();
    if (!context.shared) return constant(this.of(word));
    const append = (high: Value, { low, width }: Part): Value => or(shl(high, width), bitsOf(wordValue, low, width));
    return this.parts.reduce(append, constant(0));
  }

  /** The same as a plain number, at the price of one shared function for each number that occurs. */
  get pinned(): number {
    const current = recording();
    current.pinned |= this.mask;
    return this.of(current.word);
  }
}

export function join(...fields: Field[]): Field {
  return new Field(
    fields.map(({ name }) => name).join(':'),
    fields.flatMap(({ parts }) => parts),
  );
}

/** One operand that is encoded in several fields alike, as in an alias that repeats a register. */
export function tie(field: Field, ...copies: Field[]): Field {
  return new Field(field.name, field.parts, copies);
}

/**
 * An encoding diagram, from bit 31 down: literal bits, `name` or `name:width` for a field, and `(11)` for bits that
 * should have a value but are ignored. A name that appears again continues the field with lower bits.
 */
export class Pattern {
  /** The literal bits, and their values. */
  readonly mask: number = 0;
  readonly bits: number = 0;
  /** The values of the ignored bits. */
  readonly usualBits: number = 0;
  private readonly all: Field[] = [];

  constructor(text: string) {
    const parts = new Map<string, Part[]>();
    let low = 32;
    for (const token of text.split(' ')) {
      if (token[0] === '0' || token[0] === '1') {
        low -= token.length;
        this.mask |= maskOf({ low, width: token.length });
        this.bits |= parseInt(token, 2) << low;
      } else if (token[0] === '(') {
        low -= token.length - 2;
        this.usualBits |= parseInt(token.slice(1), 2) << low;
      } else {
        const [name] = token.split(':');
        const width = widthOfField(token);
        low -= width;
        parts.set(name, [...(parts.get(name) ?? []), { low, width }]);
      }
    }
    if (low !== 0) throw new Error(`the pattern '${text}' has ${32 - low} bits`);
    for (const [name, own] of parts) this.all.push(new Field(name, own));
  }

  get selectors(): readonly Field[] {
    return this.all.filter(({ name }) => name in SELECTORS);
  }

  /** What a definition is given for the form that a word belongs to. */
  fieldsOf(word: number): Fields {
    const fields: Record<string, number | Field> = {};
    for (const field of this.all) fields[field.name] = field.name in SELECTORS ? field.of(word) : field;
    return fields as Fields;
  }
}

/** Whether the top bits of a word suit a pattern. That is quicker to tell than parsing all of it. */
export function mayMatch(pattern: string, word: number, count: number): boolean {
  for (let at = 0, bit = 31; bit > 31 - count; at++) {
    const character = pattern[at];
    if (character === '0' || character === '1') {
      if ((character === '1') !== (((word >>> bit--) & 1) === 1)) return false;
    } else if (character !== ' ') {
      const end = pattern.indexOf(' ', at);
      if (end < 0 || character === '(') return true;
      bit -= widthOfField(pattern.slice(at, end));
      at = end;
    }
  }
  return true;
}
