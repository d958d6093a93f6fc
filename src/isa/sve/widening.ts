/** SVE2's arithmetic between wide lanes and the bottom or top narrow lanes. */
import { add, bitsOf, invert, mul, shl, shr, sub, wrap } from '../../ir/arithmetic.js';
import { everyNth, interleave } from '../../ir/lanes.js';
import { define } from '../definition.js';
import { RESERVED, sve2 } from '../form.js';
import { decodeShift } from '../lanewise.js';
import * as lane from '../meanings.js';
import {
  accumulating,
  first,
  type LaneOp,
  type Meaning,
  roundingShr,
  saturating,
  saturatingUnsigned,
  signed,
  unsigned,
} from '../meanings.js';
import { sizeIn, z, zs } from '../operands.js';
import { Alternate, Segmented, unpredicated } from './shapes.js';

type Definer = (stem: string, bits: string, meaning: Meaning) => void;

const bottomAndTop = (stem: string): string => `T: ${stem}b ${stem}t`;

/** The signed and the unsigned version of an instruction, which differ in the bit marked `U`. */
function both(definer: Definer, stem: string, bits: string, op: LaneOp): void {
  definer(`s${stem}`, bits.replace('U', '0'), signed(op));
  definer(`u${stem}`, bits.replace('U', '1'), unsigned(op));
}

/** `halves` says which lanes each source gives, where `T` does not. */
function widening(names: string, pattern: string, meaning: Meaning, halves?: number[], sizes = 'hsd'): void {
  define(names, pattern, ({ size, T, Zda, Zd = Zda, Zn, Zm }) => {
    if (!sizeIn(sizes, size)) return RESERVED;
    const [n, m] = [Zn, Zm].map((field, i) => new Alternate(size - 1, field, halves?.[i] ?? T));
    return unpredicated(sve2, meaning, z(size, Zd), n, m);
  });
}

const long: Definer = (stem, bits, meaning) => widening(bottomAndTop(stem), bits, meaning);

both(long, 'addl', '01000101 size 0 Zm 0000 U T Zn Zd', add);
both(long, 'subl', '01000101 size 0 Zm 0001 U T Zn Zd', sub);
both(long, 'abdl', '01000101 size 0 Zm 0011 U T Zn Zd', lane.absoluteDifference);
both(long, 'mull', '01000101 size 0 Zm 0111 U T Zn Zd', mul);
both(long, 'abal', '01000101 size 0 Zm 1100 U T Zn Zda', accumulating(lane.absoluteDifference));
both(long, 'mlal', '01000100 size 0 Zm 0100 U T Zn Zda', lane.multiplyAdd);
both(long, 'mlsl', '01000100 size 0 Zm 0101 U T Zn Zda', lane.multiplySubtract);
long('sqdmull', '01000101 size 0 Zm 01100 T Zn Zd', lane.sqdmull);
long('sqdmlal', '01000100 size 0 Zm 01100 T Zn Zda', lane.sqdmlal);
long('sqdmlsl', '01000100 size 0 Zm 01101 T Zn Zda', lane.sqdmlsl);
widening(bottomAndTop('pmull'), '01000101 size 0 Zm 01101 T Zn Zd', lane.pmull, undefined, 'hd');
widening('saddlbt', '01000101 size 0 Zm 100000 Zn Zd', signed(add), [0, 1]);
widening('ssublbt', '01000101 size 0 Zm 100010 Zn Zd', signed(sub), [0, 1]);
widening('ssubltb', '01000101 size 0 Zm 100011 Zn Zd', signed(sub), [1, 0]);
widening('sqdmlalbt', '01000100 size 0 Zm 000010 Zn Zda', lane.sqdmlal, [0, 1]);
widening('sqdmlslbt', '01000100 size 0 Zm 000011 Zn Zda', lane.sqdmlsl, [0, 1]);

const wide: Definer = (stem, opcode, meaning) =>
  define(bottomAndTop(stem), `01000101 size 0 Zm ${opcode} T Zn Zd`, ({ size, T, Zd, Zn, Zm }) =>
    size === 0 ? RESERVED : unpredicated(sve2, meaning, z(size, Zd), z(size, Zn), new Alternate(size - 1, Zm, T)),
  );

both(wide, 'addw', '0100 U', add);
both(wide, 'subw', '0101 U', sub);

const indexed: Definer = (stem, bits, meaning) => {
  const [, opcode, destination] = /(.*) (Zda?)/.exec(bits)!;
  ['10 1 index:2 Zm:3', '11 1 index Zm:4'].forEach((head, sz) =>
    define(
      bottomAndTop(stem),
      `01000100 ${head} ${opcode} index T Zn ${destination}`,
      ({ index, T, Zda, Zd = Zda, Zn, Zm }) =>
        unpredicated(
          sve2,
          meaning,
          z(2 + sz, Zd),
          new Alternate(1 + sz, Zn, T),
          new Segmented(z(1 + sz, Zm), index, 1, 2),
        ),
    ),
  );
};

both(indexed, 'mlal', '100 U Zda', lane.multiplyAdd);
both(indexed, 'mlsl', '101 U Zda', lane.multiplySubtract);
both(indexed, 'mull', '110 U Zd', mul);
indexed('sqdmlal', '0010 Zda', lane.sqdmlal);
indexed('sqdmlsl', '0011 Zda', lane.sqdmlsl);
indexed('sqdmull', '1110 Zd', lane.sqdmull);

define('U T: sshllb sshllt ushllb ushllt', '01000101 0 tsz:1 0 tsz:5 1010 U T Zn Zd', ({ tsz, U, T, Zd, Zn }) => {
  const shift = decodeShift(tsz, 'left');
  const meaning = { op: shl, signed: !U };
  return shift && unpredicated(sve2, meaning, z(shift.size + 1, Zd), new Alternate(shift.size, Zn, T), shift.amount);
});

const highNarrow: Definer = (stem, opcode, meaning) =>
  define(bottomAndTop(stem), `01000101 size 1 Zm 011 ${opcode} T Zn Zd`, ({ size, T, Zd, Zn, Zm }) =>
    size === 0 ? RESERVED : unpredicated(sve2, meaning, new Alternate(size - 1, Zd, T), z(size, Zn), z(size, Zm)),
  );

highNarrow('addhn', '00', lane.addhn);
highNarrow('raddhn', '01', lane.raddhn);
highNarrow('subhn', '10', lane.subhn);
highNarrow('rsubhn', '11', lane.rsubhn);

const shiftNarrow: Definer = (stem, opcode, meaning) =>
  define(bottomAndTop(stem), `01000101 0 tsz:1 1 tsz:5 00 ${opcode} T Zn Zd`, ({ tsz, T, Zd, Zn }) => {
    const shift = decodeShift(tsz, 'right');
    return shift && unpredicated(sve2, meaning, new Alternate(shift.size, Zd, T), z(shift.size + 1, Zn), shift.amount);
  });

shiftNarrow('sqshrun', '000', signed(saturatingUnsigned(shr)));
shiftNarrow('sqrshrun', '001', signed(saturatingUnsigned(roundingShr)));
shiftNarrow('shrn', '010', unsigned(shr));
shiftNarrow('rshrn', '011', unsigned(roundingShr));
both(shiftNarrow, 'qshrn', '1 U 0', saturating(shr));
both(shiftNarrow, 'qrshrn', '1 U 1', saturating(roundingShr));

const extractNarrow: Definer = (stem, opcode, meaning) =>
  define(bottomAndTop(stem), `01000101 0 tsz:1 1 tsz:2 000 010 ${opcode} T Zn Zd`, ({ tsz, T, Zd, Zn }) => {
    const size = [1, 2, 4].indexOf(tsz);
    return size < 0 ? RESERVED : unpredicated(sve2, meaning, new Alternate(size, Zd, T), z(size + 1, Zn));
  });

both(extractNarrow, 'qxtn', '0 U', saturating(first));
extractNarrow('sqxtun', '10', signed(saturatingUnsigned(first)));

// Each even lane gets a sum, and the odd lane after it the carry.
define('op T: adclb adclt sbclb sbclt', '01000101 op sz 0 Zm 11010 T Zn Zda', ({ op, sz, T, Zda, Zn, Zm }) => {
  const [d, n, m] = zs(2 + sz, Zda, Zn, Zm);
  return sve2([d, n, m], () => {
    const addend = everyNth(op ? wrap(invert(n.value), n.esize) : n.value, 2, T);
    const sum = add(add(everyNth(d.value, 2, 0), addend), bitsOf(everyNth(m.value, 2, 1), 0));
    d.write(interleave(wrap(sum, d.esize), shr(sum, d.esize)));
  });
});
