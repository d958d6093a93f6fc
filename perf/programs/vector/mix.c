// Mixes channels into a bus, each with a Q15 gain, saturating.
#include "../bench.h"

enum { CHANNELS = 8, FRAME = 256 };
static int16_t channels[CHANNELS][FRAME], bus[FRAME];

KERNEL void mix(int16_t *restrict to, const int16_t *restrict from, int16_t gain, size_t n) {
#if SVE
  for (size_t i = 0; i < n; i += svcnth()) {
    svbool_t g = svwhilelt_b16(i, n);
    svst1(g, to + i, svqadd(svld1(g, to + i), svqrdmulh(svld1(g, from + i), gain)));
  }
#elif NEON
  for (size_t i = 0; i < n; i += 8) vst1q_s16(to + i, vqaddq_s16(vld1q_s16(to + i), vqrdmulhq_n_s16(vld1q_s16(from + i), gain)));
#else
  for (size_t i = 0; i < n; i++) to[i] = saturate16(to[i] + ((from[i] * gain + 0x4000) >> 15));
#endif
}

uint64_t bench(uint64_t times) {
  fill(channels, sizeof channels, 3), fill(bus, sizeof bus, 4);
  for (uint64_t t = 0; t < times; t++)
    for (int c = 0; c < CHANNELS; c++) mix(bus, channels[c], (int)((t * 977 + c * 4099) % 60000) - 30000, FRAME - (c & 1) * 16);
  return checksum(bus, sizeof bus);
}
