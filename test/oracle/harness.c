// Runs under QEMU. For each case on standard input it loads a whole machine state, runs some words, and writes the
// state that they leave. Every case ends in a signal, at the latest from the zero word after its code, so the signal
// frame is both how a state is read and how the next is loaded.
#define _GNU_SOURCE
#include <signal.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <ucontext.h>
#include <unistd.h>

#define CODE ((uint32_t *)0x20000000)
#define CODE_SIZE 0x1000
#define DATA ((char *)0x10000000)
#define DATA_SIZE 0x2000

static struct { uint64_t x[31], sp, pc, nzcv, fpsr; char vectors[32 * 256 + 17 * 32 + 8]; } state;
static char stack[1 << 16];
static int started;

static void transfer(int writing, void *bytes, size_t size) {
  for (ssize_t done; size > 0; bytes = (char *)bytes + done, size -= done)
    if ((done = writing ? write(1, bytes, size) : read(0, bytes, size)) <= 0) _exit(0);
}

static void *find_record(mcontext_t *context, uint32_t magic) {
  struct _aarch64_ctx *record = (void *)context->__reserved;
  while (record->magic != magic) {
    if (record->magic == 0) abort();
    if (record->magic == EXTRA_MAGIC) record = (void *)((struct extra_context *)record)->datap;
    else record = (void *)((char *)record + record->size);
  }
  return record;
}

static void on_signal(int number, siginfo_t *info, void *frame) {
  mcontext_t *context = &((ucontext_t *)frame)->uc_mcontext;
  struct fpsimd_context *simd = find_record(context, FPSIMD_MAGIC);
  struct sve_context *sve = find_record(context, SVE_MAGIC);
  char *vectors = (char *)sve + SVE_SIG_REGS_OFFSET;
  size_t vector_bytes = 32 * sve->vl + 17 * sve->vl / 8, state_bytes = 35 * 8 + (vector_bytes + 7) / 8 * 8;

  if (started++) {
    uint64_t signal = number;
    memcpy(state.x, context->regs, sizeof state.x);
    state.sp = context->sp, state.pc = context->pc, state.nzcv = context->pstate >> 28 & 15, state.fpsr = simd->fpsr;
    memcpy(state.vectors, vectors, vector_bytes);
    transfer(1, &signal, 8), transfer(1, &state, state_bytes), transfer(1, DATA, DATA_SIZE);
  }

  uint32_t words, fpcr;
  transfer(0, &words, 4), transfer(0, &fpcr, 4);
  memset(CODE, 0, CODE_SIZE);
  static uint32_t code[CODE_SIZE / 4];
  transfer(0, code, words * 4), transfer(0, &state, state_bytes), transfer(0, DATA, DATA_SIZE);
  memcpy(CODE, code, words * 4);
  memcpy(context->regs, state.x, sizeof state.x);
  context->sp = state.sp, context->pc = state.pc, context->pstate = state.nzcv << 28;
  simd->fpsr = state.fpsr, simd->fpcr = fpcr;
  memcpy(vectors, state.vectors, vector_bytes);
  for (int n = 0; n < 32; n++) memcpy(&simd->vregs[n], state.vectors + n * sve->vl, 16);
}

int main(void) {
  int fixed = MAP_PRIVATE | MAP_ANONYMOUS | MAP_FIXED;
  mmap(CODE, CODE_SIZE, PROT_READ | PROT_WRITE | PROT_EXEC, fixed, -1, 0);
  mmap(DATA, DATA_SIZE, PROT_READ | PROT_WRITE, fixed, -1, 0);
  sigaltstack(&(stack_t){.ss_sp = stack, .ss_size = sizeof stack}, 0);
  struct sigaction action = {.sa_sigaction = on_signal, .sa_flags = SA_SIGINFO | SA_ONSTACK};
  for (int i = 0; i < 4; i++) sigaction((int[]){SIGILL, SIGSEGV, SIGBUS, SIGTRAP}[i], &action, 0);
  __builtin_trap();
}
