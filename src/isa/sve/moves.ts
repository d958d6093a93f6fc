/** Broadcasts, copies and selects, and MOVPRFX. */
import { select, wrap } from '../../ir/arithmetic.js';
import { permute } from '../../ir/lanes.js';
import { alias, define, defineMove } from '../definition.js';
import { RESERVED, sve } from '../form.js';
import { governing, gprOrSp, Indexed, scalar, z, zs, zWhole } from '../operands.js';
import { tie } from '../pattern.js';
import { BARE, immediate } from '../syntax/numbers.js';
import { shiftedByte } from './shapes.js';

define('movprfx', '00000100 00 1 00000 101111 Zn Zd', ({ Zd, Zn }) => {
  const [d, n] = [zWhole(Zd), zWhole(Zn)];
  return sve([d, n], () => d.write(n.value));
});

define('movprfx', '00000100 size 010 00 merge 001 Pg Zn Zd', ({ size, merge, Pg, Zd, Zn }) => {
  const [[d, n], g] = [zs(size, Zd, Zn), governing(size, Pg, merge ? 'm' : 'z')];
  return sve([d, g, n], () => g.govern(d, n.value), { prefixable: false });
});

define('sel', '00000101 size 1 Zm 11 Pg:4 Zn Zd', ({ size, Pg, Zd, Zn, Zm }) => {
  const [[d, n, m], g] = [zs(size, Zd, Zn, Zm), governing(size, Pg)];
  return sve([d, g, n, m], () => d.write(select(g.active, n.value, m.value)));
});
alias('mov', '00000101 size 1 Zm 11 Pg:4 Zn Zd', ({ size, Pg, Zd, Zn, Zm }) => ({
  operands: [z(size, tie(Zd, Zm)), governing(size, Pg, 'm'), z(size, Zn)],
  when: (word) => Zd.of(word) === Zm.of(word),
}));

defineMove('dup', '00100101 size 111 00 0 11 sh imm:8 Zd', (f) => {
  const [d, number] = [z(f.size, f.Zd), shiftedByte(f, true)];
  return f.size === 0 && f.sh ? RESERVED : sve([d, number], () => d.write(number.read(true)));
});

defineMove('dup', '00000101 size 1 00000 001110 Rn Zd', ({ size, Rn, Zd }) => {
  const [d, n] = [z(size, Zd), gprOrSp(size === 3, Rn)];
  return sve([d, n], () => d.write(n.value));
});

// The lowest set bit of tsz gives the size, and the bits above it are the index.
['index:4 1', 'index:3 10', 'index:2 100', 'index 1000', '10000'].forEach((tsz, size) => {
  const pattern = `00000101 index:2 1 ${tsz} 001000 Zn Zd`;
  defineMove('dup', pattern, ({ index, Zd, Zn }) => {
    const [d, n] = zs(size, Zd, Zn);
    const bits = Math.min(d.esize, 64);
    const span = d.esize / bits;
    return sve([d, new Indexed(n, immediate(index, { format: BARE }))], () => {
      const [source, first] = [n.as(bits), index.pinned * span];
      d.writeAs(
        bits,
        permute([source], source.lanes, (i) => (first + span <= source.lanes ? first + (i % span) : -1)),
      );
    });
  });
  const ofFirstLane = pattern.replace(/index(?::(\d))?/g, (_, width = 1) => '0'.repeat(Number(width)));
  alias('mov', ofFirstLane, ({ Zd, Zn }) => ({ operands: [z(size, Zd), scalar(size, Zn)] }));
});

defineMove('cpy', '00000101 size 01 Pg:4 0 merge sh imm:8 Zd', (f) => {
  if (f.size === 0 && f.sh) return RESERVED;
  const [d, g, number] = [z(f.size, f.Zd), governing(f.size, f.Pg, f.merge ? 'm' : 'z'), shiftedByte(f, true)];
  return sve([d, g, number], () => g.govern(d, number.read(true), true), { prefixable: true });
});

defineMove('cpy', '00000101 size 10 V 000 10 op Pg Rn Zd', ({ size, V, op, Pg, Rn, Zd }) => {
  if (V !== op) return RESERVED;
  const [d, g, n] = [z(size, Zd), governing(size, Pg, 'm'), op ? gprOrSp(size === 3, Rn) : scalar(size, Rn)];
  return sve([d, g, n], () => g.govern(d, wrap(n.value, d.esize)));
});
