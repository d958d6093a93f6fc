// Many 32-bit multiply-rotate-xor hashes side by side.
#include "../bench.h"

enum { LANES = 96, ROUNDS = 16 };
static const uint32_t FIRST = 2654435761u, SECOND = 2246822519u;
static uint32_t state[LANES], message[ROUNDS][LANES];

KERNEL void absorb(uint32_t *restrict h, const uint32_t *restrict m, size_t n) {
#if SVE
  for (size_t i = 0; i < n; i += svcntw()) {
    svbool_t g = svwhilelt_b32(i, n);
    svuint32_t x = svmla_x(g, svld1(g, h + i), svld1(g, m + i), SECOND);
    x = svmul_x(g, svxar(x, svdup_u32(0), 19), FIRST);
    svst1(g, h + i, sveor_x(g, x, svlsr_x(g, x, 15)));
  }
#elif NEON
  for (size_t i = 0; i < n; i += 4) {
    uint32x4_t x = vmlaq_n_u32(vld1q_u32(h + i), vld1q_u32(m + i), SECOND);
    x = vmulq_n_u32(vsriq_n_u32(vshlq_n_u32(x, 13), x, 19), FIRST);
    vst1q_u32(h + i, veorq_u32(x, vshrq_n_u32(x, 15)));
  }
#else
  for (size_t i = 0; i < n; i++) {
    uint32_t x = h[i] + m[i] * SECOND;
    x = (x << 13 | x >> 19) * FIRST;
    h[i] = x ^ x >> 15;
  }
#endif
}

uint64_t bench(uint64_t times) {
  fill(state, sizeof state, 13), fill(message, sizeof message, 14);
  for (uint64_t t = 0; t < times; t++)
    for (int round = 0; round < ROUNDS; round++) absorb(state, message[round], LANES - (round & 1) * 4);
  return checksum(state, sizeof state);
}
