/** Turns statements that are instructions into words. */
import { InputError } from '../input-error.js';
import { Cursor, type Scope, type Term } from '../isa/syntax/cursor.js';
import { canonicalMnemonic, encode } from '../isa/syntax/encode.js';
import { explainMnemonic, explainOperands } from '../isa/syntax/explain.js';
import { isRegisterName, quote, tokenize } from '../isa/syntax/tokens.js';
import type { Patch } from './fixups.js';
import type { Layout } from './layout.js';
import { located, outermost } from './place.js';
import { Pools } from './pools.js';
import { checkRelocation, operatorForSlot, relocated, relocationIn, withoutAppleSuffix } from './relocations.js';
import type { Site } from './site.js';
import { dropLaneCounts, mayEndInName, RegisterNames, spreadArrangement } from './spellings.js';
import { synonymNamed, synonymsOf } from './synonyms.js';

const MAX_WORDS_REMEMBERED = 2 ** 12;

/** A view of a site in which `x1` or `d2` is only ever a register. */
class RegistersFirst implements Scope {
  constructor(private readonly site: Site) {}

  get address(): bigint {
    return this.site.address;
  }

  valueOf(symbol: string): Term | undefined {
    return isRegisterName(symbol) ? undefined : this.site.valueOf(symbol);
  }
}

/** Tries every reading: a symbol may have a register's name, and an instruction may stand for another. */
function encodeLeniently(site: Site, mnemonic: string, operands: readonly string[]): number | undefined {
  const wordOf = ([name, ...tokens]: readonly string[]): number | undefined =>
    encode(name, new Cursor(tokens, new RegistersFirst(site))) ?? encode(name, new Cursor(tokens, site));
  let word = wordOf([mnemonic, ...operands]);
  if (word === undefined) for (const synonym of synonymsOf(mnemonic, operands)) word ??= wordOf(synonym);
  return word;
}

function mistakeIn(site: Site, mnemonic: string, operands: readonly string[]): InputError {
  const cursor = new Cursor(operands, site);
  return new InputError(explainOperands(mnemonic, cursor) + site.hintFor(cursor));
}

/** Whether an instruction that cannot be read now may be once more symbols are defined. */
function mayBeMended({ isEarly, missing }: Site, mnemonic: string, operands: readonly string[]): boolean {
  if (!missing || !isRegisterName(missing)) return isEarly;
  return mayEndInName(mnemonic, operands) || /^[^,[]/.test(operands[operands.lastIndexOf(missing) - 1] ?? ',');
}

/** The tokens begin with the mnemonic. */
const patchInstruction: Patch = (site, [written, ...tokens]) => {
  const [mnemonic, operands] = relocated(written, tokens, site);
  const word = encodeLeniently(site, mnemonic, operands);
  if (word === undefined) throw mistakeIn(site, mnemonic, operands);
  site.section.view.setUint32(site.offset, word, true);
};

export class Instructions {
  readonly pools: Pools;
  /** The first instruction that no later label can mend. It waits, in case an earlier one turns out wrong too. */
  mistake: unknown;
  /** Whether there may be a MOVPRFX, whose rules must then be checked. */
  mayHavePrefix = false;
  private readonly names = new RegisterNames();
  /** The words of statements that use no symbol, by their text. Unrolled code repeats itself. */
  private readonly words = new Map<string, number>();

  constructor(
    private readonly layout: Layout,
    private readonly macros: ReadonlyMap<string, unknown>,
  ) {
    this.pools = new Pools(layout);
  }

  nameRegister(name: string, register: string): void {
    this.words.clear();
    if (!this.names.define(name, register))
      this.layout.warn(`${quote(name)} already names a register, and stays as it is`);
  }

  forgetRegister(name: string): void {
    this.words.clear();
    if (!this.names.remove(name)) this.layout.warn(`${quote(name)} names no register`);
  }

  /** `text` is the whole statement. */
  add(written: string, rest: string, text: string): void {
    const { layout, words } = this;
    const { section, place } = layout;
    if (!section.isLoaded)
      throw new InputError(`an instruction cannot be in ${quote(section.name)}, which is not loaded`);
    if (section.size % 4 !== 0) throw new InputError('the instruction is misaligned; put .p2align 2 before it');
    let word = words.get(text);
    try {
      if (word === undefined && !this.mistake) word = this.encodeOrDefer(written, rest, text);
    } catch (error) {
      if (!(error instanceof InputError) || layout.fixups.isEmpty) throw error;
      this.mistake = located(error, place, text);
      layout.fixups.close();
    }
    const offset = layout.reserve(4);
    section.view.setUint32(offset, word ?? 0, true);
    section.lines[offset >> 2] = outermost(place).line;
  }

  private encodeOrDefer(written: string, rest: string, text: string): number | undefined {
    const { layout, words } = this;
    const mnemonic = canonicalMnemonic(written) ?? synonymNamed(written);
    if (!mnemonic) throw new InputError(explainMnemonic(written, this.macros.keys()));
    this.mayHavePrefix ||= mnemonic === 'movprfx';
    const site = layout.site();
    const scope = new RegistersFirst(site);
    let tokens = dropLaneCounts(this.names.replace(mnemonic, tokenize(rest)));
    if (written[mnemonic.length] === '.' && !mnemonic.includes('.'))
      tokens = spreadArrangement(mnemonic, written.slice(mnemonic.length + 1).toLowerCase(), tokens, scope);
    tokens = this.withLabelsForPools(mnemonic, rest.includes('@') ? withoutAppleSuffix(tokens) : tokens);

    let word = encode(mnemonic, new Cursor(tokens, scope));
    if (word === undefined && !site.isEarly && !relocationIn(tokens)) {
      word = encodeLeniently(site, mnemonic, tokens);
      if (word === undefined && !mayBeMended(site, mnemonic, tokens)) throw mistakeIn(site, mnemonic, tokens);
    }
    if (word !== undefined && !site.isMisplaced) {
      if (words.size >= MAX_WORDS_REMEMBERED) words.clear();
      if (!site.isConsulted && !site.isEarly) words.set(text, word);
      return word;
    }
    layout.defer(site, patchInstruction, [mnemonic, ...tokens], site.missing);
    return undefined;
  }

  private withLabelsForPools(mnemonic: string, tokens: string[]): string[] {
    if (tokens[2] === '=' && (mnemonic === 'ldr' || mnemonic === 'ldrsw')) {
      const size = /^q/i.test(tokens[0]) ? 16 : /^[ws]/i.test(tokens[0]) || mnemonic === 'ldrsw' ? 4 : 8;
      return [tokens[0], tokens[1], this.pools.literal(size, tokens.slice(3))];
    }
    const relocation = relocationIn(tokens);
    if (!relocation) return tokens;
    checkRelocation(relocation);
    const { name, start, end, expression } = relocation;
    const operator = operatorForSlot(name);
    return operator
      ? [...tokens.slice(0, start), ':', operator, ':', this.pools.slot(expression), ...tokens.slice(end)]
      : tokens;
  }
}
