const TOKEN = /"(?:[^"\\]|\\.)*"|'(?:\\.|[^\\])'?|\d+\.\d+(?:e[+-]?\d+)?(?![\w.])|[\w.$]+|<<|>>|\S/gi;

export function tokenize(text: string): string[] {
  return text.match(TOKEN) ?? [];
}

/** A user's text with its control characters spelt out, so that it stays on its line and cannot drive a terminal. */
export function printable(text: string): string {
  return text.replace(/[\p{C}\u2028\u2029]/gu, (character) => `\\u{${character.codePointAt(0)!.toString(16)}}`);
}

/** The same, shortened and in quotes, for a message. */
export function quote(text: string): string {
  return `'${printable(text.length > 60 ? `${text.slice(0, 57)}...` : text).replaceAll('\\u{9}', ' ')}'`;
}
