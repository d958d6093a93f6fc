/** The rounds and the message expansion of SM3 (GB/T 32905). The first word of each half of the state is its top lane. */
import { add, xor } from '../../ir/arithmetic.js';
import { constant } from '../../ir/constants.js';
import type { Value } from '../../ir/value.js';
import { Element } from '../advsimd/shapes.js';
import { define } from '../definition.js';
import { bitSelect } from '../meanings.js';
import { v, vLanes } from '../operands.js';
import { majority, parity, rol, sm4, wordsOf, writeWords } from './shapes.js';

const p0 = (word: Value): Value => parity(word, rol(word, 9), rol(word, 17));
const p1 = (word: Value): Value => parity(word, rol(word, 15), rol(word, 23));

define('sm3ss1', '11001110 010 Rm 0 Ra Rn Rd', ({ Rd, Rn, Rm, Ra }) => {
  const [d, ...sources] = [Rd, Rn, Rm, Ra].map((field) => v(2, 1, field));
  return sm4([d, ...sources], () => {
    const [a, e, t] = sources.map((register) => wordsOf(register, 32)[3]);
    writeWords(d, [constant(0), constant(0), constant(0), rol(add(add(rol(a, 12), e), t), 7)]);
  });
});

define('part op: sm3tt1a sm3tt1b sm3tt2a sm3tt2b', '11001110 010 Rm 10 index:2 part op Rn Rd', (f) => {
  const [state, n, m] = [v(2, 1, f.Rd), v(2, 1, f.Rn), new Element(vLanes(2, f.Rm), f.index)];
  const mix = f.op ? (f.part ? bitSelect : majority) : parity;
  return sm4([state, n, m], () => {
    const [[d, c, b, a], ss1] = [wordsOf(state, 32), wordsOf(n, 32)[3]];
    const sum = add(add(d, m.read()), mix(a, b, c));
    const first = f.part ? p0(add(sum, ss1)) : add(sum, xor(ss1, rol(a, 12)));
    writeWords(state, [c, rol(b, f.part ? 19 : 9), a, first]);
  });
});

define('sm3partw1', '11001110 011 Rm 110000 Rn Rd', ({ Rd, Rn, Rm }) => {
  const [d, n, m] = [Rd, Rn, Rm].map((field) => v(2, 1, field));
  return sm4([d, n, m], () => {
    const [oldest, older, recent] = [d, n, m].map((register) => wordsOf(register, 32));
    // The last word depends on the first.
    for (let i = 0; i < 4; i++) recent.push(p1(parity(oldest[i], older[i], rol(recent[i + 1], 15))));
    writeWords(d, recent.slice(4));
  });
});

define('sm3partw2', '11001110 011 Rm 110001 Rn Rd', ({ Rd, Rn, Rm }) => {
  const [d, n, m] = [Rd, Rn, Rm].map((field) => v(2, 1, field));
  return sm4([d, n, m], () => {
    const [partial, newer, older] = [d, n, m].map((register) => wordsOf(register, 32));
    const terms = newer.map((word, i) => xor(word, rol(older[i], 7)));
    const words = partial.map((word, i) => xor(word, terms[i]));
    writeWords(d, words.with(3, xor(words[3], p1(rol(terms[0], 15)))));
  });
});
