#include "common.h"

int BZ2_bzBuffToBuffCompress(void *to, unsigned *size, void *from, unsigned length, int blocks, int verbosity, int work);
int BZ2_bzBuffToBuffDecompress(void *to, unsigned *size, void *from, unsigned length, int small, int verbosity);

uint64_t bench(uint64_t times) {
  uint64_t sum = 0;
  write_text();
  for (; times > 0; times--, used = 0) {
    unsigned size = sizeof packed, length = SIZE;
    BZ2_bzBuffToBuffCompress(packed, &size, text, SIZE, 1, 0, 0);
    BZ2_bzBuffToBuffDecompress(unpacked, &length, packed, size, 0, 0);
    sum += size + length;
  }
  return sum + checksum(unpacked, SIZE);
}
