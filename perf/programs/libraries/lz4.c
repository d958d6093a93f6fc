#include "common.h"

int LZ4_compress_default(const void *from, void *to, int length, int room);
int LZ4_decompress_safe(const void *from, void *to, int size, int room);

uint64_t bench(uint64_t times) {
  uint64_t sum = 0;
  write_text();
  for (; times > 0; times--) {
    int size = LZ4_compress_default(text, packed, SIZE, sizeof packed);
    sum += size + LZ4_decompress_safe(packed, unpacked, size, SIZE);
  }
  return sum + checksum(unpacked, SIZE);
}
