/** Comparisons that give a predicate: of vectors, and of loop counters. */
import {
  abs,
  add,
  and,
  eq,
  ge,
  gt,
  le,
  lt,
  max,
  min,
  mul,
  ne,
  not,
  ones,
  or,
  select,
  shr,
  sub,
  wrap,
} from '../../ir/arithmetic.js';
import { Condition, nzcv } from '../../ir/flags.js';
import { repeatLanes } from '../../ir/lanes.js';
import { laneType, type Value } from '../../ir/value.js';
import { alias, define, NEVER } from '../definition.js';
import { RESERVED, sve, sve2 } from '../form.js';
import type { Source } from '../lanewise.js';
import { andNot } from '../meanings.js';
import { governing, gprs, p, type Predicate, z } from '../operands.js';
import type { Fields } from '../pattern.js';
import { conditionHolds, setFlags } from '../state.js';
import { immediate } from '../syntax/numbers.js';
import { setPredicate } from './predicates.js';
import { sourceOf } from './shapes.js';

const TESTS = { eq, ne, ge, gt, lt, le, hs: ge, hi: gt, lo: lt, ls: le };
type Test = keyof typeof TESTS;

const isSigned = (test: Test): boolean => !['hs', 'hi', 'lo', 'ls'].includes(test);

/** Defines two comparisons that differ in bit 4. */
function compare(tests: [Test, Test], head: string, second: (f: Fields) => Source | undefined): void {
  define(`op: cmp${tests[0]} cmp${tests[1]}`, `${head} Pg Zn op Pd`, (f) => {
    const [d, g, n, m, test] = [p(f.size, f.Pd), governing(f.size, f.Pg, 'z'), z(f.size, f.Zn), second(f), tests[f.op]];
    if (!m) return RESERVED;
    return sve([d, g, n, m], () => {
      const [a, b] = [n.read(isSigned(test)), m.read(isSigned(test))];
      const holds = TESTS[test](a, b.lanes === 1 ? b : repeatLanes(b, a.lanes / b.lanes));
      setPredicate(d, d.pack(and(g.active, holds)), g.bits);
    });
  });
}

const vector = ({ size, Zm }: Fields): Source => z(size, Zm);
const wide = ({ size, Zm }: Fields): Source | undefined => (size === 3 ? RESERVED : z(3, Zm));
const signedImmediate = ({ imm }: Fields): Source => sourceOf(immediate(imm, { signed: true }));
const unsignedImmediate = ({ imm }: Fields): Source => sourceOf(immediate(imm));

compare(['hs', 'hi'], '00100100 size 0 Zm 000', vector);
compare(['ge', 'gt'], '00100100 size 0 Zm 100', vector);
compare(['eq', 'ne'], '00100100 size 0 Zm 101', vector);
compare(['eq', 'ne'], '00100100 size 0 Zm 001', wide);
compare(['ge', 'gt'], '00100100 size 0 Zm 010', wide);
compare(['lt', 'le'], '00100100 size 0 Zm 011', wide);
compare(['hs', 'hi'], '00100100 size 0 Zm 110', wide);
compare(['lo', 'ls'], '00100100 size 0 Zm 111', wide);
compare(['hs', 'hi'], '00100100 size 1 imm:7 0', unsignedImmediate);
compare(['lo', 'ls'], '00100100 size 1 imm:7 1', unsignedImmediate);
compare(['ge', 'gt'], '00100101 size 0 imm:5 000', signedImmediate);
compare(['lt', 'le'], '00100101 size 0 imm:5 001', signedImmediate);
compare(['eq', 'ne'], '00100101 size 0 imm:5 100', signedImmediate);

alias('S op: cmpls cmplo cmple cmplt', '00100100 size 0 Zm S 00 Pg Zn op Pd', ({ size, Pd, Pg, Zn, Zm }) => ({
  operands: [p(size, Pd), governing(size, Pg, 'z'), z(size, Zm), z(size, Zn)],
  when: NEVER,
}));

/** Makes the first or the last `count` lanes true, and tests the result. */
function setLanes(d: Predicate, count: Value, fromFirst: boolean): void {
  const [none, all] = [eq(count, 0), eq(count, d.lanes)];
  if (fromFirst) d.write(and(ones(mul(count, d.stride)), d.everyLane));
  else d.write(andNot(d.everyLane, ones(mul(sub(d.lanes, count), d.stride))));
  setFlags(fromFirst ? nzcv(not(none), none, not(all), 0) : nzcv(all, none, none, 0));
}

const WHILES = 'U D op: whilege whilegt whilelt whilele whilehs whilehi whilelo whilels';
define(WHILES, '00100101 size 1 Rm 000 sf U D Rn op Pd', ({ size, sf, U, D: upward, op, Pd, Rn, Rm }) => {
  const [d, [n, m]] = [p(size, Pd), gprs(sf, Rn, Rm)];
  const inclusive = upward === op;
  return (upward ? sve : sve2)([d, n, m], () => {
    const limit = m.read(!U);
    const [low, high] = upward ? [n.read(!U), limit] : [limit, n.read(!U)];
    const distance = wrap(sub(high, low), n.bits);
    if (!inclusive) return setLanes(d, select(lt(low, high), min(distance, d.lanes), 0), upward === 1);
    // The counter wraps, so it never gets past a limit at the end of its range.
    const endless = eq(limit, laneType(n.bits, !U)[upward ? 'max' : 'min']);
    const count = select(le(low, high), add(min(distance, d.lanes - 1), 1), 0);
    setLanes(d, select(endless, d.lanes, count), upward === 1);
  });
});

define('op: whilewr whilerw', '00100101 size 1 Rm 001100 Rn op Pd', ({ size, op, Pd, Rn, Rm }) => {
  const [d, [n, m]] = [p(size, Pd), gprs(1, Rn, Rm)];
  return sve2([d, n, m], () => {
    const bytes = sub(m.value, n.value);
    const apart = shr(op ? abs(bytes) : max(bytes, 0), size);
    setLanes(d, select(eq(apart, 0), d.lanes, min(apart, d.lanes)), true);
  });
});

define('op: ctermeq ctermne', '00100101 1 sf 1 Rm 001000 Rn op 0000', ({ sf, op, Rn, Rm }) => {
  const [n, m] = gprs(sf, Rn, Rm);
  return sve([n, m], () => {
    const [ends, carry] = [(op ? ne : eq)(n.value, m.value), conditionHolds(Condition.CS)];
    setFlags(nzcv(ends, conditionHolds(Condition.EQ), carry, not(or(ends, carry))));
  });
});
