/** Hexadecimal with a column of addresses, as debuggers, `od`, `xxd` and `hexdump -C` print it. */
import { hex } from '../../runtime/bits.js';
import { CommentStripper } from '../assembler/statements.js';
import { InputError } from '../input-error.js';
import { quote } from '../isa/syntax/tokens.js';
import { LineReader, wordFromBytes } from './line-reader.js';
import type { Format, ReadOptions } from './trace.js';

interface Row {
  readonly address: string;
  readonly hasColon: boolean;
  /** Numbers of one width, without their prefixes. */
  readonly groups: readonly string[];
  readonly size: number;
  /** What follows them, and whether that may be the same bytes as characters. */
  readonly after: string;
  readonly hasCharacters: boolean;
}

const ADDRESS = /^\s*(?:=>\s*)?(?:0x)?([\da-f]{1,16})(?:\s+<.{0,500}?>)?(?:(:)\s*|,?\s+|,|$)/i;
const GROUP = /^(?:0x)?([\da-f]{2}|[\da-f]{4}|[\da-f]{8}|[\da-f]{16})(?:,\s*|\s+|$)/i;

/** Below this, the only instruction is UDF. */
const LOWEST_WORD = 2 ** 25;

/** A line that could be the first of a dump. */
export const ADDRESSED_LINE = /^\s*(=>\s*)?(0x)?[\da-f]+(\s+<.{0,500}?>)?[:,\s]+(0x)?([\da-f]{2})+\b/i;

/** The headings of `objdump -s` and `readelf -x`, whose groups of four bytes look like words and are not. */
export const SECTION_DUMP = /^(Contents of section |Hex dump of section )/;

function rowOf(text: string): Row | undefined {
  const [start, address, colon] = ADDRESS.exec(text) ?? [];
  if (!start) return undefined;
  const groups: string[] = [];
  let rest = text.slice(start.length).trimEnd();
  let [size, gap] = [0, ''];
  for (let match; (match = GROUP.exec(rest)) && match[1].length === (groups[0] ?? match[1]).length;) {
    rest = rest.slice(match[0].length);
    size += match[1].length / 2;
    groups.push(match[1]);
    gap = /\s*$/.exec(match[0])![0];
    // xxd's characters come after a wider gap, and may look like digits.
    if (colon && gap.length > 1 && rest.length <= size) break;
  }
  const hasCharacters =
    rest !== '' && !/^(\/[/*]|[#;]) /.test(rest) && (size > 4 || (/^\S{4}$/.test(rest) && /\W/.test(rest)));
  return { address, hasColon: colon !== undefined, groups, size, after: gap + rest, hasCharacters };
}

/** The radix in which each address follows from the line before it, for most lines. */
function radixOf(rows: readonly Row[]): 8 | 16 | undefined {
  const follows = (radix: 8 | 16): number =>
    rows.filter(
      ({ address }, i) =>
        i > 0 && valueOf(address, radix) === valueOf(rows[i - 1].address, radix) + BigInt(rows[i - 1].size),
    ).length;
  const isOctal = rows.every(({ address }) => /^[0-7]{7,}$/.test(address)) && follows(8) > follows(16);
  return isOctal ? 8 : follows(16) * 2 >= Math.max(rows.length - 1, 1) ? 16 : undefined;
}

const valueOf = (digits: string, radix: 8 | 16): bigint => BigInt((radix === 8 ? '0o' : '0x') + digits);

/**
 * Whether some lines, without their comments, start with addresses. An address of eight digits looks like a word, but
 * no code counts up in step with its own length.
 */
export function hasAddressColumn(lines: readonly string[]): boolean {
  const rows = lines.flatMap((line) => rowOf(line) ?? []);
  const full = rows.filter(({ size }) => size > 0);
  if (full.length === 0 || full.length < rows.length - 1) return false;
  // With a colon and one opcode on each line, it is a listing.
  if (full.every(({ hasColon }) => hasColon))
    return full.some(({ size, groups }) => size > 4 || (size === 4 && groups.length === 2));
  if (!rows.every(({ address }) => address.length > 2 && /[048c]$/i.test(address))) return false;
  // A trace of addresses and words jumps about, but an address that is too long or too low is no instruction.
  const isNoWord = ({ address }: Row): boolean => address.length > 8 || parseInt(address, 16) < LOWEST_WORD;
  const isZero = ({ address }: Row): boolean => /^0{8}$/.test(address);
  return radixOf(rows) !== undefined || (full.every(isNoWord) && !full.every(isZero));
}

export class DumpReader extends LineReader {
  private readonly comments = new CommentStripper();
  private readonly radix: 8 | 16;
  private hasStarted = false;

  /** `first` is the first lines, without their comments. */
  constructor(format: Format, options: ReadOptions, first: readonly string[]) {
    super(format, options);
    this.radix = radixOf(first.flatMap((line) => rowOf(line) ?? [])) ?? 16;
  }

  read(text: string): void {
    if (text.trim() === '*') throw this.refusal("'*' stands for lines that were left out; dump with -v");
    // A comment may not start among the characters at the end of a line.
    const isRow = this.comments.openedAt === undefined && ADDRESS.test(text);
    const code = isRow ? text : this.comments.strip(text, this.line).replace(/;.*/, '');
    if (code.trim() === '' || /^\s*[\w.$<>]+:\s*$/.test(code)) return;
    const row = rowOf(code);
    if (!row && !this.hasStarted) return this.warn('taken for a title, and skipped');
    if (
      !row ||
      (row.size === 0 && code.replace(ADDRESS, '') !== '') ||
      (this.radix === 8 && /[^0-7]/.test(row.address))
    )
      throw this.refusal(`expected an address and then words or bytes, but found ${quote(code.trim())}`);
    this.hasStarted = true;
    const address = valueOf(row.address, this.radix);
    if (row.size > 0 && address % 4n !== 0n) throw this.refusal(`the address ${hex(address)} is not a multiple of 4`);
    const bytes = this.bytesOf(row, code);
    for (let at = 0; at < bytes.length; at += 4) this.add(wordFromBytes(bytes.slice(at, at + 4)), address + BigInt(at));
  }

  override finish(): void {
    this.comments.finish();
  }

  private bytesOf({ groups, size, hasColon, hasCharacters, after }: Row, code: string): string[] {
    const width = groups[0]?.length;
    if (size % 4 !== 0) throw this.refusal(`the line has ${size} bytes, which make no whole words`);
    if (!(hasCharacters && /^\s\s/.test(after)) && /^[\s,]*(0x|\d|[\da-f]{5})/i.test(after))
      throw this.refusal(`cannot read ${quote(after.trim())}`);
    if (width >= 8 && hasCharacters)
      throw this.refusal(
        'a dump with characters may show these bytes in either order; dump single bytes, as xxd -g1 does',
      );
    // xxd prints pairs of bytes in memory order, and hexdump, od and gdb print them as numbers.
    const isNumber = width >= 8 || !hasColon || /:\s+0x/.test(code);
    return groups.flatMap((group) => (isNumber ? group.match(/../g)!.reverse() : group.match(/../g)!));
  }

  private refusal(reason: string): InputError {
    return new InputError(reason, this.line);
  }
}
