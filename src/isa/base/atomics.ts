/** Exclusive, ordered and atomic accesses. With one thread of execution, ordering needs nothing done. */
import { times } from '../../../runtime/bits.js';
import { Slot } from '../../../runtime/layout.js';
import { add, and, eq, max, min, not, or, wrap, xor } from '../../ir/arithmetic.js';
import { splat } from '../../ir/constants.js';
import { concat, laneOf } from '../../ir/lanes.js';
import type { Value } from '../../ir/value.js';
import { alias, define } from '../definition.js';
import { base, type Form, type FormBuilder, needing } from '../form.js';
import { andNot, type Meaning, signed, unsigned } from '../meanings.js';
import { gpr, gprs } from '../operands.js';
import type { Field, Fields } from '../pattern.js';
import { getSlot, Located, setSlot } from '../state.js';
import { baseOnly } from './addressing.js';
import { general, move, type Transfer } from './loads-stores.js';

const lse = needing('lse', base);

/** The mnemonics for each value of some selectors followed by `size`. */
function sized(selectors: string, stems: string[]): string {
  return `${selectors} size: ${stems.flatMap((stem) => [`${stem}b`, `${stem}h`, stem, stem]).join(' ')}`.trim();
}

const registersOf = (size: number, ...fields: Field[]): Transfer[] =>
  fields.map((field) => general(size === 3, field, size));

function exclusive({ load, Rs, Rn }: Fields, registers: Transfer[]): Form {
  const mode = baseOnly(Rn);
  const bytes = registers.length << registers[0].scale;
  const operands = [...registers.map(({ register }) => register), mode.syntax];
  if (load) {
    return base(operands, () => {
      move(true, registers, mode.address(), { alignment: bytes });
      setSlot(Slot.monitorAddress, mode.address());
      setSlot(Slot.monitorSize, bytes, 5);
    });
  }
  const status = gpr(0, Rs);
  return base([status, ...operands], () => {
    const passes = and(eq(getSlot(Slot.monitorAddress), mode.address()), eq(getSlot(Slot.monitorSize, 5), bytes));
    move(false, registers, mode.address(), { alignment: bytes, mask: splat(passes, registers.length) });
    status.write(not(passes));
    setSlot(Slot.monitorSize, 0, 5);
  });
}

define(sized('A', ['stxr', 'stlxr']), 'size 001000 0 0 0 Rs A (11111) Rn Rt', (f) =>
  exclusive(f, registersOf(f.size, f.Rt)),
);
define(sized('A', ['ldxr', 'ldaxr']), 'size 001000 0 1 0 (11111) A (11111) Rn Rt', (f) =>
  exclusive({ ...f, load: 1 }, registersOf(f.size, f.Rt)),
);
define('A: stxp stlxp', '1 sz 001000 0 0 1 Rs A Rt2 Rn Rt', (f) => exclusive(f, registersOf(2 + f.sz, f.Rt, f.Rt2)));
define('A: ldxp ldaxp', '1 sz 001000 0 1 1 (11111) A Rt2 Rn Rt', (f) =>
  exclusive({ ...f, load: 1 }, registersOf(2 + f.sz, f.Rt, f.Rt2)),
);

function ordered(build: FormBuilder, isLoad: boolean, { size, Rt, Rn }: Fields): Form {
  const [registers, mode] = [registersOf(size, Rt), baseOnly(Rn)];
  return build([registers[0].register, mode.syntax], () =>
    move(isLoad, registers, mode.address(), { alignment: 1 << size }),
  );
}

define(sized('load A', ['stllr', 'stlr', 'ldlar', 'ldar']), 'size 001000 1 load 0 11111 A 11111 Rn Rt', (f) =>
  ordered(base, f.load === 1, f),
);
define(sized('', ['ldapr']), 'size 111000 1 0 1 11111 1 100 00 Rn Rt', (f) => ordered(needing('rcpc', base), true, f));

const ORDERINGS = ['', 'l', 'a', 'al'];
const orderings = (stem: string): string[] => ORDERINGS.map((suffix) => stem + suffix);

function compareAndSwap(size: number, count: number, { Rs, Rt, Rn }: Fields): Form {
  const [expected, desired] = [Rs, Rt].map((field) => times(count, (offset) => gpr(size === 3, field, offset)));
  const mode = baseOnly(Rn);
  const run = (): void => {
    const memory = new Located('write', mode.address(), 8 << size, count, { alignment: count << size });
    const old = memory.load();
    const matches = expected.map((register, i) => eq(laneOf(old, i), wrap(register.value, 8 << size))).reduce(and);
    memory.store(concat(...desired.map(({ value }) => value)), splat(matches, count));
    expected.forEach((register, i) => register.write(laneOf(old, i)));
  };
  const when = (word: number): boolean => (Rs.of(word) | Rt.of(word)) % count === 0;
  return lse([...expected, ...desired, mode.syntax], run, { when });
}

define(sized('A R', orderings('cas')), 'size 001000 1 A 1 Rs R 11111 Rn Rt', (f) => compareAndSwap(f.size, 1, f));
define(`A R: ${orderings('casp').join(' ')}`, '0 sz 001000 0 A 1 Rs R 11111 Rn Rt', (f) =>
  compareAndSwap(2 + f.sz, 2, f),
);

function atomic(stem: string, opcode: string, { op, signed }: Meaning): void {
  define(sized('A R', orderings(stem)), `size 111000 A R 1 Rs ${opcode} 00 Rn Rt`, ({ size, Rs, Rt, Rn }) => {
    const [[s, t], mode, bits] = [gprs(size === 3, Rs, Rt), baseOnly(Rn), 8 << size];
    return lse([s, t, mode.syntax], () => {
      const memory = new Located('write', mode.address(), bits, 1, { alignment: 1 << size });
      const old = memory.load(signed);
      memory.store(op(old, wrap(s.value, bits, signed), { bits, signed }, old));
      t.write(wrap(old, bits));
      // A device sees the read of a swap even if the zero register takes it, so the value must go somewhere.
      if (stem === 'swp') setSlot(Slot.sink, old);
    });
  });
  if (!stem.startsWith('ld')) return;
  alias(sized('R', orderings(`st${stem.slice(2)}`).slice(0, 2)), `size 111000 0 R 1 Rs ${opcode} 00 Rn 11111`, (f) => ({
    operands: [gpr(f.size === 3, f.Rs), baseOnly(f.Rn).syntax],
  }));
}

atomic('ldadd', '0000', unsigned(add));
atomic('ldclr', '0001', unsigned(andNot));
atomic('ldeor', '0010', unsigned(xor));
atomic('ldset', '0011', unsigned(or));
atomic('ldsmax', '0100', signed(max));
atomic('ldsmin', '0101', signed(min));
atomic('ldumax', '0110', unsigned(max));
atomic('ldumin', '0111', unsigned(min));
atomic(
  'swp',
  '1000',
  unsigned((_: Value, value: Value) => value),
);
