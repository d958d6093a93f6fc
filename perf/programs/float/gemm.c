// A product of square matrices, a row at a time.
#include "real.h"

enum { N = 64 };
static real a[N * N], b[N * N], c[N * N];

KERNEL void multiply(real *restrict out, const real *restrict x, const real *restrict y, size_t n) {
  for (size_t i = 0; i < n; i++) {
    for (size_t j = 0; j < n; j++) out[i * n + j] = x[i * n] * y[j];
    for (size_t k = 1; k < n; k++)
      for (size_t j = 0; j < n; j++) out[i * n + j] += x[i * n + k] * y[k * n + j];
  }
}

static uint64_t work(uint64_t times) {
  fill_reals(a, COUNT(a), 1), fill_reals(b, COUNT(b), 2);
  for (uint64_t t = 0; t < times; t++) {
    multiply(c, a, b, N - (t & 1) * 16);
    a[t % COUNT(a)] = c[t % 97] / N;
  }
  return checksum(c, sizeof c);
}
