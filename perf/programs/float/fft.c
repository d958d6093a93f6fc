// The butterflies of a radix-2 FFT in Pease's form, in which every stage has the same shape.
#include "real.h"

enum { STAGES = 9, N = 1 << STAGES, HALF = N / 2 };
static real input[2 * N], buffers[2][2 * N], twiddles[STAGES][N];

// Each array has its real parts first, and then its imaginary parts.
KERNEL void stage(real *restrict out, const real *restrict in, const real *restrict w) {
  for (size_t i = 0; i < HALF; i++) {
    real re = in[i] - in[HALF + i], im = in[N + i] - in[N + HALF + i];
    out[2 * i] = in[i] + in[HALF + i], out[2 * i + 1] = re * w[i] - im * w[HALF + i];
    out[N + 2 * i] = in[N + i] + in[N + HALF + i], out[N + 2 * i + 1] = re * w[HALF + i] + im * w[i];
  }
}

static uint64_t work(uint64_t times) {
  const double step_re = 0.9999247018391445, step_im = -0.012271538285719925;
  double re = 1, im = 0;
  for (size_t i = 0; i < HALF; i++) {
    twiddles[0][i] = re, twiddles[0][HALF + i] = im;
    double next = re * step_re - im * step_im;
    im = re * step_im + im * step_re, re = next;
  }
  for (size_t s = 1; s < STAGES; s++)
    for (size_t i = 0; i < N; i++) twiddles[s][i] = twiddles[0][i >> s << s];
  fill_reals(input, COUNT(input), 1);
  for (uint64_t t = 0; t < times; t++) {
    for (size_t s = 0; s < STAGES; s++) stage(buffers[s & 1], s ? buffers[~s & 1] : input, twiddles[s]);
    input[t % COUNT(input)] = buffers[0][t % 97] / N;
  }
  return checksum(buffers[0], sizeof buffers[0]);
}
