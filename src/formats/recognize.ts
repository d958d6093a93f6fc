import { InputError } from '../input-error.js';
import { decode } from '../isa/decode.js';
import { canonicalMnemonic } from '../isa/syntax/encode.js';
import { CommentStripper, tidy } from '../assembler/statements.js';
import type { ByteStream } from './bytes.js';
import { ADDRESSED_LINE, hasAddressColumn, SECTION_DUMP } from './dumps.js';
import { isArchive } from './elf/archive.js';
import { isElf } from './elf/file.js';
import { refusalOf } from './foreign.js';
import { looksLikeHex } from './hex.js';
import { GDB_LINE, LLVM_MC_LINE, OBJDUMP_HEADER, OBJDUMP_LINE } from './listings.js';
import { EXECLOG_LINE, QEMU_LOG_LINE } from './qemu.js';
import { TARMAC_LINE } from './tarmac/reader.js';
import { encodingOf, isCleanBesidesComments, isControl, isTitle } from './text.js';
import type { Format } from './trace.js';

const LINES_EXAMINED = 400;
const LINE_START = 600;
const SHORT_CODE = 16;

const isOdd = (byte: number): boolean => byte >= 0x7f || isControl(byte);

/** One line of any of these settles the format. A QEMU log also has lines that look like gdb's, so it comes first. */
const SIGNATURES: readonly [Format, RegExp][] = [
  ['qemu', QEMU_LOG_LINE],
  ['tarmac', TARMAC_LINE],
  ['execlog', EXECLOG_LINE],
  ['objdump', OBJDUMP_LINE],
  ['objdump', OBJDUMP_HEADER],
  ['gdb', GDB_LINE],
];

const linesIn = (text: string): string[] =>
  text.split(/\r\n?|\n/, LINES_EXAMINED).map((line) => tidy(line.slice(0, LINE_START)));

/** The first lines that have something in them besides comments. */
export function codeLinesOf(text: string): string[] {
  const comments = new CommentStripper();
  return linesIn(text)
    .map((line, index) => comments.strip(line, index))
    .filter((line) => /[^\s{[]/.test(line) && !/^\s*;/.test(line));
}

function textFormatOf(text: string): Format | undefined {
  if (linesIn(text).some((line) => LLVM_MC_LINE.test(line) && /^\s*[a-z]/i.test(line))) return 'llvm-mc';
  const code = codeLinesOf(text);
  const [format] = SIGNATURES.find(([, signature]) => code.some((line) => signature.test(line))) ?? [];
  if (code.some((line) => SECTION_DUMP.test(line)) && !code.some((line) => line.startsWith('Disassembly of')))
    throw new InputError(
      "this is a dump of a section's bytes, not of words; give the file itself, or objdump -d of it",
    );
  const isListing = format === 'objdump' || format === 'gdb';
  if (format && !isListing) return format;
  const first = code.find((line) => looksLikeHex(line) || ADDRESSED_LINE.test(line) || !isTitle(line)) ?? '';
  if (ADDRESSED_LINE.test(first) && hasAddressColumn(code)) return 'hex';
  if (format) return format;
  if (looksLikeHex(first)) return 'hex';
  const [word] = first.trim().split(/[\s;]/);
  return canonicalMnemonic(word) || /^\.[a-z]|^[\w.$]+:/i.test(word) ? 'asm' : undefined;
}

/** Instruction words can be all printable characters, so text that makes no sense gets a second look. */
function isCode(head: Uint8Array): boolean {
  const words = new Uint32Array(head.slice(0, Math.min(head.length, 1024) & ~3).buffer);
  return head.length % 4 === 0 && words.length > 0 && words.every((word) => decode(word));
}

export function recognize({ head }: ByteStream): Format {
  if (isElf(head) || isArchive(head)) return 'elf';
  const refusal = refusalOf(head);
  if (refusal) throw new InputError(refusal);
  const encoding = encodingOf(head);
  // A few instructions have too few odd bytes for their number to tell them from text.
  const isShortCode = head.length <= SHORT_CODE && !isCleanBesidesComments(head) && head.some(isOdd) && isCode(head);
  if (!encoding || isShortCode) return 'bin';
  const text = new TextDecoder(encoding).decode(head);
  const isGarbled =
    !isCleanBesidesComments(head) &&
    ((!encoding.startsWith('utf-16') && head.some((byte) => byte !== 0 && isControl(byte))) ||
      (encoding === 'windows-1252' && head.filter((byte) => byte >= 0x7f).length * 8 > head.length));
  return textFormatOf(text) ?? (isGarbled || (isCode(head) && !/^[a-z]{2}[\w.]*(\s|$)/.test(text)) ? 'bin' : 'asm');
}
