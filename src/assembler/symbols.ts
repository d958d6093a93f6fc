/** Labels and constants. */
import { partitionPoint } from '../../runtime/bits.js';
import { InputError } from '../input-error.js';
import type { Location, Term } from '../isa/syntax/cursor.js';
import { numberOf } from '../isa/syntax/expression.js';
import { quote } from '../isa/syntax/tokens.js';

/**
 * A constant or a numbered label can be defined again, so its meaning depends on when it is asked for. An era ends
 * whenever something is put off until later, which then asks in the name of its own era.
 */
interface Definition {
  readonly era: number;
  readonly value: Term | Formula;
}

/** A value that cannot be worked out where it is defined. */
export type Formula = (era: number) => Term | undefined;

const unquoted = (name: string): string => (name[0] === '"' ? name.slice(1, -1) : name);

export class Symbols {
  readonly labels = new Map<string, Location>();
  readonly constants = new Map<string, Definition[]>();
  private readonly numbered = new Map<number, Definition[]>();
  era = 0;

  has(name: string): boolean {
    return this.labels.has(name) || this.constants.has(name);
  }

  defineLabel(written: string, location: Location): void {
    const name = unquoted(written);
    if (/^\d+$/.test(written)) this.record(this.numbered, Number(name), location);
    else if (this.has(name)) throw new InputError(`${quote(name)} is already defined`);
    else this.labels.set(name, location);
  }

  defineConstant(name: string, value: Term | Formula): void {
    if (this.labels.has(name)) throw new InputError(`${quote(name)} is already defined`);
    this.record(this.constants, name, value);
  }

  /** A count that changes when a constant or a numbered label is defined again in a new era. */
  timesDefined(name: string | number): number {
    return (typeof name === 'number' ? this.numbered.get(name) : this.constants.get(name))?.length ?? 0;
  }

  valueOf(written: string, era: number): Term | undefined {
    const name = unquoted(written);
    const label = this.labels.get(name);
    if (label) return label;
    const isNumbered = written[0] >= '0' && written[0] <= '9';
    const history = isNumbered ? this.numbered.get(parseInt(name)) : this.constants.get(name);
    if (!history) return undefined;
    const next = partitionPoint(history, (definition) => definition.era <= era);
    // A constant that is used before it is defined has its first value.
    const value = history[!isNumbered ? Math.max(next - 1, 0) : name.endsWith('f') ? next : next - 1]?.value;
    return typeof value === 'function' ? value(era) : value;
  }

  /** The labels that are not local, and the constants that are other names for places. */
  addresses(): Map<string, bigint> {
    const addresses = new Map<string, bigint>();
    const add = (name: string, value: Term | undefined): void => {
      const address = typeof value === 'object' && !name.startsWith('.L') ? numberOf(value) : undefined;
      if (address !== undefined) addresses.set(name, address);
    };
    for (const [name, location] of this.labels) add(name, location);
    for (const name of this.constants.keys()) add(name, this.valueOf(name, Infinity));
    return addresses;
  }

  /** Only the first and the last definition of an era can ever be asked for, so a counter takes no room. */
  private record<Key>(histories: Map<Key, Definition[]>, key: Key, value: Term | Formula): void {
    const { era } = this;
    const history = histories.get(key);
    if (history?.at(-2)?.era === era) history.pop();
    if (history) history.push({ era, value });
    else histories.set(key, [{ era, value }]);
  }
}
