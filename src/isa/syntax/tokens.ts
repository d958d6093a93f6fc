/** A string, a character, a decimal fraction, a word, an operator of two characters, or any other character. */
const TOKEN =
  /"(?:[^"\\]|\\.)*"|'(?:\\(?:[0-7]{1,3}|.)|[^\\])'?|(?:\d+\.?\d*|\.\d+)[eE][+-]\d+(?![\w.])|[\w.$\u00c0-\u1fff\u3040-\ud7ff]+|<[<=>]|>[>=]|[=!]=|&&|\|\||\S/g;

export function tokenize(text: string): string[] {
  return text.match(TOKEN) ?? [];
}

/** Tokens as text again, with the usual spacing. */
export function spell(tokens: readonly string[]): string {
  const isSpaced = (at: number): boolean =>
    tokens[at - 1] === ',' || (at > 0 && /\w$/.test(tokens[at - 1]) && /^[\w#]/.test(tokens[at]));
  return tokens.map((token, at) => (isSpaced(at) ? ` ${token}` : token)).join('');
}

/** The lists of tokens between commas. */
export function splitAtCommas(tokens: readonly string[]): string[][] {
  const lists: string[][] = tokens.length > 0 ? [[]] : [];
  for (const token of tokens) {
    if (token === ',') lists.push([]);
    else lists[lists.length - 1].push(token);
  }
  return lists;
}

export const isName = (token: string): boolean => /^[a-zA-Z_.$\u00c0-\u1fff\u3040-\ud7ff]/.test(token);

export const isRegisterName = (token: string): boolean =>
  /^([xwbhsdqvzp]\d\d?(\.\d*[bhsdq])?|w?sp|[xw]zr)$/i.test(token);

/** A user's text with its control characters spelt out, so that it stays on its line and cannot drive a terminal. */
export function printable(text: string): string {
  return text.replace(/[\p{C}\u2028\u2029]/gu, (character) => `\\u{${character.codePointAt(0)!.toString(16)}}`);
}

/** The same, shortened and in quotes, for a message. */
export function quote(text: string): string {
  return `'${printable(text.length > 60 ? `${text.slice(0, 57)}...` : text).replaceAll('\\u{9}', ' ')}'`;
}
