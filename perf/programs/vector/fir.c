// A 16-tap Q15 filter on short frames.
#include "../bench.h"

enum { TAPS = 16, FRAME = 160, FRAMES = 8 };
static int16_t input[FRAMES * FRAME + TAPS], output[FRAMES * FRAME], taps[TAPS];

KERNEL void filter(int16_t *restrict out, const int16_t *restrict in, const int16_t *restrict h, size_t n) {
#if SVE
  for (size_t i = 0; i < n; i += svcnth()) {
    svbool_t g = svwhilelt_b16(i, n);
    svint32_t even = svdup_s32(0), odd = even;
    for (int k = 0; k < TAPS; k++) {
      svint16_t x = svld1(g, in + i + k);
      even = svmlalb(even, x, h[k]), odd = svmlalt(odd, x, h[k]);
    }
    svst1(g, out + i, svqrshrnt(svqrshrnb(even, 12), odd, 12));
  }
#elif NEON
  for (size_t i = 0; i < n; i += 8) {
    int32x4_t low = vdupq_n_s32(0), high = low;
    for (int k = 0; k < TAPS; k++) {
      int16x8_t x = vld1q_s16(in + i + k);
      low = vmlal_n_s16(low, vget_low_s16(x), h[k]), high = vmlal_high_n_s16(high, x, h[k]);
    }
    vst1q_s16(out + i, vqrshrn_high_n_s32(vqrshrn_n_s32(low, 12), high, 12));
  }
#else
  for (size_t i = 0; i < n; i++) {
    int32_t sum = 2048;
    for (int k = 0; k < TAPS; k++) sum += in[i + k] * h[k];
    out[i] = saturate16(sum >> 12);
  }
#endif
}

uint64_t bench(uint64_t times) {
  fill(input, sizeof input, 1), fill(taps, sizeof taps, 2);
  for (int k = 0; k < TAPS; k++) taps[k] >>= 4;
  for (uint64_t t = 0; t < times; t++) {
    for (int f = 0; f < FRAMES; f++) filter(output + f * FRAME, input + f * FRAME, taps, FRAME - (t & 1) * 8);
    input[t % COUNT(output)] ^= output[t % 97];
  }
  return checksum(output, sizeof output);
}
