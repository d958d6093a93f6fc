/** Dot products, matrix products and complex arithmetic. */
import { add, mul, sub } from '../../ir/arithmetic.js';
import { everyNth, interleave, reduce } from '../../ir/lanes.js';
import type { Value } from '../../ir/value.js';
import { define } from '../definition.js';
import { type Form, type FormBuilder, needing, sve, sve2 } from '../form.js';
import { dotProduct, matrixProduct, signsOf, type Source } from '../lanewise.js';
import * as lane from '../meanings.js';
import { type LaneOp, saturating } from '../meanings.js';
import { z, zs } from '../operands.js';
import type { Fields } from '../pattern.js';
import { Segmented } from './shapes.js';

/** The second source: a vector, or in an indexed form an element of `group` lanes from each segment. */
function secondSource(size: number, { Zm, index }: Fields, group: number): Source {
  return index ? new Segmented(z(size, Zm), index, group) : z(size, Zm);
}

function products(mnemonic: string, pattern: string, build: FormBuilder, size: number, product = dotProduct): void {
  const [signedN, signedM] = signsOf(mnemonic);
  define(mnemonic, `${pattern} Zn Zda`, (f) => {
    const [d, n, m] = [z(size + 2, f.Zda), z(size, f.Zn), secondSource(size, f, 4)];
    return build([d, n, m], () => d.write(product(d.value, n.read(signedN), m.read(signedM))));
  });
}

/** Bits 23 to 16 of the vector and the indexed forms, for narrower and for wider lanes. */
const VECTORS = ['10 0 Zm', '11 0 Zm'];
const INDEXED = ['10 1 index:2 Zm:3', '11 1 index Zm:4'];

const i8mm = needing('i8mm', sve);

for (const size of [0, 1]) {
  for (const head of [VECTORS[size], INDEXED[size]]) {
    products('sdot', `01000100 ${head} 000000`, sve, size);
    products('udot', `01000100 ${head} 000001`, sve, size);
  }
}
products('usdot', `01000100 ${VECTORS[0]} 011110`, i8mm, 0);
products('usdot', `01000100 ${INDEXED[0]} 000110`, i8mm, 0);
products('sudot', `01000100 ${INDEXED[0]} 000111`, i8mm, 0);
products('smmla', '01000101 00 0 Zm 100110', i8mm, 0, matrixProduct);
products('usmmla', '01000101 10 0 Zm 100110', i8mm, 0, matrixProduct);
products('ummla', '01000101 11 0 Zm 100110', i8mm, 0, matrixProduct);

// A complex number is a pair of lanes, the real part first. `rot` counts quarter turns.

const partsOf = (source: Source): Value[] => [0, 1].map((part) => everyNth(source.read(true), 2, part));
const degrees = (rot: number): string => `#${rot * 90}`;

define('op: cadd sqcadd', '01000101 size 00000 op 11011 rot:1 Zm Zdn', ({ size, op, rot, Zdn, Zm }) => {
  const [d, m] = zs(size, Zdn, Zm);
  const [forReal, forImaginary] = (rot ? [add, sub] : [sub, add]).map((sum): LaneOp => (op ? saturating(sum) : sum));
  return sve2([d, d, m, degrees(rot * 2 + 1)], () => {
    const [[re, im], [mRe, mIm], type] = [partsOf(d), partsOf(m), d.type(true)];
    d.write(interleave(forReal(re, mIm, type, re), forImaginary(im, mRe, type, im)));
  });
});

function complexMultiplyAdd(size: number, f: Fields, adding: LaneOp, subtracting: LaneOp): Form {
  const { rot } = f;
  const [d, n, m] = [z(size, f.Zda), z(size, f.Zn), secondSource(size, f, 2)];
  const ops = [rot === 1 || rot === 2, rot >= 2].map((subtracts) => (subtracts ? subtracting : adding));
  return sve2([d, n, m, degrees(rot)], () => {
    const [a, b, old] = [partsOf(n)[rot & 1], partsOf(m), partsOf(d)];
    d.write(interleave(...ops.map((op, part) => op(a, b[(rot & 1) ^ part], d.type(true), old[part]))));
  });
}

for (const [mnemonic, op, adding, subtracting] of [
  ['cmla', 0, lane.multiplyAdd, lane.multiplySubtract],
  ['sqrdcmlah', 1, lane.sqrdmlah.op, lane.sqrdmlsh.op],
] as const) {
  define(mnemonic, `01000100 size 0 Zm 001 ${op} rot Zn Zda`, (f) =>
    complexMultiplyAdd(f.size, f, adding, subtracting),
  );
  INDEXED.forEach((head, sz) =>
    define(mnemonic, `01000100 ${head} 011 ${op} rot Zn Zda`, (f) =>
      complexMultiplyAdd(1 + sz, f, adding, subtracting),
    ),
  );
}

function complexDot(size: number, f: Fields): Form {
  const { rot } = f;
  const [d, n, m] = [z(size + 2, f.Zda), z(size, f.Zn), secondSource(size, f, 4)];
  return sve2([d, n, m, degrees(rot)], () => {
    const [[re, im], b] = [partsOf(n), partsOf(m)];
    const terms = (rot === 0 || rot === 3 ? sub : add)(mul(re, b[rot & 1]), mul(im, b[1 - (rot & 1)]));
    d.write(add(d.value, reduce('add', terms, 2)));
  });
}

for (const size of [0, 1]) {
  define('cdot', `01000100 ${VECTORS[size]} 0001 rot Zn Zda`, (f) => complexDot(size, f));
  define('cdot', `01000100 ${INDEXED[size]} 0100 rot Zn Zda`, (f) => complexDot(size, f));
}
