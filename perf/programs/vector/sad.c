// Motion search by sums of absolute differences, on blocks of 16 to 64 by 16 pixels.
#include "../bench.h"

enum { STRIDE = 128 };
static uint8_t frame[32][STRIDE], block[16][STRIDE];

KERNEL uint32_t sad(const uint8_t *a, const uint8_t *b, size_t width) {
#if SVE
  svuint32_t sum = svdup_u32(0);
  for (int row = 0; row < 16; row++, a += STRIDE, b += STRIDE)
    for (size_t i = 0; i < width; i += svcntb()) {
      svbool_t g = svwhilelt_b8(i, width);
      sum = svdot(sum, svabd_z(g, svld1(g, a + i), svld1(g, b + i)), 1);
    }
  return svaddv(svptrue_b32(), sum);
#elif NEON
  uint16x8_t sum = vdupq_n_u16(0);
  for (int row = 0; row < 16; row++, a += STRIDE, b += STRIDE)
    for (size_t i = 0; i < width; i += 16) sum = vpadalq_u8(sum, vabdq_u8(vld1q_u8(a + i), vld1q_u8(b + i)));
  return vaddlvq_u16(sum);
#else
  uint32_t sum = 0;
  for (int row = 0; row < 16; row++, a += STRIDE, b += STRIDE)
    for (size_t i = 0; i < width; i++) sum += __builtin_abs(a[i] - b[i]);
  return sum;
#endif
}

uint64_t bench(uint64_t times) {
  uint64_t total = 0;
  fill(frame, sizeof frame, 9), fill(block, sizeof block, 10);
  for (uint64_t t = 0; t < times; t++)
    for (int step = 0; step < 12; step++) total = total * 3 + sad(&frame[step][(t + step) % 50], block[0], 16 << step % 3);
  return total;
}
