import { decode } from '../decode.js';
import { aliases, type Definition, definitions, type Encoding } from '../definition.js';
import { needAll, needMnemonic } from '../families.js';
import type { Spelling } from '../form.js';
import { conditionCode, CONDITIONS } from './conditions.js';
import type { Cursor } from './cursor.js';

/** The widest kind of register that a statement names, or that the pattern of a definition shows it to need. */
type Bank = 'sve' | 'vector' | 'other';

function bankOfPattern(diagram: string): Bank {
  return / [ZP]/.test(diagram) ? 'sve' : diagram.includes(' Q ') ? 'vector' : 'other';
}

function bankOfOperands(tokens: readonly string[]): Bank {
  let bank: Bank = 'other';
  for (const token of tokens) {
    if (!(token.length > 1 && token[1] <= '9' && token[1] >= '0')) continue;
    if ('zZpP'.includes(token[0])) return 'sve';
    if ('vV'.includes(token[0])) bank = 'vector';
  }
  return bank;
}

/** A definition that has some mnemonic. Its forms are built only if those before it do not fit. */
interface Candidate {
  readonly definition: Definition<Spelling>;
  readonly isAlias: boolean;
  readonly bank: Bank;
  forms?: Encoding<Spelling>[];
}

const byMnemonic = new Map<string, Candidate[]>();

function candidatesFor(mnemonic: string): Candidate[] | undefined {
  const known = byMnemonic.get(mnemonic);
  if (known || !(mnemonic[0] >= 'a' && mnemonic[0] <= 'z')) return known;
  const found: Candidate[] = [];
  needMnemonic(mnemonic);
  for (const all of [definitions, aliases]) {
    all.forEach((definition: Definition<Spelling>) => {
      if (definition.names.includes(mnemonic) && definition.mnemonics.includes(mnemonic))
        found.push({ definition, isAlias: all === aliases, bank: bankOfPattern(definition.diagram) });
    });
  }
  if (found.length > 0) byMnemonic.set(mnemonic, found);
  return byMnemonic.get(mnemonic);
}

export function allMnemonics(): Set<string> {
  needAll();
  return new Set([...definitions, ...aliases].flatMap(({ mnemonics }) => mnemonics).filter((name) => name !== '-'));
}

/**
 * The project's spelling of a mnemonic, if it is one. Conditional branches may be written without their dot, and the
 * arrangement that Apple's syntax puts after a mnemonic is left off.
 */
export function canonicalMnemonic(written: string): string | undefined {
  const lower = written.toLowerCase();
  if (byMnemonic.has(lower) || candidatesFor(lower)) return lower;
  const code = lower[0] === 'b' ? conditionCode(lower.replace(/^b\.?/, '')) : undefined;
  if (code !== undefined) return `b.${CONDITIONS[code]}`;
  const [, stem] = /^(\w\w+)\.\d*[bhsdq]$/.exec(lower) ?? [];
  return stem && candidatesFor(stem) ? stem : undefined;
}

function reads({ template, syntax, accepts }: Encoding<Spelling>, isAlias: boolean, cursor: Cursor): boolean {
  cursor.restart(template);
  if (!syntax.parse(cursor)) return false;
  if (cursor.at < cursor.tokens.length) return cursor.fail('the end of the line');
  const word = cursor.word >>> 0;
  if ((!isAlias && (accepts?.(word) ?? true)) || decode(word)) return true;
  return cursor.fail('operands that this instruction allows together', cursor.at, true);
}

/**
 * The word for one instruction: that of the first form whose syntax reads the cursor's operands. `onMiss` is told of
 * each form that does not.
 */
export function encode(
  mnemonic: string,
  cursor: Cursor,
  onMiss?: (form: Encoding<Spelling>) => void,
): number | undefined {
  const bank = bankOfOperands(cursor.tokens);
  // Building forms is most of the cost of a short source, so those for other registers are left until last.
  for (const isLikely of [true, false]) {
    for (const candidate of candidatesFor(mnemonic) ?? []) {
      if ((candidate.bank === bank || (bank === 'vector' && candidate.bank === 'other')) !== isLikely) continue;
      for (const form of (candidate.forms ??= candidate.definition.enumerate(mnemonic))) {
        if (reads(form, candidate.isAlias, cursor)) return cursor.word >>> 0;
        onMiss?.(form);
      }
    }
  }
  return undefined;
}
