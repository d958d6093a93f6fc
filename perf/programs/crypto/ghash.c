// A polynomial hash in the field of GCM, by carry-less multiplication.
#include "../bench.h"

enum { BLOCKS = 256 };
static uint64x2_t key, text[BLOCKS];

static inline uint64x2_t product(uint64_t a, uint64_t b) { return vreinterpretq_u64_p128(vmull_p64(a, b)); }

KERNEL uint64x2_t absorb(uint64x2_t sum, uint64x2_t h) {
  const uint64x2_t zero = {0, 0};
  for (size_t i = 0; i < BLOCKS; i++) {
    sum ^= text[i];
    uint64x2_t low = product(sum[0], h[0]), high = product(sum[1], h[1]);
    uint64x2_t middle = product(sum[0] ^ sum[1], h[0] ^ h[1]) ^ low ^ high ^ product(high[1], 0x87);
    sum = low ^ vextq_u64(zero, middle, 1) ^ product(high[0] ^ middle[1], 0x87);
  }
  return sum;
}

uint64_t bench(uint64_t times) {
  uint64x2_t sum = {0, 0};
  fill(&key, sizeof key, 1), fill(text, sizeof text, 2);
  for (uint64_t t = 0; t < times; t++) sum = absorb(sum, key);
  return sum[0] ^ sum[1];
}
