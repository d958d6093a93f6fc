// The compression function of SHA-512, with random round constants.
#include "../bench.h"

enum { BLOCKS = 32 };
static uint64x2_t constants[40], message[BLOCKS][8], digest[4];

KERNEL void compress(const uint64x2_t *block) {
  uint64x2_t ab = digest[0], cd = digest[1], ef = digest[2], gh = digest[3], w[8];
  for (int i = 0; i < 8; i++) w[i] = block[i];
#pragma GCC unroll 40
  for (int i = 0; i < 40; i++) {
    uint64x2_t words = w[i & 7] + constants[i], middle = vextq_u64(w[(i + 4) & 7], w[(i + 5) & 7], 1);
    if (i < 32) w[i & 7] = vsha512su1q_u64(vsha512su0q_u64(w[i & 7], w[(i + 1) & 7]), w[(i + 7) & 7], middle);
    uint64x2_t sum = vsha512hq_u64(gh + vextq_u64(words, words, 1), vextq_u64(ef, gh, 1), vextq_u64(cd, ef, 1));
    uint64x2_t next = vsha512h2q_u64(sum, cd, ab);
    gh = ef, ef = cd + sum, cd = ab, ab = next;
  }
  digest[0] += ab, digest[1] += cd, digest[2] += ef, digest[3] += gh;
}

uint64_t bench(uint64_t times) {
  fill(constants, sizeof constants, 1), fill(message, sizeof message, 2), fill(digest, sizeof digest, 3);
  for (uint64_t t = 0; t < times * BLOCKS; t++) compress(message[t % BLOCKS]);
  return checksum(digest, sizeof digest);
}
