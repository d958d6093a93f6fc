// Each static relocation gives the bytes that a linker does, and is refused where that refuses it.
import { assemble, Cpu, loadElf, openLibrary } from 'a64jit';
import { expect, test } from 'vitest';
import { built, shell } from '../support/toolchain.js';

const BASE = 0x40_0000n;
const wides = (kind, groups) =>
  groups.split(' ').map((group) => [`MOVW_${kind}_G${group}`, group.includes('NC') ? 'movk x1, #0' : 'movz x1, #0']);
const KINDS = [
  ...['ABS', 'PREL'].flatMap((kind) => [16, 32, 64].map((bits) => [kind + bits, '.xword 0'])),
  ...wides('UABS', '0 0_NC 1 1_NC 2 2_NC 3'),
  ...wides('SABS', '0 1 2'),
  ...wides('PREL', '0 0_NC 1 1_NC 2 2_NC 3'),
  ['LD_PREL_LO19', 'ldr x1, #0'],
  ['ADR_PREL_LO21', 'adr x1, #0'],
  ['ADR_PREL_PG_HI21', 'adrp x1, #0'],
  ['ADR_PREL_PG_HI21_NC', 'adrp x1, #0'],
  ['ADD_ABS_LO12_NC', 'add x1, x1, #0'],
  ...[...'bhsdq'].map((register, scale) => [`LDST${8 << scale}_ABS_LO12_NC`, `ldr ${register}1, [x1]`]),
  ['TSTBR14', 'tbz x1, #0, #0'],
  ['CONDBR19', 'b.eq #0'],
];
/** Either side of each end of every range, and each misalignment. */
const VALUES = [12, 15, 16, 20, 31, 32, 48]
  .flatMap((bits) => [1n << BigInt(bits), -(1n << BigInt(bits))])
  .flatMap((edge) => [edge, edge - 16n, edge - 4096n])
  .concat(0x1231n, 0x1232n, 0x1234n, 0x1238n);

const MARKER = 0x11_2233_4455n;
/** A page for each use. */
const use = ([name, instruction], value, label) =>
  `.balign 4096; ${label}: .reloc ., R_AARCH64_${name}, ${/PREL|BR/.test(name) ? label : 'zero'} + ${value}; ${instruction}; .xword 0`;
const ZERO = '.globl zero; .set zero, 0\n';
const complaints = shell(
  `for source in *.s; do llvm-mc-22 -triple=aarch64 -filetype=obj $source -o \${source%.s}.o; done
  ld.lld-22 all.o -Ttext=${BASE.toString(16)} -e 0 --noinhibit-exec --oformat=binary -o all.bin 2>&1`,
  {
    'all.s': ZERO + KINDS.flatMap((kind) => VALUES.map((value, i) => use(kind, value, `${kind[0]}.${i}`))).join('\n'),
    ...Object.fromEntries(KINDS.map((kind) => [`${kind[0]}.s`, ZERO + use(kind, MARKER, 'place')])),
  },
);

test.each(KINDS.map(([name], row) => [name, row]))('%s, as lld has it', (name, row) => {
  const [{ bytes: linked }, { bytes: object }] = built(`all.bin ${name}.o`);
  const addendAt = object.indexOf(Buffer.from(BigInt64Array.of(MARKER).buffer));
  const { memory } = new Cpu();
  VALUES.forEach((value, column) => {
    // Here lld departs from AAELF64: it writes no MOVN, and it does not check the alignment.
    if (name === 'MOVW_PREL_G3' && value < 0n) return;
    const offset = (row * VALUES.length + column) * 4096;
    const isRefused =
      complaints.includes(`(.text+0x${offset.toString(16)})`) || (name === 'TSTBR14' && value % 4n !== 0n);
    object.writeBigInt64LE(value, addendAt);
    const load = () => loadElf(memory, object, { base: BASE + BigInt(offset) });
    if (isRefused) expect(load, `${value}`).toThrow(/out of its range|misaligned/);
    else expect([value, ...memory.read(load().entry, 8)]).toEqual([value, ...linked.subarray(offset, offset + 8)]);
  });
});

test('a table without addends takes them from what it relocates, as lld does', () => {
  const words = {
    ABS32: 0xfffffff0,
    PREL32: 0x124,
    CALL26: 0x97fffffd,
    CONDBR19: 0x540000a0,
    TSTBR14: 0x3607ffe0,
    LD_PREL_LO19: 0x58000041,
    ADR_PREL_LO21: 0x70ffffe1,
    ADR_PREL_PG_HI21: 0x90010001,
    ADD_ABS_LO12_NC: 0x913ff021,
    MOVW_UABS_G0_NC: 0xf2802461,
    MOVW_UABS_G1: 0xd2bfffe1,
  };
  const text = { Name: '.text', Type: 'SHT_PROGBITS', Flags: ['SHF_ALLOC', 'SHF_EXECINSTR'], AddressAlign: 4 };
  const Relocations = Object.keys(words).map((name, i) => ({
    Offset: i * 4,
    Symbol: 'start',
    Type: `R_AARCH64_${name}`,
  }));
  const description = {
    FileHeader: { Class: 'ELFCLASS64', Data: 'ELFDATA2LSB', Type: 'ET_REL', Machine: 'EM_AARCH64' },
    Sections: [
      { ...text, Content: Buffer.from(Uint32Array.from(Object.values(words)).buffer).toString('hex') },
      { Name: '.rel.text', Type: 'SHT_REL', Info: '.text', Relocations },
    ],
    Symbols: [{ Name: 'start', Section: '.text' }],
  };
  shell(`yaml2obj-22 a.yaml -o a.o; ld.lld-22 a.o -Ttext=${BASE.toString(16)} -e 0 --oformat=binary -o a.bin`, {
    'a.yaml': `--- !ELF\n${JSON.stringify(description)}`,
  });
  const [{ bytes: object }, { bytes: linked }] = built('a.o a.bin');
  const { memory } = new Cpu();
  expect([...memory.read(loadElf(memory, object).entry, Relocations.length * 4)]).toEqual([...linked]);
});

const TABLE = 'adrp x2, _GLOBAL_OFFSET_TABLE_; add x2, x2, :lo12:_GLOBAL_OFFSET_TABLE_';
const FROM_WORD = 'adr x0, 1f; ldrsw x1, [x0]; add x0, x0, x1';
const raw = (type, symbol, instruction) => `.reloc ., R_AARCH64_${type}, ${symbol}; ${instruction}`;
const tableOffset = (type, symbol) =>
  `${TABLE}; ${raw(`${type}1`, symbol, 'movz x0, #0, lsl #16')}; ${raw(`${type}0_NC`, symbol, 'movk x0, #0')}`;
const LOAD_LOCAL = 'mrs x1, tpidr_el0; ldr x0, [x1, x0]';
const GET_ADDRESS = 'mov x9, x30; bl __tls_get_addr; mov x30, x9';

// Linkers lay their tables out as they like, so the sequences that compilers seldom write are run. Each loads 42.
test.each([
  `${tableOffset('MOVW_GOTOFF_G', 'datum')}; ldr x0, [x2, x0]; ldr x0, [x0]`,
  `${TABLE}; ${raw('LD64_GOTOFF_LO15', 'datum', 'ldr x0, [x2]')}; ldr x0, [x0]`,
  `${TABLE}; ldr x0, 1f; ldr x0, [x2, x0]; ret; 1: ${raw('GOTREL64', 'datum', '.xword 0')}`,
  `${FROM_WORD}; ldr x0, [x0, #-8]; ldr x0, [x0]; ret; 1: ${raw('GOTPCREL32', 'datum + 8', '.word 0')}`,
  `${FROM_WORD}; br x0; 1: ${raw('PLT32', 'far', '.word 0')}`,
  'b far',
  `${tableOffset('TLSIE_MOVW_GOTTPREL_G', 'local')}; ldr x0, [x2, x0]; ${LOAD_LOCAL}`,
  `${tableOffset('TLSDESC_OFF_G', 'local')}; ldr x1, [x2, x0]; add x0, x2, x0; mov x9, x30; blr x1; ${LOAD_LOCAL}; ret x9`,
  `${tableOffset('TLSGD_MOVW_G', 'local')}; add x0, x2, x0; ${GET_ADDRESS}; ldr x0, [x0]`,
  `${raw('TLSLD_ADR_PREL21', 'local', 'adr x0, #0')}; ${GET_ADDRESS}; ldr x0, [x0, :dtprel_lo12:local]`,
  `${raw('TLSLD_ADR_PAGE21', 'local', 'adrp x0, #0')}; ${raw('TLSLD_ADD_LO12_NC', 'local', 'add x0, x0, #0')}
    ${GET_ADDRESS}; movz x1, :dtprel_g1:local; movk x1, :dtprel_g0_nc:local; ldr x0, [x0, x1]`,
  'mrs x1, tpidr_el0; ldr q0, [x1, :tprel_lo12:local]; fmov x0, d0',
  '.weak hook; mov x0, #42; bl hook; cbnz x0, hook; tbnz x0, #1, hook; adr x1, hook; b hook',
])('%s', (code) => {
  shell('llvm-mc-22 -triple=aarch64 -filetype=obj a.s -o a.o', {
    'a.s': `f: ${code}; ret
      .data; .balign 8; .xword 1; .globl datum; datum: .xword 42
      .section .tdata, "awT"; .balign 16; .xword 1, 2; .globl local; local: .xword 42, 3`,
  });
  const { functions, cpu } = openLibrary(
    built('a.o'),
    { f: { parameters: [], result: 'i32' } },
    { imports: { far: 2n ** 40n } },
  );
  cpu.memory.map(2n ** 40n, 4096).set(new Uint8Array(assemble('mov x0, #42; ret').buffer));
  expect(functions.f()).toBe(42);
});
