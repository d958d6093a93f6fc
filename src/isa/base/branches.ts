import { add, and, eq, ne, shl } from '../../ir/arithmetic.js';
import { X } from '../../../runtime/layout.js';
import type { Value } from '../../ir/value.js';
import { define } from '../definition.js';
import { base } from '../form.js';
import { gpr } from '../operands.js';
import { branchTo, conditionHolds, pc, setSlot, untagged } from '../state.js';
import { CONDITIONS } from '../syntax/conditions.js';
import { immediate, label } from '../syntax/numbers.js';
import { either, optional } from '../syntax/syntax.js';

export const LINK_REGISTER = 30;
const BRANCH = { branches: true };

const link = (): void => setSlot(X + LINK_REGISTER * 8, add(pc(), 4));

define('op: b bl', 'op 00101 imm:26', ({ op, imm }) => {
  const target = label(imm);
  const run = (): void => {
    if (op) link();
    branchTo(target.value);
  };
  return base([target], run, BRANCH);
});

define(`cond: ${CONDITIONS.map((name) => `b.${name}`).join(' ')}`, '01010100 imm:19 0 cond', ({ imm, cond }) => {
  const target = label(imm);
  return base([target], () => branchTo(target.value, conditionHolds(cond)), BRANCH);
});

define('op: cbz cbnz', 'sf 011010 op imm:19 Rt', ({ sf, op, imm, Rt }) => {
  const [t, target] = [gpr(sf, Rt), label(imm)];
  return base([t, target], () => branchTo(target.value, (op ? ne : eq)(t.value, 0)), BRANCH);
});

define('op: tbz tbnz', 'sf 011011 op amount:5 imm:14 Rt', ({ sf, op, amount, imm, Rt }) => {
  const [t, bit, target] = [gpr(sf, Rt), immediate(amount, { bias: sf * 32 }), label(imm)];
  const run = (): void => branchTo(target.value, (op ? ne : eq)(and(t.value, shl(1, bit.value)), 0));
  return base([either(t, gpr(1, Rt)), bit, target], run, BRANCH);
});

export function jump(pointer: Value, links: boolean): void {
  if (links) link();
  branchTo(untagged(pointer));
}

define('opc: br blr ret -', '1101011 00 opc 11111 000000 Rn 00000', ({ opc, Rn }) => {
  const n = gpr(1, Rn);
  return base([opc === 2 ? optional(n, Rn, LINK_REGISTER) : n], () => jump(n.value, opc === 1), BRANCH);
});
