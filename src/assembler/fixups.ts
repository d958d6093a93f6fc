/** The instructions and numbers that wait for labels which come after them. */
import { InputError } from '../input-error.js';
import { numberOf } from '../isa/syntax/expression.js';
import { spell } from '../isa/syntax/tokens.js';
import { located, type Place } from './place.js';
import type { Section } from './sections.js';
import { Site } from './site.js';
import type { Symbols } from './symbols.js';

const FIRST_SWEEP = 1024;
/** No token has a line end in it. */
const BETWEEN_TOKENS = '\n';

/** Writes the bytes at a site, or throws. */
export type Patch = (site: Site, tokens: readonly string[]) => void;

/** A large program has very many of these, so the tokens are kept as one string. */
interface Fixup {
  readonly patch: Patch;
  readonly tokens: string;
  readonly section: Section;
  readonly offset: number;
  readonly era: number;
  readonly place: Place;
  readonly awaited: string | undefined;
}

export class Fixups {
  private waiting: Fixup[] = [];
  private nextSweep = FIRST_SWEEP;
  private isClosed = false;

  constructor(private readonly symbols: Symbols) {}

  get isEmpty(): boolean {
    return this.waiting.length === 0;
  }

  add({ section, offset, era }: Site, place: Place, patch: Patch, tokens: readonly string[], awaited?: string): void {
    if (this.isClosed) return;
    if (this.waiting.length >= this.nextSweep) this.sweep();
    this.waiting.push({ patch, tokens: tokens.join(BETWEEN_TOKENS), section, offset, era, place, awaited });
  }

  /** After a mistake, only what came before it is worth finishing. */
  close(): void {
    this.isClosed = true;
  }

  applyAll(): void {
    for (const fixup of this.waiting) this.apply(fixup);
  }

  private apply({ patch, tokens, section, offset, era, place }: Fixup): void {
    const list = tokens ? tokens.split(BETWEEN_TOKENS) : [];
    try {
      patch(new Site(this.symbols, section, offset, era), list);
    } catch (error) {
      throw located(error, place, spell(list));
    }
  }

  /** Most branches go only a little way forward, and need not be kept to the end. */
  private sweep(): void {
    const isReady = ({ awaited, section, era }: Fixup): boolean =>
      awaited !== undefined &&
      section.address !== undefined &&
      numberOf(this.symbols.valueOf(awaited, era)) !== undefined;
    try {
      for (const fixup of this.waiting) if (isReady(fixup)) this.apply(fixup);
      this.waiting = this.waiting.filter((fixup) => !isReady(fixup));
      this.nextSweep = this.waiting.length * 2 + FIRST_SWEEP;
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      // Only at the end can a mistake be told from the need for a second label.
      this.nextSweep = Infinity;
    }
  }
}
