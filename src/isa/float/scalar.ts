/** Scalar floating point. */
import { bitsOf, select } from '../../ir/arithmetic.js';
import { nzcv } from '../../ir/flags.js';
import { DOUBLE, formatOf } from '../../ir/float/formats.js';
import { laneType, type Value } from '../../ir/value.js';
import { define } from '../definition.js';
import type { Feature } from '../features.js';
import { needing, RESERVED, simd } from '../form.js';
import type { Source } from '../lanewise.js';
import type { LaneOp } from '../meanings.js';
import { gpr, scalar, type Vector } from '../operands.js';
import type { Field } from '../pattern.js';
import { conditionHolds, setFlags } from '../state.js';
import { conditionName } from '../syntax/conditions.js';
import { HEX, immediate } from '../syntax/numbers.js';
import { fractionBits, NO_FRACTION, ZERO } from './immediates.js';
import * as lane from './meanings.js';
import { onlyWhere, perform } from './perform.js';
import { defineScalar, lanewise, simdAt, SIZES } from './shapes.js';

const scalars = (size: number, ...fields: Field[]): Vector[] => fields.map((field) => scalar(size, field));

/** The instructions that have a feature of their own have no half-precision form. */
function oneSource(mnemonic: string, opcode: string, op = lane.frint(mnemonic), ...features: Feature[]): void {
  defineScalar(mnemonic, `00011110 ftype 1 ${opcode} 10000 Rn Rd`, (size, { Rd, Rn }) =>
    size === 1 && features.length > 0
      ? RESERVED
      : lanewise(simdAt(size, ...features), op, scalar(size, Rd), scalar(size, Rn)),
  );
}

oneSource('fabs', '000001', lane.fabs);
oneSource('fneg', '000010', lane.fneg);
oneSource('fsqrt', '000011', lane.fsqrt);
oneSource('frintn', '001000');
oneSource('frintp', '001001');
oneSource('frintm', '001010');
oneSource('frintz', '001011');
oneSource('frinta', '001100');
oneSource('frintx', '001110');
oneSource('frinti', '001111');
oneSource('frint32z', '010000', undefined, 'frintts');
oneSource('frint32x', '010001', undefined, 'frintts');
oneSource('frint64z', '010010', undefined, 'frintts');
oneSource('frint64x', '010011', undefined, 'frintts');

defineScalar('fcvt', '00011110 ftype 1 0001 opc 10000 Rn Rd', (from, { opc, Rd, Rn }) => {
  const to = SIZES[opc];
  if (to === RESERVED || to === from) return RESERVED;
  return lanewise(simd, lane.conversion(formatOf(8 << from), formatOf(8 << to)), scalar(to, Rd), scalar(from, Rn));
});

define('bfcvt', '00011110 01 1 000110 10000 Rn Rd', ({ Rd, Rn }) =>
  lanewise(needing('bf16', simd), lane.bfcvt, scalar(1, Rd), scalar(2, Rn)),
);

function twoSources(mnemonic: string, opcode: string, op: LaneOp): void {
  defineScalar(mnemonic, `00011110 ftype 1 Rm ${opcode} 10 Rn Rd`, (size, { Rd, Rn, Rm }) =>
    lanewise(simdAt(size), op, scalar(size, Rd), scalar(size, Rn), scalar(size, Rm)),
  );
}

twoSources('fmul', '0000', lane.fmul);
twoSources('fdiv', '0001', lane.fdiv);
twoSources('fadd', '0010', lane.fadd);
twoSources('fsub', '0011', lane.fsub);
twoSources('fmax', '0100', lane.fmax);
twoSources('fmin', '0101', lane.fmin);
twoSources('fmaxnm', '0110', lane.fmaxnm);
twoSources('fminnm', '0111', lane.fminnm);
twoSources('fnmul', '1000', lane.fnmul);

defineScalar('opc: fmadd fmsub fnmadd fnmsub', '00011111 ftype opc:1 Rm opc:1 Ra Rn Rd', (size, f) => {
  const [d, n, m, a] = scalars(size, f.Rd, f.Rn, f.Rm, f.Ra);
  const op = [lane.fmla, lane.fmls, lane.fnmla, lane.fnmls][f.opc];
  return simdAt(size)([d, n, m, a], () => d.write(op(n.value, m.value, d.type(false), a.value)));
});

const compare = (n: Vector, m: Source, signals: number): Value =>
  perform('compare', { format: formatOf(n.esize), signals: signals === 1 }, [n.value, m.read(false)]);

for (const pattern of ['Rm 001000 Rn op 0', '(00000) 001000 Rn op 1']) {
  defineScalar('op: fcmp fcmpe', `00011110 ftype 1 ${pattern} 000`, (size, { op, Rn, Rm }) => {
    const [n, m] = [scalar(size, Rn), Rm ? scalar(size, Rm) : ZERO];
    return simdAt(size)([n, m], () => setFlags(compare(n, m, op)));
  });
}

defineScalar('op: fccmp fccmpe', '00011110 ftype 1 Rm cond 01 Rn op nzcv', (size, f) => {
  const [[n, m], otherwise] = [scalars(size, f.Rn, f.Rm), immediate(f.nzcv, { format: HEX })];
  return simdAt(size)([n, m, otherwise, conditionName(f.cond)], () => {
    const holds = conditionHolds(f.cond);
    const compared = onlyWhere(holds, () => compare(n, m, f.op));
    setFlags(select(holds, compared, otherwise.value));
  });
});

defineScalar('fcsel', '00011110 ftype 1 Rm cond 11 Rn Rd', (size, { cond, Rd, Rn, Rm }) => {
  const [d, n, m] = scalars(size, Rd, Rn, Rm);
  return simdAt(size)([d, n, m, conditionName(cond)], () => d.write(select(conditionHolds(cond), n.value, m.value)));
});

/** A signed and an unsigned conversion to or from a general register. `body` gives bits 21 to 10. */
function conversion(names: string, body: string, width = 'sf'): void {
  defineScalar(`U: ${names}`, `${width} 0011110 ftype ${body} Rn Rd`, (size, f) => {
    const [mnemonic, { sf = Number(width) }] = [names.split(' ')[f.U], f];
    const [d, n] = mnemonic[0] === 'f' ? [gpr(sf, f.Rd), scalar(size, f.Rn)] : [scalar(size, f.Rd), gpr(sf, f.Rn)];
    const [op, fraction] = [lane.integerConversion(mnemonic, 8 << size), f.imm ? fractionBits(f.imm) : NO_FRACTION];
    return simdAt(size)([d, n, fraction], () =>
      d.write(op(n.value, fraction.read(false), laneType(32 << sf, false), n.value)),
    );
  });
}

conversion('fcvtns fcvtnu', '1 00 00 U 000000');
conversion('fcvtps fcvtpu', '1 01 00 U 000000');
conversion('fcvtms fcvtmu', '1 10 00 U 000000');
conversion('fcvtzs fcvtzu', '1 11 00 U 000000');
conversion('fcvtas fcvtau', '1 00 10 U 000000');
conversion('scvtf ucvtf', '1 00 01 U 000000');
['1 imm:5', 'imm:6'].forEach((scale, sf) => {
  conversion('fcvtzs fcvtzu', `0 11 00 U ${scale}`, `${sf}`);
  conversion('scvtf ucvtf', `0 00 01 U ${scale}`, `${sf}`);
});

define('fjcvtzs', '0 0011110 01 1 11 110 000000 Rn Rd', ({ Rd, Rn }) => {
  const [d, n] = [gpr(0, Rd), scalar(3, Rn)];
  return needing('jscvt', simd)([d, n], () => {
    const variant = { format: DOUBLE, integer: laneType(32, true), rounding: 'zero' } as const;
    const result = perform('toJavaScriptInteger', variant, [n.value]);
    d.write(result);
    setFlags(nzcv(0, bitsOf(result, 32), 0, 0));
  });
});
