import { times } from '../../runtime/bits.js';
import type { Form, Spelling } from './form.js';
import { type Field, type Fields, join, Pattern } from './pattern.js';
import { list, type Syntax } from './syntax/syntax.js';

/** A form or an alias, with the bits that identify it. */
export interface Encoding<T extends Spelling> {
  readonly mnemonic: string;
  /** The literal and selector bits, and their values. */
  readonly mask: number;
  readonly bits: number;
  /** The word that the assembler fills in. */
  readonly template: number;
  readonly syntax: Syntax;
  readonly form: T;
  /** Whether a word with these bits has operands that are allowed. Absent if all are. */
  readonly accepts: ((word: number) => boolean) | undefined;
}

export type Instruction = Encoding<Form>;

/** A pattern, and the forms that its selectors choose among. Nothing is parsed or built until it is needed. */
export class Definition<T extends Spelling> {
  private parsed: Pattern | undefined;
  private encodings: Map<number, Encoding<T> | undefined> | undefined;
  private allSelectors: Field | undefined;
  /** The selectors that choose the mnemonic. */
  private naming: Field | undefined;

  constructor(
    readonly names: string,
    readonly diagram: string,
    private readonly build: (fields: Fields) => T | undefined,
  ) {}

  get pattern(): Pattern {
    return (this.parsed ??= new Pattern(this.diagram));
  }

  get mnemonics(): string[] {
    return this.names.split(': ').at(-1)!.split(' ');
  }

  match(word: number): Encoding<T> | undefined {
    if ((word & this.pattern.mask) !== this.pattern.bits) return undefined;
    const encoding = this.encodingAt(word & this.selectors.mask);
    return encoding && (encoding.accepts?.(word) ?? true) ? encoding : undefined;
  }

  /** Every form, or every form with one mnemonic. */
  enumerate(mnemonic?: string): Encoding<T>[] {
    return times(2 ** this.selectors.width, (value) => this.selectors.encode(value))
      .filter((bits) => mnemonic === undefined || this.mnemonicAt(bits) === mnemonic)
      .flatMap((bits) => this.encodingAt(bits) ?? []);
  }

  private get selectors(): Field {
    return (this.allSelectors ??= join(...this.pattern.selectors));
  }

  private mnemonicAt(word: number): string {
    if (!this.naming) {
      const names = this.names.includes(':') ? this.names.split(':')[0].split(' ').filter(Boolean) : [];
      this.naming = join(...names.map((name) => this.pattern.selectors.find((field) => field.name === name)!));
    }
    return this.mnemonics[this.naming.of(word)] ?? '-';
  }

  private encodingAt(selectorBits: number): Encoding<T> | undefined {
    this.encodings ??= new Map();
    let encoding = this.encodings.get(selectorBits);
    if (encoding || this.encodings.has(selectorBits)) return encoding;
    const { pattern } = this;
    const mnemonic = this.mnemonicAt(selectorBits);
    const form = mnemonic === '-' ? undefined : this.build(pattern.fieldsOf(selectorBits));
    if (form) {
      const syntax = list(...form.operands);
      const { when } = form;
      const accepts = when && syntax.accepts ? (word: number) => when(word) && syntax.accepts!(word) : undefined;
      const bits = pattern.bits | selectorBits;
      const mask = pattern.mask | this.selectors.mask;
      const template = bits | pattern.usualBits;
      encoding = { mnemonic, mask, bits, template, syntax, form, accepts: accepts ?? when ?? syntax.accepts };
    }
    this.encodings.set(selectorBits, encoding);
    return encoding;
  }
}

/** A family that has been postponed leaves a gap in these until it runs, so their order is the same in every build. */
export const definitions: Definition<Form>[] = [];
export const aliases: Definition<Spelling>[] = [];
let [nextDefinition, nextAlias] = [0, 0];

/** Says where the next family goes. */
export function placeDefinitions(definition: number, alias: number): void {
  [nextDefinition, nextAlias] = [definition, alias];
}

/**
 * Defines an instruction. `names` is a mnemonic, or selectors and the mnemonic for each of their values, as in
 * `'op S: add adds sub subs'`, with `-` where there is none. `build` returns `RESERVED` for a reserved form.
 */
export function define(names: string, pattern: string, build: (fields: Fields) => Form | undefined): void {
  definitions[nextDefinition++] = new Definition(names, pattern, build);
}

/** Defines another way to write some words of an instruction. Of several that match, the first is printed. */
export function alias(names: string, pattern: string, build: (fields: Fields) => Spelling | undefined): void {
  aliases[nextAlias++] = new Definition(names, pattern, build);
}

/** The `when` of an alias that is only for the assembler. */
export const NEVER = (): boolean => false;

/** Defines an instruction that is always printed as `mov`, though it may be written by its own name too. */
export function defineMove(ownName: string, pattern: string, build: (fields: Fields) => Form | undefined): void {
  define('mov', pattern, build);
  alias(ownName, pattern, (fields) => {
    const form = build(fields);
    return form && { operands: form.operands, when: NEVER };
  });
}
