// The string and memory routines of Debian's arm64 glibc, run up to the edge of an unmapped page.
import { readFileSync, writeFileSync } from 'node:fs';
import { Cpu, loadElf } from 'a64jit';
import { describe, expect, test } from 'vitest';
import { CACHE, run } from '../oracle/tools.js';
import { cli } from '../support/cli.js';
import { ENGINES } from '../support/machine.js';
import { Random } from '../support/random.js';

writeFileSync(
  `${CACHE}strings.c`,
  `#include <stdio.h>
  #include <stdlib.h>
  #include <string.h>
  void *volatile used[] = {memcpy, memmove, memset, memchr, memcmp, strlen, strnlen, strcmp, strncmp, strchr, strrchr, strcpy};
  int main(void) { char *text = malloc(1 << 20); strcpy(text, "from glibc"); printf("%s %zu\\n", text, strlen(text)); return 0; }`,
);
for (const linking of ['static', 'static-pie'])
  run('aarch64-linux-gnu-gcc', ['-O2', `-${linking}`, `${CACHE}strings.c`, '-o', CACHE + linking]);

const [FIRST, SECOND, PAGE] = [0x1000_0000, 0x2000_0000, 0x1000];
const SIZES = [
  0, 1, 2, 3, 7, 8, 15, 16, 17, 31, 32, 33, 63, 64, 65, 96, 97, 128, 129, 255, 256, 257, 511, 700, 1500, 4095,
];

test.each(['static', 'static-pie'])('a %s program starts, allocates and prints', (linking) => {
  expect(cli('run', CACHE + linking)).toMatchObject({ status: 0, stdout: 'from glibc 10\n' });
});

describe.each(ENGINES.flatMap((engine) => [128, 384, 512].map((bits) => [engine, bits])))(
  'the %s engine at %i bits',
  (engine, vectorLength) => {
    const cpu = new Cpu({ engine, vectorLength, compileThreshold: 3 });
    const { symbols } = loadElf(cpu.memory, readFileSync(`${CACHE}static`));
    const [first, second] = [FIRST, SECOND].map((address) => cpu.memory.map(address, PAGE, 'rw'));
    cpu.memory.map(0x7000_0000, PAGE, 'rw');
    cpu.sp = 0x7000_0000 + PAGE;
    const random = new Random(1);

    /** Calls every variant of a routine, on strings of each size that end where their pages do. */
    function each(routine, check) {
      const variants = [...symbols.keys()].filter((name) => new RegExp(`^__${routine}_(?!chk|ifunc)`).test(name));
      // The A64FX variants are written for 512 bits only.
      for (const name of variants.length > 0
        ? variants.filter((each) => !each.includes('a64fx') || vectorLength === 512)
        : [routine]) {
        for (const size of SIZES) {
          for (const page of [first, second]) random.fill(page).forEach((byte, i) => (page[i] = 1 + (byte % 200)));
          const at = PAGE - size - 1;
          first[PAGE - 1] = 0;
          check({
            size,
            at,
            call: (...args) => Number(BigInt.asIntN(64, cpu.call(symbols.get(name), ...args))),
            context: `${name} of ${size}`,
          });
        }
      }
      return variants;
    }

    test('memcpy and memmove', () => {
      const copies = ({ size, at, call, context }) => {
        const expected = second.slice();
        expected.set(first.subarray(at + 1), at + 1);
        call(SECOND + at + 1, FIRST + at + 1, size);
        expect(Buffer.compare(second, expected), context).toBe(0);
      };
      expect(each('memcpy', copies)).toEqual(expect.arrayContaining(['__memcpy_sve', '__memcpy_a64fx']));
      each('memmove', ({ size, at, call, context }) => {
        const expected = first.slice().copyWithin(at + 1, at, at + size);
        call(FIRST + at + 1, FIRST + at, size);
        expect(Buffer.compare(first, expected), context).toBe(0);
      });
    });

    test('memset', () => {
      for (const byte of [0, 0xa5]) {
        each('memset', ({ size, at, call, context }) => {
          const expected = second.slice().fill(byte, at + 1);
          call(SECOND + at + 1, byte, size);
          expect(Buffer.compare(second, expected), context).toBe(0);
        });
      }
    });

    test('searches', () => {
      each('strlen', ({ size, at, call, context }) => expect(call(FIRST + at), context).toBe(size));
      each('strnlen', ({ size, at, call, context }) => expect(call(SECOND + at + 1, size), context).toBe(size));
      each('memchr', ({ size, at, call, context }) =>
        expect([call(FIRST + at, 0, size + 1), call(FIRST + at, 255, size + 1)], context).toEqual([
          FIRST + PAGE - 1,
          0,
        ]),
      );
      each('strchr', ({ at, call, context }) =>
        expect(call(FIRST + at, 7), context).toBe(first.includes(7, at) ? FIRST + first.indexOf(7, at) : 0),
      );
      each('strrchr', ({ at, call, context }) =>
        expect(call(FIRST + at, 7), context).toBe(first.includes(7, at) ? FIRST + first.lastIndexOf(7) : 0),
      );
    });

    test('copies and comparisons of strings', () => {
      each('strcpy', ({ size, at, call, context }) => {
        call(SECOND + at, FIRST + at);
        expect(Buffer.compare(second.subarray(at), first.subarray(at)), context).toBe(0);
        const compare = (name) =>
          Math.sign(Number(BigInt.asIntN(32, cpu.call(symbols.get(name), FIRST + at, SECOND + at, size + 1))));
        expect(['strcmp', 'strncmp', 'memcmp'].map(compare), context).toEqual([0, 0, 0]);
        second[PAGE - 2] += 1;
        if (size > 0) expect(['strcmp', 'strncmp', 'memcmp'].map(compare), context).toEqual([-1, -1, -1]);
      });
    });
  },
);
