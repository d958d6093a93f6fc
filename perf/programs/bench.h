// Each program defines `bench`, which does its work so many times over and returns a checksum. A vector kernel is plain
// C for the compiler to vectorise, or with -DINTRINSICS uses AdvSIMD or SVE2 by hand. All versions give the same result.
#pragma once
#include <stddef.h>
#include <stdint.h>

#if defined(INTRINSICS) && defined(__ARM_FEATURE_SVE2)
#include <arm_sve.h>
#define SVE 1
#elif defined(INTRINSICS)
#include <arm_neon.h>
#define NEON 1
#endif

#define KERNEL __attribute__((noinline)) static
#define COUNT(array) (sizeof(array) / sizeof *(array))

uint64_t bench(uint64_t times);

// In start.c, where the compiler cannot vectorise or hoist them.
void fill(void *bytes, size_t size, uint64_t seed);
uint64_t checksum(const void *bytes, size_t size);

static inline uint64_t next_random(uint64_t *state) {
  *state = *state * 6364136223846793005u + 1442695040888963407u;
  return *state >> 33;
}

static inline int16_t saturate16(int32_t x) { return x > 32767 ? 32767 : x < -32768 ? -32768 : x; }
