/** Reductions and histograms. */
import { times } from '../../../runtime/bits.js';
import { add, and, eq, ge, or, select, xor } from '../../ir/arithmetic.js';
import { laneNumbers, laneOf, permute, reduce } from '../../ir/lanes.js';
import { type Combiner, laneType, type Value } from '../../ir/value.js';
import { define } from '../definition.js';
import { RESERVED, sve, sve2 } from '../form.js';
import { governing, p, scalar, z, zs } from '../operands.js';
import { setPredicate } from './predicates.js';

function reduction(mnemonic: string, opc: string, combiner: Combiner, signed = false): void {
  define(mnemonic, `00000100 size 0 ${opc} 001 Pg Zn Rd`, ({ size, Pg, Zn, Rd }) => {
    if (combiner === 'add' && signed && size === 3) return RESERVED;
    const [d, g, n] = [scalar(combiner === 'add' ? 3 : size, Rd), governing(size, Pg), z(size, Zn)];
    const { min, max } = laneType(n.esize, signed);
    const neutral = combiner === 'max' ? min : combiner === 'min' || combiner === 'and' ? max : 0;
    return sve([d, g, n], () => d.write(reduce(combiner, select(g.active, n.read(signed), neutral))));
  });
}

reduction('saddv', '00000', 'add', true);
reduction('uaddv', '00001', 'add');
reduction('smaxv', '01000', 'max', true);
reduction('umaxv', '01001', 'max');
reduction('sminv', '01010', 'min', true);
reduction('uminv', '01011', 'min');
reduction('orv', '11000', 'or');
reduction('eorv', '11001', 'xor');
reduction('andv', '11010', 'and');

/** For each lane of a segment in turn, whether each lane of `a` equals that lane of `b` in its own segment. */
function segmentMatches(a: Value, b: Value, esize: number): Value[] {
  const perSegment = 128 / esize;
  return times(perSegment, (k) =>
    eq(
      a,
      permute([b], b.lanes, (i) => i - (i % perSegment) + k),
    ),
  );
}

define('op: match nmatch', '01000101 0 sz 1 Zm 100 Pg Zn op Pd', ({ sz, op, Pd, Pg, Zn, Zm }) => {
  const [d, g, [n, m]] = [p(sz, Pd), governing(sz, Pg, 'z'), zs(sz, Zn, Zm)];
  return sve2([d, g, n, m], () => {
    const found = segmentMatches(n.value, m.value, n.esize).reduce(or);
    setPredicate(d, d.pack(and(g.active, xor(found, op))), g.bits);
  });
});

define('histseg', '01000101 00 1 Zm 101000 Zn Zd', ({ Zd, Zn, Zm }) => {
  const [d, n, m] = zs(0, Zd, Zn, Zm);
  return sve2([d, n, m], () => d.write(segmentMatches(n.value, m.value, 8).reduce(add)));
});

define('histcnt', '01000101 1 sz 1 Zm 110 Pg Zn Zd', ({ sz, Pg, Zd, Zn, Zm }) => {
  const [g, [d, n, m]] = [governing(2 + sz, Pg, 'z'), zs(2 + sz, Zd, Zn, Zm)];
  return sve2([d, g, n, m], () => {
    const [a, b, lanes] = [n.value, m.value, laneNumbers(n.lanes)];
    // A lane of `b` counts from its own lane up, or nowhere if it is not active.
    const firsts = select(g.active, lanes, n.lanes);
    const counts = (k: number): Value => and(eq(a, laneOf(b, k)), ge(lanes, laneOf(firsts, k)));
    g.govern(d, times(n.lanes, counts).reduce(add));
  });
});
