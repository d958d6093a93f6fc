// The compression function of SHA-256, with random round constants.
#include "../bench.h"

enum { BLOCKS = 64 };
static uint32x4_t constants[16], message[BLOCKS][4], digest[2];

KERNEL void compress(const uint32x4_t *block) {
  uint32x4_t first = digest[0], second = digest[1], w[4] = {block[0], block[1], block[2], block[3]};
#pragma GCC unroll 16
  for (int i = 0; i < 16; i++) {
    uint32x4_t words = w[i & 3] + constants[i], before = first;
    if (i < 12) w[i & 3] = vsha256su1q_u32(vsha256su0q_u32(w[i & 3], w[(i + 1) & 3]), w[(i + 2) & 3], w[(i + 3) & 3]);
    first = vsha256hq_u32(first, second, words);
    second = vsha256h2q_u32(second, before, words);
  }
  digest[0] += first, digest[1] += second;
}

uint64_t bench(uint64_t times) {
  fill(constants, sizeof constants, 1), fill(message, sizeof message, 2), fill(digest, sizeof digest, 3);
  for (uint64_t t = 0; t < times * BLOCKS; t++) compress(message[t % BLOCKS]);
  return checksum(digest, sizeof digest);
}
