/** Cuts text into lines and statements. */
import { InputError } from '../input-error.js';

export { MAX_LINE_LENGTH, MAX_SOURCE_LENGTH } from './limits.js';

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

/** The same, but strings keep every character. */
export function tidyCode(line: string): string {
  return line.includes('"')
    ? line.replace(/("(?:[^"\\]|\\.)*")|[^"]+/gs, (part, string) => string ?? tidy(part))
    : tidy(line);
}

const QUOTED_OR_COMMENT = /"(?:[^"\\]|\\.)*(?:"|\\?$)|'(?:\\.|[^\\])'|\/\/.*|\/\*.*?(?:\*\/|$)/gs;

/** Removes comments from lines, which it must be given in order. */
export class CommentStripper {
  /** The line on which a comment that is still open began. */
  openedAt: number | undefined;

  /** A line that begins with `#` is a comment too, unless `keepsHashes`. */
  strip(text: string, line: number, keepsHashes = false): string {
    if (this.openedAt !== undefined) {
      const end = text.indexOf('*/');
      if (end < 0) return '';
      text = text.slice(end + 2);
      this.openedAt = undefined;
    }
    if (!keepsHashes && /^\s*#/.test(text)) return '';
    if (!text.includes('/')) return text;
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

/** Hands out the lines of a text, without making a list of them all. */
export class Lines {
  /** The number of the latest line. */
  number = 0;
  private at = 0;
  private readonly end = /\r\n?|\n/g;

  constructor(private readonly text: string) {}

  next(): string | undefined {
    const { text, at, end } = this;
    if (at > text.length) return undefined;
    const stop = end.exec(text)?.index ?? text.length;
    this.at = stop < text.length ? end.lastIndex : stop + 1;
    this.number++;
    return text.slice(at, stop);
  }
}

/** The statements of a line, trimmed. One that begins with `#` makes a comment of the rest. */
export function splitStatements(line: string): string[] {
  const parts = line.includes(';') ? (line.match(/(?:"(?:[^"\\]|\\.)*"|'(?:\\.|[^\\])'|[^;])+/gs) ?? []) : [line];
  const statements: string[] = [];
  for (const part of parts) {
    const text = part.trim();
    if (text[0] === '#') break;
    if (text) statements.push(text);
  }
  return statements;
}

export interface Parts {
  readonly labels: readonly string[];
  /** A mnemonic, a directive, a macro or a symbol that is being given a value. Empty if there is none. */
  readonly head: string;
  readonly rest: string;
}

const WORD = /("[^"]+"(?=\s*:)|[\w.$\u00c0-\u1fff\u3040-\ud7ff]+)\s*(:\s*)?/y;

export function partsOf(statement: string): Parts {
  const labels: string[] = [];
  for (let at = 0; ; at = WORD.lastIndex) {
    WORD.lastIndex = at;
    const word = WORD.exec(statement);
    if (!word) return { labels, head: '', rest: statement.slice(at) };
    if (!word[2]) return { labels, head: word[1], rest: statement.slice(WORD.lastIndex) };
    labels.push(word[1]);
  }
}
