import { InputError } from '../../input-error.js';
import { decode } from '../decode.js';
import { aliases, type Definition, definitions, type Encoding } from '../definition.js';
import type { Spelling } from '../form.js';
import { conditionCode, CONDITIONS } from './conditions.js';
import { Cursor, type Scope } from './cursor.js';
import { quote } from './tokens.js';

const MAX_ALTERNATIVES_SHOWN = 4;

const byMnemonic = new Map<string, Definition<Spelling>[]>();
const candidates = new Map<string, Encoding<Spelling>[]>();

function definitionsOf(mnemonic: string): Definition<Spelling>[] | undefined {
  const has = (each: Definition<Spelling>): boolean =>
    each.names.includes(mnemonic) && each.mnemonics.includes(mnemonic);
  const found = byMnemonic.get(mnemonic) ?? (/^[a-z]/.test(mnemonic) ? [...definitions, ...aliases].filter(has) : []);
  if (found.length > 0) byMnemonic.set(mnemonic, found);
  return byMnemonic.get(mnemonic);
}

/** The project's spelling of a mnemonic, if it is one. Conditional branches may be written without their dot. */
export function canonicalMnemonic(written: string): string | undefined {
  const lower = written.toLowerCase();
  if (definitionsOf(lower)) return lower;
  const code = lower[0] === 'b' ? conditionCode(lower.replace(/^b\.?/, '')) : undefined;
  return code === undefined ? undefined : `b.${CONDITIONS[code]}`;
}

function candidatesFor(mnemonic: string): Encoding<Spelling>[] {
  let found = candidates.get(mnemonic);
  if (!found) candidates.set(mnemonic, (found = definitionsOf(mnemonic)!.flatMap((d) => d.enumerate(mnemonic))));
  return found;
}

/** Says what a cursor wanted at the furthest point it reached. */
export function explainFailure({ failure, tokens }: Cursor): string {
  const expected = [...failure.expected];
  const shown = expected.slice(0, MAX_ALTERNATIVES_SHOWN).join(' or ');
  const rest = tokens.slice(failure.at);
  const comma = rest.indexOf(',', 1);
  const found = rest.length > 0 ? quote(rest.slice(0, comma < 0 ? undefined : comma).join('')) : 'the end of the line';
  return `expected ${shown}${expected.length > MAX_ALTERNATIVES_SHOWN ? ' or another form' : ''}, but found ${found}`;
}

/** The word for one instruction: that of the first form whose syntax reads the operands. */
export function encode(written: string, operands: readonly string[], scope: Scope, line: number): number {
  const mnemonic = canonicalMnemonic(written);
  if (!mnemonic) {
    throw new InputError(
      `unknown or unsupported instruction ${quote(written)}; its word can be given with .inst`,
      line,
    );
  }
  const cursor = new Cursor(operands, scope);
  for (const { template, syntax } of candidatesFor(mnemonic)) {
    cursor.restart(template);
    if (!syntax.parse(cursor)) continue;
    if (cursor.at < operands.length) cursor.fail('the end of the line');
    else if (decode(cursor.word >>> 0)) return cursor.word >>> 0;
    else cursor.fail('operands that this instruction allows together', operands.length, true);
  }
  throw new InputError(`${mnemonic}: ${explainFailure(cursor)}`, line);
}
