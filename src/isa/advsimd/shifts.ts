/** Shifts by an immediate. */
import { shl, shr } from '../../ir/arithmetic.js';
import { alias } from '../definition.js';
import { RESERVED } from '../form.js';
import { decodeShift } from '../lanewise.js';
import * as lane from '../meanings.js';
import { accumulating, roundingShr, saturating, saturatingUnsigned, signed, unsigned } from '../meanings.js';
import { v } from '../operands.js';
import { encodingClass, type Shape } from './shapes.js';

function shiftClass(shape: Shape, direction: 'left' | 'right'): ReturnType<typeof encodingClass> {
  return encodingClass(
    (opcode) => `11110 immh immb ${opcode} 1`,
    shape,
    ({ immh, immb }) => {
      const shift = decodeShift((immh << 3) | immb, direction);
      return shift && { size: shift.size, rest: () => [shift.amount] };
    },
  );
}

const right = shiftClass('same', 'right');
const left = shiftClass('same', 'left');
const narrow = shiftClass('narrow', 'right');
const long = shiftClass('long', 'left');

right('sshr', '0 00000', 'bhsd d', signed(shr));
right('ushr', '1 00000', 'bhsd d', unsigned(shr));
right('ssra', '0 00010', 'bhsd d', signed(accumulating(shr)));
right('usra', '1 00010', 'bhsd d', unsigned(accumulating(shr)));
right('srshr', '0 00100', 'bhsd d', signed(roundingShr));
right('urshr', '1 00100', 'bhsd d', unsigned(roundingShr));
right('srsra', '0 00110', 'bhsd d', signed(accumulating(roundingShr)));
right('ursra', '1 00110', 'bhsd d', unsigned(accumulating(roundingShr)));
right('sri', '1 01000', 'bhsd d', unsigned(lane.shiftRightInsert));
left('shl', '0 01010', 'bhsd d', unsigned(shl));
left('sli', '1 01010', 'bhsd d', unsigned(lane.shiftLeftInsert));
left('sqshlu', '1 01100', 'bhsd bhsd', signed(saturatingUnsigned(shl)));
left('sqshl', '0 01110', 'bhsd bhsd', signed(saturating(shl)));
left('uqshl', '1 01110', 'bhsd bhsd', unsigned(saturating(shl)));
narrow('shrn', '0 10000', 'bhs', unsigned(shr));
narrow('rshrn', '0 10001', 'bhs', unsigned(roundingShr));
narrow('sqshrun', '1 10000', 'bhs bhs', signed(saturatingUnsigned(shr)));
narrow('sqrshrun', '1 10001', 'bhs bhs', signed(saturatingUnsigned(roundingShr)));
narrow('sqshrn', '0 10010', 'bhs bhs', signed(saturating(shr)));
narrow('uqshrn', '1 10010', 'bhs bhs', unsigned(saturating(shr)));
narrow('sqrshrn', '0 10011', 'bhs bhs', signed(saturating(roundingShr)));
narrow('uqrshrn', '1 10011', 'bhs bhs', unsigned(saturating(roundingShr)));
long('sshll', '0 10100', 'bhs', signed(shl));
long('ushll', '1 10100', 'bhs', unsigned(shl));

alias('U Q: sxtl sxtl2 uxtl uxtl2', '0 Q U 011110 immh 000 10100 1 Rn Rd', ({ Q, immh, Rd, Rn }) => {
  const size = [1, 2, 4].indexOf(immh);
  return size < 0 ? RESERVED : { operands: [v(size + 1, 1, Rd), v(size, Q, Rn)] };
});
