/** Instructions that count lanes or depend on the vector length, and those that generate indices. */
import { add, and, bitLength, div, ge, mul, ones, popcount, select, shl, shr, sub, wrap } from '../../ir/arithmetic.js';
import { constant } from '../../ir/constants.js';
import { laneNumbers } from '../../ir/lanes.js';
import { laneType, type Value } from '../../ir/value.js';
import { define } from '../definition.js';
import { type Form, RESERVED, sve } from '../form.js';
import { governing, gpr, gprOrSp, p, z, zs } from '../operands.js';
import type { Field, Fields } from '../pattern.js';
import { saturateTo, vectorBytes } from '../state.js';
import { immediate, named, type NumberOperand } from '../syntax/numbers.js';
import { brackets, optional, sequence, type Syntax } from '../syntax/syntax.js';
import { setPredicate } from './predicates.js';
import { eachSize, offsetModifier } from './shapes.js';

/** The lanes that patterns 1 to 13 ask for. */
const FIXED_COUNTS = [1, 2, 3, 4, 5, 6, 7, 8, 16, 32, 64, 128, 256];
const [POW2, MUL4, MUL3, ALL] = [0, 29, 30, 31];
const PATTERNS = {
  [POW2]: 'pow2',
  ...Object.fromEntries(FIXED_COUNTS.map((count, i) => [i + 1, `vl${count}`])),
  [MUL4]: 'mul4',
  [MUL3]: 'mul3',
  [ALL]: 'all',
};

/** Arm's DecodePredCount. */
function lanesIn(pattern: Field, size: number): Value {
  const [lanes, kind] = [shr(vectorBytes(), size), pattern.pinned];
  if (kind === ALL) return lanes;
  if (kind === POW2) return shl(1, sub(bitLength(lanes), 1));
  if (kind === MUL4 || kind === MUL3) return mul(div(lanes, kind === MUL4 ? 4 : 3), kind === MUL4 ? 4 : 3);
  const count = FIXED_COUNTS[kind - 1];
  return count ? select(ge(lanes, count), count, 0) : constant(0);
}

define('S: ptrue ptrues', '00100101 size 01100 S 111000 pattern 0 Pd', ({ size, S, pattern, Pd }) => {
  const d = p(size, Pd);
  return sve([d, optional(named(pattern, PATTERNS), pattern, ALL)], () => {
    const bits = and(ones(shl(lanesIn(pattern, size), size)), d.everyLane);
    setPredicate(d, bits, S === 1 && bits);
  });
});

/** What an increment is by, and the operands that say so. */
interface Count {
  readonly operands: Syntax[];
  readonly value: () => Value;
}

function byPattern({ size, pattern, imm }: Fields): Count {
  const factor = immediate(imm, { bias: 1 });
  return {
    operands: [
      optional(named(pattern, PATTERNS), pattern, ALL, (word) => imm.of(word) !== 0),
      optional(sequence('mul ', factor), imm),
    ],
    value: () => mul(lanesIn(pattern, size), factor.value),
  };
}

function byPredicate({ size, Pm }: Fields): Count {
  const m = p(size, Pm);
  return { operands: [m], value: () => popcount(m.bits) };
}

function stepVector({ size, D, U, Zdn }: Fields, count: Count, saturates: boolean): Form | undefined {
  if (size === 0) return RESERVED;
  const d = z(size, Zdn);
  return sve([d, ...count.operands], () => {
    const result = (D ? sub : add)(d.read(!U), count.value());
    d.write(saturates ? saturateTo(result, d.type(!U)) : result);
  });
}

function stepScalar({ D, Rdn }: Fields, count: Count): Form {
  const d = gpr(1, Rdn);
  return sve([d, ...count.operands], () => d.write((D ? sub : add)(d.value, count.value())));
}

/** A signed 32-bit result is sign-extended, so it names both the X and the W register. */
function stepSaturating({ sf, D, U, Rdn }: Fields, count: Count, sourceLast: boolean): Form {
  const [d, n] = [gpr(sf || !U, Rdn), gpr(sf, Rdn)];
  const source = d.bits === n.bits ? [] : [n];
  return sve(sourceLast ? [d, ...count.operands, ...source] : [d, ...source, ...count.operands], () =>
    d.write(saturateTo((D ? sub : add)(n.read(!U), count.value()), laneType(n.bits, !U))),
  );
}

const SATURATING = `D U size: ${eachSize('sqinc uqinc sqdec uqdec')}`;
const WRAPPING = `D size: ${eachSize('inc dec')}`;

define(`size: ${eachSize('cnt')}`, '00000100 size 10 imm:4 111000 pattern Rd', (f) => {
  const [d, count] = [gpr(1, f.Rd), byPattern(f)];
  return sve([d, ...count.operands], () => d.write(count.value()));
});
define(WRAPPING, '00000100 size 11 imm:4 11100 D pattern Rdn', (f) => stepScalar(f, byPattern(f)));
define(WRAPPING, '00000100 size 11 imm:4 11000 D pattern Zdn', (f) => stepVector(f, byPattern(f), false));
define(SATURATING, '00000100 size 10 imm:4 1100 D U pattern Zdn', (f) => stepVector(f, byPattern(f), true));
define(SATURATING, '00000100 size 1 sf imm:4 1111 D U pattern Rdn', (f) => stepSaturating(f, byPattern(f), false));

define('cntp', '00100101 size 100000 10 Pg:4 0 Pn Rd', ({ size, Pg, Pn, Rd }) => {
  const [d, g, n] = [gpr(1, Rd), governing(size, Pg), p(size, Pn)];
  return sve([d, g, n], () => d.write(popcount(and(g.bits, n.raw))));
});
const SATURATING_P = 'D U: sqincp uqincp sqdecp uqdecp';
define('D: incp decp', '00100101 size 10110 D 1000100 Pm Rdn', (f) => stepScalar(f, byPredicate(f)));
define('D: incp decp', '00100101 size 10110 D 1000000 Pm Zdn', (f) => stepVector(f, byPredicate(f), false));
define(SATURATING_P, '00100101 size 1010 D U 1000000 Pm Zdn', (f) => stepVector(f, byPredicate(f), true));
define(SATURATING_P, '00100101 size 1010 D U 10001 sf 0 Pm Rdn', (f) => stepSaturating(f, byPredicate(f), true));

define('op: addvl addpl', '00000100 0 op 1 Rn 01010 imm:6 Rd', ({ op, Rn, imm, Rd }) => {
  const [d, n, count] = [gprOrSp(1, Rd), gprOrSp(1, Rn), immediate(imm, { signed: true })];
  return sve([d, n, count], () => d.write(add(n.value, mul(count.value, shr(vectorBytes(), op * 3)))));
});

define('rdvl', '00000100 101 11111 01010 imm:6 Rd', ({ imm, Rd }) => {
  const [d, count] = [gpr(1, Rd), immediate(imm, { signed: true })];
  return sve([d, count], () => d.write(mul(count.value, vectorBytes())));
});

// Each of the start and the step is a register or a signed immediate.
define('index', '00000100 size 1 Rm 0100 mode Rn Zd', ({ size, mode, Rm, Rn, Zd }) => {
  const operand = (isRegister: number, field: Field): NumberOperand =>
    isRegister ? gpr(size === 3, field) : immediate(field, { signed: true });
  const [d, start, step] = [z(size, Zd), operand(mode & 1, Rn), operand(mode & 2, Rm)];
  return sve([d, start, step], () => d.write(add(start.value, mul(laneNumbers(d.lanes), step.value))));
});

define('adr', '00000100 opc 1 Zm 1010 msz Zn Zd', ({ opc, msz, Zd, Zn, Zm }) => {
  const [d, n, m] = zs(opc === 2 ? 2 : 3, Zd, Zn, Zm);
  return sve([d, brackets(n, m, offsetModifier(['sxtw', 'uxtw', 'lsl', 'lsl'][opc], msz))], () =>
    d.write(add(n.value, shl(opc < 2 ? wrap(m.value, 32, opc === 0) : m.value, msz))),
  );
});
