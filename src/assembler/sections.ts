import { partitionPoint } from '../../runtime/bits.js';
import { InputError } from '../input-error.js';
import type { Scope } from '../isa/syntax/cursor.js';
import { quote } from '../isa/syntax/tokens.js';

export const MAX_PROGRAM_BYTES = 16 * 2 ** 20;

export interface Section {
  readonly name: string;
  size: number;
  alignment: number;
  /** From the start of the program. Known once every statement has been read. */
  start: number | undefined;
}

/** Some bytes of the program, to be produced once every label has an address. */
export interface Fragment {
  readonly section: Section;
  readonly offset: number;
  readonly line: number;
  readonly isInstruction: boolean;
  readonly emit: (view: DataView, at: number, scope: Scope) => void;
  readonly scope: Scope;
}

interface Label {
  readonly section: Section;
  readonly offset: number;
  /** Orders it among the statements, for `1b` and `1f`. */
  readonly turn: number;
}

/** The layout of a program as it is being read: its sections, what is in them, and its symbols. */
export class Layout {
  readonly fragments: Fragment[] = [];
  readonly labels = new Map<string, Label>();
  readonly sections = new Map<string, Section>();
  private readonly numbered = new Map<string, Label[]>();
  /** Each value that a constant has been given, in order. */
  private readonly constants = new Map<string, { turn: number; value: () => bigint | undefined }[]>();
  private turn = 0;
  private total = 0;
  section = this.sectionNamed('.text');

  constructor(readonly base: bigint) {
    this.section.start = 0;
  }

  sectionNamed(name: string): Section {
    if (!this.sections.has(name)) this.sections.set(name, { name, size: 0, alignment: 4, start: undefined });
    return this.sections.get(name)!;
  }

  defineLabel(name: string, line: number): void {
    const label = { section: this.section, offset: this.section.size, turn: this.turn++ };
    if (/^\d+$/.test(name)) {
      if (!this.numbered.has(name)) this.numbered.set(name, []);
      this.numbered.get(name)!.push(label);
    } else if (this.labels.has(name) || this.constants.has(name)) {
      throw new InputError(`${quote(name)} is already defined`, line);
    } else this.labels.set(name, label);
  }

  defineConstant(name: string, value: () => bigint | undefined, line: number): void {
    if (this.labels.has(name)) throw new InputError(`${quote(name)} is already defined`, line);
    if (!this.constants.has(name)) this.constants.set(name, []);
    this.constants.get(name)!.push({ turn: this.turn++, value });
  }

  /** Adds bytes to the current section. Without `emit` they are zero. */
  append(size: number, line: number, emit?: Fragment['emit'], isInstruction = false): void {
    this.grow(size, line);
    const { section } = this;
    if (emit) this.fragments.push({ section, offset: section.size, line, isInstruction, emit, scope: this.scope() });
    section.size += size;
  }

  /** Places the sections one after another, code first, and returns the size of the whole in whole words. */
  finish(): number {
    const sections = [...this.sections.values()];
    let end = 0;
    for (const section of [...sections.filter(isCode), ...sections.filter((other) => !isCode(other))]) {
      section.start = section.size > 0 ? Math.ceil(end / section.alignment) * section.alignment : end;
      this.grow(section.start - end);
      end = section.start + section.size;
    }
    return Math.ceil(end / 4) * 4;
  }

  addressOf({ section, offset }: Omit<Label, 'turn'>): bigint | undefined {
    return section.start === undefined ? undefined : this.base + BigInt(section.start + offset);
  }

  /** What symbols mean at the current place. */
  scope(): Scope {
    const { section, turn } = this;
    const offset = section.size;
    const here = (): bigint => this.addressOf({ section, offset }) ?? BigInt(offset);
    return {
      get address() {
        return here();
      },
      valueOf: (symbol) => this.valueOf(symbol, turn),
    };
  }

  private valueOf(symbol: string, turn: number): bigint | undefined {
    const values = this.constants.get(symbol);
    if (values) return values[Math.max(partitionPoint(values, (other) => other.turn < turn) - 1, 0)].value();
    const [, number, direction] = /^(\d+)([bf])$/.exec(symbol) ?? [];
    const numbered = this.numbered.get(number) ?? [];
    const next = partitionPoint(numbered, (label) => label.turn < turn);
    const label = number ? numbered[direction === 'f' ? next : next - 1] : this.labels.get(symbol);
    return label && this.addressOf(label);
  }

  private grow(size: number, line?: number): void {
    this.total += size;
    if (this.total > MAX_PROGRAM_BYTES) {
      throw new InputError(`the program is larger than the limit of ${MAX_PROGRAM_BYTES} bytes`, line);
    }
  }
}

export const isCode = ({ name }: Section): boolean => name.startsWith('.text');
