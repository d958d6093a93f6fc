/** Values that instructions load from memory: those of `ldr x0, =value`, and the global offset table. */
import { isName } from '../isa/syntax/tokens.js';
import { numberPatch } from './data.js';
import type { Layout } from './layout.js';
import type { Place } from './place.js';
import { GOT } from './relocations.js';
import type { Section } from './sections.js';
import { LITERAL, Site } from './site.js';

interface Literal {
  readonly label: string;
  readonly size: number;
  readonly tokens: readonly string[];
  /** Where it was written, which decides what its symbols mean. */
  readonly era: number;
  readonly place: Place;
}

export class Pools {
  private readonly pools = new Map<Section, Map<string, Literal>>();
  private count = 0;

  constructor(private readonly layout: Layout) {}

  /** The label of a value in the current section's next pool. Equal values share one, as in GNU as. */
  literal(size: number, tokens: readonly string[], section = this.layout.section): string {
    const { layout } = this;
    const value = layout.site().term(tokens, Math.max(size * 8, 64));
    if (tokens.includes('.')) {
      const here = this.newLabel();
      layout.defineLabel(here);
      tokens = tokens.map((token) => (token === '.' ? here : token));
    }
    const pool = this.pools.get(section) ?? new Map<string, Literal>();
    this.pools.set(section, pool);
    // The same text may mean something else further on, if it has a numbered label or a constant in it.
    const meanings = tokens.map((token) => {
      if (/^\d+[bf]$/.test(token))
        return `${parseInt(token)}@${layout.symbols.timesDefined(parseInt(token)) - Number(token.endsWith('b'))}`;
      return isName(token) && layout.symbols.constants.has(token) ? this.meaningOf(token) : token;
    });
    const key = `${size} ${typeof value === 'bigint' ? value : meanings.join('').replace(/\+0$/, '')}`;
    if (!pool.has(key))
      pool.set(key, { label: this.newLabel(), size, tokens, era: layout.symbols.era++, place: layout.place });
    return pool.get(key)!.label;
  }

  /** The label of the slot that holds an address. */
  slot(tokens: readonly string[]): string {
    const { layout } = this;
    const table = layout.sectionNamed('.got');
    if (!layout.symbols.has(GOT)) layout.symbols.defineLabel(GOT, table.end);
    return this.literal(8, tokens, table);
  }

  /** Writes the current section's pool here, the smallest values first. */
  flush(): void {
    const { layout } = this;
    const literals = [...(this.pools.get(layout.section)?.values() ?? [])].sort((a, b) => a.size - b.size);
    this.pools.delete(layout.section);
    for (const { label, size, tokens, era, place } of literals) {
      layout.place = place;
      layout.align(size, [0]);
      layout.defineLabel(label);
      layout.defer(new Site(layout.symbols, layout.section, layout.reserve(size), era), numberPatch(size), tokens);
    }
  }

  /** Writes what is left at the end of each section. */
  finish(): void {
    for (const section of [...this.pools.keys()]) {
      this.layout.section = section;
      section.sizeBeforePool = section.size;
      this.flush();
    }
  }

  private meaningOf(constant: string): string {
    const value = this.layout.site().term([constant]);
    return typeof value === 'bigint' ? `${value}` : `${constant}@${this.layout.symbols.timesDefined(constant)}`;
  }

  private newLabel(): string {
    return LITERAL + this.count++;
  }
}
