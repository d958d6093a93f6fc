// Transposes 16-bit matrices by perfect shuffles, and splits and joins four-channel pixels.
#include "../bench.h"

enum { SIDE = 32, SIZE = SIDE * SIDE, PIXELS = 200 };
static uint16_t matrix[2][SIZE];
static uint8_t packed[PIXELS * 4 + 64], planes[4][256];

KERNEL void shuffle(uint16_t *restrict out, const uint16_t *restrict low, const uint16_t *restrict high, size_t n) {
#if SVE
  for (size_t i = 0; i < n; i += svcnth()) {
    svbool_t g = svwhilelt_b16(i, n);
    svuint16_t a = svld1(g, low + i), b = svld1(g, high + i);
    svst1(svzip1_b16(g, g), out + 2 * i, svzip1(a, b)), svst1_vnum(svzip2_b16(g, g), out + 2 * i, 1, svzip2(a, b));
  }
#elif NEON
  for (size_t i = 0; i < n; i += 8) {
    uint16x8_t a = vld1q_u16(low + i), b = vld1q_u16(high + i);
    vst1q_u16(out + 2 * i, vzip1q_u16(a, b)), vst1q_u16(out + 2 * i + 8, vzip2q_u16(a, b));
  }
#else
  for (size_t i = 0; i < n; i++) out[2 * i] = low[i], out[2 * i + 1] = high[i];
#endif
}

KERNEL void split(uint8_t (*restrict to)[256], const uint8_t *restrict from, size_t n) {
#if SVE
  for (size_t i = 0; i < n; i += svcntb()) {
    svbool_t g = svwhilelt_b8(i, n);
    svuint8x4_t p = svld4(g, from + 4 * i);
    svst1(g, to[0] + i, svget4(p, 0)), svst1(g, to[1] + i, svget4(p, 1)), svst1(g, to[2] + i, svget4(p, 2)), svst1(g, to[3] + i, svget4(p, 3));
  }
#elif NEON
  for (size_t i = 0; i < n; i += 8) {
    uint8x8x4_t p = vld4_u8(from + 4 * i);
    for (int c = 0; c < 4; c++) vst1_u8(to[c] + i, p.val[c]);
  }
#else
  for (size_t i = 0; i < n; i++)
    for (int c = 0; c < 4; c++) to[c][i] = from[4 * i + c];
#endif
}

uint64_t bench(uint64_t times) {
  fill(matrix, sizeof matrix, 6), fill(packed, sizeof packed, 7);
  for (uint64_t t = 0; t < times; t++) {
    for (int round = 0; round < 5; round++) {
      uint16_t *from = matrix[(t + round) & 1];
      shuffle(matrix[~(t + round) & 1], from, from + SIZE / 2, SIZE / 2 - (t == ~0u));
    }
    split(planes, packed + t % 64, PIXELS - (t & 1) * 8);
    matrix[~t & 1][t % SIZE] += planes[t & 3][t % 190];
  }
  return checksum(matrix, sizeof matrix);
}
