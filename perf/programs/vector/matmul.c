// An int8 matrix product, with the second matrix transposed.
#include "../bench.h"

enum { M = 8, N = 8, K = 192 };
static int8_t a[M][K], b[N][K];
static int32_t c[M][N];

KERNEL int32_t dot(const int8_t *x, const int8_t *y, size_t n) {
#if SVE
  svint32_t sum = svdup_s32(0);
  for (size_t i = 0; i < n; i += svcntb()) {
    svbool_t g = svwhilelt_b8(i, n);
    sum = svdot(sum, svld1(g, x + i), svld1(g, y + i));
  }
  return svaddv(svptrue_b32(), sum);
#elif NEON
  int32x4_t sum = vdupq_n_s32(0);
  for (size_t i = 0; i < n; i += 16) sum = vdotq_s32(sum, vld1q_s8(x + i), vld1q_s8(y + i));
  return vaddvq_s32(sum);
#else
  int32_t sum = 0;
  for (size_t i = 0; i < n; i++) sum += x[i] * y[i];
  return sum;
#endif
}

uint64_t bench(uint64_t times) {
  fill(a, sizeof a, 11), fill(b, sizeof b, 12);
  for (uint64_t t = 0; t < times; t++) {
    for (int i = 0; i < M; i++)
      for (int j = 0; j < N; j++) c[i][j] = dot(a[i], b[j], K - (t & 1) * 16);
    a[t % M][t % K] += c[t % M][t % 7] | 1;
  }
  return checksum(c, sizeof c);
}
