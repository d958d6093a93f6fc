import { readFileSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import { InputError, readTrace } from 'a64jit';
import { describe, expect, test } from 'vitest';
import { fixture } from './support/cli.js';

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
  ['an old llvm-objdump', '  400080: e0 00 80 d2  \t<unknown>', SAMPLE.slice(0, 1)],
  [
    'zeros and data in a listing',
    '   0:\td503201f \tnop\n\t...\n   c:\t12345678 \t.word\t0x12345678\n  10:\tbeef      \t.short\t0xbeef',
    [0xd503201f, 0, 0, 0x12345678, 0xbeef],
  ],
  ['a listing whose text is wrong', '   0:\td503201f \tadd x0, x0, x0', [0xd503201f]],
])('reads %s', async (_, source, words) => expect((await read(source)).words).toEqual(words));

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
