/** Hints, barriers, exceptions, cache maintenance, and the system registers of EL0. */
import { hex } from '../../../runtime/bits.js';
import { Slot } from '../../../runtime/layout.js';
import { and, bitsOf, or, shl } from '../../ir/arithmetic.js';
import { type Input, splat } from '../../ir/constants.js';
import type { Value } from '../../ir/value.js';
import { alias, define, NEVER } from '../definition.js';
import { base, type Event, type FormBuilder, simd } from '../form.js';
import { gpr } from '../operands.js';
import { getFlags, getSlot, setFlags, setSlot, store } from '../state.js';
import { DECIMAL, HEX, immediate, named } from '../syntax/numbers.js';
import { either, optional } from '../syntax/syntax.js';
import { CACHE_TYPE, COUNTER_FREQUENCY, FPCR_BITS, FPSR_BITS, QC_BIT, ZERO_BLOCK_BYTES } from '../choices.js';

const nothing = (): void => {};

const HINT = '1101010100 0 00 011 0010';
// XPACLRI is the one hint that has an effect, and so a definition of its own. It may still be written by its number.
const XPACLRI = 7;
define('hint', `${HINT} imm:7 11111`, ({ imm }) =>
  base([immediate(imm, { format: HEX })], nothing, { when: (word) => imm.of(word) !== XPACLRI }),
);
alias('hint', `${HINT} imm:7 11111`, ({ imm }) => ({ operands: [immediate(imm)], when: NEVER }));

// prettier-ignore
const HINTS = {
  nop: 0, yield: 1, wfe: 2, wfi: 3, sev: 4, sevl: 5, dgh: 6,
  pacia1716: 8, pacib1716: 10, autia1716: 12, autib1716: 14, esb: 16, 'psb csync': 17, 'tsb csync': 18,
  csdb: 20, clearbhb: 22, paciaz: 24, paciasp: 25, pacibz: 26, pacibsp: 27, autiaz: 28, autiasp: 29, autibz: 30,
  autibsp: 31, bti: 32, 'bti c': 34, 'bti j': 36, 'bti jc': 38,
};
for (const [text, number] of Object.entries(HINTS)) {
  const [mnemonic, ...operands] = text.split(' ');
  // GNU objdump prints DGH by its number.
  alias(mnemonic, `${HINT} ${number.toString(2).padStart(7, '0')} 11111`, () => ({
    operands,
    when: text === 'dgh' ? NEVER : undefined,
  }));
}

const BARRIER = '1101010100 0 00 011 0011';
// prettier-ignore
const DOMAINS = {
  1: 'oshld', 2: 'oshst', 3: 'osh', 5: 'nshld', 6: 'nshst', 7: 'nsh',
  9: 'ishld', 10: 'ishst', 11: 'ish', 13: 'ld', 14: 'st', 15: 'sy',
};
define('op: dsb dmb', `${BARRIER} imm:4 10 op 11111`, ({ imm }) =>
  base([named(imm, DOMAINS, (value) => `#${hex(value, 2)}`)], nothing),
);
alias('op: ssbb pssbb', `${BARRIER} 0 op 00 100 11111`, () => ({ operands: [] }));
define('isb', `${BARRIER} imm:4 110 11111`, ({ imm }) =>
  base([optional(named(imm, { 15: 'sy' }, HEX), imm, 15)], nothing),
);
define('sb', `${BARRIER} 0000 111 11111`, () => base([], nothing));
define('clrex', `${BARRIER} imm:4 010 11111`, ({ imm }) =>
  base([optional(immediate(imm, { format: HEX }), imm, 15)], () => setSlot(Slot.monitorSize, 0, 5)),
);

function exception(mnemonic: string, pattern: string, event: Event, format = HEX): void {
  define(mnemonic, pattern, ({ imm }) =>
    base([immediate(imm, { format })], nothing, { event, immediate: (word) => imm.of(word) }),
  );
}

exception('svc', '11010100 000 imm:16 00001', 'svc');
exception('brk', '11010100 001 imm:16 00000', 'breakpoint');
exception('hlt', '11010100 010 imm:16 00000', 'breakpoint');
exception('udf', '0000000000000000 imm:16', 'undefined', DECIMAL);

function maintenance(text: string, CRm: string, run: (address: Value) => void = nothing): void {
  const [mnemonic, operation] = text.split(' ');
  define(mnemonic, `1101010100 0 01 011 0111 ${CRm} 001 Rt`, ({ Rt }) => {
    const t = gpr(1, Rt);
    return base([operation, t], () => run(t.value));
  });
}

maintenance('dc zva', '0100', (address) => store(and(address, -ZERO_BLOCK_BYTES), 64, splat(0, ZERO_BLOCK_BYTES / 8)));
// There are no caches to clean, and every write to code is noticed as it happens.
maintenance('ic ivau', '0101');
maintenance('dc cvac', '1010');
maintenance('dc cvau', '1011');
maintenance('dc cvap', '1100');
maintenance('dc cvadp', '1101');
maintenance('dc civac', '1110');

interface SystemRegister {
  readonly get: () => Input;
  readonly set?: (value: Value) => void;
  readonly build?: FormBuilder;
  readonly event?: Event;
}

/** `encoding` is `CRn CRm op2`; the registers of EL0 all have op0 and op1 equal to 3. */
function systemRegister(name: string, encoding: string, { get, set, build = base, event }: SystemRegister): void {
  const [CRn, CRm, op2] = encoding.split(' ').map((bits) => parseInt(bits, 2));
  const register = either(name, `s3_3_c${CRn}_c${CRm}_${op2}`);
  define(`load: ${set ? 'msr' : '-'} mrs`, `1101010100 load 11 011 ${encoding} Rt`, ({ load, Rt }) => {
    const t = gpr(1, Rt);
    return load ? build([t, register], () => t.write(get()), { event }) : build([register, t], () => set!(t.value));
  });
}

systemRegister('nzcv', '0100 0010 000', {
  get: () => shl(getFlags(), 28),
  set: (value) => setFlags(bitsOf(value, 28, 4)),
});
systemRegister('dit', '0100 0010 101', {
  get: () => shl(getSlot(Slot.dit, 1), 24),
  set: (value) => setSlot(Slot.dit, bitsOf(value, 24), 1),
});
systemRegister('fpcr', '0100 0100 000', {
  build: simd,
  get: () => getSlot(Slot.fpcr, 32),
  set: (value) => setSlot(Slot.fpcr, and(value, FPCR_BITS), 32),
});
systemRegister('fpsr', '0100 0100 001', {
  build: simd,
  get: () => or(getSlot(Slot.fpsr, 32), shl(getSlot(Slot.qc, 1), QC_BIT)),
  set(value) {
    setSlot(Slot.fpsr, and(value, FPSR_BITS), 32);
    setSlot(Slot.qc, bitsOf(value, QC_BIT), 1);
  },
});
systemRegister('tpidr_el0', '1101 0000 010', {
  get: () => getSlot(Slot.tpidr),
  set: (value) => setSlot(Slot.tpidr, value),
});
systemRegister('tpidrro_el0', '1101 0000 011', { get: () => getSlot(Slot.tpidrro) });
systemRegister('ctr_el0', '0000 0000 001', { get: () => CACHE_TYPE });
systemRegister('dczid_el0', '0000 0000 111', { get: () => Math.log2(ZERO_BLOCK_BYTES / 4) });
systemRegister('cntfrq_el0', '1110 0000 000', { get: () => COUNTER_FREQUENCY });
systemRegister('cntpct_el0', '1110 0000 001', { get: () => getSlot(Slot.clock), event: 'clock' });
systemRegister('cntvct_el0', '1110 0000 010', { get: () => getSlot(Slot.clock), event: 'clock' });

define('msr', '1101010100 0 00 011 0100 000 imm 010 11111', ({ imm }) => {
  const value = immediate(imm, { format: HEX });
  return base(['dit', value], () => setSlot(Slot.dit, value.value, 1));
});
