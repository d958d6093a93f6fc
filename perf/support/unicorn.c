// Runs a program under Unicorn with one kind of hook on everything, and prints the seconds.
// unicorn IMAGE BASE ENTRY TIMES none|instruction|block|memory
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unicorn/unicorn.h>

enum { IMAGE_SIZE = 16 << 20, STACK = 0x40000000, STACK_SIZE = 1 << 20 };

static uint64_t events;
static void on_code(uc_engine *uc, uint64_t address, uint32_t size, void *data) { events++; }
static void on_access(uc_engine *uc, uc_mem_type type, uint64_t address, int size, int64_t value, void *data) { events++; }

static void check(uc_err error) {
  if (error == UC_ERR_OK) return;
  fprintf(stderr, "unicorn: %s\n", uc_strerror(error));
  exit(1);
}

int main(int argc, char **argv) {
  static char image[IMAGE_SIZE];
  FILE *file = fopen(argv[1], "rb");
  size_t size = fread(image, 1, sizeof image, file);
  uint64_t base = atoll(argv[2]), entry = atoll(argv[3]), times = atoll(argv[4]), sp = STACK, end = STACK - STACK_SIZE;
  uc_engine *uc;
  uc_hook hook;
  check(uc_open(UC_ARCH_ARM64, UC_MODE_ARM, &uc));
  check(uc_mem_map(uc, base, IMAGE_SIZE, UC_PROT_ALL));
  check(uc_mem_map(uc, STACK - STACK_SIZE, STACK_SIZE, UC_PROT_ALL));
  check(uc_mem_write(uc, base, image, size));
  check(uc_reg_write(uc, UC_ARM64_REG_SP, &sp));
  check(uc_reg_write(uc, UC_ARM64_REG_X0, &times));
  check(uc_reg_write(uc, UC_ARM64_REG_X30, &end));
  if (!strcmp(argv[5], "instruction")) check(uc_hook_add(uc, &hook, UC_HOOK_CODE, on_code, NULL, 1, 0));
  if (!strcmp(argv[5], "block")) check(uc_hook_add(uc, &hook, UC_HOOK_BLOCK, on_code, NULL, 1, 0));
  if (!strcmp(argv[5], "memory")) check(uc_hook_add(uc, &hook, UC_HOOK_MEM_READ | UC_HOOK_MEM_WRITE, on_access, NULL, 1, 0));
  struct timespec before, after;
  clock_gettime(CLOCK_MONOTONIC, &before);
  check(uc_emu_start(uc, entry, end, 0, 0));
  clock_gettime(CLOCK_MONOTONIC, &after);
  printf("%f\n", after.tv_sec - before.tv_sec + (after.tv_nsec - before.tv_nsec) / 1e9);
}
