import { readFileSync } from 'node:fs';
import { constants, gzipSync } from 'node:zlib';
import { InputError, readTrace } from 'a64jit';
import { describe, expect, test } from 'vitest';
import { fixture } from './support/cli.js';
import { Random } from './support/random.js';

const SAMPLE = [0xd28000e0, 0x4e020c01, 0x4e610c22, 0x05626023];

async function read(source, options) {
  const all = { words: [], addresses: [] };
  for await (const { format, words, addresses = [] } of readTrace(source, options)) {
    all.format = format;
    all.words.push(...words);
    all.addresses.push(...addresses);
  }
  return all;
}

async function* byteByByte(bytes) {
  for (const byte of bytes) yield Uint8Array.of(byte);
}

const SAVED = {
  'as it is': (text) => text,
  'with a byte-order mark and CRLF': (text) => `\ufeff${text.replaceAll('\n', '\r\n')}`,
  'in UTF-16': (text) => Buffer.from(`\ufeff${text}`, 'utf16le'),
  'in big-endian UTF-16 without a mark': (text) => Buffer.from(text, 'utf16le').swap16(),
  'with blank lines, and no last newline': (text) => text.replaceAll('\n', '\n\n').trimEnd(),
  'with colours and non-breaking spaces': (text) =>
    text.replaceAll(' ', '\u00a0').replace(/^.+$/gm, '\x1b[33m$&\x1b[0m'),
  'in a legacy code page': (text) => Buffer.from(text.replace(' ', '\u00a0'), 'latin1'),
  'under a title and a prompt': (text) => `Café filter, second try\nme@host:~/work$ cat sample\n${text}`,
  'with a stray NUL': (text) => text.replace('\n', '\0\n'),
  gzipped: (text) => gzipSync(text),
  'gzipped in members, with padding': (text) =>
    Buffer.concat([gzipSync(text.slice(0, 13)), gzipSync(''), gzipSync(text.slice(13), { level: 0 }), Buffer.alloc(9)]),
  'with old Mac line ends, a byte at a time': (text) => byteByByte(Buffer.from(text.replaceAll('\n', '\r'))),
  'gzipped, a byte at a time': (text) => byteByByte(gzipSync(text)),
};

describe.each([
  ['sample.s', 'asm'],
  ['sample.hex', 'hex'],
  ['sample.objdump', 'objdump'],
  ['sample.llvm-objdump', 'objdump'],
  ['sample.llvm-mc', 'llvm-mc'],
  ['sample.gdb', 'gdb'],
  ['sample.execlog', 'execlog'],
  ['loop.qemu-log', 'qemu', 12],
  ['fast-models.tarmac', 'tarmac', 13],
  ['es.tarmac', 'tarmac', 4],
  ['gem5.tarmac', 'tarmac', 5],
])('%s', (name, format, length) => {
  const text = readFileSync(fixture(name), 'utf8');

  test.each(Object.keys(SAVED))('%s', async (how) => {
    const result = await read(SAVED[how](text));
    expect(result).toEqual(await read(text, { format }));
    expect(length ? result.words.length : result.words).toEqual(length ?? SAMPLE);
  });
});

test.each([
  ['a C array', 'static const uint32_t code[2] = {\n  0xd28000e0u, /* mov */\n  0x4e020c01,\n};', SAMPLE.slice(0, 2)],
  ['a C array of bytes', 'unsigned char code[] = { 0xe0, 0x0, 0x80, 0xd2 };', SAMPLE.slice(0, 1)],
  ['raw binary', new Uint8Array(Uint32Array.from(SAMPLE).buffer), SAMPLE],
  ['raw binary that is all printable', Buffer.from(' pAD'), [0x44417020]],
  ['one raw word that starts like a mnemonic', Buffer.from('42202091', 'hex'), [0x91202042]],
  ['an old llvm-objdump', '  400080: e0 00 80 d2  \t<unknown>', SAMPLE.slice(0, 1)],
  [
    'zeros and data in a listing',
    '   0:\td503201f \tnop\n\t...\n   c:\t12345678 \t.word\t0x12345678\n  10:\tbeef      \t.short\t0xbeef',
    [0xd503201f, 0, 0, 0x12345678, 0xbeef],
  ],
  ['a control character in a comment', 'nop // \x01\x02\x07\n', [0xd503201f]],
  ['control characters before a macro', '/* \x01\x02 */\n#define N nop\nN', [0xd503201f]],
  ['a control character after a word', 'd503201f # \x08\x08', [0xd503201f]],
  ['a register name that looks like a byte', 'ab .req x0\nmov ab, #7', SAMPLE.slice(0, 1)],
  ['two words on each line', 'd28000e0 4e020c01\n4e610c22 05626023', SAMPLE],
  ['short words', '0x5626020 0xd28000e0\n0x5626020 0xd28000e0', [0x5626020, 0xd28000e0, 0x5626020, 0xd28000e0]],
  ['a listing whose text is wrong', '   0:\td503201f \tadd x0, x0, x0', [0xd503201f]],
])('reads %s', async (_, source, words) => expect((await read(source)).words).toEqual(words));

test.each([
  ['a column of addresses', '00400080 d28000e0\n00400084 4e020c01\n00400088 4e610c22\n0040008c 05626023', 0x400080],
  ['high addresses', 'Boot code\n80000000 d28000e0 4e020c01 // first\n80000008 4e610c22 05626023', 0x80000000],
  [
    'addresses and assembly',
    '400080 d28000e0 mov x0, #7\n400084 4e020c01 dup\n400088 4e610c22 add\n40008c 05626023 z',
    0x400080,
  ],
  ['commas', '0x400080,0xd28000e0\n0x400084,0x4e020c01\n0x400088,0x4e610c22\n0x40008c,0x05626023', 0x400080],
  ['several words after a colon', '00400080: d28000e0 4e020c01 4e610c22 05626023', 0x400080],
  ["gdb's x/4xw", '0x400080 <f+4>:\t0xd28000e0\t0x4e020c01\t0x4e610c22\t0x05626023', 0x400080],
  ["gdb's x/2xg", '0x400080:\t0x4e020c01d28000e0\t0x056260234e610c22', 0x400080],
  ['od -tx4 -w8', '0000000 d28000e0 4e020c01\n0000010 4e610c22 05626023\n0000020', 0],
  ['hexdump', '0000000 00e0 d280 0c01 4e02 0c22 4e61 6023 0562\n0000010', 0],
  ['hexdump -C', '00000000  e0 00 80 d2 01 0c 02 4e  22 0c 61 4e 23 60 62 05  |.......N".aN#`b.|\n00000010', 0],
  ['xxd, with spaces after it', '00000000: e000 80d2 010c 024e 220c 614e 2360 6205  .......N".aN#`b.  ', 0],
  ['xxd', '00000000: e000 80d2 010c 024e 220c 614e 2360 6205  .......N".aN#`b.', 0],
])('reads the words and addresses of %s', async (_, source, start) => {
  expect(await read(source)).toEqual({
    format: 'hex',
    words: SAMPLE,
    addresses: SAMPLE.map((_, i) => BigInt(start + i * 4)),
  });
});

test('a long column of words is read whole, whatever its lines end with', async () => {
  const random = new Random(1);
  const words = Array.from({ length: 20000 }, () => (random.word() | 0x10000001) >>> 0);
  const spell = (word) => random.pick(['', '0x']) + word.toString(16) + random.pick(['\n', '\r\n', ',\n', ' // c\n']);
  const text = words.map(spell).join('');
  expect((await read(text)).words.join()).toBe(words.join());
  await expect(read(`${text}d503201g\nd503201f\n`)).rejects.toThrow('line 20001');
});

test('gzip gives the bytes that zlib packed, with every kind of block', async () => {
  const random = new Random(2);
  const words = new Uint32Array(150000);
  for (let at = 0; at < words.length; at++)
    words[at] = at % 5000 < 2000 ? random.word() : at % 5000 < 2500 ? 0x01010101 : words[at - 1 - random.below(1999)];
  const bytes = Buffer.from(words.buffer);
  const named = (member) =>
    Buffer.concat([member.subarray(0, 10).fill(4 | 8, 3, 4), Buffer.from('\x02\0ABname\0'), member.subarray(10)]);
  const settings = [
    { level: 0 },
    { level: 1 },
    { strategy: constants.Z_FIXED },
    { strategy: constants.Z_HUFFMAN_ONLY },
  ];
  const packed = Buffer.concat(settings.map((options) => named(gzipSync(bytes, options))));
  const parts = [];
  for await (const chunk of readTrace(packed, { format: 'bin' }))
    parts.push(Buffer.from(chunk.words.buffer, 0, chunk.words.byteLength));
  expect(Buffer.concat(parts).equals(Buffer.concat(settings.map(() => bytes)))).toBe(true);
  packed[300000] ^= 1;
  await expect(read(packed, { format: 'bin' })).rejects.toThrow('gzip');
});

test('one core of a log can be chosen', async () => {
  const log = '0, 0x1000, 0xd503201f, "nop"\n1, 0x2000, 0xd28000e0, "mov"\n0, 0x1004, 0xd503201f, "nop"';
  expect(await read(log, { core: '1' })).toMatchObject({ words: [0xd28000e0], addresses: [0x2000n] });
  await expect(read(log, { core: '2' })).rejects.toThrow("no instructions of a core '2'");
});

test("a Tarmac trace's records have their bytes lowest first", async () => {
  const text = 'R SP_EL0 0000000000000100\n1 clk IT (1) 1000 b9000020 O EL0t_n : STR\n1 clk MW4 2000 1122--44';
  const { value } = await readTrace(text).next();
  expect(value.preamble).toEqual([{ kind: 'register', line: 1, name: 'sp_el0', bytes: [0, 1, 0, 0, 0, 0, 0, 0] }]);
  expect(value.records).toEqual([
    { mode: 'el0t', effects: [{ kind: 'write', line: 3, address: 0x2000n, bytes: [0x44, undefined, 0x22, 0x11] }] },
  ]);
});

test('a QEMU log is read in the order of execution', async () => {
  const { addresses } = await read(readFileSync(fixture('loop.qemu-log')));
  expect(addresses.map((address) => Number(address - 0x400080n) / 4)).toEqual([0, 1, 2, 3, 1, 2, 3, 1, 2, 3, 4, 5]);
});

test.each([
  ['d503201f\nd50320f', 2, "'d50320f' is neither a word"],
  ['d503201f\n1f 20 03', 2, 'only 3 of its 4 bytes'],
  ['   0:\td503201f \tnop\n   4:\td5032z1f \tnop', 2, 'expected 8 hexadecimal digits'],
  ['a.out:     file format elf64-x86-64\n', 1, 'not of AArch64'],
  ['\tb\tfar  // encoding: [A,A,A,0b000101AA]', 1, 'not resolved'],
  ['   0x0000000000400080 <+0>:\tmov\tx0, #0x7', 1, 'disassemble /r'],
  ['0, 0x400080, 0xd503201f, "nop"\n1, 0x400080, 0xd503201f, "nop"', 2, 'processor 1'],
  ['IN: \n0x00400080:  d503201f  nop\n', undefined, 'not what ran'],
  ['1 clk IT (1) 00008000 e1a00000 A svc_s : NOP', 1, 'AArch32'],
  ['1 clk IT (1) 00008000 d503201f O EL0t_n : NOP\n1 clk R X0 00zz', 2, 'register value'],
  [
    '1 clk IT (1) 00008000 d503201f O EL0t_n : NOP\n2 clk IT (2) 00008004 d5032 O EL0t_n : NOP',
    2,
    'cannot read the instruction',
  ],
  [new Uint8Array([0x1f, 0x20, 0x03, 0xd5, 0]), undefined, 'no multiple of 4'],
  [gzipSync('d503201f\n'.repeat(99)).subarray(0, 20), undefined, 'gzip'],
  [Buffer.concat([gzipSync('d503201f\n'), Buffer.from('d503201f\n'.repeat(2))]), undefined, 'gzip'],
  [Buffer.from('cffaedfe0c00000100000000', 'hex'), undefined, 'Mach-O'],
  [Buffer.from('64aa030000000000000100000800000000000000' + '2e74657874000000', 'hex'), undefined, 'COFF'],
  [Buffer.from('fd377a585a000004', 'hex'), undefined, 'xz'],
  ['!<arch>\n', undefined, 'archive'],
  ['   0:\t90000001 \tadrp\tx1, 0 <f>\n\t\t\t0: R_AARCH64_ADR_PREL_PG_HI21\t.data', 2, 'relocation R_AARCH64_ADR'],
  ['a.o:     file format elf64-littleaarch64\n   0:\t94000000 \tbl\t0 <g>', 2, 'relocation'],
  ['Contents of section .text:\n 0000 e00080d2 010c024e  .......N', undefined, "dump of a section's bytes"],
  ['00000000: e00080d2 010c024e  .......N', 1, 'either order'],
  ['0000000 d503201f d503201f d503201f d503201f\n*\n0000040', 2, '-v'],
  ['00400080 d28000e0 4e020c01\n00400088 4e610c22 0562602', 2, "'0562602'"],
  ['// nothing\n', undefined, 'no instructions'],
])('refusal %#', async (source, line, cause) => {
  await expect(read(source)).rejects.toThrow(
    expect.objectContaining({ constructor: InputError, line, message: expect.stringContaining(cause) }),
  );
});

test('an endless line is refused without being read to its end', async () => {
  async function* endless() {
    yield Buffer.from('d503201f\n');
    for (;;) yield Buffer.alloc(4096, 'a');
  }
  await expect(read(endless())).rejects.toThrow('line 2: longer than the limit');
});
