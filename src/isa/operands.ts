/** Register operands. Each knows how it is written in assembly, and how to read and write what it names. */
import { Slot, X } from '../../runtime/layout.js';
import { add, and, eq, mul, select, wrap } from '../ir/arithmetic.js';
import { type Input, splat } from '../ir/constants.js';
import { pack, stridedBits, unpack } from '../ir/lanes.js';
import { isConstant, laneType, type LaneType, type Value } from '../ir/value.js';
import type { Field } from './pattern.js';
import { recording } from './recording.js';
import {
  getSlot,
  placeOfVector,
  readPredicate,
  readState,
  setSlot,
  vectorLength,
  writePredicate,
  writeVector,
} from './state.js';
import type { Cursor } from './syntax/cursor.js';
import type { Syntax } from './syntax/syntax.js';

const NICKNAMES = new Map(Object.entries({ ip0: 'x16', ip1: 'x17', fp: 'x29', lr: 'x30' }));

/** The letter for lanes of so many bits. */
export const sizeLetter = (esize: number): string => 'bhsdq'[Math.log2(esize / 8)];

/** Whether the size field is one of those given by their letters, as in `'hs'`. */
export const sizeIn = (letters: string, size: number): boolean => letters.includes(sizeLetter(8 << size));

export abstract class Register implements Syntax {
  constructor(
    readonly field: Field,
    /** How far past the register in the field this one is, as in a list. */
    readonly offset = 0,
  ) {}

  abstract nameOf(n: number): string;

  numberIn(word: number): number {
    return (this.field.of(word) + this.offset) % 32;
  }

  print(word: number): string {
    return this.nameOf(this.numberIn(word));
  }

  parse(cursor: Cursor): boolean {
    const token = NICKNAMES.get(cursor.next) ?? cursor.next;
    const n = Number(/^[a-z](\d\d?)/.exec(token)?.[1] ?? 31);
    const last = 2 ** this.field.width - 1;
    const earlier = cursor.earlier(this.field);
    const isOfThisKind = n < 32 && token === this.nameOf(n);
    if (isOfThisKind && n <= last && cursor.assign(this.field, (n - this.offset) & 31)) return cursor.skip(cursor.next);
    const range = `${this.nameOf(0)} to ${this.nameOf(last)}`;
    return cursor.fail(earlier === undefined ? range : this.print(cursor.word), cursor.at, isOfThisKind);
  }

  protected get number(): Value {
    return this.offset ? wrap(add(this.field.value, this.offset), 5) : this.field.value;
  }
}

/** A general-purpose register, in which number 31 is either the stack pointer or the zero register. */
export class General extends Register {
  constructor(
    field: Field,
    readonly bits: number,
    private readonly thirtyOne: 'sp' | 'zr',
    offset = 0,
  ) {
    super(field, offset);
  }

  nameOf(n: number): string {
    const prefix = this.bits === 64 ? 'x' : 'w';
    if (n < 31) return prefix + n;
    return this.thirtyOne === 'sp' && this.bits === 64 ? 'sp' : prefix + this.thirtyOne;
  }

  read(signed = false): Value {
    const { number } = this;
    const place = select(this.isZero(number), Slot.zero, add(mul(number, 8), X));
    return wrap(isConstant(place) && Number(place.min) === Slot.zero ? 0 : getSlot(place), this.bits, signed);
  }

  get value(): Value {
    return this.read();
  }

  get signed(): Value {
    return this.read(true);
  }

  write(value: Input): void {
    const { number } = this;
    const place = select(this.isZero(number), Slot.sink, add(mul(number, 8), X));
    if (!isConstant(place) || Number(place.min) !== Slot.sink) setSlot(place, wrap(value, this.bits));
  }

  private isZero(number: Value): Input {
    return this.thirtyOne === 'zr' ? eq(number, 31) : 0;
  }
}

/** An X register if `sf` is 1, else a W register. */
export const gpr = (sf: number | boolean, field: Field, offset = 0): General =>
  new General(field, sf ? 64 : 32, 'zr', offset);
export const gprOrSp = (sf: number | boolean, field: Field): General => new General(field, sf ? 64 : 32, 'sp');
export const gprs = (sf: number | boolean, ...fields: Field[]): General[] => fields.map((field) => gpr(sf, field));

/** A Z register, or the low part of one: an AdvSIMD vector or scalar. */
export class Vector extends Register {
  constructor(
    field: Field,
    readonly esize: number,
    private readonly prefix: string,
    private readonly suffix: string,
    /** Absent if it scales with the vector length. */
    private readonly fixedLanes?: number,
    offset = 0,
  ) {
    super(field, offset);
  }

  nameOf(n: number): string {
    return this.prefix + n + this.suffix;
  }

  get isScalable(): boolean {
    return this.fixedLanes === undefined;
  }

  get lanes(): number {
    return this.fixedLanes ?? vectorLength() / this.esize;
  }

  type(signed: boolean): LaneType {
    return laneType(this.esize, signed);
  }

  /** The register that comes `offset` after this one, wrapping around. */
  plus(offset: number): Vector {
    return new Vector(this.field, this.esize, this.prefix, this.suffix, this.fixedLanes, offset);
  }

  read(signed = false): Value {
    return this.readLanes(this.type(signed), this.lanes);
  }

  get value(): Value {
    return this.read();
  }

  get signed(): Value {
    return this.read(true);
  }

  /** Reads lanes of any type, from lane `first` of the whole register on. */
  readLanes(type: LaneType, lanes: number, first: Input = 0): Value {
    return readState(add(placeOfVector(this.number), mul(first, type.bits / 8)), type, lanes);
  }

  /** The same bits, in lanes of another width. */
  as(bits: number, signed = false): Value {
    return this.readLanes(laneType(bits, signed), (this.lanes * this.esize) / bits);
  }

  /** A scalar fills every lane. */
  write(value: Input): void {
    this.writeAs(this.esize, splat(value, this.lanes));
  }

  /** Writes any lanes to the bottom of the register, and zeroes the rest. */
  writeAs(bits: number, value: Value): void {
    writeVector(this.number, bits, value, this.esize);
  }
}

/** An AdvSIMD vector of 128 bits if `Q` is 1, else of 64. */
export function v(size: number, Q: number, field: Field): Vector {
  const lanes = (8 << Q) >> size;
  return new Vector(field, 8 << size, 'v', `.${lanes}${sizeLetter(8 << size)}`, lanes);
}

/** An AdvSIMD register that is written with a lane size alone, because an index follows. */
export const vLanes = (size: number, field: Field): Vector =>
  new Vector(field, 8 << size, 'v', `.${sizeLetter(8 << size)}`, 16 >> size);

/** B, H, S, D or Q. */
export const scalar = (size: number, field: Field): Vector =>
  new Vector(field, 8 << size, sizeLetter(8 << size), '', 1);

export const z = (size: number, field: Field): Vector => new Vector(field, 8 << size, 'z', `.${sizeLetter(8 << size)}`);
export const zs = (size: number, ...fields: Field[]): Vector[] => fields.map((field) => z(size, field));
export const zWhole = (field: Field): Vector => new Vector(field, 64, 'z', '');

/** A P register, seen as governing or describing lanes of one size. */
export class Predicate extends Register {
  constructor(
    field: Field,
    readonly esize: number,
    private readonly suffix: string,
    /** What becomes of inactive lanes, if the syntax says: they merge or are zeroed. */
    readonly qualifier?: 'm' | 'z',
  ) {
    super(field);
  }

  nameOf(n: number): string {
    return `p${n}${this.suffix}`;
  }

  override print(word: number): string {
    return super.print(word) + (this.qualifier ? `/${this.qualifier}` : '');
  }

  override parse(cursor: Cursor): boolean {
    return super.parse(cursor) && (!this.qualifier || (cursor.expect('/') && cursor.expect(this.qualifier)));
  }

  get lanes(): number {
    return vectorLength() / this.esize;
  }

  /** The bits from one lane to the next. */
  get stride(): number {
    return this.esize / 8;
  }

  /** The bits that count at this lane size. */
  get everyLane(): bigint {
    return stridedBits(this.lanes, this.stride);
  }

  /** All its bits. */
  get raw(): Value {
    return readPredicate(this.number);
  }

  /** Its bits, without those between lanes. */
  get bits(): Value {
    return and(this.raw, this.everyLane);
  }

  /** A condition for each lane. The profiler counts these as the instruction's active lanes. */
  get active(): Value {
    return (recording().active = unpack(this.raw, this.lanes, this.stride));
  }

  write(bits: Input): void {
    writePredicate(this.number, bits, this.esize);
  }

  pack(conditions: Value): Value {
    return pack(conditions, this.stride);
  }

  /** Writes a result to the active lanes. The others keep their value, or are zeroed. */
  govern(destination: Vector, result: Input, signed = false): void {
    destination.write(select(this.active, result, this.qualifier === 'z' ? 0 : destination.read(signed)));
  }
}

export const p = (size: number, field: Field): Predicate =>
  new Predicate(field, 8 << size, `.${sizeLetter(8 << size)}`);
export const ps = (size: number, ...fields: Field[]): Predicate[] => fields.map((field) => p(size, field));
export const governing = (size: number, field: Field, qualifier?: 'm' | 'z'): Predicate =>
  new Predicate(field, 8 << size, '', qualifier);

/** Consecutive vector registers in braces. Three or more may be written as a range. */
export class VectorList implements Syntax {
  readonly registers: readonly Vector[];

  constructor(first: Vector, count: number) {
    this.registers = Array.from({ length: count }, (_, offset) => first.plus(offset));
  }

  print(word: number): string {
    const { registers } = this;
    const names = registers.map((register) => register.print(word));
    const isRange = names.length > 2 && registers[0].numberIn(word) + names.length <= 32;
    return `{${isRange ? `${names[0]}-${names.at(-1)}` : names.join(', ')}}`;
  }

  parse(cursor: Cursor): boolean {
    const [first, ...others] = this.registers;
    // Compilers leave out the braces around a single Z register.
    if (others.length === 0 && first.isScalable && cursor.next !== '{') return first.parse(cursor);
    if (!cursor.expect('{') || !first.parse(cursor)) return false;
    const rest = cursor.skip('-')
      ? this.registers.at(-1)!.parse(cursor)
      : others.every((register) => cursor.expect(',') && register.parse(cursor));
    return rest && cursor.expect('}');
  }
}

/** A register or a list, followed by a lane number in brackets. */
export class Indexed<T extends Syntax = Vector> implements Syntax {
  constructor(
    readonly register: T,
    private readonly index: Syntax,
  ) {}

  print(word: number, address: bigint): string {
    return `${this.register.print(word, address)}[${this.index.print(word, address)}]`;
  }

  parse(cursor: Cursor): boolean {
    return this.register.parse(cursor) && cursor.expect('[') && this.index.parse(cursor) && cursor.expect(']');
  }
}
