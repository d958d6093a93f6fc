// Ten rounds of AES on four counters at a time. The round keys are random, which takes the same work as real ones.
#include "../bench.h"

enum { BLOCKS = 256, WAYS = 4 };
static uint8x16_t keys[11], text[BLOCKS];

KERNEL void encrypt(uint8x16_t *blocks, uint32x4_t counter) {
  for (size_t i = 0; i < BLOCKS; i += WAYS) {
    uint8x16_t state[WAYS];
    for (int way = 0; way < WAYS; way++) state[way] = (uint8x16_t)(counter += (uint32x4_t){0, 0, 0, 1});
    for (int round = 0; round < 9; round++)
      for (int way = 0; way < WAYS; way++) state[way] = vaesmcq_u8(vaeseq_u8(state[way], keys[round]));
    for (int way = 0; way < WAYS; way++) blocks[i + way] ^= vaeseq_u8(state[way], keys[9]) ^ keys[10];
  }
}

uint64_t bench(uint64_t times) {
  fill(keys, sizeof keys, 1), fill(text, sizeof text, 2);
  for (uint64_t t = 0; t < times; t++) encrypt(text, vdupq_n_u32(t));
  return checksum(text, sizeof text);
}
