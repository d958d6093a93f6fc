// Applies a gain to 16-bit samples, by way of floating point.
#include "real.h"

enum { N = 2048 };
static int16_t input[N], output[N];

KERNEL void amplify(int16_t *restrict out, const int16_t *restrict in, real gain, size_t n) {
  for (size_t i = 0; i < n; i++) out[i] = (int32_t)MIN(MAX(in[i] * gain, (real)-32768), (real)32767);
}

static uint64_t work(uint64_t times) {
  fill(input, sizeof input, 1);
  for (uint64_t t = 0; t < times; t++) {
    amplify(output, input, (real)0.7 + (t & 1), N - (t & 1) * 8);
    input[t % N] ^= output[t % 97];
  }
  return checksum(output, sizeof output);
}
