// The first five layers of a number-theoretic transform modulo 3329, with Montgomery and Barrett reduction.
#include "../bench.h"

enum { Q = 3329, Q_INVERSE = -3327, N = 256 };
static int16_t polynomial[N], zetas[32];

KERNEL void butterflies(int16_t *restrict a, int16_t *restrict b, int16_t zeta, size_t n) {
  int16_t twisted = zeta * Q_INVERSE;
#if SVE
  for (size_t i = 0; i < n; i += svcnth()) {
    svbool_t g = svwhilelt_b16(i, n);
    svint16_t x = svld1(g, a + i), y = svld1(g, b + i);
    svint16_t t = svsub_x(g, svmulh_x(g, y, zeta), svmulh_x(g, svmul_x(g, y, twisted), (int16_t)Q));
    svst1(g, a + i, svadd_x(g, x, t)), svst1(g, b + i, svsub_x(g, x, t));
  }
#elif NEON
  for (size_t i = 0; i < n; i += 8) {
    int16x8_t x = vld1q_s16(a + i), y = vld1q_s16(b + i);
    int16x8_t t = vhsubq_s16(vqdmulhq_n_s16(y, zeta), vqdmulhq_n_s16(vmulq_n_s16(y, twisted), Q));
    vst1q_s16(a + i, vaddq_s16(x, t)), vst1q_s16(b + i, vsubq_s16(x, t));
  }
#else
  for (size_t i = 0; i < n; i++) {
    int16_t t = (b[i] * zeta >> 16) - ((int16_t)(b[i] * twisted) * Q >> 16);
    b[i] = a[i] - t, a[i] += t;
  }
#endif
}

KERNEL void reduce(int16_t *a, size_t n) {
#if SVE
  for (size_t i = 0; i < n; i += svcnth()) {
    svbool_t g = svwhilelt_b16(i, n);
    svint16_t x = svld1(g, a + i);
    svst1(g, a + i, svmls_x(g, x, svrshr_x(g, svqdmulh(x, (int16_t)20159), 11), (int16_t)Q));
  }
#elif NEON
  for (size_t i = 0; i < n; i += 8) {
    int16x8_t x = vld1q_s16(a + i);
    vst1q_s16(a + i, vmlsq_n_s16(x, vrshrq_n_s16(vqdmulhq_n_s16(x, 20159), 11), Q));
  }
#else
  for (size_t i = 0; i < n; i++) a[i] -= ((a[i] * 20159 + (1 << 25)) >> 26) * Q;
#endif
}

uint64_t bench(uint64_t times) {
  fill(polynomial, sizeof polynomial, 5);
  for (int k = 0, zeta = 17; k < 32; k++, zeta = zeta * 17 % Q) zetas[k] = zeta - Q / 2;
  for (uint64_t t = 0; t < times; t++) {
    reduce(polynomial, N);
    for (size_t span = N / 2, k = 1; span >= 8; span /= 2)
      for (size_t start = 0; start < N; start += 2 * span) butterflies(polynomial + start, polynomial + start + span, zetas[k++], span);
  }
  return checksum(polynomial, sizeof polynomial);
}
