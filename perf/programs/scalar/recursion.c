// Fibonacci, Ackermann and the queens problem.
#include "../bench.h"

KERNEL uint64_t fibonacci(unsigned n) { return n < 2 ? n : fibonacci(n - 1) + fibonacci(n - 2); }

KERNEL uint64_t ackermann(uint64_t m, uint64_t n) {
  return m == 0 ? n + 1 : ackermann(m - 1, n == 0 ? 1 : ackermann(m, n - 1));
}

KERNEL uint64_t queens(uint32_t all, uint32_t columns, uint32_t left, uint32_t right) {
  uint64_t count = columns == all;
  for (uint32_t free = all & ~(columns | left | right), bit; free; free ^= bit) {
    bit = free & -free;
    count += queens(all, columns | bit, (left | bit) << 1, (right | bit) >> 1);
  }
  return count;
}

uint64_t bench(uint64_t times) {
  uint64_t sum = 0;
  for (uint64_t t = 0; t < times; t++) sum = sum * 3 + fibonacci(18 + t % 2) + ackermann(2, 60 + t % 3) + queens((128 << t % 2) - 1, 0, 0, 0);
  return sum;
}
