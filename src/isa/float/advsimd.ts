/** AdvSIMD floating point whose operands all have lanes of one size, in its vector and scalar forms. */
import { neg } from '../../ir/arithmetic.js';
import { concat } from '../../ir/lanes.js';
import { define } from '../definition.js';
import type { Feature } from '../features.js';
import { type Form, RESERVED } from '../form.js';
import type { Source } from '../lanewise.js';
import { type LaneOp, reversed } from '../meanings.js';
import { scalar, v, type Vector, vLanes } from '../operands.js';
import type { Fields } from '../pattern.js';
import { ofPairs, ofTree } from './across.js';
import { fractionBits, NO_FRACTION, ZERO } from './immediates.js';
import * as lane from './meanings.js';
import { elementOf, lanewise, simdAt, vectorOf } from './shapes.js';

/** Where an instruction exists: as a vector, a scalar or both. `wide` is a vector without half precision. */
type Forms = 'vector' | 'scalar' | 'both' | 'wide';

/** Bits 27 to 10 for half, single and double precision, from the parts of an opcode. */
type Bodies = (...opcode: string[]) => string[];

/** Defines one instruction of a class. `bits` is `U` and then the parts of the opcode. */
type RowDefiner = (mnemonic: string, bits: string, forms: Forms, op: LaneOp, ...features: Feature[]) => void;

const register = (size: number, { Q }: Fields, field: Fields['Rd']): Vector =>
  Q === undefined ? scalar(size, field) : v(size, Q, field);

function encodingClass(bodies: Bodies, second: (size: number, f: Fields) => Source | undefined): RowDefiner {
  return (mnemonic, bits, forms, op, ...features) => {
    const [U, ...opcode] = bits.split(' ');
    const heads = [...(forms === 'scalar' ? [] : [`0 Q ${U} 0`]), ...(/scalar|both/.test(forms) ? [`01 ${U} 1`] : [])];
    bodies(...opcode).forEach((body, index) => {
      const size = index + 1;
      if (size === 1 && forms === 'wide') return;
      for (const head of heads) {
        define(mnemonic, `${head} ${body} Rn Rd`, (f) => {
          if (size === 3 && f.Q === 0) return RESERVED;
          const [d, n] = [register(size, f, f.Rd), register(size, f, f.Rn)];
          return lanewise(simdAt(size, ...features), op, d, n, second(size, f));
        });
      }
    });
  };
}

const mask =
  (test: LaneOp): LaneOp =>
  (a, b, type, old) =>
    neg(test(a, b, type, old));

const pairwise =
  (op: LaneOp): LaneOp =>
  (a, b, type) =>
    ofPairs(op, concat(a, b), type);

const same = encodingClass(
  (a, opcode) => ['10 Rm 00', '01 Rm 11', '11 Rm 11'].map((middle) => `1110 ${a} ${middle} ${opcode} 1`),
  (size, f) => register(size, f, f.Rm),
);

same('fadd', '0 0 010', 'vector', lane.fadd);
same('fsub', '0 1 010', 'vector', lane.fsub);
same('fabd', '1 1 010', 'both', lane.fabd);
same('fmul', '1 0 011', 'vector', lane.fmul);
same('fmulx', '0 0 011', 'both', lane.fmulx);
same('fdiv', '1 0 111', 'vector', lane.fdiv);
same('fmla', '0 0 001', 'vector', lane.fmla);
same('fmls', '0 1 001', 'vector', lane.fmls);
same('fmax', '0 0 110', 'vector', lane.fmax);
same('fmin', '0 1 110', 'vector', lane.fmin);
same('fmaxnm', '0 0 000', 'vector', lane.fmaxnm);
same('fminnm', '0 1 000', 'vector', lane.fminnm);
same('frecps', '0 0 111', 'both', lane.frecps);
same('frsqrts', '0 1 111', 'both', lane.frsqrts);
same('fcmeq', '0 0 100', 'both', mask(lane.fcmeq));
same('fcmge', '1 0 100', 'both', mask(lane.fcmge));
same('fcmgt', '1 1 100', 'both', mask(lane.fcmgt));
same('facge', '1 0 101', 'both', mask(lane.facge));
same('facgt', '1 1 101', 'both', mask(lane.facgt));
same('faddp', '1 0 010', 'vector', pairwise(lane.fadd));
same('fmaxp', '1 0 110', 'vector', pairwise(lane.fmax));
same('fminp', '1 1 110', 'vector', pairwise(lane.fmin));
same('fmaxnmp', '1 0 000', 'vector', pairwise(lane.fmaxnm));
same('fminnmp', '1 1 000', 'vector', pairwise(lane.fminnm));

const twoRegisters: Bodies = (a, opcode) =>
  ['1 11100', '0 10000', '1 10000'].map((middle) => `1110 ${a} ${middle} ${opcode} 10`);
const unary = encodingClass(twoRegisters, () => undefined);
const againstZero = encodingClass(twoRegisters, () => ZERO);
const integer = encodingClass(twoRegisters, () => NO_FRACTION);

unary('fabs', '0 1 01111', 'vector', lane.fabs);
unary('fneg', '1 1 01111', 'vector', lane.fneg);
unary('fsqrt', '1 1 11111', 'vector', lane.fsqrt);
unary('frecpe', '0 1 11101', 'both', lane.frecpe);
unary('frsqrte', '1 1 11101', 'both', lane.frsqrte);
unary('frecpx', '0 1 11111', 'scalar', lane.frecpx);
unary('frintn', '0 0 11000', 'vector', lane.frint('frintn'));
unary('frintm', '0 0 11001', 'vector', lane.frint('frintm'));
unary('frintp', '0 1 11000', 'vector', lane.frint('frintp'));
unary('frintz', '0 1 11001', 'vector', lane.frint('frintz'));
unary('frinta', '1 0 11000', 'vector', lane.frint('frinta'));
unary('frintx', '1 0 11001', 'vector', lane.frint('frintx'));
unary('frinti', '1 1 11001', 'vector', lane.frint('frinti'));
unary('frint32z', '0 0 11110', 'wide', lane.frint('frint32z'), 'frintts');
unary('frint32x', '1 0 11110', 'wide', lane.frint('frint32x'), 'frintts');
unary('frint64z', '0 0 11111', 'wide', lane.frint('frint64z'), 'frintts');
unary('frint64x', '1 0 11111', 'wide', lane.frint('frint64x'), 'frintts');
againstZero('fcmgt', '0 1 01100', 'both', mask(lane.fcmgt));
againstZero('fcmge', '1 1 01100', 'both', mask(lane.fcmge));
againstZero('fcmeq', '0 1 01101', 'both', mask(lane.fcmeq));
againstZero('fcmle', '1 1 01101', 'both', mask(reversed(lane.fcmge)));
againstZero('fcmlt', '0 1 01110', 'both', mask(reversed(lane.fcmgt)));

const fixedPoint = encodingClass(
  (opcode) => ['001 imm:4', '01 imm:5', '1 imm:6'].map((shift) => `11110 ${shift} ${opcode} 1`),
  (_, { imm }) => fractionBits(imm),
);

/** The signed and the unsigned version of a conversion, which differ in `U`. */
function conversions(row: RowDefiner, names: string, opcode: string): void {
  names.split(' ').forEach((mnemonic, U) => row(mnemonic, `${U} ${opcode}`, 'both', lane.integerConversion(mnemonic)));
}

conversions(integer, 'fcvtns fcvtnu', '0 11010');
conversions(integer, 'fcvtms fcvtmu', '0 11011');
conversions(integer, 'fcvtas fcvtau', '0 11100');
conversions(integer, 'fcvtps fcvtpu', '1 11010');
conversions(integer, 'fcvtzs fcvtzu', '1 11011');
conversions(integer, 'scvtf ucvtf', '0 11101');
conversions(fixedPoint, 'fcvtzs fcvtzu', '11111');
conversions(fixedPoint, 'scvtf ucvtf', '11100');

// The index is H:L:M, H:L or H, and H comes last in the word.
const byElement = encodingClass(
  (opcode) => ['00 L:2 Rm:4', '10 L Rm', '11 0 Rm'].map((middle) => `1111 ${middle} ${opcode} H 0`),
  (size, f) => elementOf(vLanes(size, f.Rm), f),
);

byElement('fmla', '0 0001', 'both', lane.fmla);
byElement('fmls', '0 0101', 'both', lane.fmls);
byElement('fmul', '0 1001', 'both', lane.fmul);
byElement('fmulx', '1 1001', 'both', lane.fmulx);

/** The reduction of two lanes, and if it has a name that of a whole vector. `U` is 0 for half precision. */
function reduction(ofTwo: string, ofAll: string | undefined, bits: string, op: LaneOp): void {
  const body = bits.replace(' ', ' sz 11000 ');
  const form = (size: number, n: Vector, { Rd }: Fields): Form =>
    lanewise(simdAt(size), (lanes, _, type) => ofTree(op, lanes, type), scalar(size, Rd), n);
  define(ofTwo, `01 U 11110 ${body} 10 Rn Rd`, (f) => {
    const size = 1 + f.U + f.sz;
    return f.sz > f.U ? RESERVED : form(size, vectorOf(2, size, f.Rn), f);
  });
  if (!ofAll) return;
  define(ofAll, `0 Q U 01110 ${body} 10 Rn Rd`, (f) =>
    f.sz || f.U > f.Q ? RESERVED : form(1 + f.U, v(1 + f.U, f.Q, f.Rn), f),
  );
}

reduction('faddp', undefined, '0 01101', lane.fadd);
reduction('fmaxp', 'fmaxv', '0 01111', lane.fmax);
reduction('fminp', 'fminv', '1 01111', lane.fmin);
reduction('fmaxnmp', 'fmaxnmv', '0 01100', lane.fmaxnm);
reduction('fminnmp', 'fminnmv', '1 01100', lane.fminnm);
