/** Operations on one vector. */
import { abs, add, eq, ge, gt, invert, le, lt, neg, popcount, shl } from '../../ir/arithmetic.js';
import { reduce } from '../../ir/lanes.js';
import { alias, define, NEVER } from '../definition.js';
import { RESERVED, simd } from '../form.js';
import { asMask, fixedNumber } from '../lanewise.js';
import * as lane from '../meanings.js';
import { first, saturating, saturatingUnsigned, signed, unsigned } from '../meanings.js';
import { v } from '../operands.js';
import { reverseWithin } from '../permutes.js';
import { encodingClass, twoRegisters } from './shapes.js';

const body = (opcode: string): string => `1110 size 10000 ${opcode} 10`;
const same = encodingClass(body, 'same', twoRegisters);
const narrow = encodingClass(body, 'narrow', twoRegisters);
const againstZero = encodingClass(body, 'same', ({ size }) => ({ size, rest: () => [fixedNumber(0)] }));
const byLaneWidth = encodingClass(body, 'long', ({ size }) => ({ size, rest: () => [fixedNumber(8 << size)] }));
const addToDestination: lane.LaneOp = (a, _, type, old) => lane.addOpposite(old, a, type, old);

same('abs', '0 01011', 'bhsd d', signed(abs));
same('neg', '1 01011', 'bhsd d', signed(neg));
same('sqabs', '0 00111', 'bhsd bhsd', signed(saturating(abs)));
same('sqneg', '1 00111', 'bhsd bhsd', signed(saturating(neg)));
same('suqadd', '0 00011', 'bhsd bhsd', signed(saturating(addToDestination)));
same('usqadd', '1 00011', 'bhsd bhsd', unsigned(saturating(addToDestination)));
same('cls', '0 00100', 'bhs', lane.cls);
same('clz', '1 00100', 'bhs', lane.clz);
same('cnt', '0 00101', 'b', unsigned(popcount));
same('urecpe', '0 11100', 's', lane.urecpe);
same('ursqrte', '1 11100', 's', lane.ursqrte);
againstZero('cmgt', '0 01000', 'bhsd d', signed(asMask(gt)));
againstZero('cmge', '1 01000', 'bhsd d', signed(asMask(ge)));
againstZero('cmeq', '0 01001', 'bhsd d', signed(asMask(eq)));
againstZero('cmle', '1 01001', 'bhsd d', signed(asMask(le)));
againstZero('cmlt', '0 01010', 'bhsd d', signed(asMask(lt)));
narrow('xtn', '0 10010', 'bhs', unsigned(first));
narrow('sqxtn', '0 10100', 'bhs bhs', signed(saturating(first)));
narrow('uqxtn', '1 10100', 'bhs bhs', unsigned(saturating(first)));
narrow('sqxtun', '1 10010', 'bhs bhs', signed(saturatingUnsigned(first)));
byLaneWidth('shll', '1 10011', 'bhs', unsigned(shl));

define('op: mvn rbit', '0 Q 1 01110 0 op 10000 00101 10 Rn Rd', ({ Q, op, Rd, Rn }) => {
  const [d, n] = [v(0, Q, Rd), v(0, Q, Rn)];
  return simd([d, n], () => d.writeAs(32, op ? lane.reversePieces(n.as(32), 32, 8, 1) : invert(n.as(32))));
});
alias('not', '0 Q 1 01110 00 10000 00101 10 Rn Rd', ({ Q, Rd, Rn }) => ({
  operands: [v(0, Q, Rd), v(0, Q, Rn)],
  when: NEVER,
}));

define('op U: rev64 rev32 rev16 -', '0 Q U 01110 size 10000 0000 op 10 Rn Rd', ({ Q, U, op, size, Rd, Rn }) => {
  const group = (8 >> (op * 2 + U)) >> size;
  const [d, n] = [v(size, Q, Rd), v(size, Q, Rn)];
  return group < 2 ? RESERVED : simd([d, n], () => d.write(reverseWithin(n.value, group)));
});

define('A U: saddlp uaddlp sadalp uadalp', '0 Q U 01110 size 10000 00 A 10 10 Rn Rd', ({ Q, U, A, size, Rd, Rn }) => {
  if (size === 3) return RESERVED;
  const [d, n] = [v(size + 1, Q, Rd), v(size, Q, Rn)];
  return simd([d, n], () => d.write(add(A ? d.value : 0, reduce('add', n.read(!U), 2))));
});
