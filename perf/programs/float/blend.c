// A cross-fade and its energy. No lane depends on another, and on short numbers every result is exact.
#include "real.h"

enum { N = 2048 };
static real first[N], second[N], mixed[N], energy[N];

KERNEL void blend(real *restrict out, real *restrict square, const real *x, const real *y, real share, size_t n) {
  for (size_t i = 0; i < n; i++) {
    out[i] = x[i] * share + y[i] * (1 - share);
    square[i] = (x[i] - y[i]) * (x[i] + out[i]);
  }
}

static uint64_t work(uint64_t times) {
  fill_reals(first, N, 1), fill_reals(second, N, 2);
  for (uint64_t t = 0; t < times; t++) {
    blend(mixed, energy, first, second, (real)(int)(t % 7 + 1) / 8, N - (t & 1) * 8);
    first[t % N] = second[t % 97];
  }
  return checksum(mixed, sizeof mixed) ^ checksum(energy, sizeof energy);
}
