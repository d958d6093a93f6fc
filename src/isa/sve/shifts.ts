import { add, lt, min, ones, select, shl, shr, wrap, xor } from '../../ir/arithmetic.js';
import { repeatLanes } from '../../ir/lanes.js';
import type { Value } from '../../ir/value.js';
import { define } from '../definition.js';
import { type FormBuilder, RESERVED, sve, sve2 } from '../form.js';
import { decodeShift, type Source } from '../lanewise.js';
import * as lane from '../meanings.js';
import {
  accumulating,
  type LaneOp,
  type Meaning,
  reversed,
  roundingShr,
  saturating,
  signed,
  unsigned,
} from '../meanings.js';
import { Vector, z } from '../operands.js';
import type { Field } from '../pattern.js';
import { destructive, unpredicated } from './shapes.js';

type Direction = 'left' | 'right';

function predicatedImmediate(
  mnemonic: string,
  opc: string,
  build: FormBuilder,
  direction: Direction,
  meaning: Meaning,
): void {
  define(mnemonic, `00000100 tsz:2 00 ${opc} 100 Pg tsz:5 Zdn`, (f) => {
    const shift = decodeShift(f.tsz, direction);
    return shift && destructive(build, meaning, shift.size, f, shift.amount);
  });
}

function byImmediate(
  mnemonic: string,
  pattern: string,
  build: FormBuilder,
  direction: Direction,
  meaning: Meaning,
): void {
  define(mnemonic, pattern, ({ tsz, Zda, Zd = Zda, Zn }) => {
    const shift = decodeShift(tsz, direction);
    return shift && unpredicated(build, meaning, z(shift.size, Zd), z(shift.size, Zn), shift.amount);
  });
}

/** 64-bit shift amounts, each of which serves all the narrower lanes in its place. */
class WideAmounts extends Vector implements Source {
  constructor(
    field: Field,
    private readonly narrow: number,
  ) {
    super(field, 64, 'z', '.d');
  }

  override read(): Value {
    return repeatLanes(min(super.read(), this.narrow), 64 / this.narrow);
  }
}

/** ASR, LSR and LSL, in each of their five forms. An amount is unsigned, and any past the lane's width is as good. */
function plainShift(mnemonic: string, opc: string, direction: Direction, isSigned: boolean): void {
  const shift = direction === 'left' ? shl : shr;
  const op: LaneOp = (a, amount, { bits }) => shift(a, min(wrap(amount, bits), bits));
  const meaning = { op, signed: isSigned };
  predicatedImmediate(mnemonic, `00${opc}`, sve, direction, meaning);
  byImmediate(mnemonic, `00000100 tsz:2 1 tsz:5 1001 ${opc} Zn Zd`, sve, direction, meaning);
  define(`R: ${mnemonic} ${mnemonic}r`, `00000100 size 010 R ${opc} 100 Pg Zm Zdn`, (f) =>
    destructive(sve, f.R ? { ...meaning, op: reversed(op) } : meaning, f.size, f, z(f.size, f.Zm)),
  );
  define(mnemonic, `00000100 size 011 0 ${opc} 100 Pg Zm Zdn`, (f) =>
    f.size === 3 ? RESERVED : destructive(sve, meaning, f.size, f, new WideAmounts(f.Zm, 8 << f.size)),
  );
  define(mnemonic, `00000100 size 1 Zm 1000 ${opc} Zn Zd`, ({ size, Zd, Zn, Zm }) =>
    size === 3 ? RESERVED : unpredicated(sve, meaning, z(size, Zd), z(size, Zn), new WideAmounts(Zm, 8 << size)),
  );
}

plainShift('asr', '00', 'right', true);
plainShift('lsr', '01', 'right', false);
plainShift('lsl', '11', 'left', false);

/** Divides by a power of two, rounding toward zero. */
const asrd = signed((a, amount) => shr(add(a, select(lt(a, 0), ones(amount), 0)), amount));

predicatedImmediate('asrd', '0100', sve, 'right', asrd);
predicatedImmediate('sqshl', '0110', sve2, 'left', signed(saturating(shl)));
predicatedImmediate('uqshl', '0111', sve2, 'left', unsigned(saturating(shl)));
predicatedImmediate('srshr', '1100', sve2, 'right', signed(roundingShr));
predicatedImmediate('urshr', '1101', sve2, 'right', unsigned(roundingShr));
predicatedImmediate('sqshlu', '1111', sve2, 'left', signed(lane.saturatingUnsigned(shl)));

const INTO = '01000101 tsz:2 0 tsz:5';
byImmediate('ssra', `${INTO} 111000 Zn Zda`, sve2, 'right', signed(accumulating(shr)));
byImmediate('usra', `${INTO} 111001 Zn Zda`, sve2, 'right', unsigned(accumulating(shr)));
byImmediate('srsra', `${INTO} 111010 Zn Zda`, sve2, 'right', signed(accumulating(roundingShr)));
byImmediate('ursra', `${INTO} 111011 Zn Zda`, sve2, 'right', unsigned(accumulating(roundingShr)));
byImmediate('sri', `${INTO} 111100 Zn Zd`, sve2, 'right', unsigned(lane.shiftRightInsert));
byImmediate('sli', `${INTO} 111101 Zn Zd`, sve2, 'left', unsigned(lane.shiftLeftInsert));

define('xar', '00000100 tsz:2 1 tsz:5 001101 Zm Zdn', ({ tsz, Zdn, Zm }) => {
  const shift = decodeShift(tsz, 'right');
  if (!shift) return RESERVED;
  const [d, m] = [z(shift.size, Zdn), z(shift.size, Zm)];
  return sve2([d, d, m, shift.amount], () =>
    d.write(lane.rotateRight(xor(d.value, m.value), shift.amount.read(false), d.esize)),
  );
});
