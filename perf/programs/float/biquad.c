// A recursive low-pass filter on interleaved channels.
#include "real.h"

enum { CHANNELS = 32, FRAMES = 128 };
static real input[FRAMES * CHANNELS], output[FRAMES * CHANNELS], first[CHANNELS], second[CHANNELS];

KERNEL void filter(real *restrict out, const real *restrict in, real *restrict z1, real *restrict z2) {
  for (size_t frame = 0; frame < FRAMES * CHANNELS; frame += CHANNELS)
    for (size_t c = 0; c < CHANNELS; c++) {
      real x = in[frame + c], y = (real)0.0675 * x + z1[c];
      z1[c] = (real)0.135 * x + (real)1.143 * y + z2[c];
      z2[c] = (real)0.0675 * x - (real)0.413 * y;
      out[frame + c] = y;
    }
}

static uint64_t work(uint64_t times) {
  fill_reals(input, COUNT(input), 1), fill_reals(first, CHANNELS, 2), fill_reals(second, CHANNELS, 3);
  for (uint64_t t = 0; t < times; t++) filter(output, input, first, second);
  return checksum(output, sizeof output);
}
