/** Permutations of whole vectors, and extraction of single lanes. */
import { add, and, bitLength, eq, lt, max, ne, neg, not, or, select, shr, sub, wrap } from '../../ir/arithmetic.js';
import { concat, laneNumbers, lookup, permute, slice } from '../../ir/lanes.js';
import type { Value } from '../../ir/value.js';
import { define } from '../definition.js';
import { type Form, needing, RESERVED, sve, sve2 } from '../form.js';
import { type General, governing, gpr, type Predicate, scalar, type Vector, VectorList, z, zs } from '../operands.js';
import type { Fields } from '../pattern.js';
import { reverseWithin, shuffle, shuffles } from '../permutes.js';
import { immediate } from '../syntax/numbers.js';
import type { Syntax } from '../syntax/syntax.js';

const { zip, uzp, trn } = shuffles;

define('opc part: zip1 zip2 uzp1 uzp2 trn1 trn2 - -', '00000101 size 1 Zm 011 opc part Zn Zd', (f) => {
  const [d, n, m] = zs(f.size, f.Zd, f.Zn, f.Zm);
  return sve([d, n, m], () => d.write(shuffle([zip, uzp, trn][f.opc], f.part, n.value, m.value)));
});

define('opc part: zip1 zip2 uzp1 uzp2 - - trn1 trn2', '00000101 101 Zm 000 opc part Zn Zd', (f) => {
  const [d, n, m] = zs(4, f.Zd, f.Zn, f.Zm);
  const run = (): void => d.writeAs(64, shuffle([zip, uzp, trn, trn][f.opc], f.part, n.as(64), m.as(64), 2));
  return needing('f64mm', sve)([d, n, m], run, { minimumLength: 256 });
});

define('rev', '00000101 size 111000 001110 Zn Zd', ({ size, Zd, Zn }) => {
  const [d, n] = zs(size, Zd, Zn);
  return sve([d, n], () => d.write(reverseWithin(n.value, n.lanes)));
});

define(
  'U part: sunpklo sunpkhi uunpklo uunpkhi',
  '00000101 size 1100 U part 001110 Zn Zd',
  ({ size, U, part, Zd, Zn }) => {
    if (size === 0) return RESERVED;
    const [d, n] = [z(size, Zd), z(size - 1, Zn)];
    return sve([d, n], () => d.write(slice(n.read(!U), part * d.lanes, d.lanes)));
  },
);

define('insr', '00000101 size 1 V 0100 001110 Rm Zdn', ({ size, V, Rm, Zdn }) => {
  const [d, m] = [z(size, Zdn), V ? scalar(size, Rm) : gpr(size === 3, Rm)];
  return sve([d, m], () => d.write(slice(concat(wrap(m.value, d.esize), d.value), 0, d.lanes)));
});

/** The two sources of EXT and SPLICE: the destination and another, or in SVE2 a pair of consecutive registers. */
function twoSources(
  size: number,
  { Zdn, Zd, Zn, Zm }: Fields,
): { d: Vector; sources: readonly Vector[]; written: Syntax[] } {
  if (Zdn) return { d: z(size, Zdn), sources: zs(size, Zdn, Zm), written: zs(size, Zdn, Zm) };
  const pair = new VectorList(z(size, Zn), 2);
  return { d: z(size, Zd), sources: pair.registers, written: [pair] };
}

const joined = (sources: readonly Vector[]): Value => concat(...sources.map(({ value }) => value));

/** How many lanes there are up to and including the last one whose bit is set. */
const lanesThrough = (g: Predicate, bits: Value): Value => shr(add(bitLength(bits), g.stride - 1), Math.log2(g.stride));

for (const [op, registers, build] of [
  [0, 'Zm Zdn', sve],
  [1, 'Zn Zd', sve2],
] as const) {
  define('ext', `00000101 0 ${op} 1 imm:5 000 imm:3 ${registers}`, (f) => {
    const { d, sources, written } = twoSources(0, f);
    return build([d, ...written, immediate(f.imm)], () =>
      d.write(slice(joined(sources), f.imm.pinned < d.lanes ? f.imm.pinned : 0, d.lanes)),
    );
  });

  define('splice', `00000101 size 10110 ${op} 100 Pg ${registers}`, (f) => {
    const [{ d, sources, written }, g] = [twoSources(f.size, f), governing(f.size, f.Pg)];
    return build([d, g, ...written], () => {
      const first = max(sub(lanesThrough(g, and(g.bits, neg(g.bits))), 1), 0);
      const [length, i] = [sub(lanesThrough(g, g.bits), first), laneNumbers(d.lanes)];
      d.write(lookup(joined(sources), add(i, select(lt(i, length), first, sub(d.lanes, length)))));
    });
  });
}

define('opc: - - tbl tbx', '00000101 size 1 Zm 0010 opc Zn Zd', ({ size, opc, Zd, Zn, Zm }) => {
  const [d, n, m] = zs(size, Zd, Zn, Zm);
  const pair = new VectorList(n, 2);
  if (opc === 2) return sve2([d, pair, m], () => d.write(lookup(joined(pair.registers), m.value)));
  return sve2([d, n, m], () => d.write(select(lt(m.value, n.lanes), lookup(n.value, m.value), d.value)));
});

define('tbl', '00000101 size 1 Zm 001100 Zn Zd', ({ size, Zd, Zn, Zm }) => {
  const [d, n, m] = zs(size, Zd, Zn, Zm);
  return sve([d, new VectorList(n, 1), m], () => d.write(lookup(n.value, m.value)));
});

/** Lanes moved toward lane 0, or away from it if `by` is negative, with zeros coming in. */
const moved = (value: Value, by: number): Value =>
  permute([value], value.lanes, (i) => (i + by < value.lanes ? i + by : -1));

// Each active lane moves down by the number of inactive lanes before it, in one round for each bit of that number.
define('compact', '00000101 1 sz 100001 100 Pg Zn Zd', ({ sz, Pg, Zd, Zn }) => {
  const [[d, n], g] = [zs(2 + sz, Zd, Zn), governing(2 + sz, Pg)];
  return sve([d, g, n], () => {
    const { active } = g;
    let gaps = not(active);
    for (let span = 1; span < n.lanes; span *= 2) gaps = add(gaps, moved(gaps, -span));
    let [data, distance] = [select(active, n.value, 0), select(active, gaps, 0)];
    for (let span = 1; span < n.lanes; span *= 2) {
      const moves = ne(and(distance, span), 0);
      [data, distance] = [data, distance].map((x) => or(select(moves, 0, x), moved(select(moves, x, 0), span)));
    }
    d.write(data);
  });
});

/** The last active lane if `before`, else the one after it. Both wrap around. */
function lastLane(source: Vector, g: Predicate, before: number): Value {
  const through = lanesThrough(g, g.bits);
  const index = before
    ? select(eq(through, 0), g.lanes - 1, max(sub(through, 1), 0))
    : select(eq(through, g.lanes), 0, through);
  return lookup(source.value, index);
}

function last({ size, op, Pg, Zn }: Fields, d: General | Vector): Form {
  const [g, n] = [governing(size, Pg), z(size, Zn)];
  return sve([d, g, n], () => d.write(lastLane(n, g, op)));
}

function conditionalLast({ size, op, Pg, Zm }: Fields, d: General | Vector): Form {
  const [g, m] = [governing(size, Pg), z(size, Zm)];
  return sve([d, g, d, m], () => d.write(select(eq(g.bits, 0), wrap(d.value, m.esize), lastLane(m, g, op))));
}

define('op: lasta lastb', '00000101 size 10000 op 101 Pg Zn Rd', (f) => last(f, gpr(f.size === 3, f.Rd)));
define('op: lasta lastb', '00000101 size 10001 op 100 Pg Zn Rd', (f) => last(f, scalar(f.size, f.Rd)));
define('op: clasta clastb', '00000101 size 11000 op 101 Pg Zm Rdn', (f) =>
  conditionalLast(f, gpr(f.size === 3, f.Rdn)),
);
define('op: clasta clastb', '00000101 size 10101 op 100 Pg Zm Rdn', (f) => conditionalLast(f, scalar(f.size, f.Rdn)));
define('op: clasta clastb', '00000101 size 10100 op 100 Pg Zm Zdn', (f) => conditionalLast(f, z(f.size, f.Zdn)));
