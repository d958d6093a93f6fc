// What the programs that call Debian's compression libraries share: some text, and the little else that those need.
#include "../bench.h"

enum { SIZE = 1 << 16 };
static unsigned char text[SIZE], packed[2 * SIZE], unpacked[SIZE];

// Words of a small vocabulary, the first of them the most common.
static void write_text(void) {
  uint64_t state = 1;
  for (size_t at = 0; at < SIZE;) {
    uint64_t word = 1 + next_random(&state) % 64 * (next_random(&state) % 64);
    for (size_t length = 2 + word % 7; length > 0 && at < SIZE; length--) text[at++] = 'a' + next_random(&word) % 26;
    if (at < SIZE) text[at++] = ' ';
  }
}

static _Alignas(16) char heap[4 << 20];
static size_t used;

void *malloc(size_t size) { return heap + (used += size + 15 & -16) - (size + 15 & -16); }
void free(void *block) { (void)block; }

uintptr_t __stack_chk_guard;
