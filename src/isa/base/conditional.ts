/** Conditional selects and compares, and direct changes to the flags. */
import { add, and, bitsOf, eq, invert, not, or, select, wrap, xor } from '../../ir/arithmetic.js';
import { Condition, flagsOf, nzcv } from '../../ir/flags.js';
import type { Value } from '../../ir/value.js';
import { alias, define } from '../definition.js';
import { base, needing, RESERVED } from '../form.js';
import { bitSelect, rotateRight } from '../meanings.js';
import { gpr, gprs } from '../operands.js';
import { tie } from '../pattern.js';
import { conditionHolds, getFlags, setFlags } from '../state.js';
import { conditionName } from '../syntax/conditions.js';
import { HEX, immediate } from '../syntax/numbers.js';

define('op S: csel csinc csinv csneg', 'sf op 0 11010100 Rm cond 0 S Rn Rd', ({ sf, op, S, cond, Rd, Rn, Rm }) => {
  const [d, n, m] = gprs(sf, Rd, Rn, Rm);
  return base([d, n, m, conditionName(cond)], () =>
    d.write(select(conditionHolds(cond), n.value, add(op ? invert(m.value) : m.value, S))),
  );
});
alias('op S: - cset csetm -', 'sf op 0 11010100 11111 cond 0 S 11111 Rd', ({ sf, cond, Rd }) =>
  cond >= Condition.AL ? RESERVED : { operands: [gpr(sf, Rd), conditionName(cond ^ 1)] },
);
alias('op S: - cinc cinv cneg', 'sf op 0 11010100 Rm cond 0 S Rn Rd', ({ sf, cond, Rd, Rn, Rm }) =>
  cond >= Condition.AL
    ? RESERVED
    : {
        operands: [...gprs(sf, Rd, tie(Rn, Rm)), conditionName(cond ^ 1)],
        when: (word) => Rn.of(word) === Rm.of(word),
      },
);

define('op: ccmn ccmp', 'sf op 1 11010010 Rm cond mode:1 0 Rn 0 nzcv', ({ sf, op, mode, cond, Rn, Rm, nzcv }) => {
  const [n, m] = [gpr(sf, Rn), mode ? immediate(Rm, { format: HEX }) : gpr(sf, Rm)];
  const otherwise = immediate(nzcv, { format: HEX });
  return base([n, m, otherwise, conditionName(cond)], () =>
    setFlags(select(conditionHolds(cond), flagsOf(op === 1, n.bits, n.value, m.value), otherwise.value)),
  );
});

const flagm = needing('flagm', base);

function changeFlags(mnemonic: string, op2: string, change: (n: Value, z: Value, c: Value, v: Value) => Value): void {
  const { MI, EQ, CS, VS } = Condition;
  define(mnemonic, `1101010100000 000 0100 0000 ${op2} 11111`, () =>
    flagm([], () => setFlags(change(conditionHolds(MI), conditionHolds(EQ), conditionHolds(CS), conditionHolds(VS)))),
  );
}

changeFlags('cfinv', '000', (n, z, c, v) => nzcv(n, z, not(c), v));
changeFlags('xaflag', '001', (_, z, c) => nzcv(not(or(c, z)), and(z, c), or(c, z), and(not(c), z)));
changeFlags('axflag', '010', (_, z, c, v) => nzcv(0, or(z, v), and(c, not(v)), 0));

define('rmif', '10111010000 amount 00001 Rn 0 nzcv', ({ amount, Rn, nzcv }) => {
  const [n, rotation, mask] = [gpr(1, Rn), immediate(amount), immediate(nzcv)];
  return flagm([n, rotation, mask], () =>
    setFlags(bitSelect(mask.value, rotateRight(n.value, rotation.value, 64), getFlags())),
  );
});

define('sz: setf8 setf16', '00111010000 000000 sz 0010 Rn 01101', ({ sz, Rn }) => {
  const [n, bits] = [gpr(0, Rn), 8 << sz];
  return flagm([n], () => {
    const sign = bitsOf(n.value, bits - 1);
    setFlags(nzcv(sign, eq(wrap(n.value, bits), 0), conditionHolds(Condition.CS), xor(sign, bitsOf(n.value, bits))));
  });
});
