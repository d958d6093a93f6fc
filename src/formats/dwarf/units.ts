/** The compilation units of .debug_info, as far as lines depend on them. */
import type { Cursor } from './cursor.js';
import { Form, readValue, textOf, type Value } from './forms.js';
import type { DebugSections } from './sections.js';

// prettier-ignore
const Attribute = {
  lineTable: 0x10, lowPc: 0x11, highPc: 0x12, folder: 0x1b, ranges: 0x55,
  callFile: 0x58, callLine: 0x59,
} as const;
const INLINED_CALL = 0x1d;
const UnitType = { compile: 1, skeleton: 4 } as const;
const RangeEntry = { end: 0, offsets: 4, base: 5, startAndEnd: 6, startAndLength: 7 } as const;
const NEW_BASE = 2n ** 64n - 1n;

interface Abbreviation {
  readonly tag: number;
  readonly attributes: readonly { name: number; form: number; constant: number }[];
}

interface Entry {
  readonly tag: number;
  readonly values: ReadonlyMap<number, { value: Value; form: number }>;
}

export type Range = readonly [start: bigint, end: bigint];

/** Code that came from an inlined function, and the call that it replaced. `file` is a number in the line table. */
export interface InlinedCall {
  readonly ranges: readonly Range[];
  readonly file: number;
  readonly line: number;
}

function readAbbreviations(cursor: Cursor): Map<number, Abbreviation> {
  const table = new Map<number, Abbreviation>();
  for (let code; (code = cursor.number()) !== 0;) {
    const [tag, , attributes] = [cursor.number(), cursor.byte(), [] as Abbreviation['attributes'][number][]];
    for (let name, form; ([name, form] = [cursor.number(), cursor.number()]), name !== 0;)
      attributes.push({ name, form, constant: form === Form.implicit ? cursor.number(true) : 0 });
    table.set(code, { tag, attributes });
  }
  return table;
}

export class Unit {
  /** Where its table starts in .debug_line. */
  readonly lineTable: number | undefined;
  /** Where the compiler ran. */
  readonly folder: string | undefined;
  private readonly abbreviations: ReadonlyMap<number, Abbreviation>;
  private readonly base: bigint;

  constructor(
    private readonly sections: DebugSections,
    private readonly cursor: Cursor,
    private readonly version: number,
    abbreviationsAt: number,
  ) {
    this.abbreviations = readAbbreviations(sections.cursor('.debug_abbrev', abbreviationsAt));
    const values = this.readEntry()?.values;
    const [table, folder, base] = [Attribute.lineTable, Attribute.folder, Attribute.lowPc].map((at) => values?.get(at));
    this.lineTable = table && Number(table.value);
    this.folder = folder && textOf(folder.value, folder.form, sections);
    this.base = typeof base?.value === 'bigint' ? base.value : 0n;
  }

  /** Outer calls come before those inside them. It reads the rest of the unit, so call it once. */
  readInlinedCalls(): InlinedCall[] {
    const calls = [];
    while (!this.cursor.isDone) {
      const entry = this.readEntry();
      if (entry?.tag !== INLINED_CALL) continue;
      const [file, line] = [Attribute.callFile, Attribute.callLine].map((name) =>
        Number(entry.values.get(name)?.value),
      );
      calls.push({ ranges: this.rangesOf(entry.values), file, line });
    }
    return calls;
  }

  /** Returns nothing for the entry that ends a list of children. */
  private readEntry(): Entry | undefined {
    const { cursor } = this;
    const code = cursor.number();
    if (code === 0) return undefined;
    const abbreviation = this.abbreviations.get(code);
    if (!abbreviation) throw cursor.damaged(`there is no abbreviation ${code}`);
    const values = new Map<number, { value: Value; form: number }>();
    for (const { name, form: given, constant } of abbreviation.attributes) {
      const form = given === Form.indirect ? cursor.number() : given;
      values.set(name, { form, value: form === Form.implicit ? constant : readValue(cursor, form) });
    }
    return { tag: abbreviation.tag, values };
  }

  /** Only Clang gives addresses and ranges by index, and its intrinsics already have their callers' lines. */
  private rangesOf(values: Entry['values']): Range[] {
    const [low, high, list] = [Attribute.lowPc, Attribute.highPc, Attribute.ranges].map((name) => values.get(name));
    if (typeof low?.value === 'bigint' && high && typeof high.value !== 'string')
      return [[low.value, typeof high.value === 'bigint' ? high.value : low.value + BigInt(high.value)]];
    if (!list || list.form === Form.rangesIndex) return [];
    return [...(this.version < 5 ? this.oldRanges(Number(list.value)) : this.ranges(Number(list.value)))];
  }

  private *oldRanges(offset: number): Generator<Range> {
    const cursor = this.sections.cursor('.debug_ranges', offset);
    for (let { base } = this; ;) {
      const [start, end] = [cursor.address(), cursor.address()];
      if (start === 0n && end === 0n) return;
      if (start === NEW_BASE) base = end;
      else yield [base + start, base + end];
    }
  }

  private *ranges(offset: number): Generator<Range> {
    const cursor = this.sections.cursor('.debug_rnglists', offset);
    const number = (): bigint => BigInt(cursor.number());
    for (let { base } = this; ;) {
      const kind = cursor.byte();
      if (kind === RangeEntry.base) base = cursor.address();
      else if (kind === RangeEntry.offsets) yield [base + number(), base + number()];
      else if (kind === RangeEntry.startAndEnd) yield [cursor.address(), cursor.address()];
      else if (kind === RangeEntry.startAndLength) {
        const start = cursor.address();
        yield [start, start + number()];
      } else return;
    }
  }
}

export function* unitsOf(sections: DebugSections): Generator<Unit> {
  for (const all = sections.cursor('.debug_info'); !all.isDone;) {
    const cursor = all.unit();
    const version = cursor.unsigned(2);
    if (version < 2 || version > 5) throw cursor.damaged(`there is no DWARF ${version}`);
    const type = version < 5 ? UnitType.compile : cursor.unsigned(2) & 0xff;
    const abbreviationsAt = cursor.offset();
    // The size of an address, or the name of the file that holds the rest of a skeleton.
    cursor.skip(version < 5 ? 1 : type === UnitType.skeleton ? 8 : 0);
    if (type === UnitType.compile || type === UnitType.skeleton)
      yield new Unit(sections, cursor, version, abbreviationsAt);
  }
}
