// Quicksort with an insertion sort for short runs, and heapsort through a comparison function.
#include "../bench.h"

enum { SIZE = 2000 };
static uint32_t keys[SIZE];

static void quicksort(uint32_t *a, long n) {
  while (n > 12) {
    uint32_t pivot = a[n / 2];
    long i = -1, j = n;
    for (;;) {
      while (a[++i] < pivot) {}
      while (a[--j] > pivot) {}
      if (i >= j) break;
      uint32_t t = a[i];
      a[i] = a[j], a[j] = t;
    }
    quicksort(a, i);
    a += i, n -= i;
  }
  for (long i = 1, j; i < n; i++) {
    uint32_t key = a[i];
    for (j = i; j > 0 && a[j - 1] > key; j--) a[j] = a[j - 1];
    a[j] = key;
  }
}

static int by_low_bits(const uint32_t *a, const uint32_t *b) { return (int)(*a & 0xffff) - (int)(*b & 0xffff); }
static int (*volatile comparison)(const uint32_t *, const uint32_t *) = by_low_bits;

static void sift(uint32_t *a, long root, long n) {
  for (long child; (child = 2 * root + 1) < n; root = child) {
    if (child + 1 < n && comparison(a + child, a + child + 1) < 0) child++;
    if (comparison(a + root, a + child) >= 0) return;
    uint32_t t = a[root];
    a[root] = a[child], a[child] = t;
  }
}

uint64_t bench(uint64_t times) {
  uint64_t seed = 1, sum = 0;
  for (uint64_t t = 0; t < times; t++) {
    for (int i = 0; i < SIZE; i++) keys[i] = next_random(&seed);
    quicksort(keys, SIZE);
    for (long i = SIZE / 8; i-- > 0;) sift(keys, i, SIZE / 4);
    for (long n = SIZE / 4; --n > 0;) sum = sum * 31 + keys[0], keys[0] = keys[n], sift(keys, 0, n);
  }
  return sum;
}
