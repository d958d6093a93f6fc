/** Turns files into lines of assembly: removes comments, and obeys the directives of the C preprocessor. */
import { InputError } from '../../input-error.js';
import { printable, quote } from '../../isa/syntax/tokens.js';
import { Conditionals } from '../conditionals.js';
import { type Budget, checkDepth, checkLineLength, MAX_SOURCE_LENGTH } from '../limits.js';
import { errorAt, located, type Place, type Statement } from '../place.js';
import { CommentStripper, Lines, tidyCode } from '../statements.js';
import { holds } from './condition.js';
import { Macros } from './macros.js';

/** What a source needs from outside itself. */
export interface SourceOptions {
  /** Macros of the C preprocessor, as a compiler's `-D` gives them. */
  defines?: Record<string, string>;
  /** Finds the file of an `.include` or an `#include`. `from` is the name of the file that asks. */
  include?: (name: string, from: string | undefined) => { name: string; text: string } | undefined;
  /** The name of the source, for messages and for `include`. */
  fileName?: string;
}

export interface SourceFile {
  readonly name: string | undefined;
  readonly text: string;
}

/** `#` also begins a comment. These lines cannot be one, so a file that has any is meant for the preprocessor. */
const SURELY_A_DIRECTIVE =
  /^[^\S\r\n]*#(?:(?:define|undef|if|ifn?def|elif|endif|error|include)\b|[ \t]*(?:include[ \t]*["<]|ifn?def[ \t]|define[ \t]+[A-Z_][A-Z\d_]*\b|if[ \t(!]+defined\b))/m;

const DIRECTIVE =
  /^\s*#(\s*)(define|undef|include(?:_next)?|(?:el)?if(?:n?def)?|else|endif|error|warning|pragma|import|embed)\b\s*(.*)$/s;

/** Whether a line such as `# if the count is zero` is a sentence, although it begins as a directive does. */
function isProse(name: string, rest: string): boolean {
  if (name === 'if' || name === 'elif') return /\w\s+\w/.test(rest.replace(/\bdefined\b/g, ''));
  if (name === 'include') return !/^(["<]|[A-Z_][A-Z\d_]*\b)/.test(rest);
  return (name === 'else' || name === 'import' || name === 'embed') && rest !== '';
}

/** One file that is being read. */
class Reading {
  readonly conditionals = new Conditionals('#');
  private readonly lines: Lines;
  private readonly comments = new CommentStripper();

  constructor(
    readonly file: SourceFile,
    private readonly caller: Place | undefined,
    readonly isPreprocessed: boolean,
  ) {
    this.lines = new Lines(file.text);
  }

  /** The next line without its comments. For the preprocessor, a backslash or a comment joins lines. */
  next(): Statement | undefined {
    const { comments } = this;
    const place = this.placeOf(this.lines.number + 1);
    try {
      let text = this.nextCode();
      while (text !== undefined && this.isPreprocessed && comments.openedAt !== undefined && text.trim()) {
        const more = this.nextCode();
        if (more === undefined) break;
        checkLineLength((text += more).length);
      }
      if (text !== undefined) return { text, place };
    } catch (error) {
      throw located(error, place);
    }
    if (comments.openedAt !== undefined)
      throw errorAt(this.placeOf(comments.openedAt), "this comment has no closing '*/'");
    this.conditionals.finish();
    return undefined;
  }

  private placeOf(line: number): Place {
    const { file, caller } = this;
    return caller ? { file: file.name, line, caller } : { file: file.name, line };
  }

  private nextCode(): string | undefined {
    let text = this.lines.next();
    if (text === undefined) return undefined;
    const line = this.lines.number;
    checkLineLength(text.length);
    while (this.isPreprocessed && text.trimEnd().endsWith('\\')) {
      text = text.trimEnd().slice(0, -1) + (this.lines.next() ?? '');
      checkLineLength(text.length);
    }
    return this.comments.strip(tidyCode(text), line, this.isPreprocessed);
  }
}

export class Preprocessor {
  private definitions: Macros | undefined;
  private readonly includedOnce = new Set<string | undefined>();

  constructor(
    private readonly options: SourceOptions,
    private readonly budget: Budget,
    private readonly warn: (message: string, place: Place) => void,
  ) {}

  private get macros(): Macros {
    return (this.definitions ??= new Macros(this.options.defines ?? {}, this.budget));
  }

  /** Fetches a file for an `.include` or an `#include`. */
  find(name: string, from: Place): SourceFile {
    const { include } = this.options;
    const file = include?.(name, from.file);
    if (!file)
      throw new InputError(
        `cannot find the file ${quote(name)}${include ? '' : ', since no way to include files was given'}`,
      );
    if (typeof file.name !== 'string' || typeof file.text !== 'string')
      throw new TypeError('include must return a name and a text that are strings, or undefined');
    return file;
  }

  /** Gives a function that returns each line of a file in turn, and of those that it includes with `#include`. */
  open(file: SourceFile, caller?: Place): () => Statement | undefined {
    const isPreprocessed =
      (!caller && (Object.keys(this.options.defines ?? {}).length > 0 || file.name?.endsWith('.S'))) ||
      (file.text.includes('#') && SURELY_A_DIRECTIVE.test(file.text));
    const reading = this.begin(file, caller, isPreprocessed);
    if (isPreprocessed) {
      const stack = [reading];
      return () => this.nextLine(stack);
    }
    if (file.text.includes('endif')) this.warnOfComment(file, caller);
    return () => reading.next();
  }

  private begin(file: SourceFile, caller: Place | undefined, isPreprocessed: boolean): Reading {
    if (file.text.length > MAX_SOURCE_LENGTH)
      throw new InputError(`the source is longer than the limit of ${MAX_SOURCE_LENGTH} characters`);
    if (caller) this.budget.spend(1, file.text.length);
    return new Reading(file, caller, isPreprocessed);
  }

  private warnOfComment({ name, text }: SourceFile, caller?: Place): void {
    const found = /^[ \t]*#[ \t]+endif\b/m.exec(text);
    if (!found) return;
    const line = text.slice(0, found.index).split(/\r\n?|\n/).length;
    this.warn("'# if' and '# endif' are taken for comments; write '#if' if it is a directive", {
      file: name,
      line,
      caller,
    });
  }

  private nextLine(stack: Reading[]): Statement | undefined {
    for (let reading; (reading = stack.at(-1));) {
      const line = reading.next();
      if (!line) {
        stack.pop();
        continue;
      }
      const { text, place } = line;
      try {
        if (/^\s*#/.test(text)) this.obey(text, place, stack);
        else if (!reading.conditionals.isSkipping)
          return { text: this.macros.expand(text, place, () => this.nextOfArguments(stack)), place };
      } catch (error) {
        throw located(error, place);
      }
    }
    return undefined;
  }

  private nextOfArguments(stack: Reading[]): string | undefined {
    const text = stack.at(-1)!.next()?.text;
    if (text && DIRECTIVE.test(text))
      throw new InputError('a directive among the arguments of a macro is not supported');
    return text;
  }

  private obey(text: string, place: Place, stack: Reading[]): void {
    const [, gap, name, rest] = DIRECTIVE.exec(text.trimEnd()) ?? [];
    const { conditionals, file } = stack.at(-1)!;
    if (!name || (gap && isProse(name, rest))) return;
    const test = (): boolean =>
      name.endsWith('def') ? this.macros.has(this.nameIn(rest)) !== name.endsWith('ndef') : this.holds(rest, place);
    if (name.startsWith('if')) conditionals.begin(place, test);
    else if (name.startsWith('el')) conditionals.otherwise(`#${name}`, name === 'else' ? undefined : test);
    else if (name === 'endif') conditionals.end();
    else if (conditionals.isSkipping) return;
    else if (name === 'define') this.macros.define(rest);
    else if (name === 'undef') this.macros.undefine(this.nameIn(rest));
    else if (name === 'error') throw new InputError(`#error ${printable(rest)}`);
    else if (name === 'warning') this.warn(`#warning ${printable(rest)}`, place);
    else if (name === 'include') {
      checkDepth(stack.length, 'includes');
      const included = this.find(this.fileNameIn(rest, place), place);
      if (!this.includedOnce.has(included.name)) stack.push(this.begin(included, place, true));
    } else if (name !== 'pragma' || /^(push|pop)_macro/.test(rest)) {
      throw new InputError(`the directive ${quote(text.trim())} is not supported`);
    } else if (rest === 'once') this.includedOnce.add(file.name);
  }

  private nameIn(text: string): string {
    const [name] = /^[a-z_]\w*/i.exec(text) ?? [];
    if (!name) throw new InputError(`expected the name of a macro, but found ${quote(text)}`);
    return name;
  }

  private fileNameIn(text: string, place: Place): string {
    const [name] = /^"[^"]+"|^<[^>]+>/.exec(/^["<]/.test(text) ? text : this.macros.expand(text, place)) ?? [];
    if (!name) throw new InputError(`expected a file name in quotes or angle brackets, but found ${quote(text)}`);
    return name.slice(1, -1);
  }

  private holds(condition: string, place: Place): boolean {
    const answer = (text: string): string =>
      text
        .replace(
          /\bdefined\b\s*(?:\(\s*(\w+)\s*\)|(\w+))/g,
          (_, a?: string, b?: string) => ` ${+this.macros.has((a ?? b)!)} `,
        )
        .replace(/\b__has_include\s*\(\s*["<]([^">]+)[">]\s*\)/g, (_, name: string) =>
          this.options.include?.(name, place.file) ? ' 1 ' : ' 0 ',
        );
    const expanded = this.macros.expand(answer(condition), place);
    if (/\bdefined\b/.test(expanded))
      throw new InputError("'defined' needs the name of a macro, and may not come from the expansion of one");
    return holds(expanded);
  }
}
