/** The steps of the Keccak permutation (FIPS 202). SVE2's EOR3, BCAX and XAR need no extension, and are with its own. */
import { xor } from '../../ir/arithmetic.js';
import { define } from '../definition.js';
import { unpredicated } from '../sve/shapes.js';
import { andNot, rotateRight, unsigned } from '../meanings.js';
import { v, z } from '../operands.js';
import { immediate } from '../syntax/numbers.js';
import { rol, sha3, sve2Sha3 } from './shapes.js';

define('op: eor3 bcax', '11001110 00 op Rm 0 Ra Rn Rd', ({ op, Rd, Rn, Rm, Ra }) => {
  const [d, n, m, a] = [Rd, Rn, Rm, Ra].map((field) => v(0, 1, field));
  return sha3([d, n, m, a], () => d.writeAs(64, xor(n.as(64), (op ? andNot : xor)(m.as(64), a.as(64)))));
});

define('xar', '11001110 100 Rm amount Rn Rd', ({ amount, Rd, Rn, Rm }) => {
  const [d, n, m] = [Rd, Rn, Rm].map((field) => v(3, 1, field));
  const count = immediate(amount);
  return sha3([d, n, m, count], () => d.write(rotateRight(xor(n.value, m.value), count.value, 64)));
});

const rax1 = unsigned((a, b) => xor(a, rol(b, 1, 64)));

define('rax1', '11001110 011 Rm 100011 Rn Rd', ({ Rd, Rn, Rm }) =>
  unpredicated(sha3, rax1, v(3, 1, Rd), v(3, 1, Rn), v(3, 1, Rm)),
);
define('rax1', '01000101 001 Zm 111101 Zn Zd', ({ Zd, Zn, Zm }) =>
  unpredicated(sve2Sha3, rax1, z(3, Zd), z(3, Zn), z(3, Zm)),
);
