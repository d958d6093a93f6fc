// ReLU, and a rational approximation of tanh.
#include "real.h"

enum { N = 2048 };
static real input[N], rectified[N], squashed[N];

KERNEL void activate(real *restrict relu, real *restrict tanh, const real *restrict in, real gain, size_t n) {
  for (size_t i = 0; i < n; i++) {
    real x = MIN(MAX(in[i] * gain, (real)-3), (real)3), square = x * x;
    relu[i] = MAX(x, (real)0);
    tanh[i] = x * (27 + square) / (27 + 9 * square);
  }
}

static uint64_t work(uint64_t times) {
  fill_reals(input, N, 1);
  for (uint64_t t = 0; t < times; t++) {
    activate(rectified, squashed, input, (real)3.7 + (t & 3), N - (t & 1) * 8);
    input[t % N] = squashed[t % 97];
  }
  return checksum(rectified, sizeof rectified) ^ checksum(squashed, sizeof squashed);
}
