/** Moves and logic with an immediate that is expanded from eight bits. */
import { times } from '../../../runtime/bits.js';
import { invert, or, shl } from '../../ir/arithmetic.js';
import { define } from '../definition.js';
import { type Form, simd } from '../form.js';
import { andNot } from '../meanings.js';
import { scalar, v } from '../operands.js';
import type { Fields } from '../pattern.js';
import { encoded, HEX, immediate } from '../syntax/numbers.js';
import { unspoken } from '../syntax/syntax.js';

const pattern = (cmode: string): string => `0 Q op 0111100000 imm:3 ${cmode} 0 1 imm:5 Rd`;

function shifted({ Q, op, S, imm, Rd }: Fields, size: number, amount: number, fill: 'lsl' | 'msl'): Form {
  const [d, byte] = [v(size, Q, Rd), immediate(imm, { format: HEX, lane: size === 0 ? 8 : undefined })];
  return simd([d, byte, amount ? `${fill} #${amount}` : unspoken('lsl #0')], () => {
    const value = or(shl(byte.value, amount), fill === 'msl' ? 2 ** amount - 1 : 0);
    d.write(S ? (op ? andNot : or)(d.value, value) : op ? invert(value) : value);
  });
}

define('op S: movi orr mvni bic', pattern('0 shift S'), (f) => shifted(f, 2, f.shift * 8, 'lsl'));
define('op S: movi orr mvni bic', pattern('10 sh S'), (f) => shifted(f, 1, f.sh * 8, 'lsl'));
define('op: movi mvni', pattern('110 sh'), (f) => shifted(f, 2, 8 + f.sh * 8, 'msl'));

const bytesFromBits = (bits: number): bigint =>
  times(8, (i) => ((bits >> i) & 1 ? 0xffn << BigInt(i * 8) : 0n)).reduce((a, b) => a | b);

define('movi', pattern('1110'), (f) => {
  if (!f.op) return shifted(f, 0, 0, 'lsl');
  const d = f.Q ? v(3, 1, f.Rd) : scalar(3, f.Rd);
  const mask = encoded(f.imm, bytesFromBits, { expected: 'a number whose bytes are each 0x00 or 0xff', format: HEX });
  return simd([d, mask], () => d.write(mask.value));
});
