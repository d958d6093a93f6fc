/** The rounds and the message schedule of SHA-1 (FIPS 180-4). */
import { add, xor } from '../../ir/arithmetic.js';
import { concat, slice } from '../../ir/lanes.js';
import { define } from '../definition.js';
import { bitSelect } from '../meanings.js';
import { scalar, v } from '../operands.js';
import { majority, parity, rol, sha2, wordsOf, writeWords } from './shapes.js';

define('opc: sha1c sha1p sha1m -', '01011110 000 Rm 00 opc 00 Rn Rd', ({ opc, Rd, Rn, Rm }) => {
  const [state, fifth, schedule] = [scalar(4, Rd), scalar(2, Rn), v(2, 1, Rm)];
  const mix = [bitSelect, parity, majority][opc];
  return sha2([state, fifth, schedule], () => {
    let [a, b, c, d, e] = [...wordsOf(state, 32), fifth.value];
    for (const word of wordsOf(schedule, 32))
      [a, b, c, d, e] = [add(add(add(e, word), mix(b, c, d)), rol(a, 5)), a, rol(b, 30), c, d];
    writeWords(state, [a, b, c, d]);
  });
});

define('sha1h', '01011110 00101000 000010 Rn Rd', ({ Rd, Rn }) => {
  const [d, n] = [scalar(2, Rd), scalar(2, Rn)];
  return sha2([d, n], () => d.write(rol(n.value, 30)));
});

define('sha1su0', '01011110 000 Rm 001100 Rn Rd', ({ Rd, Rn, Rm }) => {
  const [d, n, m] = [Rd, Rn, Rm].map((field) => v(2, 1, field));
  return sha2([d, n, m], () => d.write(parity(slice(concat(d.value, n.value), 2, 4), d.value, m.value)));
});

define('sha1su1', '01011110 00101000 000110 Rn Rd', ({ Rd, Rn }) => {
  const [d, n] = [v(2, 1, Rd), v(2, 1, Rn)];
  return sha2([d, n], () => {
    const schedule = wordsOf(n, 32);
    // The last word depends on the first.
    for (const sum of wordsOf(d, 32)) schedule.push(rol(xor(sum, schedule.at(-3)!), 1));
    writeWords(d, schedule.slice(4));
  });
});
