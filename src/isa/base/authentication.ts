/** Pointer authentication with the keys switched off: a pointer is neither signed nor checked. */
import { lowBits } from '../../../runtime/bits.js';
import { X } from '../../../runtime/layout.js';
import { and, bitsOf, or, select, xor } from '../../ir/arithmetic.js';
import { laneType, type Value } from '../../ir/value.js';
import { ADDRESS_BITS } from '../choices.js';
import { define } from '../definition.js';
import { base, needing } from '../form.js';
import { gpr, gprOrSp } from '../operands.js';
import { getSlot, load, setSlot, untagged } from '../state.js';
import { immediate } from '../syntax/numbers.js';
import { sequence } from '../syntax/syntax.js';
import { preIndexed, withOffset } from './addressing.js';
import { jump, LINK_REGISTER } from './branches.js';
import { hasFeatures } from './identification.js';

const pauth = needing('pauth', base);
const nothing = (): void => {};
const LINK = X + LINK_REGISTER * 8;

define('op D A: pacia pacib pacda pacdb autia autib autda autdb', '11011010 11000001 000 op D A Rn Rd', ({ Rd, Rn }) =>
  pauth([gpr(1, Rd), gprOrSp(1, Rn)], nothing),
);
define(
  'op D A: paciza pacizb pacdza pacdzb autiza autizb autdza autdzb',
  '11011010 11000001 001 op D A 11111 Rd',
  (f) => pauth([gpr(1, f.Rd)], nothing),
);

// No switch turns this key off, but the algorithm is the implementation's, and here every code is zero.
define('pacga', '10011010 110 Rm 001100 Rn Rd', ({ Rd, Rn, Rm }) => {
  const d = gpr(1, Rd);
  return pauth([d, gpr(1, Rn), gprOrSp(1, Rm)], () => d.write(0));
});

/** Copies bit 55 to the bits that could hold a code: those above the address, apart from a top byte that is ignored. */
function strip(pointer: Value): Value {
  const address = lowBits(ADDRESS_BITS);
  const kept = or(address, xor(pointer, untagged(pointer)));
  return select(bitsOf(pointer, 55), or(pointer, ~address), and(pointer, kept));
}

define('D: xpaci xpacd', '11011010 11000001 01000 D 11111 Rd', ({ Rd }) => {
  const d = gpr(1, Rd);
  return pauth([d], () => d.write(strip(d.value)));
});

// It is a hint, and so does nothing without the feature.
define('xpaclri', '11010101 00000011 0010 0000111 11111', () =>
  base([], () => setSlot(LINK, select(hasFeatures('pauth'), strip(getSlot(LINK)), getSlot(LINK)))),
);

const BRANCH = { branches: true };

define('op A: braaz brabz blraaz blrabz', '1101011 000 op 11111 00001 A Rn 11111', ({ op, Rn }) => {
  const n = gpr(1, Rn);
  return pauth([n], () => jump(n.value, op === 1), BRANCH);
});
define('op A: braa brab blraa blrab', '1101011 100 op 11111 00001 A Rn Rm', ({ op, Rn, Rm }) => {
  const n = gpr(1, Rn);
  return pauth([n, gprOrSp(1, Rm)], () => jump(n.value, op === 1), BRANCH);
});
define('A: retaa retab', '1101011 0010 11111 00001 A 11111 11111', () =>
  pauth([], () => jump(getSlot(LINK), false), BRANCH),
);

define('A: ldraa ldrab', '11111000 A imm 1 imm:9 op 1 Rn Rt', ({ op, imm, Rn, Rt }) => {
  const [t, offset] = [gpr(1, Rt), immediate(imm, { signed: true, scale: 8 })];
  const plain = withOffset(Rn, imm, offset);
  const mode = op ? preIndexed(Rn, offset) : plain;
  // Unlike other loads, these leave out an offset of zero before the exclamation mark too.
  return pauth([t, op ? sequence(plain.syntax, '!') : plain.syntax], () => {
    t.write(load(mode.address(), laneType(64, false)));
    mode.writeBack?.();
  });
});
