// The little that the programs need of a C library, and a start that reports `bench(argv[1])` and its nanoseconds.
#include "bench.h"

typedef uint64_t __attribute__((aligned(1), may_alias)) word;

void *memset(void *to, int byte, size_t size) {
  char *p = to;
  for (; size >= 8; size -= 8, p += 8) *(word *)p = 0x0101010101010101u * (uint8_t)byte;
  while (size--) *p++ = byte;
  return to;
}

void *memcpy(void *to, const void *from, size_t size) {
  char *p = to;
  const char *q = from;
  for (; size >= 8; size -= 8, p += 8, q += 8) *(word *)p = *(const word *)q;
  while (size--) *p++ = *q++;
  return to;
}

void *memmove(void *to, const void *from, size_t size) {
  if (to <= from) return memcpy(to, from, size);
  while (size--) ((char *)to)[size] = ((const char *)from)[size];
  return to;
}

void fill(void *bytes, size_t size, uint64_t seed) {
  for (size_t i = 0; i < size; i++) ((uint8_t *)bytes)[i] = next_random(&seed);
}

uint64_t checksum(const void *bytes, size_t size) {
  uint64_t sum = 14695981039346656037u;
  for (size_t i = 0; i < size; i++) sum = (sum ^ ((const uint8_t *)bytes)[i]) * 1099511628211u;
  return sum;
}

static void system_call(long number, long a, long b, long c) {
  register long x8 __asm__("x8") = number, x0 __asm__("x0") = a, x1 __asm__("x1") = b, x2 __asm__("x2") = c;
  __asm__ volatile("svc 0" : "+r"(x0) : "r"(x8), "r"(x1), "r"(x2) : "memory");
}

static uint64_t nanoseconds(void) {
  uint64_t time[2];
  system_call(113, 1, (long)time, 0);
  return time[0] * 1000000000 + time[1];
}

__attribute__((used)) static void start(char **stack) {
  uint64_t times = 0;
  for (const char *digit = stack[2]; *digit; digit++) times = times * 10 + *digit - '0';
  uint64_t before = nanoseconds(), report[2] = {bench(times)};
  report[1] = nanoseconds() - before;
  system_call(64, 1, (long)report, sizeof report);
  system_call(93, 0, 0, 0);
}

__asm__(".globl _start\n_start: mov x0, sp\n b start");
