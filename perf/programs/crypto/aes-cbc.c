// AES with chained blocks, forward and then back. Each round of encryption waits for the one before.
#include "../bench.h"

enum { BLOCKS = 256 };
static uint8x16_t keys[11], text[BLOCKS];

KERNEL void encrypt(uint8x16_t *blocks, uint8x16_t state) {
  for (size_t i = 0; i < BLOCKS; i++) {
    state ^= blocks[i];
    for (int round = 0; round < 9; round++) state = vaesmcq_u8(vaeseq_u8(state, keys[round]));
    blocks[i] = state = vaeseq_u8(state, keys[9]) ^ keys[10];
  }
}

KERNEL void decrypt(uint8x16_t *blocks, uint8x16_t previous) {
  for (size_t i = 0; i < BLOCKS; i++) {
    uint8x16_t block = blocks[i], state = block;
    for (int round = 0; round < 9; round++) state = vaesimcq_u8(vaesdq_u8(state, keys[round]));
    blocks[i] = vaesdq_u8(state, keys[9]) ^ keys[10] ^ previous;
    previous = block;
  }
}

uint64_t bench(uint64_t times) {
  fill(keys, sizeof keys, 1), fill(text, sizeof text, 2);
  for (uint64_t t = 0; t < times; t++) encrypt(text, vdupq_n_u8(t)), decrypt(text, vdupq_n_u8(t));
  return checksum(text, sizeof text);
}
