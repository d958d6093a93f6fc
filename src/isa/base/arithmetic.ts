/** Addition and subtraction. */
import { add, bitsOf, eq, invert, overflows, shl, sub, wrap } from '../../ir/arithmetic.js';
import { Condition, flagsOf, nzcv } from '../../ir/flags.js';
import type { Value } from '../../ir/value.js';
import { alias, define, NEVER } from '../definition.js';
import { base, type Form, RESERVED } from '../form.js';
import { type General, gpr, gprOrSp, gprs } from '../operands.js';
import { type Fields, join } from '../pattern.js';
import { conditionHolds, setFlags } from '../state.js';
import { HEX, immediate, label, type NumberOperand } from '../syntax/numbers.js';
import { either, list, optional, sequence, suffixed, type Syntax, unspoken } from '../syntax/syntax.js';
import { EXTENDS, shiftedRegister } from './operands.js';

function addOrSubtract({ op, S }: Fields, d: General, n: General, m: NumberOperand): Form {
  return base([d, n, m], () => {
    const [a, b] = [n.value, wrap(m.value, d.bits)];
    d.write(op ? sub(a, b) : add(a, b));
    if (S) setFlags(flagsOf(op === 1, d.bits, a, b));
  });
}

/** The flag-setting forms write the zero register, and the others the stack pointer. */
const destination = ({ sf, S, Rd }: Fields): General => (S ? gpr(sf, Rd) : gprOrSp(sf, Rd));

function shiftedImmediate({ sh, imm }: Fields): NumberOperand {
  const number = immediate(imm, { format: HEX });
  return {
    ...(sh ? either(list(number, 'lsl #12'), immediate(imm, { scale: 4096 })) : list(number, unspoken('lsl #0'))),
    get value() {
      return shl(number.value, sh * 12);
    },
  };
}

/** `Rm, uxtb #amount` and its kin. Next to the stack pointer, the extension that changes nothing is written `lsl`. */
function extendedRegister({ sf, S, option, Rm, Rn, Rd, amount }: Fields): NumberOperand {
  const m = gpr(sf && (option & 3) === 3, Rm);
  const count = immediate(amount, { below: 5 });
  const extend = suffixed(EXTENDS[option], count, amount);
  const lsl = optional(sequence('lsl ', count), amount);
  const isPlain = (word: number): boolean => option === 2 + sf && (Rn.of(word) === 31 || (!S && Rd.of(word) === 31));
  const how: Syntax = {
    print: (word, at) => (isPlain(word) ? lsl : extend).print(word, at),
    parse: (cursor) => (cursor.next === 'lsl' && option === 2 + sf ? lsl : extend).parse(cursor),
    omit: option === 2 + sf ? lsl.omit : undefined,
    accepts: count.accepts,
  };
  return {
    ...list(m, how),
    get value() {
      return shl(wrap(m.value, 8 << (option & 3), option >= 4), count.value);
    },
  };
}

const NAMES = 'op S: add adds sub subs';

define(NAMES, 'sf op S 100010 sh imm:12 Rn Rd', (f) =>
  addOrSubtract(f, destination(f), gprOrSp(f.sf, f.Rn), shiftedImmediate(f)),
);
define(NAMES, 'sf op S 01011 shift 0 Rm amount Rn Rd', (f) =>
  f.shift === 3 ? RESERVED : addOrSubtract(f, gpr(f.sf, f.Rd), gpr(f.sf, f.Rn), shiftedRegister(f)),
);
define(NAMES, 'sf op S 01011 001 Rm option amount:3 Rn Rd', (f) =>
  addOrSubtract(f, destination(f), gprOrSp(f.sf, f.Rn), extendedRegister(f)),
);

alias('op: cmn cmp', 'sf op 1 100010 sh imm:12 Rn 11111', (f) => ({
  operands: [gprOrSp(f.sf, f.Rn), shiftedImmediate(f)],
}));
alias('op: cmn cmp', 'sf op 1 01011 shift 0 Rm amount Rn 11111', (f) =>
  f.shift === 3 ? RESERVED : { operands: [gpr(f.sf, f.Rn), shiftedRegister(f)] },
);
alias('op: cmn cmp', 'sf op 1 01011 001 Rm option amount:3 Rn 11111', (f) => ({
  operands: [gprOrSp(f.sf, f.Rn), extendedRegister({ ...f, S: 1 })],
}));
alias('S: neg negs', 'sf 1 S 01011 shift 0 Rm amount 11111 Rd', (f) =>
  f.shift === 3 ? RESERVED : { operands: [gpr(f.sf, f.Rd), shiftedRegister(f)] },
);
alias('mov', 'sf 00 100010 0 000000000000 11111 Rd', ({ sf, Rd }) => ({
  operands: [gprOrSp(sf, Rd), sf ? 'sp' : 'wsp'],
}));
alias('mov', 'sf 00 100010 0 000000000000 Rn 11111', ({ sf, Rn }) => ({
  operands: [sf ? 'sp' : 'wsp', gprOrSp(sf, Rn)],
}));

// A negative immediate stands for the opposite instruction.
const negated = ({ sh, imm }: Fields): Syntax => immediate(imm, { scale: sh ? -4096 : -1 });
alias('op S: sub subs add adds', 'sf op S 100010 sh imm:12 Rn Rd', (f) => ({
  operands: [destination(f), gprOrSp(f.sf, f.Rn), negated(f)],
  when: NEVER,
}));
alias('op: cmp cmn', 'sf op 1 100010 sh imm:12 Rn 11111', (f) => ({
  operands: [gprOrSp(f.sf, f.Rn), negated(f)],
  when: NEVER,
}));

define('op S: adc adcs sbc sbcs', 'sf op S 11010000 Rm 000000 Rn Rd', ({ sf, op, S, Rd, Rn, Rm }) => {
  const [d, n, m] = gprs(sf, Rd, Rn, Rm);
  const sum = (signed: boolean): Value =>
    add(add(n.read(signed), wrap(op ? invert(m.value) : m.value, d.bits, signed)), conditionHolds(Condition.CS));
  return base([d, n, m], () => {
    const total = sum(false);
    const result = wrap(total, d.bits);
    d.write(result);
    if (S)
      setFlags(
        nzcv(bitsOf(result, d.bits - 1), eq(result, 0), bitsOf(total, d.bits), overflows(sum(true), d.bits, true)),
      );
  });
});
alias('S: ngc ngcs', 'sf 1 S 11010000 Rm 000000 11111 Rd', ({ sf, Rd, Rm }) => ({ operands: gprs(sf, Rd, Rm) }));

define('op: adr adrp', 'op immlo 10000 imm:19 Rd', ({ op, imm, immlo, Rd }) => {
  const [d, target] = [gpr(1, Rd), label(join(imm, immlo), op ? 4096 : 1)];
  return base([d, target], () => d.write(target.value));
});
