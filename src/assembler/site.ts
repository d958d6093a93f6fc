import { InputError } from '../input-error.js';
import { Cursor, type Scope, type Term } from '../isa/syntax/cursor.js';
import { explainFailure, suggestion } from '../isa/syntax/explain.js';
import { numberOf, readExpression, readTerm } from '../isa/syntax/expression.js';
import type { Section } from './sections.js';
import type { Symbols } from './symbols.js';

/** Begins the label of a value in a literal pool. No source can spell it, since it has a space. */
export const LITERAL = '.Lliteral ';

/** What symbols mean at one place in the program. It notes what was asked of it. */
export class Site implements Scope {
  /** Whether a result may differ at another place. */
  isConsulted = false;
  /** Whether something was asked for that may be known later. */
  isEarly = false;
  /** Whether the site's own address was asked for too early, so that even a result that looks right is not. */
  isMisplaced = false;
  /** The latest symbol that was asked for and is not defined. */
  missing: string | undefined;

  constructor(
    private readonly symbols: Symbols,
    readonly section: Section,
    readonly offset: number,
    readonly era: number,
  ) {}

  get address(): bigint {
    const { address } = this.section;
    this.isConsulted = true;
    if (address === undefined) this.isEarly = this.isMisplaced = true;
    return (address ?? 0n) + BigInt(this.offset);
  }

  valueOf(symbol: string): Term | undefined {
    const { section, offset } = this;
    const value = symbol === '.' ? { section, offset } : this.symbols.valueOf(symbol, this.era);
    if (value !== undefined) this.isConsulted = true;
    else this.missing = symbol;
    if (value === undefined || (typeof value === 'object' && value.section.address === undefined)) this.isEarly = true;
    return value;
  }

  /** The value of an expression, if it is well formed and can be worked out yet. */
  term(tokens: readonly string[], bits?: number): Term | undefined {
    const cursor = new Cursor(tokens, this);
    const value = readTerm(cursor, bits);
    return cursor.at === tokens.length ? value : undefined;
  }

  /** The value of an expression as a number, or an error that says why it has none. */
  number(tokens: readonly string[], bits?: number): bigint {
    const value = numberOf(this.term(tokens, bits));
    if (value !== undefined) return value;
    const cursor = new Cursor(tokens, this);
    const failure = cursor.noteFailures();
    if (readExpression(cursor) !== undefined) cursor.fail("an operator or ','");
    throw new InputError(explainFailure(failure, tokens) + this.hintFor(cursor));
  }

  /** Ends the message for a cursor that failed at a symbol which is not defined. */
  hintFor({ failure, tokens }: Cursor): string {
    if (tokens[failure!.at] === '\\') return '; no macro here has such a parameter';
    if (tokens[failure!.at]?.startsWith(LITERAL)) return '; put an .ltorg nearer, where control cannot reach it';
    if (failure!.expected.size > 1 || !failure!.expected.has('a defined symbol')) return '';
    return suggestion(tokens[failure!.at], [...this.symbols.labels.keys(), ...this.symbols.constants.keys()]);
  }
}
