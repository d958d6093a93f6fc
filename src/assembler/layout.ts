/** A program as it is being read: its sections, its symbols, and the work that must wait for labels to come. */
import { InputError } from '../input-error.js';
import type { Term } from '../isa/syntax/cursor.js';
import { numberOf } from '../isa/syntax/expression.js';
import { quote } from '../isa/syntax/tokens.js';
import { Fixups, type Patch } from './fixups.js';
import { MAX_DEFINITION_DEPTH, MAX_DEFINITIONS_USED, MAX_PROGRAM_BYTES } from './limits.js';
import { errorAt, located, outermost, type Place, trailOf } from './place.js';
import { fillWithNops, Section } from './sections.js';
import { Site } from './site.js';
import { Symbols } from './symbols.js';

const MAX_WARNINGS = 1000;

export interface AssemblyWarning {
  readonly line: number;
  readonly message: string;
}

export class Layout {
  readonly symbols = new Symbols();
  readonly fixups = new Fixups(this.symbols);
  readonly warnings: AssemblyWarning[] = [];
  /** The sizes that depend on later labels, as they turned out. See `guess`. */
  readonly sizes: bigint[] = [];
  /** The place of a size that was not as guessed. */
  wrongGuess: Place | undefined;
  /** Of the statement that is being read. */
  place: Place = { file: undefined, line: 0 };
  section: Section;
  private previous: Section;
  private readonly stack: [current: Section, previous: Section][] = [];
  private readonly sections = new Map<string, Map<number, Section>>();
  private readonly sizeChecks: (() => void)[] = [];
  private formulaDepth = 0;
  private formulaCount = 0;
  private total = 0;

  constructor(
    readonly base: bigint,
    private readonly guesses: readonly bigint[],
  ) {
    this.section = this.previous = this.sectionNamed('.text');
    this.section.address = base;
  }

  warn(message: string, place = this.place): void {
    if (this.warnings.length < MAX_WARNINGS)
      this.warnings.push({ line: outermost(place).line, message: message + trailOf(place) });
  }

  sectionNamed(name: string, subsection = 0, isExecutable = false): Section {
    const family = this.sections.get(name) ?? new Map<number, Section>();
    const isCode = family.get(0)?.isCode ?? (isExecutable || name.startsWith('.text'));
    for (const number of [0, subsection])
      if (!family.has(number)) family.set(number, new Section(name, number, isCode));
    this.sections.set(name, family);
    return family.get(subsection)!;
  }

  switchTo(section = this.previous): void {
    [this.previous, this.section] = [this.section, section];
  }

  pushSection(): void {
    this.stack.push([this.section, this.previous]);
  }

  popSection(): void {
    if (this.stack.length === 0) throw new InputError('.popsection has no .pushsection before it');
    [this.section, this.previous] = this.stack.pop()!;
  }

  /** Adds zero bytes to the current section, and returns where they begin. */
  reserve(size: number): number {
    this.count(size);
    return this.section.grow(size);
  }

  /** Pads with a pattern, or else with NOPs in code and zeros elsewhere. */
  align(alignment: number, pattern?: ArrayLike<number>, most = Infinity): void {
    const { section } = this;
    const padding = -this.position & (alignment - 1);
    const whole = this.sectionNamed(section.name);
    whole.alignment = Math.max(whole.alignment, alignment);
    if (padding > most) return;
    if (pattern) return this.fill(padding, pattern);
    const start = this.reserve(padding);
    if (section.isCode) fillWithNops(section.view, start, section.size);
  }

  /** Adds `size` bytes that repeat a pattern. */
  fill(size: number, pattern: ArrayLike<number>): void {
    const start = this.reserve(size);
    const { bytes } = this.section;
    for (let at = 0; at < size; at++) bytes[start + at] = pattern[at % pattern.length];
  }

  defineLabel(name: string): void {
    if (this.section.isLoaded) this.symbols.defineLabel(name, this.section.end);
  }

  /** With `isLate`, the expression is worked out anew wherever the name is used. */
  defineConstant(name: string, tokens: readonly string[], isLate = false): void {
    const site = this.site();
    let value = isLate ? undefined : site.term(tokens);
    if (value !== undefined) return this.symbols.defineConstant(name, value);
    if (!isLate && !site.isEarly) site.number(tokens);
    const { place } = this;
    // The definition must not see itself, but the value that the name had before.
    this.symbols.era++;
    const formula = (era: number): Term | undefined => {
      if (value !== undefined) return value;
      if (this.formulaDepth === 0) this.formulaCount = 0;
      if (this.formulaDepth >= MAX_DEFINITION_DEPTH || ++this.formulaCount > MAX_DEFINITIONS_USED)
        throw errorAt(place, `${quote(name)} is defined by itself, or by too long a chain of later symbols`);
      this.formulaDepth++;
      try {
        return isLate
          ? new Site(this.symbols, site.section, site.offset, era).term(tokens)
          : (value = site.term(tokens));
      } finally {
        this.formulaDepth--;
      }
    };
    this.symbols.defineConstant(name, formula);
  }

  site(offset = this.section.size): Site {
    return new Site(this.symbols, this.section, offset, this.symbols.era);
  }

  /** The value of an expression that cannot wait for later labels. */
  evaluateNow(tokens: readonly string[]): bigint {
    return this.site().number(tokens);
  }

  /** The value of an expression that decides how many bytes come next. It may need later labels. */
  sizeFrom(tokens: readonly string[]): bigint {
    const site = this.site();
    const value = numberOf(site.term(tokens));
    if (value !== undefined || !site.isEarly) return value ?? site.number(tokens);
    this.symbols.era++;
    return this.guess(() => site.number(tokens));
  }

  /** How far the next byte is from the start of the section, counting the subsections before the current one. */
  get position(): number {
    const { section } = this;
    if (section.subsection === 0) return section.size;
    section.start ??= Number(this.guess(() => section.address! - this.sectionNamed(section.name).address!));
    return section.start + section.size;
  }

  /**
   * A number that is needed before it can be known is taken to be what it was in the pass before. The source is read
   * again until every such guess is right.
   */
  private guess(truth: () => bigint): bigint {
    const { place } = this;
    const guess = this.guesses[this.sizeChecks.length] ?? 0n;
    this.sizeChecks.push(() => {
      this.place = place;
      this.sizes.push(truth());
      if (this.sizes.at(-1) !== guess) this.wrongGuess ??= place;
    });
    return guess;
  }

  /** Puts off the bytes at a site until later labels are known. `awaited` is one that may be all it needs. */
  defer(site: Site, patch: Patch, tokens: readonly string[], awaited?: string): void {
    this.symbols.era++;
    this.fixups.add(site, this.place, patch, tokens, awaited);
  }

  /** Gives each section an address, code first, and returns them in that order. */
  placeSections(): Section[] {
    const all = [...this.sections.values()]
      .flatMap((family) => [...family.values()].sort((a, b) => a.subsection - b.subsection))
      .filter(({ isLoaded }) => isLoaded);
    const ordered = [...all.filter(({ isCode }) => isCode), ...all.filter(({ isCode }) => !isCode)];
    let end = 0;
    for (const section of ordered) {
      const isEmpty = section.size === 0 && this.sections.get(section.name)!.size === 1;
      const alignment = section.subsection === 0 ? section.alignment : section.isCode ? 4 : 1;
      const start = isEmpty ? end : Math.ceil(end / alignment) * alignment;
      this.count(start - end);
      section.address = this.base + BigInt(start);
      end = start + section.size;
    }
    return ordered;
  }

  checkSizes(): void {
    try {
      for (const check of this.sizeChecks) check();
    } catch (error) {
      throw located(error, this.place);
    }
  }

  private count(size: number): void {
    if ((this.total += size) > MAX_PROGRAM_BYTES)
      throw new InputError(`the program is larger than the limit of ${MAX_PROGRAM_BYTES} bytes`);
  }
}
