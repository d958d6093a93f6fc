/** Arithmetic on two vectors that widens or narrows. */
import { add, mul, sub } from '../../ir/arithmetic.js';
import * as lane from '../meanings.js';
import { accumulating, type LaneOp, signed, unsigned } from '../meanings.js';
import { encodingClass, threeRegisters } from './shapes.js';

const body = (opcode: string): string => `1110 size 1 Rm ${opcode} 00`;
const long = encodingClass(body, 'long', threeRegisters);
const wide = encodingClass(body, 'wide', threeRegisters);
const narrow = encodingClass(body, 'narrow', threeRegisters);

function both(shape: typeof long, stem: string, opcode: string, op: LaneOp): void {
  shape(`s${stem}`, `0 ${opcode}`, 'bhs', signed(op));
  shape(`u${stem}`, `1 ${opcode}`, 'bhs', unsigned(op));
}

both(long, 'addl', '0000', add);
both(wide, 'addw', '0001', add);
both(long, 'subl', '0010', sub);
both(wide, 'subw', '0011', sub);
both(long, 'abal', '0101', accumulating(lane.absoluteDifference));
both(long, 'abdl', '0111', lane.absoluteDifference);
both(long, 'mlal', '1000', lane.multiplyAdd);
both(long, 'mlsl', '1010', lane.multiplySubtract);
both(long, 'mull', '1100', mul);
long('sqdmlal', '0 1001', 'hs hs', lane.sqdmlal);
long('sqdmlsl', '0 1011', 'hs hs', lane.sqdmlsl);
long('sqdmull', '0 1101', 'hs hs', lane.sqdmull);
long('pmull', '0 1110', 'b', lane.pmull);
narrow('addhn', '0 0100', 'bhs', lane.addhn);
narrow('raddhn', '1 0100', 'bhs', lane.raddhn);
narrow('subhn', '0 0110', 'bhs', lane.subhn);
narrow('rsubhn', '1 0110', 'bhs', lane.rsubhn);
