/** Multiplication, division and CRC. */
import { times } from '../../../runtime/bits.js';
import { add, mul, shr, sub, table, wrap, xor } from '../../ir/arithmetic.js';
import { alias, define } from '../definition.js';
import { base, needing, RESERVED } from '../form.js';
import { divide } from '../meanings.js';
import { gpr, gprs } from '../operands.js';

define('op: madd msub', 'sf 00 11011 000 Rm op Ra Rn Rd', ({ sf, op, Rd, Rn, Rm, Ra }) => {
  const [d, n, m, a] = gprs(sf, Rd, Rn, Rm, Ra);
  return base([d, n, m, a], () => d.write((op ? sub : add)(a.value, mul(n.value, m.value))));
});
alias('op: mul mneg', 'sf 00 11011 000 Rm op 11111 Rn Rd', ({ sf, Rd, Rn, Rm }) => ({
  operands: gprs(sf, Rd, Rn, Rm),
}));

define('U op: smaddl smsubl umaddl umsubl', '1 00 11011 U 01 Rm op Ra Rn Rd', ({ U, op, Rd, Rn, Rm, Ra }) => {
  const [[d, a], [n, m]] = [gprs(1, Rd, Ra), gprs(0, Rn, Rm)];
  return base([d, n, m, a], () => d.write((op ? sub : add)(a.value, mul(n.read(!U), m.read(!U)))));
});
alias('U op: smull smnegl umull umnegl', '1 00 11011 U 01 Rm op 11111 Rn Rd', ({ Rd, Rn, Rm }) => ({
  operands: [gpr(1, Rd), ...gprs(0, Rn, Rm)],
}));

define('U: smulh umulh', '1 00 11011 U 10 Rm 0 (11111) Rn Rd', ({ U, Rd, Rn, Rm }) => {
  const [d, n, m] = gprs(1, Rd, Rn, Rm);
  return base([d, n, m], () => d.write(shr(mul(n.read(!U), m.read(!U)), 64)));
});

define('S: udiv sdiv', 'sf 0 0 11010110 Rm 00001 S Rn Rd', ({ sf, S, Rd, Rn, Rm }) => {
  const [d, n, m] = gprs(sf, Rd, Rn, Rm);
  return base([d, n, m], () => d.write(divide(n.read(S === 1), m.read(S === 1))));
});

/** The bit-reversed polynomials of CRC-32 and CRC-32C. */
const POLYNOMIALS = [0xedb88320, 0x82f63b78];
const crcTables: number[][] = [];

/** The remainder that each byte leaves. */
function crcTable(kind: number): number[] {
  const shiftOut = (crc: number): number => ((crc >>> 1) ^ (crc & 1 ? POLYNOMIALS[kind] : 0)) >>> 0;
  return (crcTables[kind] ??= times(256, (byte) => times(8, Number).reduce(shiftOut, byte)));
}

const CRC_NAMES = 'op size: crc32b crc32h crc32w crc32x crc32cb crc32ch crc32cw crc32cx';
define(CRC_NAMES, 'sf 0 0 11010110 Rm 010 op size Rn Rd', ({ sf, op, size, Rd, Rn, Rm }) => {
  if (sf !== Number(size === 3)) return RESERVED;
  const [d, n, m] = [gpr(0, Rd), gpr(0, Rn), gpr(sf, Rm)];
  return needing('crc32', base)([d, n, m], () => {
    let crc = xor(n.value, wrap(m.value, 8 << size));
    for (let byte = 0; byte < 1 << size; byte++) crc = xor(shr(crc, 8), table(crcTable(op), wrap(crc, 8)));
    d.write(crc);
  });
});
