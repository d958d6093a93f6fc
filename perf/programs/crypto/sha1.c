// The compression function of SHA-1, with random round constants.
#include "../bench.h"

enum { BLOCKS = 64 };
static uint32x4_t constants[4], message[BLOCKS][4], digest[2];

KERNEL void compress(const uint32x4_t *block) {
  uint32x4_t state = digest[0], w[4] = {block[0], block[1], block[2], block[3]};
  uint32_t fifth = digest[1][0];
#pragma GCC unroll 20
  for (int i = 0; i < 20; i++) {
    uint32x4_t words = w[i & 3] + constants[i / 5];
    uint32_t next = vsha1h_u32(state[0]);
    if (i < 16) w[i & 3] = vsha1su1q_u32(vsha1su0q_u32(w[i & 3], w[(i + 1) & 3], w[(i + 2) & 3]), w[(i + 3) & 3]);
    if (i < 5) state = vsha1cq_u32(state, fifth, words);
    else state = i / 5 == 2 ? vsha1mq_u32(state, fifth, words) : vsha1pq_u32(state, fifth, words);
    fifth = next;
  }
  digest[0] += state, digest[1][0] += fifth;
}

uint64_t bench(uint64_t times) {
  fill(constants, sizeof constants, 1), fill(message, sizeof message, 2), fill(digest, sizeof digest, 3);
  for (uint64_t t = 0; t < times * BLOCKS; t++) compress(message[t % BLOCKS]);
  return checksum(digest, sizeof digest);
}
