// Runs under QEMU: reads a count of words, a count of passes, the words and the vector registers; runs the words so
// many times over; and writes the nanoseconds that took and the registers.
#include <stdint.h>
#include <stdio.h>
#include <sys/mman.h>
#include <time.h>

#define MOVE(op) \
  ".irp n,0,1,2,3,4,5,6,7,8,9,10,11,12,13,14,15,16,17,18,19,20,21,22,23,24,25,26,27,28,29,30,31\n" op " z\\n, [%0, #\\n, mul vl]\n.endr\n" \
  ".irp n,0,1,2,3,4,5,6,7,8,9,10,11,12,13,14,15\n" op " p\\n, [%1, #\\n, mul vl]\n.endr\n"

static char registers[34 * 256 + 8];

static uint64_t nanoseconds(void) {
  struct timespec now;
  clock_gettime(CLOCK_MONOTONIC, &now);
  return now.tv_sec * 1000000000ull + now.tv_nsec;
}

int main(void) {
  uint64_t counts[2], bytes;
  __asm__("rdvl %0, #1" : "=r"(bytes));
  if (!fread(counts, sizeof counts, 1, stdin)) return 1;
  uint32_t *code = mmap(0, counts[0] * 4 + 16, PROT_READ | PROT_WRITE | PROT_EXEC, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  if (!fread(code, counts[0] * 4, 1, stdin) || !fread(registers, 34 * bytes + 8, 1, stdin)) return 1;
  uint32_t *end = code + counts[0];
  *end++ = 0xd1000529;                                                         // sub x9, x9, #1
  if (counts[1] > 1) *end++ = 0xb5000009 | (-(counts[0] + 1) & 0x7ffff) << 5;  // cbnz x9, code
  *end = 0xd65f03c0;                                                           // ret

  uint64_t start = nanoseconds();
  __asm__ volatile(MOVE("ldr") "msr fpsr, xzr\n mov x9, %3\n blr %2\n mrs x9, fpsr\n addvl x30, %1, #2\n str x9, [x30]\n" MOVE("str")
                   :
                   : "r"(registers), "r"(registers + 32 * bytes), "r"(code), "r"(counts[1])
                   : "x9", "x30", "memory");
  uint64_t taken = nanoseconds() - start;
  fwrite(&taken, 8, 1, stdout), fwrite(registers, 34 * bytes + 8, 1, stdout);
}
