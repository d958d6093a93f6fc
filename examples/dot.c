// A kernel for dot.test.js. Build it with: aarch64-linux-gnu-gcc -O2 -march=armv8-a+sve -c dot.c
#include <arm_sve.h>

int64_t dot(const int16_t *a, const int16_t *b, int n) {
  svint64_t sums = svdup_s64(0);
  for (int i = 0; i < n; i += svcnth()) {
    svbool_t active = svwhilelt_b16(i, n);
    sums = svdot(sums, svld1(active, a + i), svld1(active, b + i));
  }
  return svaddv(svptrue_b64(), sums);
}
