import { decode } from '../decode.js';
import { aliases, type Definition, definitions, type Encoding } from '../definition.js';
import type { Spelling } from '../form.js';
import { conditionCode, CONDITIONS } from './conditions.js';
import type { Cursor } from './cursor.js';

/** A definition that has some mnemonic. Its forms are built only if those before it do not fit. */
interface Candidate {
  readonly definition: Definition<Spelling>;
  readonly isAlias: boolean;
  forms?: Encoding<Spelling>[];
}

const byMnemonic = new Map<string, Candidate[]>();

function candidatesFor(mnemonic: string): Candidate[] | undefined {
  const known = byMnemonic.get(mnemonic);
  if (known || !(mnemonic[0] >= 'a' && mnemonic[0] <= 'z')) return known;
  const found: Candidate[] = [];
  for (const all of [definitions, aliases]) {
    all.forEach((definition: Definition<Spelling>) => {
      if (definition.names.includes(mnemonic) && definition.mnemonics.includes(mnemonic))
        found.push({ definition, isAlias: all === aliases });
    });
  }
  if (found.length > 0) byMnemonic.set(mnemonic, found);
  return byMnemonic.get(mnemonic);
}

export const allMnemonics = (): Set<string> =>
  new Set([...definitions, ...aliases].flatMap(({ mnemonics }) => mnemonics).filter((name) => name !== '-'));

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

/**
 * The word for one instruction: that of the first form whose syntax reads the cursor's operands. `onMiss` is told of
 * each form that does not.
 */
export function encode(
  mnemonic: string,
  cursor: Cursor,
  onMiss?: (form: Encoding<Spelling>) => void,
): number | undefined {
  const end = cursor.tokens.length;
  for (const candidate of candidatesFor(mnemonic) ?? []) {
    for (const form of (candidate.forms ??= candidate.definition.enumerate(mnemonic))) {
      cursor.restart(form.template);
      if (form.syntax.parse(cursor)) {
        const word = cursor.word >>> 0;
        if (cursor.at < end) cursor.fail('the end of the line');
        else if ((!candidate.isAlias && (form.accepts?.(word) ?? true)) || decode(word)) return word;
        else cursor.fail('operands that this instruction allows together', end, true);
      }
      onMiss?.(form);
    }
  }
  return undefined;
}
