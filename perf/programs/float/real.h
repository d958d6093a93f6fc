// A floating-point program is built with REAL as float or as double.
#pragma once
#include "../bench.h"

typedef REAL real;

#define SQRT(x) _Generic((x), float: __builtin_sqrtf, default: __builtin_sqrt)(x)
#define MAX(x, y) _Generic((x), float: __builtin_fmaxf, default: __builtin_fmax)(x, y)
#define MIN(x, y) _Generic((x), float: __builtin_fminf, default: __builtin_fmin)(x, y)

// Numbers between -1 and 1. With -DZEROS, half of them are zero.
static inline void fill_reals(real *numbers, size_t count, uint64_t seed) {
  for (size_t i = 0; i < count; i++) {
    numbers[i] = (real)next_random(&seed) / 1073741823 - 1;
#ifdef ZEROS
    if (next_random(&seed) & 64) numbers[i] = 0;
#endif
  }
}
