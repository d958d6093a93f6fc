/** Multiplications of a vector by one lane of another. */
import { mul } from '../../ir/arithmetic.js';
import { needing, simd } from '../form.js';
import * as lane from '../meanings.js';
import { signed, unsigned } from '../meanings.js';
import { byElement, encodingClass } from './shapes.js';

const body = (opcode: string): string => `1111 size L M Rm:4 ${opcode} H 0`;
const same = encodingClass(body, 'same', byElement);
const long = encodingClass(body, 'long', byElement);
const rdm = encodingClass(body, 'same', byElement, needing('rdm', simd));

same('mul', '0 1000', 'hs', unsigned(mul));
same('mla', '1 0000', 'hs', unsigned(lane.multiplyAdd));
same('mls', '1 0100', 'hs', unsigned(lane.multiplySubtract));
same('sqdmulh', '0 1100', 'hs hs', lane.sqdmulh);
same('sqrdmulh', '0 1101', 'hs hs', lane.sqrdmulh);
rdm('sqrdmlah', '1 1101', 'hs hs', lane.sqrdmlah);
rdm('sqrdmlsh', '1 1111', 'hs hs', lane.sqrdmlsh);
long('smull', '0 1010', 'hs', signed(mul));
long('umull', '1 1010', 'hs', unsigned(mul));
long('smlal', '0 0010', 'hs', signed(lane.multiplyAdd));
long('umlal', '1 0010', 'hs', unsigned(lane.multiplyAdd));
long('smlsl', '0 0110', 'hs', signed(lane.multiplySubtract));
long('umlsl', '1 0110', 'hs', unsigned(lane.multiplySubtract));
long('sqdmull', '0 1011', 'hs hs', lane.sqdmull);
long('sqdmlal', '0 0011', 'hs hs', lane.sqdmlal);
long('sqdmlsl', '0 0111', 'hs hs', lane.sqdmlsl);
