/** Text as people save it: in any of the usual encodings, with any line ends, and perhaps a title on top. */
import { canonicalMnemonic } from '../isa/syntax/encode.js';

export const isControl = (byte: number): boolean =>
  byte < 0x20 && !'\t\n\f\r\x1a\x1b'.includes(String.fromCharCode(byte));

const COMMENT_OR_STRING = /"[^"\n]*"|(\/\/|;|#\s|^[ \t]*#(?!define|include|if)).*|\/\*[^]*?(\*\/|$(?![^]))/gm;

/** Whether something is plain text, with a word in it, once its comments and strings are gone. */
export function isCleanBesidesComments(head: Uint8Array): boolean {
  const rest = new TextDecoder('windows-1252').decode(head).replace(COMMENT_OR_STRING, '');
  return /^(\xef\xbb\xbf)?[\t\n\r -~]*$/.test(rest) && /^[^\w.]{0,200}([\w.]{3}|b\w? |\w+:)/m.test(rest);
}

/** The encoding of some text, going by its start. Returns nothing if it is not text. */
export function encodingOf(head: Uint8Array): string | undefined {
  const isAsciiAt = (parity: number): boolean =>
    head.length >= 4 &&
    head.subarray(0, 64).every((byte, i) => (i % 2 === parity ? byte < 0x7f && !isControl(byte) : byte === 0));
  if (
    (head[0] === 0xff && head[1] === 0xfe && head.subarray(2, 64).some((byte, i) => i % 2 === 1 && byte === 0)) ||
    isAsciiAt(0)
  )
    return 'utf-16le';
  if (
    (head[0] === 0xfe && head[1] === 0xff && head.subarray(2, 64).some((byte, i) => i % 2 === 0 && byte === 0)) ||
    isAsciiAt(1)
  )
    return 'utf-16be';
  // Logs and exports can have a stray NUL. Machine code has far more control bytes than that.
  if (head.filter(isControl).length * 32 > head.length && !isCleanBesidesComments(head)) return undefined;
  try {
    new TextDecoder('utf-8', { fatal: true }).decode(head, { stream: true });
    return 'utf-8';
  } catch {
    // Nothing that matters is outside ASCII, so any single-byte code page will do.
    return 'windows-1252';
  }
}

export function decodeText(bytes: Uint8Array): string {
  return new TextDecoder(encodingOf(bytes.subarray(0, 4096))).decode(bytes);
}

const PROMPT =
  /^\s*(\$ |% |> |\(gdb\)|PS [^>]{0,200}>|[A-Z]:\\[^>]{0,200}>|\[?[\w.-]{1,64}@[\w.-]{1,64}[: ][^$#]{0,200}[$#]|```|[-=*~]{3,}\s*$)/;
const OPERAND = /\b([xwbhsdqvzp]\d\d?(\.\w+)?|w?sp|[xw]zr|0x[\da-f]+|[\da-f]{7,})\b|#\s*-?\d|[[=;]|\.req\b/i;

/** Whether a line above the first instruction is a shell prompt or a title, and not an instruction gone wrong. */
export function isTitle(line: string): boolean {
  if (PROMPT.test(line)) return true;
  const text = line.replace(/^\s*[\w.$]+:/, '').trim();
  const words = text.split(/\s+/);
  if (!/^\p{L}/u.test(text) || OPERAND.test(text) || /\/[/*]/.test(text) || /^[\da-f]{2}$/i.test(words[0]))
    return false;
  return canonicalMnemonic(words[0])
    ? words.length > 2 && !/[,+-]/.test(text)
    : words.length > 1 || /^\p{Lu}\p{Ll}/u.test(text);
}
