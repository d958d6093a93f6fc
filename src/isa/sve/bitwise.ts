/** Unpredicated logic, and bit permutations. */
import { times } from '../../../runtime/bits.js';
import { and, invert, or, popcount, shl, shr, wrap, xor } from '../../ir/arithmetic.js';
import { constant, splat } from '../../ir/constants.js';
import { everyNth, interleave } from '../../ir/lanes.js';
import type { Value } from '../../ir/value.js';
import { bitMask, decodeBitMask } from '../base/operands.js';
import { alias, define, NEVER } from '../definition.js';
import { needing, sve, sve2 } from '../form.js';
import { andNot, bitSelect, type LaneOp, unsigned } from '../meanings.js';
import { z, zs } from '../operands.js';
import { type Field, type Fields, tie } from '../pattern.js';
import { vectorLength } from '../state.js';
import { encoded, HEX, type NumberOperand } from '../syntax/numbers.js';
import type { Syntax } from '../syntax/syntax.js';
import { unpredicated } from './shapes.js';

define('opc: and orr eor bic', '00000100 opc 1 Zm 001100 Zn Zd', ({ opc, Zd, Zn, Zm }) => {
  const [d, n, m] = zs(3, Zd, Zn, Zm);
  return sve([d, n, m], () => d.write([and, or, xor, andNot][opc](n.value, m.value)));
});
alias('mov', '00000100 01 1 Zm 001100 Zn Zd', ({ Zd, Zn, Zm }) => ({
  operands: zs(3, Zd, tie(Zn, Zm)),
  when: (word) => Zn.of(word) === Zm.of(word),
}));

function ternary(mnemonic: string, opc: string, o2: number, op: (dn: Value, m: Value, k: Value) => Value): void {
  define(mnemonic, `00000100 ${opc} 1 Zm 00111 ${o2} Zk Zdn`, ({ Zdn, Zm, Zk }) => {
    const [d, m, k] = zs(3, Zdn, Zm, Zk);
    return sve2([d, d, m, k], () => d.write(op(d.value, m.value, k.value)));
  });
}

ternary('eor3', '00', 0, (dn, m, k) => xor(dn, xor(m, k)));
ternary('bcax', '01', 0, (dn, m, k) => xor(dn, andNot(m, k)));
ternary('bsl', '00', 1, (dn, m, k) => bitSelect(k, dn, m));
ternary('bsl1n', '01', 1, (dn, m, k) => bitSelect(k, invert(dn), m));
ternary('bsl2n', '10', 1, (dn, m, k) => bitSelect(k, dn, invert(m)));
ternary('nbsl', '11', 1, (dn, m, k) => invert(bitSelect(k, dn, m)));

define('T: eorbt eortb', '01000101 size 0 Zm 10010 T Zn Zd', ({ size, T, Zd, Zn, Zm }) => {
  const [d, n, m] = zs(size, Zd, Zn, Zm);
  const run = (): void => {
    const halves = [xor(everyNth(n.value, 2, T), everyNth(m.value, 2, 1 - T)), everyNth(d.value, 2, 1 - T)];
    d.write(interleave(halves[T], halves[1 - T]));
  };
  return sve2([d, n, m], run, { prefixable: true });
});

const sizeOfMask = (encoding: number): number => Math.max(Math.log2(decodeBitMask(encoding)?.esize ?? 64) - 3, 0);

/** A bit mask, written as one lane. It is printed with the size of its element, but any wider one will do. */
function laneMask(imm: Field, size: number, flip = 0n): NumberOperand {
  const bits = 8 << size;
  const decode = (raw: number): bigint | undefined => {
    const mask = bitMask(raw);
    return mask && sizeOfMask(raw) <= size ? BigInt.asUintN(bits, mask ^ flip) : undefined;
  };
  return encoded(imm, decode, { expected: 'a repeated and rotated run of ones', format: HEX, bits });
}

/** Whether DUP could make a mask from a signed byte, perhaps shifted left by eight, at some lane size. */
function isDuplicable(mask: bigint): boolean {
  return [8, 16, 32, 64].some((bits) => {
    const lane = BigInt.asIntN(bits, mask);
    const isByte = (x: bigint): boolean => BigInt.asIntN(8, x) === x;
    const repeats = BigInt.asUintN(64 - bits, mask) === mask >> BigInt(bits);
    return repeats && (isByte(lane) || ((lane & 0xffn) === 0n && isByte(lane >> 8n)));
  });
}

for (const size of [0, 1, 2, 3]) {
  const hasThisSize =
    (imm: Field) =>
    (word: number): boolean =>
      sizeOfMask(imm.of(word)) === size;
  const operandsOf = ({ opc, imm, Zdn }: Fields, flip?: bigint): Syntax[] => [
    ...(opc === 3 ? zs(size, Zdn) : zs(size, Zdn, Zdn)),
    laneMask(imm, size, flip),
  ];
  define('opc: orr eor and dupm', '00000101 opc 0000 imm:13 Zdn', (f) => {
    const d = z(size, f.Zdn);
    const run = (): void => {
      const mask = constant(bitMask(f.imm.pinned)!);
      d.writeAs(64, f.opc === 3 ? splat(mask, vectorLength() / 64) : [or, xor, and][f.opc](d.as(64), mask));
    };
    return sve(operandsOf(f), run, { when: hasThisSize(f.imm), prefixable: f.opc !== 3 });
  });
  alias('opc: orn eon bic -', '00000101 opc 0000 imm:13 Zdn', (f) => ({ operands: operandsOf(f, -1n), when: NEVER }));
  alias('opc: - - - mov', '00000101 opc 0000 imm:13 Zdn', (f) => ({
    operands: operandsOf(f),
    when: (word) => hasThisSize(f.imm)(word) && !isDuplicable(bitMask(f.imm.of(word))!),
  }));
}

/**
 * Packing the bits under a mask moves each one right by the number of mask zeros below it. That takes one round for
 * each bit of that number. Returns, for each round, which bits move.
 */
function packingRounds(mask: Value, bits: number): Value[] {
  let zerosBelow = wrap(shl(invert(mask), 1), bits);
  return times(Math.log2(bits), (round) => {
    let parity = zerosBelow;
    for (let span = 1; span < bits; span *= 2) parity = wrap(xor(parity, shl(parity, span)), bits);
    const moving = and(parity, mask);
    mask = or(xor(mask, moving), shr(moving, 1 << round));
    zerosBelow = andNot(zerosBelow, parity);
    return moving;
  });
}

function extract(a: Value, mask: Value, bits: number): Value {
  const move = (x: Value, moving: Value, round: number): Value =>
    or(andNot(x, moving), shr(and(x, moving), 1 << round));
  return packingRounds(mask, bits).reduce(move, and(a, mask));
}

function deposit(a: Value, mask: Value, bits: number): Value {
  const moveBack = (x: Value, moving: Value, round: number): Value => bitSelect(moving, shl(x, 1 << round), x);
  return and(packingRounds(mask, bits).reduceRight(moveBack, a), mask);
}

function bitPermute(mnemonic: string, opc: string, op: LaneOp): void {
  define(mnemonic, `01000101 size 0 Zm 1011 ${opc} Zn Zd`, ({ size, Zd, Zn, Zm }) =>
    unpredicated(needing('bitperm', sve2), unsigned(op), z(size, Zd), z(size, Zn), z(size, Zm)),
  );
}

bitPermute('bext', '00', (a, mask, { bits }) => extract(a, mask, bits));
bitPermute('bdep', '01', (a, mask, { bits }) => deposit(a, mask, bits));
bitPermute('bgrp', '10', (a, mask, { bits }) =>
  or(extract(a, mask, bits), shl(extract(a, wrap(invert(mask), bits), bits), popcount(mask))),
);
