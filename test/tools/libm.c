// Prints a hash of the results and the exception flags of each libm function, over a sweep of inputs and rounding modes.
#define _GNU_SOURCE
#include <fenv.h>
#include <math.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define UNARY(X) \
  X(sin) X(cos) X(tan) X(asin) X(acos) X(atan) X(sinh) X(cosh) X(tanh) X(asinh) X(acosh) X(atanh) X(exp) X(exp2) \
  X(exp10) X(expm1) X(log) X(log2) X(log10) X(log1p) X(sqrt) X(cbrt) X(erf) X(erfc) X(lgamma) X(tgamma) X(j0) X(y1) \
  X(rint) X(nearbyint) X(round) X(floor) X(logb)
#define BINARY(X) X(pow) X(atan2) X(hypot) X(fdim) X(fmax) X(nextafter)

static uint64_t seed, hash;

static uint64_t next(void) {
  seed = seed * 6364136223846793005u + 1442695040888963407u;
  return seed ^ seed >> 32;
}

// Mostly of moderate size, but also special values and any bits at all.
static double input(void) {
  static const double special[] = {0, -0.0, 1, -1, 0.5, INFINITY, -INFINITY, NAN, 0x1p-1074, 0x1p-140, 0x1p127, 710};
  uint64_t bits = next(), kind = next() % 8;
  double any;
  memcpy(&any, &bits, 8);
  return kind == 0 ? special[bits % 12] : kind == 1 ? any : ldexp((int64_t)bits, -68 + next() % 14);
}

static void mix(const void *result, size_t size) {
  uint64_t bits = 0;
  memcpy(&bits, result, size);
  hash = (hash ^ bits ^ hash >> 29) * 1099511628211u + fetestexcept(FE_ALL_EXCEPT);
}

#define SWEEP(type, name, ...) \
  hash = 0; \
  for (int i = 0; i < count; i++) { \
    volatile type x = input(), y = input(); \
    fesetround(i % 4 ? FE_TONEAREST : (int[]){FE_UPWARD, FE_DOWNWARD, FE_TOWARDZERO}[i / 4 % 3]); \
    feclearexcept(FE_ALL_EXCEPT); \
    if (i % 2) feraiseexcept(FE_INEXACT); \
    type result = name(__VA_ARGS__); \
    mix(&result, sizeof result); \
  } \
  printf("%s %016lx %g\n", #name, hash, input());
#define ONE(name) SWEEP(double, name, x) SWEEP(float, name##f, x)
#define TWO(name) SWEEP(double, name, x, y) SWEEP(float, name##f, x, y)

int main(int argc, char **argv) {
  int count = atoi(argv[1]);
  UNARY(ONE) BINARY(TWO)
}
