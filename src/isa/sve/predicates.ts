/** Operations on predicates, which are scalars with a bit for each byte of a vector. */
import { and, bitLength, eq, gt, invert, ne, neg, not, ones, or, select, sub, xor } from '../../ir/arithmetic.js';
import type { Input } from '../../ir/constants.js';
import { nzcv } from '../../ir/flags.js';
import { pack, slice, unpack } from '../../ir/lanes.js';
import type { Value } from '../../ir/value.js';
import { alias, define } from '../definition.js';
import { RESERVED, sve } from '../form.js';
import { andNot, bitSelect, orNot } from '../meanings.js';
import { governing, p, type Predicate, ps } from '../operands.js';
import { type Field, tie } from '../pattern.js';
import { reverseWithin, shuffle, shuffles } from '../permutes.js';
import { readFfr, setFlags, writeFfr } from '../state.js';

const lowestBit = (bits: Input): Value => and(bits, neg(bits));

/** The highest active bit is set exactly if the set ones make a larger number than the clear ones. */
const lastActive = (mask: Input, bits: Input): Value => gt(and(mask, bits), andNot(mask, bits));

/** Arm's PredTest. */
function testPredicate(mask: Input, bits: Input): void {
  setFlags(nzcv(ne(and(bits, lowestBit(mask)), 0), eq(and(bits, mask), 0), not(lastActive(mask, bits)), 0));
}

/** Writes a predicate, and with a mask also sets the flags by testing it. */
export function setPredicate(d: Predicate, bits: Input, mask?: Input | false): void {
  d.write(bits);
  if (mask !== undefined && mask !== false) testPredicate(mask, bits);
}

const logical = (op: string, S: string, o2: string, o3: string): string =>
  `00100101 ${op} ${S} 00 Pm 01 Pg:4 ${o2} Pn ${o3} Pd`;

function logic(mnemonic: string, [op, o2, o3]: string, combine: (n: Value, m: Value) => Value): void {
  define(`S: ${mnemonic} ${mnemonic}s`, logical(op, 'S', o2, o3), ({ S, Pd, Pg, Pn, Pm }) => {
    const [[d, n, m], g] = [ps(0, Pd, Pn, Pm), governing(0, Pg, 'z')];
    return sve([d, g, n, m], () => setPredicate(d, and(combine(n.raw, m.raw), g.raw), S === 1 && g.raw));
  });
}

logic('and', '000', and);
logic('bic', '001', andNot);
logic('eor', '010', xor);
logic('orr', '100', or);
logic('orn', '101', orNot);
logic('nor', '110', (n, m) => invert(or(n, m)));
logic('nand', '111', (n, m) => invert(and(n, m)));

define('sel', logical('0', '0', '1', '1'), ({ Pd, Pg, Pn, Pm }) => {
  const [[d, n, m], g] = [ps(0, Pd, Pn, Pm), governing(0, Pg)];
  return sve([d, g, n, m], () => d.write(bitSelect(g.raw, n.raw, m.raw)));
});

const alike =
  (first: Field, ...others: Field[]) =>
  (word: number): boolean =>
    others.every((other) => other.of(word) === first.of(word));

alias('S: mov movs', logical('0', 'S', '0', '0'), ({ Pd, Pg, Pn, Pm }) => ({
  operands: [p(0, Pd), governing(0, Pg, 'z'), p(0, tie(Pn, Pm))],
  when: alike(Pn, Pm),
}));
alias('S: not nots', logical('0', 'S', '1', '0'), ({ Pd, Pg, Pn, Pm }) => ({
  operands: [p(0, Pd), governing(0, tie(Pg, Pm), 'z'), p(0, Pn)],
  when: alike(Pg, Pm),
}));
alias('S: mov movs', logical('1', 'S', '0', '0'), ({ Pd, Pg, Pn, Pm }) => ({
  operands: ps(0, Pd, tie(Pn, Pm, Pg)),
  when: alike(Pn, Pm, Pg),
}));
alias('mov', logical('0', '0', '1', '1'), ({ Pd, Pg, Pn, Pm }) => ({
  operands: [p(0, tie(Pd, Pm)), governing(0, Pg, 'm'), p(0, Pn)],
  when: alike(Pd, Pm),
}));

/** The active bits up to the first that is set, with it or `before` it. */
function untilBreak(mask: Value, bits: Value, before: number): Value {
  const breaks = and(mask, bits);
  return and(mask, (before ? andNot : xor)(sub(breaks, 1), breaks));
}

define('op S: brka brkas brkb brkbs', '00100101 op S 010000 01 Pg:4 0 Pn merge Pd', ({ op, S, merge, Pd, Pg, Pn }) => {
  if (S && merge) return RESERVED;
  const [[d, n], g] = [ps(0, Pd, Pn), governing(0, Pg, merge ? 'm' : 'z')];
  return sve([d, g, n], () =>
    setPredicate(d, or(untilBreak(g.raw, n.raw, op), merge ? andNot(d.raw, g.raw) : 0), S === 1 && g.raw),
  );
});

define('op S: brkpa brkpas brkpb brkpbs', '00100101 0 S 00 Pm 11 Pg:4 0 Pn op Pd', ({ op, S, Pd, Pg, Pn, Pm }) => {
  const [[d, n, m], g] = [ps(0, Pd, Pn, Pm), governing(0, Pg, 'z')];
  return sve([d, g, n, m], () =>
    setPredicate(d, select(lastActive(g.raw, n.raw), untilBreak(g.raw, m.raw, op), 0), S === 1 && g.raw),
  );
});

define('S: brkn brkns', '00100101 0 S 011000 01 Pg:4 0 Pn 0 Pdn', ({ S, Pdn, Pg, Pn }) => {
  const [[d, n], g] = [ps(0, Pdn, Pn), governing(0, Pg, 'z')];
  return sve([d, g, n, d], () => setPredicate(d, select(lastActive(g.raw, n.raw), d.raw, 0), S === 1 && d.everyLane));
});

define('ptest', '00100101 01 010000 11 Pg:4 0 Pn 0 0000', ({ Pg, Pn }) => {
  const [g, n] = [governing(0, Pg), p(0, Pn)];
  return sve([g, n], () => testPredicate(g.raw, n.raw));
});

define('pfalse', '00100101 00 011000 1110010 0000 0 Pd', ({ Pd }) => {
  const d = p(0, Pd);
  return sve([d], () => d.write(0));
});

define('pfirst', '00100101 01 011000 1100000 Pg:4 0 Pdn', ({ Pg, Pdn }) => {
  const [d, g] = [p(0, Pdn), governing(0, Pg)];
  return sve([d, g, d], () => setPredicate(d, or(d.raw, lowestBit(g.raw)), g.raw));
});

define('pnext', '00100101 size 011001 1100010 Pg:4 0 Pdn', ({ size, Pg, Pdn }) => {
  const [d, g] = [p(size, Pdn), governing(size, Pg)];
  return sve([d, g, d], () => setPredicate(d, lowestBit(andNot(g.bits, ones(bitLength(d.bits)))), g.bits));
});

define('rdffr', '00100101 00 011001 1111000 0000 0 Pd', ({ Pd }) => {
  const d = p(0, Pd);
  return sve([d], () => d.write(readFfr()));
});

define('S: rdffr rdffrs', '00100101 0 S 011000 1111000 Pg:4 0 Pd', ({ S, Pg, Pd }) => {
  const [d, g] = [p(0, Pd), governing(0, Pg, 'z')];
  return sve([d, g], () => setPredicate(d, and(readFfr(), g.raw), S === 1 && g.raw));
});

define('wrffr', '00100101 00 101000 1001000 Pn 00000', ({ Pn }) => {
  const n = p(0, Pn);
  return sve([n], () => writeFfr(n.raw));
});

define('setffr', '00100101 00 101100 1001000 0000 00000', () => sve([], () => writeFfr(-1)));

// Permutations move whole elements, with the bits between lanes.

const eachBit = (n: Predicate): Value => unpack(n.raw, n.lanes * n.stride, 1);

const NAMES = 'opc part: zip1 zip2 uzp1 uzp2 trn1 trn2 - -';
define(NAMES, '00000101 size 10 Pm 010 opc part 0 Pn 0 Pd', ({ size, opc, part, Pd, Pn, Pm }) => {
  const [d, n, m] = ps(size, Pd, Pn, Pm);
  const kind = [shuffles.zip, shuffles.uzp, shuffles.trn][opc];
  return sve([d, n, m], () => d.write(pack(shuffle(kind, part, eachBit(n), eachBit(m), d.stride), 1)));
});

define('rev', '00000101 size 110100 0100000 Pn 0 Pd', ({ size, Pd, Pn }) => {
  const [d, n] = ps(size, Pd, Pn);
  return sve([d, n], () => d.write(pack(reverseWithin(eachBit(n), n.lanes, n.stride), 1)));
});

define('part: punpklo punpkhi', '00000101 0011000 part 0100000 Pn 0 Pd', ({ part, Pd, Pn }) => {
  const [d, n] = [p(1, Pd), p(0, Pn)];
  return sve([d, n], () => d.write(d.pack(slice(eachBit(n), part * d.lanes, d.lanes))));
});
