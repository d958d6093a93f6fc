/** GNU's macros: their parameters, their arguments, and the substitution of one for the other. */
import { InputError } from '../input-error.js';
import { quote } from '../isa/syntax/tokens.js';
import { checkLineLength } from './limits.js';
import type { Statement } from './place.js';

export interface Parameter {
  readonly name: string;
  readonly usual: string;
  readonly kind: 'req' | 'vararg' | undefined;
}

export interface Macro {
  readonly name: string;
  readonly parameters: readonly Parameter[];
  readonly body: readonly Statement[];
}

/** Under `.altmacro`, gives the value of the expression after a `%`. */
export type Alternate = ((expression: string) => bigint) | undefined;

/** Drops the spaces that GNU as drops. One that is left, between two words or beside a string, parts two arguments. */
export function squeeze(text: string, alternate?: Alternate): string {
  const pattern = alternate ? /("(?:[^"\\]|\\.)*"|<[^<>]*>)|\s+/g : /("(?:[^"\\]|\\.)*"|'(?:\\.|[^\\])')|\s+/g;
  return text.replace(pattern, (match, kept: string | undefined, at: number) => {
    return kept ?? (/^[\w.$"][\w.$"\\]$/.test(text.charAt(at - 1) + text.charAt(at + match.length)) ? ' ' : '');
  });
}

/** Reads the arguments of a macro or of `.irp`, or the parameters of a definition. */
export class ArgumentReader {
  private at = 0;
  private readonly text: string;

  constructor(
    text: string,
    private readonly alternate?: Alternate,
  ) {
    this.text = squeeze(text, alternate);
  }

  get isDone(): boolean {
    return this.at >= this.text.length;
  }

  /** Passes what a sticky pattern matches, and returns its first group. */
  match(pattern: RegExp): string | undefined {
    pattern.lastIndex = this.at;
    const found = pattern.exec(this.text);
    if (found) this.at = pattern.lastIndex;
    return found?.[1];
  }

  name(): string {
    const name = this.match(/([a-z_.$][\w.$]*)/iy);
    if (!name)
      throw new InputError(`expected a name, but found ${this.isDone ? 'the end of the line' : quote(this.rest())}`);
    return name;
  }

  skipSeparator(): void {
    if (this.text[this.at] === ',' || this.text[this.at] === ' ') this.at++;
  }

  rest(): string {
    return this.match(/(.*)/sy)!;
  }

  value(): string {
    const value = this.alternateValue() ?? this.quotedValue() ?? this.plainValue();
    this.skipSeparator();
    return value;
  }

  private alternateValue(): string | undefined {
    if (!this.alternate) return undefined;
    const expression = this.match(/%([^, ]+)/y);
    if (expression) return `${this.alternate(expression)}`;
    return this.match(/<((?:!.|[^>])*)>/y)?.replace(/!(.)/g, '$1') ?? this.match(/("(?:[^"\\]|\\.)*")/y);
  }

  private quotedValue(): string | undefined {
    return this.match(/"((?:[^"\\]|\\.|"")*)"/y)?.replace(/\\.|""/g, (pair) => (pair === '""' ? '"' : pair));
  }

  /** Brackets hide a space, but not a comma. */
  private plainValue(): string {
    const { text, at: start } = this;
    for (let depth = 0; !this.isDone && text[this.at] !== ',' && (text[this.at] !== ' ' || depth > 0);) {
      const character = text[this.at];
      if ((character === '"' || character === "'") && this.match(/("(?:[^"\\]|\\.)*"|'(?:\\.|[^\\])')/y)) continue;
      if (character === '(' || character === '[') depth++;
      else if (depth > 0 && (character === ')' || character === ']')) depth--;
      this.at++;
    }
    return text.slice(start, this.at);
  }
}

/** Reads what follows `.macro`. */
export function readHeading(text: string): Omit<Macro, 'body'> {
  const reader = new ArgumentReader(text);
  const name = reader.name();
  const parameters: Parameter[] = [];
  for (reader.skipSeparator(); !reader.isDone;) {
    const own = reader.name();
    if (parameters.some((other) => other.name === own))
      throw new InputError(`the parameter ${quote(own)} is named twice`);
    if (parameters.at(-1)?.kind === 'vararg') throw new InputError("only the last parameter can be ':vararg'");
    const kind = reader.match(/:(\w*)/y);
    if (kind !== undefined && kind !== 'req' && kind !== 'vararg')
      throw new InputError(`expected ':req' or ':vararg', but found ${quote(`:${kind}`)}`);
    const hasUsual = reader.match(/(=)/y);
    if (!hasUsual) reader.skipSeparator();
    parameters.push({ name: own, kind, usual: hasUsual ? reader.value() : '' });
  }
  return { name, parameters };
}

/** The value of each parameter in one call. */
export function bind({ name, parameters }: Macro, text: string, alternate: Alternate): Map<string, string> {
  const values = new Map<string, string>();
  const reader = new ArgumentReader(text, alternate);
  for (let position = 0; !reader.isDone;) {
    const keyword = text.includes('=') ? reader.match(/([a-z_.$][\w.$]*)=(?!=)/iy) : undefined;
    const parameter = keyword ? parameters.find((each) => each.name === keyword) : parameters[position++];
    if (!parameter) {
      const most = `takes at most ${parameters.length} argument${parameters.length === 1 ? '' : 's'}`;
      throw new InputError(`the macro ${quote(name)} ${keyword ? `has no parameter ${quote(keyword)}` : most}`);
    }
    values.set(parameter.name, parameter.kind === 'vararg' ? reader.rest() : reader.value());
  }
  for (const { name: own, usual, kind } of parameters) {
    if (values.get(own)) continue;
    if (kind === 'req') throw new InputError(`the macro ${quote(name)} needs a value for ${quote(own)}`);
    values.set(own, usual);
  }
  return values;
}

/** Puts values in place of `\name`, and drops each `\()`. Under `.altmacro` a name needs no backslash. */
export function substitute(text: string, values: ReadonlyMap<string, string>, isAlternate: boolean): string {
  if (!isAlternate && !text.includes('\\')) return text;
  let length = text.length;
  const pattern = isAlternate
    ? /\\\(\)|\\([@+])|[\\&]?(?<![\w.$])([a-z_.$][\w.$]*)&?/gi
    : /\\\(\)|\\([@+])|\\([\w.$]+)/g;
  return text.replace(pattern, (match: string, counter: string | undefined, word: string | undefined) => {
    const name = counter ?? word;
    if (name === undefined) return '';
    let value = values.get(name);
    if (value === undefined) {
      // A dot is part of a name, but `\r.8h` can only mean the lanes of `\r`.
      const [, register, lanes] = /^(.+)(\.\d*[bhsdq])$/i.exec(name) ?? [];
      if (!values.has(register)) return match;
      value = values.get(register) + lanes;
    }
    checkLineLength((length += value.length));
    return value;
  });
}
