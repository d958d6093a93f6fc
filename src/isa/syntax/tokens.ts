const TOKEN = /"(?:[^"\\]|\\.)*"|'(?:\\.|[^\\])'?|\d+\.\d+(?:e[+-]?\d+)?(?![\w.])|[\w.$]+|<<|>>|\S/gi;

export function tokenize(text: string): string[] {
  return text.match(TOKEN) ?? [];
}

/** Shortens a user's text, and makes it safe, for a message. */
export function quote(text: string): string {
  const shown = text.length > 60 ? `${text.slice(0, 57)}...` : text;
  return `'${shown.replace(/\p{C}/gu, (c) => `\\u{${c.codePointAt(0)!.toString(16)}}`)}'`;
}
