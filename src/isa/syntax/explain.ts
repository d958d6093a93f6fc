/** Messages for instructions and expressions that cannot be read. */
import { Cursor, type Failure } from './cursor.js';
import { allMnemonics, encode } from './encode.js';
import { isRegisterName, quote, spell } from './tokens.js';

const MAX_ALTERNATIVES_SHOWN = 6;
const MAX_TOKENS_REPAIRED = 32;

/** The number of insertions, deletions, changes and swaps that make one text into the other. */
function editDistance(a: string, b: string): number {
  const rows = [Array.from({ length: b.length + 1 }, (_, j) => j)];
  for (let i = 1; i <= a.length; i++) {
    const row = (rows[i] = [i]);
    for (let j = 1; j <= b.length; j++) {
      row[j] = Math.min(rows[i - 1][j] + 1, row[j - 1] + 1, rows[i - 1][j - 1] + Number(a[i - 1] !== b[j - 1]));
      if (i > 1 && j > 1 && a[i - 1] === b[j - 2] && a[i - 2] === b[j - 1])
        row[j] = Math.min(row[j], rows[i - 2][j - 2] + 1);
    }
  }
  return rows[a.length][b.length];
}

const oneOf = (items: readonly string[]): string =>
  items.length > 2 ? `${items.slice(0, -1).join(', ')} or ${items.at(-1)}` : items.join(' or ');

/** A question that names the nearest of some names, to end a message with, or nothing if none is near. */
export function suggestion(written: string, names: Iterable<string>): string {
  if (written.length > 60) return '';
  let least = Math.min(2, Math.floor(written.length / 3));
  let nearest: string[] = [];
  for (const name of names) {
    if (name === written || Math.abs(name.length - written.length) > least) continue;
    const distance = editDistance(written.toLowerCase(), name.toLowerCase());
    if (distance < least) [least, nearest] = [distance, []];
    if (distance === least) nearest.push(name);
  }
  const begins = (name: string): number => Number(name.startsWith(written) || written.startsWith(name));
  nearest.sort((a, b) => begins(b) - begins(a));
  return nearest.length > 0 ? `; did you mean ${oneOf(nearest.slice(0, 3).map(quote))}?` : '';
}

export function explainMnemonic(written: string, macros: Iterable<string>): string {
  const hint = suggestion(written, [...macros, ...allMnemonics()]);
  return `unknown or unsupported instruction ${quote(written)}${hint || '; its word can be given with .inst'}`;
}

/** Forms that differ in a shift or an index each want a number or a range of their own. Together they make one. */
function joinRanges(expected: readonly string[]): string[] {
  const ranges: [from: number, to: number][] = [];
  const others = expected.filter((text) => {
    const [, only, from = only, to = only] = /^(?:#(-?\d+)|a number from (-?\d+) to (-?\d+))$/.exec(text) ?? [];
    return from === undefined || !ranges.push([Number(from), Number(to)]);
  });
  const joined: typeof ranges = [];
  for (const [from, to] of ranges.sort(([a], [b]) => a - b)) {
    const last = joined.at(-1);
    if (last && from <= last[1] + 1) last[1] = Math.max(last[1], to);
    else joined.push([from, to]);
  }
  return [...joined.map(([from, to]) => (from === to ? `#${from}` : `a number from ${from} to ${to}`)), ...others];
}

const REGISTER = /^([a-z])(\d+)(?:\.(\d*)([a-z]))?(?: to [a-z](\d+)\S*)?$/;

/** When a vector or a predicate has the wrong lanes, says what is wrong and how that register could be written. */
function explainLanes(token: string, expected: readonly string[]): [choices: string[], cause: string] | undefined {
  const [, bank, number, count, size] = REGISTER.exec(token) ?? [];
  const fitting = expected
    .map((text) => REGISTER.exec(text))
    .filter((form) => form !== null)
    .filter(([, other, first, , , last = first]) => other === bank && +number >= +first && +number <= +last);
  if (fitting.length === 0) return undefined;
  const sameSize = fitting.filter((form) => size && form[4] === size);
  const choices = (sameSize.length > 0 ? sameSize : fitting).map(
    ([, , , lanes, letter]) => bank + number + (letter ? `.${lanes}${letter}` : ''),
  );
  const missing = !size ? 'size' : !count && sameSize.length > 0 ? 'count' : '';
  return [[...new Set(choices)], missing && `, which has no lane ${missing}`];
}

const bankOf = (text: string): string | undefined =>
  /^([wx](\d|zr)|w?sp)/.test(text) ? 'general' : /^([vzp])\d/.exec(text)?.[1];

/** Says what was wanted at the furthest point that was reached. */
export function explainFailure({ at, specific, expected: all }: Failure, tokens: readonly string[]): string {
  const rest = tokens.slice(at);
  const token = rest[0]?.toLowerCase() ?? '';
  let expected = joinRanges([...all]);
  let cause = '';
  const isAlike = (text: string): boolean => bankOf(text) === bankOf(token);
  if (bankOf(token) && expected.some(isAlike)) expected = expected.filter(isAlike);
  if (!specific) [expected, cause] = explainLanes(token, expected) ?? [expected, ''];
  if (expected.length > MAX_ALTERNATIVES_SHOWN + 1)
    expected = [...expected.slice(0, MAX_ALTERNATIVES_SHOWN), 'another form'];
  const comma = rest.indexOf(',', 1);
  const operand =
    all.size === 1 && all.has('a defined symbol') ? [rest[0]] : rest.slice(0, comma < 0 ? undefined : comma);
  const text = spell(operand).replace(/^([^[{\]}]+)[\]}].*/, '$1');
  return `expected ${oneOf(expected)}, but found ${text ? quote(text) : 'the end of the line'}${cause}`;
}

/** The register that needs only another number for the whole to be read, as `z9` in `mul z0.h, z1.h, z9.h[1]`. */
function misnumberedRegister(mnemonic: string, { tokens, scope }: Cursor): number | undefined {
  const at = tokens.slice(0, MAX_TOKENS_REPAIRED).findLastIndex((token, index) => {
    if (!isRegisterName(token)) return false;
    const repaired = tokens.map((other, i) => (i === index ? token.replace(/\d+/, '0') : other));
    return encode(mnemonic, new Cursor(repaired, scope)) !== undefined;
  });
  return at < 0 ? undefined : at;
}

/** Says why no form of an instruction reads a cursor's operands. */
export function explainOperands(mnemonic: string, cursor: Cursor): string {
  const failure = cursor.noteFailures(misnumberedRegister(mnemonic, cursor));
  let nearest = { reached: 0, text: '' };
  encode(mnemonic, cursor, ({ syntax }) => {
    const { reached, word } = cursor;
    if (reached > nearest.reached && (syntax.accepts?.(word) ?? true))
      nearest = { reached, text: syntax.print(word, cursor.scope.address) };
  });
  if (failure.at < 0) return `${mnemonic}: no form of it takes these operands`;
  const isShapeWrong = !failure.specific && [...failure.expected].every((text) => /^'\W|^the end/.test(text));
  const example = isShapeWrong && nearest.text ? `; the nearest form is like '${mnemonic} ${nearest.text}'` : '';
  return `${mnemonic}: ${explainFailure(failure, cursor.tokens)}${example}`;
}
