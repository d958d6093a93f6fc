/** What the scalar, AdvSIMD and SVE floating-point families share about their forms. */
import type { Value } from '../../ir/value.js';
import { Element } from '../advsimd/shapes.js';
import { define } from '../definition.js';
import type { Feature } from '../features.js';
import { type Form, type FormBuilder, RESERVED, simd } from '../form.js';
import { compute, type Source } from '../lanewise.js';
import { type LaneOp, unsigned } from '../meanings.js';
import { governing, sizeLetter, Vector } from '../operands.js';
import { type Field, type Fields, join } from '../pattern.js';
import type { Piece } from '../syntax/syntax.js';
import { onlyWhere } from './perform.js';

/** Outside SVE, half-precision arithmetic is a feature of its own. */
export function simdAt(size: number, ...features: Feature[]): FormBuilder {
  return (operands, run) => simd(operands, run, { features: size === 1 ? ['fp16', ...features] : features });
}

/** The size that each value of `ftype` stands for. */
export const SIZES = [2, 3, RESERVED, 1];

/** Defines a scalar instruction whose pattern has `ftype`. */
export function defineScalar(
  names: string,
  pattern: string,
  form: (size: number, f: Fields) => Form | undefined,
): void {
  define(names, pattern, (f) => {
    const size = SIZES[f.ftype];
    return size === RESERVED ? RESERVED : form(size, f);
  });
}

export const resultOf = (op: LaneOp, d: Vector, a: Source, b?: Source): Value => compute(unsigned(op), d, a, b);

/** `d, a` or `d, a, b`, and then any further syntax. */
export function lanewise(build: FormBuilder, op: LaneOp, d: Vector, a: Source, b?: Source, ...rest: Piece[]): Form {
  return build(b ? [d, a, b, ...rest] : [d, a], () => d.write(resultOf(op, d, a, b)));
}

export const degrees = (quarterTurns: number): string => `#${quarterTurns * 90}`;

/** An AdvSIMD register of any number of lanes, such as `v0.2h`. */
export const vectorOf = (lanes: number, size: number, field: Field): Vector =>
  new Vector(field, 8 << size, 'v', `.${lanes}${sizeLetter(8 << size)}`, lanes);

/** The last operand of an AdvSIMD by-element form. `L` stands for all the low bits of the index, if there are any. */
export const elementOf = (register: Vector, { H, L }: Fields): Element =>
  new Element(register, join(...[H, L].filter(Boolean)));

/** Defines an SVE instruction whose pattern has `size`, of which bytes are reserved. */
export function defineSized(names: string, pattern: string, form: (f: Fields) => Form): void {
  define(names, pattern, (f) => (f.size === 0 ? RESERVED : form(f)));
}

/** `d, Pg/M, a` or `d, Pg/M, a, b`, and then any further syntax. */
export function merging(
  build: FormBuilder,
  op: LaneOp,
  Pg: Field,
  d: Vector,
  a: Source,
  b?: Source,
  ...rest: Piece[]
): Form {
  const g = governing(Math.log2(d.esize / 8), Pg, 'm');
  return build(b ? [d, g, a, b, ...rest] : [d, g, a], () => {
    const result = onlyWhere(g.active, () => resultOf(op, d, a, b));
    g.govern(d, result);
  });
}
