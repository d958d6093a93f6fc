/** Unpredicated arithmetic on lanes of one size. */
import { add, max, min, mul, sub } from '../../ir/arithmetic.js';
import { define } from '../definition.js';
import { type FormBuilder, RESERVED, sve, sve2 } from '../form.js';
import * as lane from '../meanings.js';
import { accumulating, highHalf, type Meaning, reversed, saturating, signed, unsigned } from '../meanings.js';
import { sizeIn, z } from '../operands.js';
import { immediate } from '../syntax/numbers.js';
import { Segmented, shiftedByte, sourceOf, unpredicated } from './shapes.js';

function vectors(mnemonic: string, pattern: string, build: FormBuilder, meaning: Meaning, sizes = 'bhsd'): void {
  define(mnemonic, pattern, ({ size, Zda, Zd = Zda, Zn, Zm }) =>
    sizeIn(sizes, size) ? unpredicated(build, meaning, z(size, Zd), z(size, Zn), z(size, Zm)) : RESERVED,
  );
}

function withImmediate(mnemonic: string, opc: string, meaning: Meaning): void {
  define(mnemonic, `00100101 size 100 ${opc} 11 sh imm:8 Zdn`, (f) => {
    const d = z(f.size, f.Zdn);
    return f.size === 0 && f.sh ? RESERVED : unpredicated(sve, meaning, d, d, shiftedByte(f, false));
  });
}

function addOrSubtract(mnemonic: string, opc: string, meaning: Meaning): void {
  vectors(mnemonic, `00000100 size 1 Zm 000 ${opc} Zn Zd`, sve, meaning);
  withImmediate(mnemonic, opc, meaning);
}

addOrSubtract('add', '000', unsigned(add));
addOrSubtract('sub', '001', unsigned(sub));
addOrSubtract('sqadd', '100', signed(saturating(add)));
addOrSubtract('uqadd', '101', unsigned(saturating(add)));
addOrSubtract('sqsub', '110', signed(saturating(sub)));
addOrSubtract('uqsub', '111', unsigned(saturating(sub)));
withImmediate('subr', '011', unsigned(reversed(sub)));

function withByte(mnemonic: string, opc: string, meaning: Meaning): void {
  define(mnemonic, `00100101 size ${opc} 110 imm:8 Zdn`, ({ size, imm, Zdn }) => {
    const d = z(size, Zdn);
    return unpredicated(sve, meaning, d, d, sourceOf(immediate(imm, { signed: meaning.signed })));
  });
}

withByte('smax', '101000', signed(max));
withByte('umax', '101001', unsigned(max));
withByte('smin', '101010', signed(min));
withByte('umin', '101011', unsigned(min));
withByte('mul', '110000', signed(mul));

vectors('mul', '00000100 size 1 Zm 011000 Zn Zd', sve2, unsigned(mul));
vectors('pmul', '00000100 size 1 Zm 011001 Zn Zd', sve2, lane.pmul, 'b');
vectors('smulh', '00000100 size 1 Zm 011010 Zn Zd', sve2, signed(highHalf(mul)));
vectors('umulh', '00000100 size 1 Zm 011011 Zn Zd', sve2, unsigned(highHalf(mul)));
vectors('sqdmulh', '00000100 size 1 Zm 011100 Zn Zd', sve2, lane.sqdmulh);
vectors('sqrdmulh', '00000100 size 1 Zm 011101 Zn Zd', sve2, lane.sqrdmulh);
vectors('sqrdmlah', '01000100 size 0 Zm 011100 Zn Zda', sve2, lane.sqrdmlah);
vectors('sqrdmlsh', '01000100 size 0 Zm 011101 Zn Zda', sve2, lane.sqrdmlsh);
vectors('saba', '01000101 size 0 Zm 111110 Zn Zda', sve2, signed(accumulating(lane.absoluteDifference)));
vectors('uaba', '01000101 size 0 Zm 111111 Zn Zda', sve2, unsigned(accumulating(lane.absoluteDifference)));

/** The narrower the lanes, the more bits the index takes from the size and from Zm. */
function indexed(mnemonic: string, tail: string, meaning: Meaning): void {
  ['0 index 1 index:2 Zm:3', '10 1 index:2 Zm:3', '11 1 index Zm:4'].forEach((head, smaller) => {
    const size = smaller + 1;
    define(mnemonic, `01000100 ${head} ${tail}`, ({ index, Zda, Zd = Zda, Zn, Zm }) =>
      unpredicated(sve2, meaning, z(size, Zd), z(size, Zn), new Segmented(z(size, Zm), index)),
    );
  });
}

indexed('mla', '000010 Zn Zda', unsigned(lane.multiplyAdd));
indexed('mls', '000011 Zn Zda', unsigned(lane.multiplySubtract));
indexed('sqrdmlah', '000100 Zn Zda', lane.sqrdmlah);
indexed('sqrdmlsh', '000101 Zn Zda', lane.sqrdmlsh);
indexed('sqdmulh', '111100 Zn Zd', lane.sqdmulh);
indexed('sqrdmulh', '111101 Zn Zd', lane.sqrdmulh);
indexed('mul', '111110 Zn Zd', unsigned(mul));
