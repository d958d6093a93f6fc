/** SVE floating point that changes the lane size, or reaches across lanes. */
import { times } from '../../../runtime/bits.js';
import { or, select, shl, shr, wrap } from '../../ir/arithmetic.js';
import { constant, splat } from '../../ir/constants.js';
import { DOUBLE, type Format, formatOf, HALF, SINGLE } from '../../ir/float/formats.js';
import { concat, laneOf, permute, slice } from '../../ir/lanes.js';
import type { Value } from '../../ir/value.js';
import { define } from '../definition.js';
import { type FormBuilder, needing, sve, sve2 } from '../form.js';
import type { LaneOp } from '../meanings.js';
import { governing, scalar, z, zs } from '../operands.js';
import { Alternate, Segmented } from '../sve/shapes.js';
import { bfdot, bfmmla, fmmla, ofTree } from './across.js';
import * as lane from './meanings.js';
import { onlyWhere } from './perform.js';
import { defineSized, lanewise } from './shapes.js';

const bf16 = needing('bf16', sve);

/** Works on containers of the larger size. `sizes` are the letters of the destination and of the source. */
function conversion(mnemonic: string, bits: string, sizes: string, op: LaneOp, build: FormBuilder = sve): void {
  define(mnemonic, `0110010 ${bits} 101 Pg Zn Zd`, ({ Pg, Zd, Zn }) => {
    const [to, from] = [...sizes].map((letter) => 'bhsd'.indexOf(letter));
    const size = Math.max(to, from);
    const [d, g, n] = [z(to, Zd), governing(size, Pg, 'm'), z(from, Zn)];
    const run = (): void => {
      const [containers, old, { active }] = [z(size, Zd), d.as(8 << size), g];
      const result = onlyWhere(active, () => op(n.as(8 << size), constant(0), containers.type(false), old));
      containers.write(select(active, result, old));
    };
    return build([d, g, n], run, { prefixable: !/[nl]t$/.test(mnemonic) });
  });
}

const fcvt = (source: Format, format: Format): LaneOp => lane.conversion(source, format, { sve: true });

const fromTop =
  (op: LaneOp): LaneOp =>
  (a, b, type, old) =>
    op(shr(a, type.bits / 2), b, type, old);

const intoTop =
  (op: LaneOp): LaneOp =>
  (a, b, type, old) =>
    or(wrap(old, type.bits / 2), shl(op(a, b, type, old), type.bits / 2));

conversion('fcvt', '1 10 0010 00', 'hs', fcvt(SINGLE, HALF));
conversion('fcvt', '1 10 0010 01', 'sh', fcvt(HALF, SINGLE));
conversion('fcvt', '1 11 0010 00', 'hd', fcvt(DOUBLE, HALF));
conversion('fcvt', '1 11 0010 01', 'dh', fcvt(HALF, DOUBLE));
conversion('fcvt', '1 11 0010 10', 'sd', fcvt(DOUBLE, SINGLE));
conversion('fcvt', '1 11 0010 11', 'ds', fcvt(SINGLE, DOUBLE));
conversion('fcvtx', '1 00 0010 10', 'sd', lane.fcvtx, sve2);
conversion('bfcvt', '1 10 0010 10', 'hs', lane.bfcvt, bf16);
conversion('fcvtnt', '0 10 0010 00', 'hs', intoTop(fcvt(SINGLE, HALF)), sve2);
conversion('fcvtnt', '0 11 0010 10', 'sd', intoTop(fcvt(DOUBLE, SINGLE)), sve2);
conversion('fcvtxnt', '0 00 0010 10', 'sd', intoTop(lane.fcvtx), sve2);
conversion('bfcvtnt', '0 10 0010 10', 'hs', intoTop(lane.bfcvt), bf16);
conversion('fcvtlt', '0 10 0010 01', 'sh', fromTop(fcvt(HALF, SINGLE)), sve2);
conversion('fcvtlt', '0 11 0010 11', 'ds', fromTop(fcvt(SINGLE, DOUBLE)), sve2);

/** The four conversions between a format and an integer, whose sizes are given by their letters. */
function integerConversions(opc: string, opc2: string, float: string, integer: string): void {
  const [floatBits, integerBits] = [float, integer].map((letter) => 8 << 'bhsd'.indexOf(letter));
  ['scvtf', 'ucvtf', 'fcvtzs', 'fcvtzu'].forEach((mnemonic, i) => {
    const op = lane.integerConversion(mnemonic, floatBits, integerBits);
    conversion(mnemonic, `1 ${opc} 01 ${i >> 1} ${opc2} ${i & 1}`, i < 2 ? float + integer : integer + float, op);
  });
}

integerConversions('01', '01', 'h', 'h');
integerConversions('01', '10', 'h', 's');
integerConversions('01', '11', 'h', 'd');
integerConversions('10', '10', 's', 's');
integerConversions('11', '10', 's', 'd');
integerConversions('11', '00', 'd', 's');
integerConversions('11', '11', 'd', 'd');

/** Adds products of the bottom or top 16-bit lanes to single precision. */
function widening(stem: string, isBfloat: number, subtracts: number, op: LaneOp): void {
  for (const body of [`Zm 10 ${subtracts} 00`, `index:2 Zm:3 01 ${subtracts} 0 index`]) {
    define(`T: ${stem}b ${stem}t`, `01100100 1 ${isBfloat} 1 ${body} T Zn Zda`, ({ T, index, Zda, Zn, Zm }) => {
      const m = index ? new Segmented(z(1, Zm), index, 1, 2) : new Alternate(1, Zm, T);
      return lanewise(isBfloat ? bf16 : sve2, op, z(2, Zda), new Alternate(1, Zn, T), m);
    });
  }
}

widening('fmlal', 0, 0, lane.fmlal);
widening('fmlsl', 0, 1, lane.fmlsl);
widening('bfmlal', 1, 0, lane.bfmlal);

for (const body of ['Zm 100000', 'index:2 Zm:3 010000']) {
  define('bfdot', `01100100 01 1 ${body} Zn Zda`, ({ index, Zda, Zn, Zm }) =>
    lanewise(bf16, bfdot, z(2, Zda), z(1, Zn), index ? new Segmented(z(1, Zm), index, 2) : z(1, Zm)),
  );
}

define('bfmmla', '01100100 01 1 Zm 111001 Zn Zda', ({ Zda, Zn, Zm }) =>
  lanewise(bf16, bfmmla, z(2, Zda), z(1, Zn), z(1, Zm)),
);

// Lanes that are too few for a whole matrix become zero.
define('fmmla', '01100100 1 sz 1 Zm 111001 Zn Zda', ({ sz, Zda, Zn, Zm }) => {
  const [d, n, m] = zs(2 + sz, Zda, Zn, Zm);
  const run = (): void => {
    const [a, b, old] = [n, m, d].map(({ value }) => slice(value, 0, d.lanes & ~3));
    d.write(permute([fmmla(a, b, d.type(false), old)], d.lanes, (i) => (i < old.lanes ? i : -1)));
  };
  return sve([d, n, m], run, sz ? { features: ['f64mm'], minimumLength: 256 } : { features: ['f32mm'] });
});

/** `identity` stands in for inactive lanes, and fills the vector up to a power of two. */
function reduction(mnemonic: string, opc: string, op: LaneOp, identity: (format: Format) => bigint): void {
  defineSized(mnemonic, `01100101 size 000 ${opc} 001 Pg Zn Rd`, ({ size, Pg, Zn, Rd }) => {
    const [d, g, n] = [scalar(size, Rd), governing(size, Pg), z(size, Zn)];
    return sve([d, g, n], () => {
      const neutral = identity(formatOf(n.esize));
      const [lanes, missing] = [select(g.active, n.value, neutral), 2 ** Math.ceil(Math.log2(n.lanes)) - n.lanes];
      d.write(ofTree(op, missing ? concat(lanes, splat(neutral, missing)) : lanes, d.type(false)));
    });
  });
}

reduction('faddv', '000', lane.fadd, () => 0n);
reduction('fmaxnmv', '100', lane.fmaxnm, ({ defaultNaN }) => defaultNaN);
reduction('fminnmv', '101', lane.fminnm, ({ defaultNaN }) => defaultNaN);
reduction('fmaxv', '110', lane.fmax, ({ infinity, signBit }) => infinity | signBit);
reduction('fminv', '111', lane.fmin, ({ infinity }) => infinity);

defineSized('fadda', '01100101 size 011 000 001 Pg Zm Rdn', ({ size, Pg, Zm, Rdn }) => {
  const [d, g, m] = [scalar(size, Rdn), governing(size, Pg), z(size, Zm)];
  return sve([d, g, d, m], () => {
    const [{ active }, { value: lanes }] = [g, m];
    const addLane = (sum: Value, i: number): Value => {
      const isActive = laneOf(active, i);
      const next = onlyWhere(isActive, () => lane.fadd(sum, laneOf(lanes, i), d.type(false), sum));
      return select(isActive, next, sum);
    };
    d.write(times(m.lanes, (i) => i).reduce(addLane, d.value));
  });
});
