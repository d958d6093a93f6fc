/** Operators such as `:lo12:`, which take a part of an address. A linker would apply them; here they become numbers. */
import { InputError } from '../input-error.js';
import { quote } from '../isa/syntax/tokens.js';
import type { Site } from './site.js';

export const GOT = '_GLOBAL_OFFSET_TABLE_';

/** An operator at `start`, as `:name:`, and its expression, which runs to `end`. */
export interface Relocation {
  readonly name: string;
  readonly start: number;
  readonly end: number;
  readonly expression: readonly string[];
}

export function relocationIn(tokens: readonly string[]): Relocation | undefined {
  const start = tokens.indexOf(':');
  if (start < 0 || tokens[start + 2] !== ':') return undefined;
  let end = start + 3;
  while (end < tokens.length && tokens[end] !== ',' && tokens[end] !== ']') end++;
  return { name: tokens[start + 1].toLowerCase(), start, end, expression: tokens.slice(start + 3, end) };
}

/** Apple's `sym@PAGEOFF` becomes `:lo12:sym`, and so on. */
export function withoutAppleSuffix(tokens: string[]): string[] {
  const at = tokens.indexOf('@');
  const index = ['page', 'pageoff', 'gotpage', 'gotpageoff'].indexOf(tokens[at + 1]?.toLowerCase());
  if (at < 0 || index < 0) return tokens;
  const start = tokens.lastIndexOf(',', at) + 1;
  const name = ['pg_hi21', 'lo12', 'got', 'got_lo12'][index];
  return [...tokens.slice(0, start), ':', name, ':', ...tokens.slice(start, at), ...tokens.slice(at + 2)];
}

/** The operators that mean a slot of the global offset table, and what each takes from the slot's address. */
export function operatorForSlot(name: string): string | undefined {
  return name === 'got' ? 'pg_hi21' : name === 'got_lo12' ? 'lo12' : name === 'gotpage_lo15' ? name : undefined;
}

export function checkRelocation({ name }: Relocation): void {
  if (/^(lo12|pg_hi21(_nc)?|(abs|prel)_g([0-2](_nc|_s)?|3))$/.test(name) || operatorForSlot(name)) return;
  const cause = /tprel|tls/.test(name) ? ', because thread-local storage needs a linker' : '';
  throw new InputError(`the relocation ${quote(`:${name}:`)} is not supported${cause}`);
}

/** One 16-bit part of a value. In a signed part, the sign chooses between MOVZ and MOVN. */
function wideMove(mnemonic: string, name: string, value: bigint): [mnemonic: string, ...tokens: string[]] {
  const shift = BigInt(/\d/.exec(name)![0]) * 16n;
  const isChecked = !name.endsWith('_nc');
  const isSigned = name.endsWith('_s') || (name.startsWith('prel') && isChecked);
  if (!(isSigned ? /^mov[zn]$/ : /^mov[znk]$/).test(mnemonic))
    throw new InputError(`${quote(`:${name}:`)} cannot be used with ${mnemonic}`);
  const isInverted = isSigned && value < 0n;
  const part = BigInt.asUintN(64, isInverted ? ~value : value) >> shift;
  if (isChecked && part > 0xffffn) throw new InputError(`the value ${value} is too large for ${quote(`:${name}:`)}`);
  return [isSigned ? (isInverted ? 'movn' : 'movz') : mnemonic, `${part & 0xffffn}`, ',', 'lsl', `${shift}`];
}

/** An instruction with a number in place of its relocation. Every label must have its address. */
export function relocated(mnemonic: string, tokens: readonly string[], site: Site): [string, readonly string[]] {
  const relocation = relocationIn(tokens);
  // `:lo12:` is part of any expression.
  if (!relocation || relocation.name === 'lo12') return [mnemonic, tokens];
  const { name, start, end, expression } = relocation;
  const value = site.number(expression);
  let replacement = expression;
  if (name === 'gotpage_lo15') replacement = [`${value - (site.number([GOT]) & ~0xfffn)}`];
  else if (!name.startsWith('pg_hi21'))
    [mnemonic, ...replacement] = wideMove(mnemonic, name, name.startsWith('prel') ? value - site.address : value);
  // After `#`, an address would be taken for an offset.
  return [
    mnemonic,
    [...tokens.slice(0, tokens[start - 1] === '#' ? start - 1 : start), ...replacement, ...tokens.slice(end)],
  ];
}
