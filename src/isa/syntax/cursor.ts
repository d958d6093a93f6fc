import type { Field } from '../pattern.js';

/** A place in a section. The distance between two places is known before the section has an address. */
export interface Location {
  readonly section: { readonly address: bigint | undefined };
  readonly offset: number;
}

export type Term = bigint | Location;

/** Where a statement is, and what its symbols mean. */
export interface Scope {
  readonly address: bigint;
  /** `.` is the statement's own place. */
  valueOf(symbol: string): Term | undefined;
}

/** The furthest point that any attempt to read a statement reached, and what would have let it go on. */
export interface Failure {
  at: number;
  /** Failures past this token are ignored. */
  readonly last: number;
  /** Whether the operand was of the right kind, and only its value was wrong. That makes for the better message. */
  specific: boolean;
  expected: Set<string>;
}

/** Reads the tokens of one statement, filling in the fields of a word. */
export class Cursor {
  at = 0;
  word = 0;
  private assigned = 0;
  /** Kept only once it is set, since most statements have no mistake to explain. */
  failure: Failure | undefined;
  /** The furthest token at which the latest attempt failed. */
  reached = 0;
  private readonly lowered: readonly string[];

  constructor(
    readonly tokens: readonly string[],
    readonly scope: Scope,
  ) {
    this.lowered = tokens.map((token) => token.toLowerCase());
  }

  /** Starts to note what was expected wherever reading fails, up to some token. */
  noteFailures(last = Infinity): Failure {
    return (this.failure = { at: -1, last, specific: false, expected: new Set() });
  }

  restart(template: number): void {
    this.at = 0;
    this.reached = 0;
    this.word = template;
    this.assigned = 0;
  }

  /** The next token in lower case, or '' at the end. */
  get next(): string {
    return this.lowered[this.at] ?? '';
  }

  /** Passes a token if it is the next. */
  skip(token: string): boolean {
    if (this.next !== token) return false;
    this.at++;
    return true;
  }

  expect(token: string): boolean {
    return this.skip(token) || this.fail(`'${token}'`);
  }

  /** Runs a reader, and goes back if it fails. */
  attempt(read: () => boolean): boolean {
    const { at, word, assigned } = this;
    if (read()) return true;
    this.at = at;
    this.word = word;
    this.assigned = assigned;
    return false;
  }

  /** The number that an earlier operand put in a field. */
  earlier(field: Field): number | undefined {
    return (this.assigned & field.mask) === field.mask ? field.of(this.word) : undefined;
  }

  /** Fails if an earlier operand gave the field another value. */
  assign(field: Field, value: number): boolean {
    const bits = field.encode(value);
    if ((bits ^ this.word) & this.assigned & field.mask) return false;
    this.word = (this.word & ~field.mask) | bits;
    this.assigned |= field.mask;
    return true;
  }

  fail(expected: string, at = this.at, specific = false): false {
    const { failure } = this;
    if (at > this.reached) this.reached = at;
    if (!failure || at > failure.last) return false;
    if (at > failure.at || (at === failure.at && specific && !failure.specific)) {
      Object.assign(failure, { at, specific, expected: new Set() });
    }
    if (at === failure.at && specific === failure.specific) failure.expected.add(expected);
    return false;
  }
}
