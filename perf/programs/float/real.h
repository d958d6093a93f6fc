// A floating-point program defines `work`. It is built with REAL as _Float16, float or double, and may be given an FPCR.
#pragma once
#include "../bench.h"

typedef REAL real;

#define SQRT(x) _Generic((x), float: __builtin_sqrtf, default: __builtin_sqrt)(x)
#define MAX(x, y) _Generic((x), float: __builtin_fmaxf, default: __builtin_fmax)(x, y)
#define MIN(x, y) _Generic((x), float: __builtin_fminf, default: __builtin_fmin)(x, y)

#ifndef FPCR
#define FPCR 0
#endif

static uint64_t work(uint64_t times);

// FPSR's flags are part of the checksum.
uint64_t bench(uint64_t times) {
  uint64_t flags;
  __asm__ volatile("msr fpcr, %0" : : "r"((uint64_t)FPCR) : "memory");
  uint64_t sum = work(times);
  __asm__ volatile("mrs %0, fpsr" : "=r"(flags) : "r"(sum) : "memory");
  return sum ^ flags;
}

// Numbers between -1 and 1. ZEROS makes half of them zero, and NANS or DENORMALS one in 100 of that kind. EXACT makes
// them sixteenths.
static inline void fill_reals(real *numbers, size_t count, uint64_t seed) {
  for (size_t i = 0; i < count; i++) {
#ifdef EXACT
    numbers[i] = (real)((int)(next_random(&seed) & 31) - 16) / 16;
#else
    numbers[i] = (double)next_random(&seed) / 1073741823 - 1;
#endif
#if defined(ZEROS)
    if (next_random(&seed) & 64) numbers[i] = 0;
#elif defined(NANS)
    if (next_random(&seed) % 100 == 0) numbers[i] = __builtin_nan("");
#elif defined(DENORMALS)
    if (next_random(&seed) % 100 == 0) numbers[i] *= sizeof(real) == 8 ? __DBL_MIN__ : __FLT_MIN__;
#endif
  }
}
