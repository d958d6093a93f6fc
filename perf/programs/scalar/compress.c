// LZ77 with hash chains and a bit writer, and its decompressor.
#include "../bench.h"

enum { SIZE = 16384, HASHES = 4096 };
static uint8_t text[SIZE + 8], packed[SIZE * 2], unpacked[SIZE];
static uint16_t head[HASHES], previous[SIZE];

typedef struct { uint8_t *at; uint64_t bits; int count; } stream;

static void put(stream *s, uint32_t value, int width) {
  s->bits |= (uint64_t)value << s->count;
  for (s->count += width; s->count >= 8; s->count -= 8, s->bits >>= 8) *s->at++ = s->bits;
}

static uint32_t get(stream *s, int width) {
  for (; s->count < width; s->count += 8) s->bits |= (uint64_t)*s->at++ << s->count;
  uint32_t value = s->bits & ((1u << width) - 1);
  s->bits >>= width, s->count -= width;
  return value;
}

KERNEL size_t compress(void) {
  stream out = {packed, 0, 0};
  __builtin_memset(head, 0, sizeof head);
  for (int at = 0; at < SIZE;) {
    int hash = (text[at] << 8 ^ text[at + 1] << 4 ^ text[at + 2]) % HASHES, best = 0, from = 0;
    for (int tries = 8, other = head[hash]; other && tries--; other = previous[other]) {
      int length = 0;
      while (length < 63 && at + length < SIZE && text[other + length] == text[at + length]) length++;
      if (length > best) best = length, from = other;
    }
    previous[at] = head[hash], head[hash] = at;
    if (best < 3) put(&out, text[at++] << 1, 9);
    else put(&out, ((at - from) << 6 | best) << 1 | 1, 21), at += best;
  }
  put(&out, 0, 7);
  return out.at - packed;
}

KERNEL void decompress(void) {
  stream in = {packed, 0, 0};
  for (int at = 0; at < SIZE;) {
    if (!get(&in, 1)) unpacked[at++] = get(&in, 8);
    else
      for (int length = get(&in, 6), distance = get(&in, 14); length--; at++) unpacked[at] = unpacked[at - distance];
  }
}

uint64_t bench(uint64_t times) {
  uint64_t seed = 1, sum = 0;
  for (int at = 0; at < SIZE;)
    for (uint64_t word = next_random(&seed) % 300, length = 2 + word % 7; length-- && at < SIZE;) text[at++] = length ? 'a' + next_random(&word) % 20 : ' ';
  for (uint64_t t = 0; t < times; t++) {
    text[next_random(&seed) % SIZE]++;
    sum = sum * 5 + compress();
    decompress();
  }
  return sum ^ checksum(unpacked, sizeof unpacked);
}
