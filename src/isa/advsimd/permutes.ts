/** Copies, permutations and table lookups. */
import { lt, select } from '../../ir/arithmetic.js';
import { concat, lookup, slice } from '../../ir/lanes.js';
import { define, defineMove } from '../definition.js';
import { type Form, RESERVED, simd } from '../form.js';
import { gpr, scalar, v, VectorList, vLanes } from '../operands.js';
import type { Fields } from '../pattern.js';
import { shuffle, shuffles } from '../permutes.js';
import { immediate } from '../syntax/numbers.js';
import { Element } from './shapes.js';

const NAMES = 'opc part: - - uzp1 uzp2 trn1 trn2 zip1 zip2';
define(NAMES, '0 Q 001110 size 0 Rm 0 part opc 10 Rn Rd', ({ Q, size, opc, part, Rd, Rn, Rm }) => {
  if (size === 3 && !Q) return RESERVED;
  const [d, n, m] = [Rd, Rn, Rm].map((field) => v(size, Q, field));
  const kind = [shuffles.uzp, shuffles.trn, shuffles.zip][opc - 1];
  return simd([d, n, m], () => d.write(shuffle(kind, part, n.value, m.value)));
});

define('ext', '0 Q 101110 000 Rm 0 index:4 0 Rn Rd', ({ Q, index, Rd, Rn, Rm }) => {
  const [d, n, m] = [Rd, Rn, Rm].map((field) => v(0, Q, field));
  return simd([d, n, m, immediate(index, { below: 8 << Q })], () =>
    d.write(slice(concat(n.value, m.value), index.pinned, d.lanes)),
  );
});

define('op: tbl tbx', '0 Q 001110 000 Rm 0 len op 00 Rn Rd', ({ Q, len, op, Rd, Rn, Rm }) => {
  const [d, tables, m] = [v(0, Q, Rd), new VectorList(v(0, 1, Rn), len + 1), v(0, Q, Rm)];
  return simd([d, tables, m], () => {
    const bytes = concat(...tables.registers.map(({ value }) => value));
    const found = lookup(bytes, m.value);
    d.write(op ? select(lt(m.value, bytes.lanes), found, d.value) : found);
  });
});

for (const size of [0, 1, 2, 3]) {
  // The lowest set bit of imm5 gives the size, and the bits above it an index.
  const marker = (1 << size).toString(2);
  const indexed = `index:${4 - size} ${marker}`;
  const ignored = (count: number): string => (count > 0 ? `(${'0'.repeat(count)}) ` : '');
  const source = ({ Rn, index }: Fields): Element => new Element(vLanes(size, Rn), index);
  const target = ({ Rd, index }: Fields): Element => new Element(vLanes(size, Rd), index);

  define('dup', `0 Q 0 01110000 ${indexed} 0 0000 1 Rn Rd`, (f) => {
    const [d, n] = [v(size, f.Q, f.Rd), source(f)];
    return size === 3 && !f.Q ? RESERVED : simd([d, n], () => d.write(n.read()));
  });
  define('dup', `0 Q 0 01110000 ${ignored(4 - size)}${marker} 0 0001 1 Rn Rd`, ({ Q, Rd, Rn }) => {
    const [d, n] = [v(size, Q, Rd), gpr(size === 3, Rn)];
    return size === 3 && !Q ? RESERVED : simd([d, n], () => d.write(n.value));
  });
  defineMove('dup', `01 0 11110000 ${indexed} 0 0000 1 Rn Rd`, (f) => {
    const [d, n] = [scalar(size, f.Rd), source(f)];
    return simd([d, n], () => d.write(n.read()));
  });

  const toGeneral = (f: Fields, sf: number, signed: boolean): Form => {
    const [d, n] = [gpr(sf, f.Rd), source(f)];
    return simd([d, n], () => d.write(n.read(signed)));
  };
  const SMOV = `0 Q 0 01110000 ${indexed} 0 0101 1 Rn Rd`;
  if (size < 3) define('smov', SMOV, (f) => (size < 2 + f.Q ? toGeneral(f, f.Q, true) : RESERVED));
  const UMOV = `0 ${size === 3 ? 1 : 0} 0 01110000 ${indexed} 0 0111 1 Rn Rd`;
  if (size < 2) define('umov', UMOV, (f) => toGeneral(f, 0, false));
  else defineMove('umov', UMOV, (f) => toGeneral(f, size - 2, false));

  defineMove('ins', `01 0 01110000 ${indexed} 0 0011 1 Rn Rd`, (f) => {
    const [d, n] = [target(f), gpr(size === 3, f.Rn)];
    return simd([d, n], () => d.write(n.value));
  });
  defineMove('ins', `01 1 01110000 ${indexed} 0 imm:${4 - size} ${ignored(size)}1 Rn Rd`, (f) => {
    const [d, n] = [target(f), source({ ...f, index: f.imm })];
    return simd([d, n], () => d.write(n.read()));
  });
}
