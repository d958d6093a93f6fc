// What GCC, Clang, GNU ld and lld write is linked and called.
import { readFileSync } from 'node:fs';
import { loadElf, Memory, openLibrary, readTrace } from 'a64jit';
import { describe, expect, test } from 'vitest';
import { built, shell } from '../support/toolchain.js';

const INT = { parameters: ['i32'], result: 'i32' };
const open = (names, options) => openLibrary(built(names), { f: INT }, { maxInstructions: 1e7, ...options });
const systemFile = (name) => shell(`gcc -print-file-name=${name}`).trim();

const [USER, PROVIDER] = ['user', 'provider'].map((name) => readFileSync(`test/fixtures/linking/${name}.c`));

const objects = (compiler) => [`${compiler} -c a.c b.c`, 'a.o b.o'];
const libraries = (compiler) => [
  `${compiler} -shared -fPIC -nostdlib b.c -o b.so; ${compiler} -shared -fPIC -nostdlib a.c b.so -o a.so`,
  'b.so a.so',
];
const ANDROID = 'clang --target=aarch64-linux-android30 -fstack-protector-all';

test.each([
  objects('gcc'),
  objects('gcc -fno-pie -ffunction-sections -fdata-sections -fcommon -fstack-protector-all -g'),
  objects('gcc -fpic'),
  objects('gcc -fPIC -mtls-dialect=trad'),
  objects('gcc -fPIC -mcmodel=tiny'),
  objects('gcc -fno-pie -mcmodel=tiny -mtls-size=12'),
  objects('gcc -fno-pie -mcmodel=large -mtls-size=48'),
  objects('clang -fPIC -mllvm -aarch64-elf-ldtls-generation'),
  objects('clang -fno-pic -fno-use-init-array'),
  objects('clang -fPIC -Wa,--crel,--allow-experimental-crel'),
  objects(ANDROID),
  libraries('gcc'),
  libraries('gcc -mtls-dialect=trad -Wl,--hash-style=sysv'),
  libraries('gcc -ftls-model=initial-exec -s'),
  libraries('clang -Wl,-z,rel'),
  libraries('clang -Wl,--pack-dyn-relocs=relr'),
  libraries('clang -Wl,--pack-dyn-relocs=android'),
  libraries('clang -Wl,--pack-dyn-relocs=android,-z,rel'),
  libraries(`${ANDROID} -Wl,--pack-dyn-relocs=android+relr,--use-android-relr-tags`),
  ['gcc -shared -fPIC a.c b.c -o a.so; llvm-objcopy-22 --strip-sections a.so', 'a.so'],
  ['gcc -c a.c; gcc -shared -fPIC b.c -o b.so', 'a.o b.so'],
  ['gcc -c a.c b.c; ld -r a.o b.o -o both.o', 'both.o'],
  ['gcc -c a.c b.c; cp b.o a-member-with-a-long-name.o; rm -f a.a; ar rcS a.a a-member*.o a.o', 'a.a'],
  ['gcc -c a.c b.c; rm -f b.a; llvm-ar-22 --format=bsd rc b.a b.o', 'b.a a.o'],
  ['gcc -static -nostdlib -e f a.c b.c -o a.out', 'a.out'],
  ['gcc -static a.c b.c main.c -o a.out', 'a.out'],
  ['clang -static-pie -fPIE -Wl,-z,pack-relative-relocs a.c b.c main.c -o a.out', 'a.out'],
  ['gcc -shared -fPIC b.c -o b.so; gcc a.c main.c b.so -o a.out', 'b.so a.out'],
  ['gcc -shared -fPIC b.c -o b.so; gcc -fno-pie -no-pie a.c main.c b.so -o a.out', 'a.out b.so'],
])('%s', (script, files) => {
  shell(script, { 'a.c': USER, 'b.c': PROVIDER, 'main.c': 'int main(void) { __builtin_trap(); }' });
  expect(open(files).functions.f(3)).toBe(0);
});

describe('glibc', () => {
  const source = `#include <ctype.h>
    #include <errno.h>
    #include <stdio.h>
    #include <stdlib.h>
    #include <string.h>
    static int compare(const void *a, const void *b) { return *(char *)a - *(char *)b; }
    int f(int n) {
      char *small = malloc(32), *large = calloc(n, 1 << 20);
      snprintf(small, 32, "%d%c", n * 1371, toupper('a' + n));
      printf("%s %.2f\\n", small, n / 2.0);
      memcpy(large, small, n + 2);
      qsort(large, strlen(large), 1, compare);
      int result = strtol(large, 0, 16);
      free(small), free(large);
      strtol("99999999999999999999", 0, 10);
      return errno == ERANGE ? result : -1;
    }
    int main(void) { return 1; }`;

  test.each([
    ['gcc -static a.c -o a.out', () => 'a.out'],
    ['gcc -static-pie a.c -o a.out', () => 'a.out'],
    ['gcc -c a.c', () => `a.o ${['libc.a', 'libgcc.a', 'libgcc_eh.a'].map(systemFile).join(' ')}`],
    ['gcc -shared -fPIC a.c -o a.so', () => `a.so ${['libc.so.6', 'ld-linux-aarch64.so.1'].map(systemFile).join(' ')}`],
  ])('%s', (script, files) => {
    shell(script, { 'a.c': source });
    let printed = '';
    const { functions, close } = open(files(), { stdout: { write: (bytes) => (printed += Buffer.from(bytes)) } });
    expect([functions.f(3), functions.f(3)]).toEqual([0x1134d, 0x1134d]);
    close();
    expect(printed).toBe('4113D 1.50\n'.repeat(2));
  });

  test('an indirect function can be called by its name, and an object can use those of a program', () => {
    shell('gcc -static a.c -o a.out; gcc -c b.c', {
      'a.c': source,
      'b.c': 'long size(char *s) { return strlen(s) + 1; }',
    });
    const signature = { parameters: ['buffer'], result: 'u64' };
    const { strlen, size } = openLibrary(built('a.out b.o'), { strlen: signature, size: signature }).functions;
    expect([strlen, size].map((each) => each(Buffer.from('kernel\0')))).toEqual([6n, 7n]);
  });
});

test('C++: inline functions are merged, and objects are constructed and destroyed', () => {
  const header = `extern "C" void note(int);
    inline int &counter() { static int *count = new int(10); return *count; }
    struct Shape { virtual int sides() { return ++counter(); } virtual ~Shape() { note(counter()); } };`;
  shell('g++ -fno-rtti -fno-inline -c a.cc b.cc', {
    'a.cc': `${header} Shape *other(); Shape mine; extern "C" int f(int n) { return mine.sides() * 100 + other()->sides(); }`,
    'b.cc': `${header} Shape *other() { return new Shape; } int early = ++counter();`,
  });
  const notes = [];
  const { functions, close } = open('a.o b.o', { imports: { note: (x0) => void notes.push(x0) } });
  expect(functions.f(0)).toBe(1213);
  close();
  expect(notes).toEqual([13n]);
});

describe('with the libraries of the toolchain', () => {
  const shared = 'libstdc++.so.6 libm.so.6 libgcc_s.so.1 libc.so.6 ld-linux-aarch64.so.1';
  const all = (names) => names.split(' ').map(systemFile).join(' ');

  test.each([
    ['a.o b.o', 'libstdc++.a libc.a libgcc.a libgcc_eh.a'],
    ['a.o b.so', shared],
  ])('an exception unwinds through %s, and a thread is refused by name', (files, libraries) => {
    shell('clang -c a.cc; g++ -fPIC -c b.cc; g++ -shared b.o -o b.so', {
      'a.cc': `void g(int), (*volatile indirect)(int) = g; extern "C" int pthread_create(...);
        extern "C" int f(int n) { try { indirect(n); } catch (int thrown) { return thrown; } return pthread_create(); }`,
      'b.cc': 'void g(int n) { if (n) throw n * 14; }',
    });
    const { f } = open(`${files} ${all(libraries)}`).functions;
    expect(f(3)).toBe(42);
    expect(() => f(0)).toThrow("pthread_create needs the C library's own start-up");
  });

  test('libm needs no libc', () => {
    shell('gcc -c a.c', {
      'a.c':
        '#include <errno.h>\n#include <math.h>\nint f(int n) { int r = exp(n); return log(-n) != log(-n) ? r * 100 + errno : 0; }',
    });
    expect(open(`a.o ${all('libm.a')}`).functions.f(3)).toBe(2033);
  });
});

test('strong beats common, which beats weak; a section has a start and a stop; only needed members join', () => {
  shell('gcc -fcommon -c a.c b.c c.c; rm -f c.a; ar rc c.a c.o', {
    'a.c': `__attribute__((weak)) int x = 1; int y, z[1], after; extern int __start_list[], __stop_list[];
      __attribute__((section("list"))) int one = 1; int unused(void) __attribute__((weak));
      int f(int n) { z[n] = 9; return x * 1000 + y * 100 + (__stop_list - __start_list) * 10 + after + !!unused; }`,
    'b.c': 'int x, y = 5, z[8]; __attribute__((section("list"))) int two = 2;',
    'c.c': 'int y = 6; int unused(void) {}',
  });
  expect(open('a.o c.a b.o').functions.f(1)).toBe(520);
  expect(() => open('a.o b.o c.o')).toThrow("'y' is defined twice, in b.o and in c.o");
});

test('a reference gets the version that it was linked against', () => {
  shell('gcc -shared -fPIC b.c -Wl,--version-script=map -o b.so; gcc -shared -fPIC a.c b.so -o a.so', {
    map: 'OLD {}; NEW {} OLD;',
    'b.c': 'int x(void) { return 1; } int y(void) { return 2; } asm(".symver x, g@OLD; .symver y, g@@NEW");',
    'a.c': 'asm(".symver old, g@OLD"); int f(int n) { return old() * 10 + g(); }',
  });
  expect(open('a.so b.so').functions.f(0)).toBe(12);
});

test.each([
  ['gcc -c a.c', 'a.o'],
  ['gcc -fno-pie -mcmodel=tiny -c a.c', 'a.o'],
  ['gcc -shared -fPIC a.c -o a.so', 'a.so'],
  ['gcc -shared -fPIC b.c -o b.so; gcc -fno-pie -no-pie -nostdlib -e f a.c b.so -o a.out', 'a.out'],
])('a missing import is named when it is reached, and not before: %s', (script, file) => {
  shell(script, {
    'a.c': `extern int datum, array[]; extern __thread int local;
      int f(int n) { return n == 0 ? 42 : n == 1 ? code() + 1 : n == 2 ? datum : n == 3 ? array[n * 5] : local; }`,
    'b.c': 'int datum, array[20]; __thread int local; int code(void) {}',
  });
  const { f } = open(file).functions;
  ['code', 'datum', 'array', 'local'].forEach((name, i) =>
    expect(() => f(i + 1)).toThrow(`unresolved symbol '${name}'`),
  );
  expect(f(0)).toBe(42);
});

test.each([
  ['gcc -flto -c a.c', 'a.o', /a\.o: .*-ffat-lto-objects/],
  ['clang -flto -c a.c; rm -f a.a; llvm-ar-22 rc a.a a.o', 'a.a', 'a.a(a.o): it is LLVM bitcode'],
  ['gcc -c a.c; rm -f a.a; ar rcT a.a a.o', 'a.a', 'a thin archive'],
  ['clang -c signed.s', 'signed.o', 'R_AARCH64_AUTH'],
  ['clang -shared -nostdlib signed.s -o a.so', 'a.so', 'R_AARCH64_AUTH'],
  ['clang -shared -nostdlib -Wl,-z,pack-relative-relocs signed.s -o a.so', 'a.so', 'AUTH_RELR'],
  ['gcc -static -e f -nostdlib a.c -o a.out', 'a.out a.out', 'give only one'],
  ['gcc -c a.c; gcc -static main.c -o a.out', 'a.out a.o', 'a.o: its thread-local data cannot join a static program'],
])('refused by name: %s', (script, files, message) => {
  shell(script, {
    'a.c': '__thread int x; int f(int n) { return x; }',
    'main.c': 'int main(void) {}',
    'signed.s': '.data; .balign 8; f: .quad f@AUTH(ia, 0)',
  });
  expect(() => open(files)).toThrow(message);
});

test('a file may have more sections than its header can count', () => {
  const sections = Array.from({ length: 66_000 }, (_, i) => `.section .rodata.${i}, "a"; v${i}: .byte ${i % 251}`);
  shell('as a.s -o a.o', {
    'a.s': `${sections.join('\n')}\n.text; f: adrp x0, v65521; ldrb w0, [x0, :lo12:v65521]; ret`,
  });
  expect(open('a.o').functions.f(0)).toBe(65_521 % 251);
});

test('a listing needs no symbol resolved', async () => {
  shell('as a.s -o a.o; gcc -shared a.o -nostdlib -lc -o a.so', { 'a.s': 'f: bl puts; b f' });
  const wordsOf = async (name) => {
    const all = [];
    for await (const { words } of readTrace(built(name)[0].bytes)) all.push(...words);
    return all;
  };
  for (const name of ['a.o', 'a.so']) {
    const listed = [...shell(`aarch64-linux-gnu-objdump -d ${name}`).matchAll(/:\t(\w{8}) /g)];
    expect(await wordsOf(name)).toEqual(listed.map(([, word]) => parseInt(word, 16)));
  }
});

test('loadElf says what it leaves undone', () => {
  shell('gcc -shared -fPIC -nostdlib b.c -o b.so', { 'b.c': PROVIDER });
  const warnings = [];
  const { constructors, symbols, threadPointer } = loadElf(new Memory(), built('b.so')[0].bytes, {
    onWarning: ({ message }) => warnings.push(message),
  });
  expect(warnings).toEqual([expect.stringMatching(/constructors have not run.*thread-local/)]);
  expect([constructors, typeof threadPointer]).toEqual([[symbols.get('first')], 'bigint']);
});
