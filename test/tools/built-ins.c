// Calls the functions that a64jit has built in, and digests what they give. With glibc and libgcc, it prints the digests.
#define _GNU_SOURCE
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

typedef unsigned __int128 u128;
static uint64_t state, digest;

static uint64_t draw(void) { return state = state * 6364136223846793005 + 1442695040888963407, state ^ state >> 29; }
static unsigned below(unsigned limit) { return (draw() >> 32) % limit; }
static void note(u128 value) { digest = ((digest ^ (uint64_t)value) * 0x100000001b3 ^ (uint64_t)(value >> 64)) * 31 ^ digest >> 40; }
static u128 wide(void) {
  u128 bits = ((u128)draw() << 64 | draw()) >> below(128) << below(64);
  return below(2) ? bits : -bits;
}

static char a[96], b[96];
static void at(const void *pointer) { note(pointer ? (char *)pointer - a : -1); }
static void sign(int order) { note((order > 0) - (order < 0)); }

static void strings(void) {
  for (int i = 0; i < 96; i++) a[i] = "abAB\xe9"[below(below(4) ? 2 : 5)], b[i] = below(20) ? a[i] : 'B';
  a[below(40)] = b[below(below(2) ? 4 : 40)] = 0;
  size_t n = below(40);
  int c = "abB\xe9"[below(5)] - 256 * below(2);
  note(strlen(a)), note(strnlen(a, n)), note(strspn(a, b)), note(strcspn(a, b));
  sign(memcmp(a, b, n)), sign(strcmp(a, b)), sign(strncmp(a, b, n)), sign(strcasecmp(a, b)), sign(strncasecmp(a, b, n));
  at(memchr(a, c, n)), at(memrchr(a, c, n)), at(strchr(a, c)), at(strrchr(a, c)), at(strchrnul(a, c));
  at(strstr(a, b)), at(strpbrk(a, b)), at(memmem(a, n, b + 50, below(4)));
  char *copy = below(2) ? strdup(a) : strndup(a, n);
  note(strlen(copy)), sign(strcmp(copy, b)), free(copy);
  switch (below(14)) {
    case 0: at(memcpy(a + 3, b, n)); break;
    case 1: at(memmove(a + below(20), a + below(20), n)); break;
    case 2: at(mempcpy(a, b, n)); break;
    case 3: at(memset(a + 1, c, n)); break;
    case 4: at(memccpy(a, b, c, n)); break;
    case 5: at(strcpy(a, b)); break;
    case 6: at(stpcpy(a, b)); break;
    case 7: at(strncpy(a, b, n)); break;
    case 8: at(stpncpy(a, b, n)); break;
    case 9: at(strcat(a, b)); break;
    case 10: at(strncat(a, b, n)); break;
    case 11: at(__builtin___memcpy_chk(a, b, n, 96)); break;
    case 12: at(__builtin___strcpy_chk(a, b, 96)); break;
    case 13: explicit_bzero(a + 2, n);
  }
  for (int i = 0; i < 96; i++) note(a[i]);
}

static void heap(void) {
  static unsigned char *blocks[16];
  static size_t sizes[16];
  unsigned i = below(16);
  size_t size = 1 + below(2 << below(19)), alignment = 16 << below(10);
  if (blocks[i]) note(blocks[i][0] + blocks[i][sizes[i] - 1]);
  if (blocks[i] && below(3) == 0) {
    blocks[i] = realloc(blocks[i], size), note(blocks[i][size < sizes[i] ? 0 : sizes[i] - 1]);
  } else if (free(blocks[i]), below(2)) {
    blocks[i] = calloc(size, 1), note(blocks[i][0] | blocks[i][size / 2] | blocks[i][size - 1]);
  } else {
    note(posix_memalign((void **)&blocks[i], alignment, size)), note((uintptr_t)blocks[i] % alignment);
  }
  sizes[i] = size, blocks[i][0] = draw(), blocks[i][size / 2] = 1, blocks[i][size - 1] = draw();
}

#define ATOMICS(type) {                                                                                                \
    static type cell;                                                                                                  \
    note(__atomic_fetch_add(&cell, draw(), __ATOMIC_RELAXED)), note(__atomic_fetch_or(&cell, draw(), __ATOMIC_ACQUIRE)); \
    note(__atomic_fetch_and(&cell, draw(), __ATOMIC_RELEASE)), note(__sync_fetch_and_xor(&cell, draw()));              \
    note(__atomic_exchange_n(&cell, draw(), __ATOMIC_SEQ_CST));                                                        \
    note(__sync_val_compare_and_swap(&cell, cell + below(2), draw())), note(cell);                                     \
  }

static void atomics(void) {
  ATOMICS(int8_t) ATOMICS(int16_t) ATOMICS(int32_t) ATOMICS(int64_t)
  static u128 pair;
  note(__sync_val_compare_and_swap(&pair, pair + ((u128)below(2) << 64), wide())), note(pair);
}

u128 __udivmodti4(u128, u128, u128 *), __ashlti3(u128, int), __ashrti3(u128, int), __multi3(u128, u128);
int __popcountdi2(uint64_t), __clzti2(u128), __ctzti2(u128), __ffsti2(u128), __clrsbti2(u128), __cmpti2(u128, u128);

static void integers(void) {
  u128 x = wide() ?: 1, y = wide() ?: 1, rest;
  note(x / y), note((__int128)x / (__int128)y), note(y % x), note((__int128)y % (__int128)x);
  note(__udivmodti4(x, y, &rest)), note(rest), note(__ashlti3(x, below(128))), note(__ashrti3(x, below(128)));
  note(__multi3(x, y)), note(__popcountdi2(x)), note(__clzti2(x)), note(__ctzti2(x)), note(__ffsti2(x));
  note(__clrsbti2(x)), note(__cmpti2(x, y));
}

static long double quad(void) {
  static const unsigned short exponents[] = {0, 0, 1, 0x3b00, 0x3f60, 0x3fc0, 0x3fff, 0x3fff, 0x4040, 0x43c0, 0x7f80, 0x7fff};
  unsigned field = exponents[below(12)];
  if (field % 0x7fff) field += below(100);
  union { u128 bits; long double value; } u = {(u128)(field | below(2) << 15) << 112 | (below(4) ? wide() << 16 >> 16 : 0)};
  return u.value;
}

// Notes a result's bits, and the flags that it raised.
#define NOTE(expression) {                                                                      \
    union { u128 bits; volatile typeof(expression) value; } u = {0};                            \
    __builtin_aarch64_set_fpsr(0), u.value = (expression);                                      \
    note(__builtin_aarch64_get_fpsr()), note(u.bits);                                           \
  }

static void quads(void) {
  volatile long double x = quad(), y = below(8) ? quad() : x;
  volatile u128 whole = wide();
  __builtin_aarch64_set_fpcr(below(4) << 22);
  NOTE(x + y) NOTE(x - y) NOTE(x * y) NOTE(x / y)
  NOTE(x == y) NOTE(x < y) NOTE(x >= y) NOTE(__builtin_isunordered(x, y))
  NOTE((double)x) NOTE((float)x) NOTE((long double)(double)x) NOTE((long double)(float)x)
  NOTE((int)x) NOTE((unsigned long)x) NOTE((__int128)x) NOTE((u128)x)
  NOTE((long double)whole) NOTE((long double)(__int128)whole) NOTE((long double)(int)whole)
  NOTE((double)whole) NOTE((float)(__int128)whole)
  __builtin_aarch64_set_fpcr(0);
  volatile double small = (__int128)whole >> 2;
  note((__int128)small);
  NOTE(__builtin_powi(small, below(16) - 8))
}

uint64_t digest_of(int group) {
  void (*const groups[])(void) = {strings, heap, atomics, integers, quads};
  state = digest = group;
  for (int round = 0; round < 1000; round++) groups[group]();
  return digest;
}

int main(void) {
  for (int group = 0; group < 5; group++) printf("%lu\n", digest_of(group));
}
