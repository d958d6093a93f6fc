// Heat diffusion on a grid with fixed edges, by a five-point stencil.
#include "real.h"

enum { N = 66 };
static real first[N * N], second[N * N];

KERNEL void diffuse(real *restrict out, const real *restrict in) {
  for (size_t row = N; row < N * (N - 1); row += N)
    for (size_t i = row + 1; i < row + N - 1; i++)
      out[i] = (real)0.2 * in[i] + (real)0.2 * ((in[i - 1] + in[i + 1]) + (in[i - N] + in[i + N]));
}

static uint64_t work(uint64_t times) {
  fill_reals(first, COUNT(first), 1), fill_reals(second, COUNT(second), 1);
  for (uint64_t t = 0; t < times; t++) diffuse(second, first), diffuse(first, second);
  return checksum(first, sizeof first);
}
