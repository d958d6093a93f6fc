// The built-in imports give what glibc and libgcc give under QEMU.
import { readFileSync } from 'node:fs';
import { openLibrary } from 'a64jit';
import { expect, test } from 'vitest';
import { built, shell } from '../support/toolchain.js';

const digests = shell('gcc -fno-builtin -frounding-math -c a.c; gcc -static a.o -o a.out; qemu-aarch64 a.out', {
  'a.c': readFileSync(new URL('built-ins.c', import.meta.url)),
}).split('\n');

test.each(['strings', 'the heap', 'atomics', '128-bit integers', 'long double'].map((name, group) => [name, group]))(
  '%s',
  (_, group) => {
    const { functions } = openLibrary(built('a.o'), { digest_of: { parameters: ['i32'], result: 'u64' } });
    expect(String(functions.digest_of(group))).toBe(digests[group]);
  },
);
