/** The forms of FMOV, which only move bits. */
import { concat } from '../../ir/lanes.js';
import type { Value } from '../../ir/value.js';
import { alias, define, NEVER } from '../definition.js';
import { type Form, RESERVED, simd, sve } from '../form.js';
import { first } from '../meanings.js';
import { governing, gpr, Indexed, scalar, v, vLanes, z } from '../operands.js';
import type { Fields } from '../pattern.js';
import { sequence } from '../syntax/syntax.js';
import { floatImmediate, ZERO } from './immediates.js';
import { defineScalar, lanewise, simdAt } from './shapes.js';

defineScalar('fmov', '00011110 ftype 1 000000 10000 Rn Rd', (size, { Rd, Rn }) =>
  lanewise(simdAt(size), first, scalar(size, Rd), scalar(size, Rn)),
);

defineScalar('fmov', 'sf 0011110 ftype 1 00 11 op 000000 Rn Rd', (size, { sf, op, Rd, Rn }) => {
  if (size !== 1 && size !== 2 + sf) return RESERVED;
  const [d, n] = op ? [scalar(size, Rd), gpr(sf, Rn)] : [gpr(sf, Rd), scalar(size, Rn)];
  return simdAt(size)([d, n], () => d.write(n.value));
});

define('fmov', '1 0011110 10 1 01 11 op 000000 Rn Rd', ({ op, Rd, Rn }) => {
  const [vector, x] = op ? [vLanes(3, Rd), gpr(1, Rn)] : [vLanes(3, Rn), gpr(1, Rd)];
  const top = new Indexed(vector, sequence('1'));
  const half = (index: number): Value => vector.readLanes(vector.type(false), 1, index);
  return op ? simd([top, x], () => vector.write(concat(half(0), x.value))) : simd([x, top], () => x.write(half(1)));
});

defineScalar('fmov', '00011110 ftype 1 imm:8 100 00000 Rd', (size, { imm, Rd }) =>
  lanewise(simdAt(size), first, scalar(size, Rd), floatImmediate(imm, size)),
);

define('fmov', '0 Q op 0111100000 imm:3 1111 sz 1 imm:5 Rd', ({ Q, op, sz, imm, Rd }) => {
  const size = 2 + op - sz;
  return op && (sz || !Q) ? RESERVED : lanewise(simdAt(size), first, v(size, Q, Rd), floatImmediate(imm, size));
});

/** An SVE broadcast, which is always printed as `fmov`. Zero is not among its numbers, so that is an integer move. */
function broadcast(ownName: string, pattern: string, ofZero: string, build: (f: Fields) => Form): void {
  define('fmov', pattern, (f) => (f.size ? build(f) : RESERVED));
  alias(ownName, pattern, (f) => (f.size ? { operands: build(f).operands, when: NEVER } : RESERVED));
  alias('fmov', ofZero, (f) => (f.size ? { operands: build(f).operands.with(-1, ZERO), when: NEVER } : RESERVED));
}

broadcast('fdup', '00100101 size 111 00 1 11 0 imm:8 Zd', '00100101 size 111 00 0 11 0 00000000 Zd', (f) =>
  lanewise(sve, first, z(f.size, f.Zd), floatImmediate(f.imm, f.size)),
);

broadcast('fcpy', '00000101 size 01 Pg:4 110 imm:8 Zd', '00000101 size 01 Pg:4 010 00000000 Zd', (f) => {
  const [d, g, number] = [z(f.size, f.Zd), governing(f.size, f.Pg, 'm'), floatImmediate(f.imm, f.size)];
  return sve([d, g, number], () => g.govern(d, number.read(false)));
});
