/** Arithmetic on two vectors with lanes of one size. */
import { add, and, eq, ge, gt, max, min, mul, ne, or, shr, sub, wrap, xor } from '../../ir/arithmetic.js';
import { concat, reduce } from '../../ir/lanes.js';
import type { Combiner, Value } from '../../ir/value.js';
import { alias, define } from '../definition.js';
import { needing, RESERVED, simd } from '../form.js';
import { asMask } from '../lanewise.js';
import * as lane from '../meanings.js';
import { accumulating, halving, type LaneOp, roundingShr, saturating, signed, unsigned } from '../meanings.js';
import { v } from '../operands.js';
import { tie } from '../pattern.js';
import { encodingClass, threeRegisters } from './shapes.js';

const same = encodingClass((opcode) => `1110 size 1 Rm ${opcode} 1`, 'same', threeRegisters);

/** The signed and the unsigned version of an instruction, which differ in `U`. */
function both(names: string, opcode: string, sizes: string, op: LaneOp): void {
  const [signedName, unsignedName] = names.split(' ');
  same(signedName, `0 ${opcode}`, sizes, signed(op));
  same(unsignedName, `1 ${opcode}`, sizes, unsigned(op));
}

/** The amount is the signed low byte of each lane. */
function shifting(shiftRight: typeof shr, saturates: boolean): LaneOp {
  return (a, b, type, old) => lane.shiftingBy(shiftRight, saturates)(a, wrap(b, 8, true), type, old);
}

both('shadd uhadd', '00000', 'bhs', halving(add));
both('sqadd uqadd', '00001', 'bhsd bhsd', saturating(add));
both('srhadd urhadd', '00010', 'bhs', halving(add, 1));
both('shsub uhsub', '00100', 'bhs', halving(sub));
both('sqsub uqsub', '00101', 'bhsd bhsd', saturating(sub));
both('cmgt cmhi', '00110', 'bhsd d', asMask(gt));
both('cmge cmhs', '00111', 'bhsd d', asMask(ge));
both('sshl ushl', '01000', 'bhsd d', shifting(shr, false));
both('sqshl uqshl', '01001', 'bhsd bhsd', shifting(shr, true));
both('srshl urshl', '01010', 'bhsd d', shifting(roundingShr, false));
both('sqrshl uqrshl', '01011', 'bhsd bhsd', shifting(roundingShr, true));
both('smax umax', '01100', 'bhs', max);
both('smin umin', '01101', 'bhs', min);
both('sabd uabd', '01110', 'bhs', lane.absoluteDifference);
both('saba uaba', '01111', 'bhs', accumulating(lane.absoluteDifference));
same('add', '0 10000', 'bhsd d', unsigned(add));
same('sub', '1 10000', 'bhsd d', unsigned(sub));
same('cmtst', '0 10001', 'bhsd d', unsigned(asMask((a, b) => ne(and(a, b), 0))));
same('cmeq', '1 10001', 'bhsd d', unsigned(asMask(eq)));
same('mla', '0 10010', 'bhs', unsigned(lane.multiplyAdd));
same('mls', '1 10010', 'bhs', unsigned(lane.multiplySubtract));
same('mul', '0 10011', 'bhs', unsigned(mul));
same('pmul', '1 10011', 'b', lane.pmul);
same('sqdmulh', '0 10110', 'hs hs', lane.sqdmulh);
same('sqrdmulh', '1 10110', 'hs hs', lane.sqrdmulh);

const rdm = encodingClass((opcode) => `1110 size 0 Rm 1 ${opcode} 1`, 'same', threeRegisters, needing('rdm', simd));
rdm('sqrdmlah', '1 0000', 'hs hs', lane.sqrdmlah);
rdm('sqrdmlsh', '1 0001', 'hs hs', lane.sqrdmlsh);

function pairwise(names: string, opcode: string, combiner: Combiner): void {
  define(names, `0 Q U 01110 size 1 Rm ${opcode} 1 Rn Rd`, ({ Q, U, size, Rd, Rn, Rm }) => {
    if (size === 3 && (combiner !== 'add' || !Q)) return RESERVED;
    const [d, n, m] = [Rd, Rn, Rm].map((field) => v(size, Q, field));
    return simd([d, n, m], () => d.write(reduce(combiner, concat(n.read(!U), m.read(!U)), 2)));
  });
}

pairwise('U: smaxp umaxp', '10100', 'max');
pairwise('U: sminp uminp', '10101', 'min');
pairwise('U: addp -', '10111', 'add');

/** Bitwise operations do not care for lanes, so they take whichever are cheapest. */
function bitwise(mnemonic: string, bits: string, op: (n: Value, m: Value, d: Value) => Value): void {
  define(mnemonic, `0 Q ${bits[0]} 01110 ${bits.slice(2)} 1 Rm 00011 1 Rn Rd`, ({ Q, Rd, Rn, Rm }) => {
    const [d, n, m] = [Rd, Rn, Rm].map((field) => v(0, Q, field));
    return simd([d, n, m], () => d.writeAs(32, op(n.as(32), m.as(32), d.as(32))));
  });
}

bitwise('and', '0 00', and);
bitwise('bic', '0 01', lane.andNot);
bitwise('orr', '0 10', or);
bitwise('orn', '0 11', lane.orNot);
bitwise('eor', '1 00', xor);
bitwise('bsl', '1 01', (n, m, d) => lane.bitSelect(d, n, m));
bitwise('bit', '1 10', (n, m, d) => lane.bitSelect(m, n, d));
bitwise('bif', '1 11', (n, m, d) => lane.bitSelect(m, d, n));
alias('mov', '0 Q 0 01110 10 1 Rm 00011 1 Rn Rd', ({ Q, Rd, Rn, Rm }) => ({
  operands: [v(0, Q, Rd), v(0, Q, tie(Rn, Rm))],
  when: (word) => Rn.of(word) === Rm.of(word),
}));
