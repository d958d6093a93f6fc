#include "common.h"

int compress2(void *to, unsigned long *size, const void *from, unsigned long length, int level);
int uncompress(void *to, unsigned long *size, const void *from, unsigned long length);

uint64_t bench(uint64_t times) {
  uint64_t sum = 0;
  write_text();
  for (; times > 0; times--, used = 0) {
    unsigned long size = sizeof packed, length = SIZE;
    compress2(packed, &size, text, SIZE, 6);
    uncompress(unpacked, &length, packed, size);
    sum += size + length;
  }
  return sum + checksum(unpacked, SIZE);
}
