/** Operand shapes that the SVE families share. */
import { or, shl, wrap } from '../../ir/arithmetic.js';
import type { Input } from '../../ir/constants.js';
import { everyNth, permute } from '../../ir/lanes.js';
import type { Value } from '../../ir/value.js';
import type { Form, FormBuilder } from '../form.js';
import { apply, compute, type Source } from '../lanewise.js';
import type { Meaning } from '../meanings.js';
import { governing, Indexed, sizeLetter, Vector, z } from '../operands.js';
import type { Field, Fields } from '../pattern.js';
import { BARE, immediate, type NumberOperand } from '../syntax/numbers.js';
import { either, list, type Piece, sequence, unspoken } from '../syntax/syntax.js';

/** The even (bottom) or odd (top) lanes of a register. Writing the bottom ones zeroes the top ones. */
export class Alternate extends Vector {
  constructor(
    size: number,
    field: Field,
    private readonly top: number,
  ) {
    super(field, 8 << size, 'z', `.${sizeLetter(8 << size)}`);
  }

  override read(signed = false): Value {
    return everyNth(super.read(signed), 2, this.top);
  }

  override write(value: Input): void {
    const { esize } = this;
    const pairs = this.top ? or(wrap(this.as(esize * 2), esize), shl(wrap(value, esize), esize)) : wrap(value, esize);
    this.writeAs(esize * 2, pairs);
  }
}

/** One element from each 128-bit segment, repeated across the segment. An element is `group` lanes. */
export class Segmented extends Indexed implements Source {
  constructor(
    register: Vector,
    private readonly element: Field,
    private readonly group = 1,
    /** How many of the register's lanes there are for each lane of the result. */
    private readonly ratio = 1,
  ) {
    super(register, immediate(element, { format: BARE }));
  }

  read(signed: boolean): Value {
    const { register, group, ratio } = this;
    const perSegment = 128 / register.esize;
    const first = this.element.pinned * group;
    const from = (i: number): number => i * ratio - ((i * ratio) % perSegment) + first + (i % group);
    return permute([register.read(signed)], register.lanes / ratio, from);
  }
}

export function sourceOf(number: NumberOperand): Source {
  return { print: number.print, parse: number.parse, accepts: number.accepts, read: () => number.value };
}

/** An 8-bit immediate that `sh` shifts left by eight. Only zero is printed with its shift. */
export function shiftedByte({ size, sh, imm }: Fields, signed: boolean): Source {
  const whole = immediate(imm, { signed, scale: sh ? 256 : 1, lane: 8 << size });
  const explicit = sh ? list(immediate(imm, { signed, lane: 8 }), 'lsl #8') : list(whole, unspoken('lsl #0'));
  const syntax = either(explicit, whole);
  return {
    print: (word, address) => (imm.of(word) === 0 ? explicit : whole).print(word, address),
    parse: syntax.parse,
    read: () => whole.value,
  };
}

/** How an offset is extended and scaled. A scale of zero is not printed, and then neither is `lsl`. */
export function offsetModifier(name: string, scale: number): Piece {
  if (scale > 0) return `${name} #${scale}`;
  return name === 'lsl' ? unspoken('lsl #0') : sequence(name, unspoken('#0'));
}

export function unpredicated(build: FormBuilder, meaning: Meaning, d: Vector, a: Source, b?: Source): Form {
  return build(b ? [d, a, b] : [d, a], () => apply(meaning, d, a, b));
}

/** `Zdn, Pg/M, Zdn, b` */
export function destructive(build: FormBuilder, meaning: Meaning, size: number, { Zdn, Pg }: Fields, b: Source): Form {
  const [d, g] = [z(size, Zdn), governing(size, Pg, 'm')];
  return build([d, g, d, b], () => g.govern(d, compute(meaning, d, d, b), meaning.signed));
}

/** Each of some mnemonic stems, followed by each of the four size suffixes. */
export const eachSize = (stems: string): string => stems.replace(/\w+/g, '$&b $&h $&w $&d');
