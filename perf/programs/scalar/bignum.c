// Long multiplication on 64-bit limbs, powers modulo 2^61 - 1, and greatest common divisors.
#include "../bench.h"

typedef unsigned __int128 wide;
enum { LIMBS = 16 };
static uint64_t x[LIMBS], y[LIMBS], product[2 * LIMBS];

KERNEL void multiply(uint64_t *out, const uint64_t *a, const uint64_t *b) {
  for (int i = 0; i < LIMBS; i++) {
    wide carry = 0;
    for (int j = 0; j < LIMBS; j++, carry >>= 64) out[i + j] = carry += (wide)a[i] * b[j] + (i ? out[i + j] : 0);
    out[i + LIMBS] = carry;
  }
}

static uint64_t times_modulo(uint64_t a, uint64_t b) {
  const uint64_t prime = (1ull << 61) - 1;
  wide p = (wide)a * b;
  uint64_t r = ((uint64_t)p & prime) + (uint64_t)(p >> 61);
  return r >= prime ? r - prime : r;
}

KERNEL uint64_t power(uint64_t base, uint64_t exponent) {
  uint64_t result = 1;
  for (; exponent; exponent >>= 1, base = times_modulo(base, base))
    if (exponent & 1) result = times_modulo(result, base);
  return result;
}

KERNEL uint64_t divisor(uint64_t a, uint64_t b) { return b ? divisor(b, a % b) : a; }

uint64_t bench(uint64_t times) {
  fill(x, sizeof x, 1), fill(y, sizeof y, 2);
  for (uint64_t t = 0; t < times; t++) {
    multiply(product, x, y);
    x[t % LIMBS] = power(product[LIMBS] >> 4, product[3]) + divisor(product[7], product[9] >> 40) + t;
    y[t % 13] ^= product[20];
  }
  return checksum(product, sizeof product);
}
