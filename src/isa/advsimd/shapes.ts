/** The operand shapes of AdvSIMD arithmetic, in their vector and scalar forms. */
import { concat, permute } from '../../ir/lanes.js';
import { type Input, splat } from '../../ir/constants.js';
import type { Value } from '../../ir/value.js';
import { define } from '../definition.js';
import { type Form, type FormBuilder, RESERVED, simd } from '../form.js';
import { apply, type Source } from '../lanewise.js';
import type { Meaning } from '../meanings.js';
import { Indexed, scalar, sizeIn, sizeLetter, v, Vector, vLanes } from '../operands.js';
import { type Field, type Fields, join } from '../pattern.js';
import { BARE, immediate } from '../syntax/numbers.js';

/** The upper half of a register, as the narrow operand of a "2" instruction. Writing it keeps the lower half. */
export class UpperHalf extends Vector {
  constructor(size: number, field: Field) {
    super(field, 8 << size, 'v', `.${16 >> size}${sizeLetter(8 << size)}`, 8 >> size);
  }

  override read(signed = false): Value {
    return this.readLanes(this.type(signed), this.lanes, this.lanes);
  }

  override write(value: Input): void {
    this.writeAs(this.esize, concat(super.read(), splat(value, this.lanes)));
  }
}

/** One lane of a register. */
export class Element extends Indexed implements Source {
  constructor(
    register: Vector,
    private readonly lane: Field,
  ) {
    super(register, immediate(lane, { format: BARE }));
  }

  read(signed = false): Value {
    return this.register.readLanes(this.register.type(signed), 1, this.lane.value);
  }

  /** Keeps the other lanes of the 128-bit register. */
  write(value: Value): void {
    const { register, lane } = this;
    const index = lane.pinned;
    register.write(permute([register.value, value], register.lanes, (i) => (i === index ? register.lanes : i)));
  }
}

/** The last operand of a by-element form. With 16-bit lanes, the top bit of Rm is part of the index. */
function indexedElement(size: number, { H, L, M, Rm }: Fields): Element {
  return size === 1 ? new Element(vLanes(1, Rm), join(H, L, M)) : new Element(vLanes(2, join(M, Rm)), join(H, L));
}

/** Which of the destination, the first and the second source have lanes of twice the size. */
const WIDE_OPERANDS = { same: '', long: 'd', wide: 'dn', narrow: 'nm' };

export type Shape = keyof typeof WIDE_OPERANDS;

/** Makes the operand in one role: `d`, `n` or `m`. */
export type OperandMaker = (role: 'd' | 'n' | 'm', field: Field) => Vector;

/** What one instruction of a class does, and where it exists. */
interface Row {
  readonly meaning: Meaning;
  readonly shape: Shape;
  /** The lane sizes of the vector form, then after a space those of the scalar form, if there is one. */
  readonly sizes: string;
  readonly build?: FormBuilder;
}

/** How a class of encodings finds its lane size, and its operands after the first two. */
export type Decoding = (f: Fields) => { size: number; rest: (operand: OperandMaker) => Source[] } | undefined;

function formOf({ meaning, shape, build = simd }: Row, decoding: Decoding, sizes: string, f: Fields): Form | undefined {
  const decoded = decoding(f);
  if (!decoded || !sizeIn(sizes, decoded.size)) return RESERVED;
  const { size } = decoded;
  const isScalar = f.Q === undefined;
  if (size === 3 && f.Q === 0) return RESERVED;
  const operand: OperandMaker = (role, field) => {
    if (WIDE_OPERANDS[shape].includes(role)) return isScalar ? scalar(size + 1, field) : v(size + 1, 1, field);
    if (isScalar) return scalar(size, field);
    return shape !== 'same' && f.Q ? new UpperHalf(size, field) : v(size, f.Q, field);
  };
  const [d, n, ...rest] = [operand('d', f.Rd), operand('n', f.Rn), ...decoded.rest(operand)];
  return build([d, n, ...rest], () => apply(meaning, d, n, rest[0]));
}

/** Defines the vector and scalar forms of an instruction. `body` gives bits 27 to 10. */
function defineRow(mnemonic: string, U: string, body: string, row: Row, decoding: Decoding): void {
  const [vectorSizes, scalarSizes] = row.sizes.split(' ');
  const names = row.shape === 'same' ? mnemonic : `Q: ${mnemonic} ${mnemonic}2`;
  define(names, `0 Q ${U} 0 ${body} Rn Rd`, (f) => formOf(row, decoding, vectorSizes, f));
  if (scalarSizes) define(mnemonic, `01 ${U} 1 ${body} Rn Rd`, (f) => formOf(row, decoding, scalarSizes, f));
}

/** Defines one instruction of a class. `bits` is `'U opcode'`. */
type RowDefiner = (mnemonic: string, bits: string, sizes: string, meaning: Meaning) => void;

export function encodingClass(
  body: (opcode: string) => string,
  shape: Shape,
  decoding: Decoding,
  build?: FormBuilder,
): RowDefiner {
  return (mnemonic, bits, sizes, meaning) => {
    const [U, opcode] = bits.split(' ');
    defineRow(mnemonic, U, body(opcode), { meaning, shape, sizes, build }, decoding);
  };
}

export const threeRegisters: Decoding = ({ size, Rm }) => ({ size, rest: (operand) => [operand('m', Rm)] });
export const twoRegisters: Decoding = ({ size }) => ({ size, rest: () => [] });
export const byElement: Decoding = (f) => ({ size: f.size, rest: () => [indexedElement(f.size, f)] });
