// A 64-bit multiply-rotate hash over buffers, and SplitMix.
#include "../bench.h"

static uint64_t data[512];

static uint64_t rotate(uint64_t x, int n) { return x << n | x >> (64 - n); }

KERNEL uint64_t hash(const uint64_t *words, size_t n, uint64_t h) {
  for (size_t i = 0; i < n; i++) h = rotate(h ^ rotate(words[i] * 0x87c37b91114253d5, 31) * 0x4cf5ad432745937f, 27) * 5 + 0x52dce729;
  h = (h ^ h >> 30) * 0xbf58476d1ce4e5b9, h = (h ^ h >> 27) * 0x94d049bb133111eb;
  return h ^ h >> 31;
}

uint64_t bench(uint64_t times) {
  uint64_t h = 0;
  fill(data, sizeof data, 1);
  for (uint64_t t = 0; t < times; t++)
    for (size_t n = 4; n <= COUNT(data); n *= 2) h = hash(data, n, h), data[h % COUNT(data)] = h;
  return h;
}
