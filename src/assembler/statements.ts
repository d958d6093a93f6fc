import { InputError } from '../input-error.js';
import { tokenize } from '../isa/syntax/tokens.js';

export const MAX_SOURCE_LENGTH = 64 * 2 ** 20;
export const MAX_LINE_LENGTH = 65536;

export interface Statement {
  readonly line: number;
  readonly labels: readonly string[];
  /** A mnemonic or a directive, and what follows it. Empty if there are only labels. */
  readonly tokens: readonly string[];
}

/** Undoes what pasting from a web page or a terminal does to a line. */
export function tidy(line: string): string {
  if (/^[\t -~]*$/.test(line)) return line;
  return (
    line
      // eslint-disable-next-line no-control-regex -- colour escapes start with ESC
      .replace(/\x1b\[[\d;]*[A-Za-z]|[\0\ufeff\u200b]/g, '')
      .replace(/[\u00a0\u2000-\u200a\u202f\u3000]/g, ' ')
      .replace(/[\u2010-\u2014\u2212]/g, '-')
  );
}

const QUOTED_OR_COMMENT = /"(?:[^"\\]|\\.)*(?:"|\\?$)|'(?:\\.|[^\\])'|\/\/.*|\/\*.*?(?:\*\/|$)/gs;

/** Removes comments from lines, which it must be given in order. */
export class CommentStripper {
  /** The line on which a comment that is still open began. */
  openedAt: number | undefined;

  strip(text: string, line: number): string {
    if (this.openedAt !== undefined) {
      const end = text.indexOf('*/');
      if (end < 0) return '';
      text = text.slice(end + 2);
      this.openedAt = undefined;
    }
    if (/^\s*#/.test(text)) return '';
    return text.replace(QUOTED_OR_COMMENT, (match) => {
      if (match[0] !== '/') return match;
      if (match[1] === '*' && !match.slice(2).endsWith('*/')) this.openedAt = line;
      return ' ';
    });
  }

  finish(): void {
    if (this.openedAt !== undefined) throw new InputError("this comment has no closing '*/'", this.openedAt);
  }
}

function* statementsOfLine(text: string, line: number): Generator<Statement> {
  const tokens = tokenize(text);
  for (let start = 0; start < tokens.length;) {
    const labels: string[] = [];
    const isLabel = (): boolean => /^[\w.$]/.test(tokens[start]) && tokens[start + 1] === ':';
    for (; isLabel(); start += 2) labels.push(tokens[start]);
    const semicolon = tokens.indexOf(';', start);
    const end = semicolon < 0 ? tokens.length : semicolon;
    yield { line, labels, tokens: tokens.slice(start, end) };
    start = end + 1;
  }
}

export function* statementsOf(source: string): Generator<Statement> {
  if (source.length > MAX_SOURCE_LENGTH) {
    throw new InputError(`the source is longer than the limit of ${MAX_SOURCE_LENGTH} characters`);
  }
  const comments = new CommentStripper();
  let line = 0;
  for (const text of source.split(/\r\n?|\n/)) {
    line++;
    if (text.length > MAX_LINE_LENGTH)
      throw new InputError(`longer than the limit of ${MAX_LINE_LENGTH} characters`, line);
    yield* statementsOfLine(comments.strip(tidy(text), line), line);
  }
  comments.finish();
}
