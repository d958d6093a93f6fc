/** Arithmetic under a governing predicate. */
import {
  abs,
  add,
  and,
  eq,
  invert,
  max,
  min,
  mul,
  neg,
  or,
  plain,
  popcount,
  shr,
  sub,
  wrap,
  xor,
} from '../../ir/arithmetic.js';
import { cast, reduce } from '../../ir/lanes.js';
import type { Combiner } from '../../ir/value.js';
import { define } from '../definition.js';
import { type FormBuilder, RESERVED, sve, sve2 } from '../form.js';
import { compute } from '../lanewise.js';
import * as lane from '../meanings.js';
import {
  halving,
  highHalf,
  type LaneOp,
  type Meaning,
  reversed,
  roundingShr,
  saturating,
  signed,
  unsigned,
} from '../meanings.js';
import { governing, sizeIn, z, zs } from '../operands.js';
import { reverseWithin, shuffle, shuffles } from '../permutes.js';
import { destructive } from './shapes.js';

type Definer = (mnemonic: string, opc: string, meaning: Meaning, sizes?: string) => void;

function binaryClass(build: FormBuilder, pattern: (opc: string) => string): Definer {
  return (mnemonic, opc, meaning, sizes = 'bhsd') =>
    define(mnemonic, `${pattern(opc)} Pg Zm Zdn`, (f) =>
      sizeIn(sizes, f.size) ? destructive(build, meaning, f.size, f, z(f.size, f.Zm)) : RESERVED,
    );
}

/** The signed and the unsigned version of an instruction, which differ in the last bit of the opcode. */
function both(definer: Definer, stem: string, opc: string, op: LaneOp, sizes?: string): void {
  definer(`s${stem}`, `${opc}0`, signed(op), sizes);
  definer(`u${stem}`, `${opc}1`, unsigned(op), sizes);
}

const binary = binaryClass(sve, (opc) => `00000100 size 0 ${opc} 000`);
binary('add', '00000', unsigned(add));
binary('sub', '00001', unsigned(sub));
binary('subr', '00011', unsigned(reversed(sub)));
both(binary, 'max', '0100', max);
both(binary, 'min', '0101', min);
both(binary, 'abd', '0110', lane.absoluteDifference);
binary('mul', '10000', unsigned(mul));
both(binary, 'mulh', '1001', highHalf(mul));
both(binary, 'div', '1010', lane.divide, 'sd');
both(binary, 'divr', '1011', reversed(lane.divide), 'sd');
binary('orr', '11000', unsigned(or));
binary('eor', '11001', unsigned(xor));
binary('and', '11010', unsigned(and));
binary('bic', '11011', unsigned(lane.andNot));

/** The amount is the whole lane, read as signed. */
function shifting(shiftRight: typeof shr, saturates: boolean): LaneOp {
  return (a, b, type, old) => lane.shiftingBy(shiftRight, saturates)(a, wrap(b, type.bits, true), type, old);
}

const binary2 = binaryClass(sve2, (opc) => `01000100 size 0 ${opc} 100`);
both(binary2, 'rshl', '0001', shifting(roundingShr, false));
both(binary2, 'rshlr', '0011', reversed(shifting(roundingShr, false)));
both(binary2, 'qshl', '0100', shifting(shr, true));
both(binary2, 'qrshl', '0101', shifting(roundingShr, true));
both(binary2, 'qshlr', '0110', reversed(shifting(shr, true)));
both(binary2, 'qrshlr', '0111', reversed(shifting(roundingShr, true)));
both(binary2, 'hadd', '1000', halving(add));
both(binary2, 'hsub', '1001', halving(sub));
both(binary2, 'rhadd', '1010', halving(add, 1));
both(binary2, 'hsubr', '1011', reversed(halving(sub)));
both(binary2, 'qadd', '1100', saturating(add));
both(binary2, 'qsub', '1101', saturating(sub));
binary2('suqadd', '11100', signed(saturating(lane.addOpposite)));
binary2('usqadd', '11101', unsigned(saturating(lane.addOpposite)));
both(binary2, 'qsubr', '1111', reversed(saturating(sub)));

/** Even lanes combine a pair from the first source, and odd lanes a pair from the second. */
function pairs(combiner: Combiner): LaneOp {
  return (a, b) => plain(combiner, shuffle(shuffles.trn, 0, a, b), shuffle(shuffles.trn, 1, a, b));
}

const pairwise = binaryClass(sve2, (opc) => `01000100 size 010 ${opc} 101`);
pairwise('addp', '001', unsigned(pairs('add')));
both(pairwise, 'maxp', '10', pairs('max'));
both(pairwise, 'minp', '11', pairs('min'));

function unaryClass(build: FormBuilder, pattern: (opc: string) => string): Definer {
  return (mnemonic, opc, meaning, sizes = 'bhsd') =>
    define(mnemonic, `${pattern(opc)} Pg Zn Zd`, ({ size, Pg, Zn, Zd }) => {
      if (!sizeIn(sizes, size)) return RESERVED;
      const [d, g, n] = [z(size, Zd), governing(size, Pg, 'm'), z(size, Zn)];
      return build([d, g, n], () => g.govern(d, compute(meaning, d, n), meaning.signed));
    });
}

const extend =
  (bits: number): LaneOp =>
  (a, _, type) =>
    wrap(a, bits, type.signed);

const unary = unaryClass(sve, (opc) => `00000100 size 01 ${opc} 101`);
both(unary, 'xtb', '000', extend(8), 'hsd');
both(unary, 'xth', '001', extend(16), 'sd');
both(unary, 'xtw', '010', extend(32), 'd');
unary('abs', '0110', signed(abs));
unary('neg', '0111', signed(neg));
unary('cls', '1000', lane.cls);
unary('clz', '1001', lane.clz);
unary('cnt', '1010', unsigned(popcount));
unary(
  'cnot',
  '1011',
  unsigned((a) => eq(a, 0)),
);
unary('not', '1110', unsigned(invert));

const unary2 = unaryClass(sve2, (opc) => `01000100 size 00 ${opc} 101`);
unary2('urecpe', '0000', lane.urecpe, 's');
unary2('ursqrte', '0001', lane.ursqrte, 's');
unary2('sqabs', '1000', signed(saturating(abs)));
unary2('sqneg', '1001', signed(saturating(neg)));

function reversing(piece: number): Meaning {
  return unsigned((a, _, { bits }) => cast(reverseWithin(cast(a, bits, piece), bits / piece), piece, bits));
}

const reverse = unaryClass(sve, (opc) => `00000101 size 1001 ${opc} 100`);
reverse('revb', '00', reversing(8), 'hsd');
reverse('revh', '01', reversing(16), 'sd');
reverse('revw', '10', reversing(32), 'd');
reverse(
  'rbit',
  '11',
  unsigned((a, _, { bits }) => lane.reversePieces(a, bits, bits, 1)),
);

define('U: sadalp uadalp', '01000100 size 00010 U 101 Pg Zn Zda', ({ size, U, Pg, Zn, Zda }) => {
  if (size === 0) return RESERVED;
  const [d, g, n] = [z(size, Zda), governing(size, Pg, 'm'), z(size - 1, Zn)];
  return sve2([d, g, n], () => g.govern(d, add(d.value, reduce('add', n.read(!U), 2))));
});

define('op: mla mls', '00000100 size 0 Zm 01 op Pg Zn Zda', ({ size, op, Pg, Zda, Zn, Zm }) => {
  const [[d, n, m], g] = [zs(size, Zda, Zn, Zm), governing(size, Pg, 'm')];
  return sve([d, g, n, m], () =>
    g.govern(d, compute(unsigned(op ? lane.multiplySubtract : lane.multiplyAdd), d, n, m)),
  );
});

define('op: mad msb', '00000100 size 0 Zm 11 op Pg Za Zdn', ({ size, op, Pg, Zdn, Zm, Za }) => {
  const [[d, m, a], g] = [zs(size, Zdn, Zm, Za), governing(size, Pg, 'm')];
  return sve([d, g, m, a], () =>
    g.govern(d, compute(unsigned(op ? lane.multiplySubtract : lane.multiplyAdd), a, d, m)),
  );
});
