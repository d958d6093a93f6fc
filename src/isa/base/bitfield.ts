/** Bit-field moves, shifts, and reversing and counting bits. */
import { add, and, lt, neg, ones, or, select, shl, shr, sub, wrap } from '../../ir/arithmetic.js';
import { isConstant, type Value } from '../../ir/value.js';
import { alias, define, NEVER } from '../definition.js';
import { base, RESERVED, type Spelling } from '../form.js';
import { bitSelect, leadingSignBits, leadingZeros, reversePieces } from '../meanings.js';
import { gpr, gprs } from '../operands.js';
import { type Fields, join, tie } from '../pattern.js';
import { encoded, immediate } from '../syntax/numbers.js';
import type { Syntax } from '../syntax/syntax.js';
import { shiftRegister } from './operands.js';

/** The bits of a register up to and including bit `top`, as a signed number. */
function signExtend(value: Value, top: Value, bits: number): Value {
  if (isConstant(top)) return wrap(value, Number(top.min) + 1, true);
  const spare = sub(bits - 1, top);
  return shr(wrap(shl(value, spare), bits, true), spare);
}

define('opc: sbfm bfm ubfm -', 'sf opc 100110 N immr imms Rn Rd', ({ sf, opc, N, immr, imms, Rn, Rd }) => {
  if (N !== sf) return RESERVED;
  const [d, n] = gprs(sf, Rd, Rn);
  return base([d, n, immediate(immr, { below: d.bits }), immediate(imms, { below: d.bits })], () => {
    const [r, s] = [wrap(immr.value, 5 + sf), wrap(imms.value, 5 + sf)];
    const [down, up] = [select(lt(s, r), 0, r), select(lt(s, r), wrap(neg(r), 5 + sf), 0)];
    const place = (field: Value): Value => shl(shr(field, down), up);
    const mask = ones(add(s, 1));
    const moved = place(opc === 0 ? signExtend(n.value, s, d.bits) : and(n.value, mask));
    d.write(opc === 1 ? bitSelect(place(mask), moved, d.value) : moved);
  });
});

/** An alias of a bit-field move, whose 32- and 64-bit forms differ in both `sf` and `N`. */
function fieldAlias(
  names: string,
  opc: string,
  rest: string,
  spell: (f: Fields, bits: number) => Spelling | undefined,
): void {
  alias(names, `sf ${opc} 100110 N ${rest} Rd`, (f) => (f.N === f.sf ? spell(f, 32 << f.sf) : RESERVED));
}

const WITHIN = { expected: 'a field that lies within the register' };

function inserted({ immr, imms }: Fields, bits: number): Syntax[] {
  return [
    encoded(immr, (r) => (r < bits ? (bits - r) % bits : undefined), WITHIN),
    encoded(imms, (s, word) => (s < (immr.of(word) || bits) ? s + 1 : undefined), WITHIN),
  ];
}

function extracted({ immr, imms }: Fields, bits: number): Syntax[] {
  const width = (s: number, word: number): number | undefined =>
    s >= immr.of(word) && s < bits ? s - immr.of(word) + 1 : undefined;
  return [immediate(immr, { below: bits }), encoded(imms, width, WITHIN)];
}

const inserts =
  ({ immr, imms }: Fields) =>
  (word: number): boolean =>
    imms.of(word) < immr.of(word);

fieldAlias('U: asr lsr', 'U 0', 'immr S 11111 Rn', ({ sf, S, immr, Rn, Rd }, bits) =>
  S === sf ? { operands: [...gprs(sf, Rd, Rn), immediate(immr, { below: bits })] } : RESERVED,
);
fieldAlias('lsl', '10', 'immr imms Rn', ({ sf, immr, imms, Rn, Rd }, bits) => {
  const amount = (raw: number): number | undefined => {
    const [r, s] = [raw >> 6, raw & 63];
    return s < bits && r === (s + 1) % bits ? bits - 1 - s : undefined;
  };
  return { operands: [...gprs(sf, Rd, Rn), encoded(join(immr, imms), amount, { expected: `a shift below ${bits}` })] };
});
for (const [names, imms] of [
  ['U: sxtb uxtb', '000111'],
  ['U: sxth uxth', '001111'],
  ['U: sxtw -', '011111'],
]) {
  fieldAlias(names, 'U 0', `000000 ${imms} Rn`, ({ sf, U, Rn, Rd }) =>
    sf && U ? RESERVED : { operands: [gpr(sf, Rd), gpr(0, Rn)] },
  );
}
alias('uxtw', '0 01 01010 00 0 Rm 000000 11111 Rd', ({ Rd, Rm }) => ({
  operands: [gpr(1, Rd), gpr(0, Rm)],
  when: NEVER,
}));
fieldAlias('bfc', '01', 'immr imms 11111', (f, bits) => ({
  operands: [gpr(f.sf, f.Rd), ...inserted(f, bits)],
  when: inserts(f),
}));
fieldAlias('opc: sbfiz bfi ubfiz -', 'opc', 'immr imms Rn', (f, bits) => ({
  operands: [...gprs(f.sf, f.Rd, f.Rn), ...inserted(f, bits)],
  when: inserts(f),
}));
fieldAlias('opc: sbfx bfxil ubfx -', 'opc', 'immr imms Rn', (f, bits) => ({
  operands: [...gprs(f.sf, f.Rd, f.Rn), ...extracted(f, bits)],
}));

define('extr', 'sf 00 100111 N 0 Rm imms Rn Rd', ({ sf, N, imms, Rd, Rn, Rm }) => {
  if (N !== sf) return RESERVED;
  const [d, n, m] = gprs(sf, Rd, Rn, Rm);
  return base([d, n, m, immediate(imms, { below: d.bits })], () => {
    const lowest = wrap(imms.value, 5 + sf);
    d.write(or(shr(m.value, lowest), shl(shl(n.value, 1), sub(d.bits - 1, lowest))));
  });
});
alias('ror', 'sf 00 100111 N 0 Rm imms Rn Rd', ({ sf, N, imms, Rd, Rn, Rm }) => {
  const operands = [...gprs(sf, Rd, tie(Rn, Rm)), immediate(imms, { below: 32 << sf })];
  return N === sf ? { operands, when: (word) => Rn.of(word) === Rm.of(word) } : RESERVED;
});

const SHIFT_BY_REGISTER = 'sf 0 0 11010110 Rm 0010 shift Rn Rd';
define('shift: lsl lsr asr ror', SHIFT_BY_REGISTER, ({ sf, shift, Rd, Rn, Rm }) => {
  const [d, n, m] = gprs(sf, Rd, Rn, Rm);
  return base([d, n, m], () => d.write(shiftRegister(n, shift, wrap(m.value, 5 + sf))));
});
alias('shift: lslv lsrv asrv rorv', SHIFT_BY_REGISTER, ({ sf, Rd, Rn, Rm }) => ({
  operands: gprs(sf, Rd, Rn, Rm),
  when: NEVER,
}));

function unary(names: string, opcode: string, op: (value: Value, bits: number) => Value): void {
  define(names, `sf 1 0 11010110 00000 000 ${opcode} Rn Rd`, ({ sf, Rd, Rn }) => {
    const [d, n] = gprs(sf, Rd, Rn);
    return base([d, n], () => d.write(op(n.value, n.bits)));
  });
}

unary('rbit', '000', (a, bits) => reversePieces(a, bits, bits, 1));
unary('rev16', '001', (a, bits) => reversePieces(a, bits, 16, 8));
unary('sf: rev rev32', '010', (a, bits) => reversePieces(a, bits, 32, 8));
unary('sf: - rev', '011', (a, bits) => reversePieces(a, bits, 64, 8));
unary('clz', '100', leadingZeros);
unary('cls', '101', leadingSignBits);
alias('rev64', '1 1 0 11010110 00000 000 011 Rn Rd', ({ Rd, Rn }) => ({ operands: gprs(1, Rd, Rn), when: NEVER }));
