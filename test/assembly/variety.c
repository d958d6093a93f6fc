// Makes a compiler use many directives and relocations: tables, strings, constants, aliases and inline assembly.
#include <arm_neon.h>
#include <arm_sve.h>

extern int outside(const char *, ...);
static int counter;
int zeros[100] = {0};
const char *const names[] = {"one", "two\t\"2\"", "tr\xe8s \\ ; // /*", ""};
const struct { char c; short s; long l; float f; double d; __int128 wide; } mixed = {-1, -2, -3, 0.1f, 1e-300, -4};
const unsigned wide[] = L"wide";
_Float16 halves[] = {1.5, -0.25};

int choose(int n, int x) {
  switch (n) {
    case 0: return outside(names[x]);
    case 1: return x * 7 + counter++;
    case 2: return zeros[x] / 3;
    case 3: return outside("%d", x) + 1;
    case 4: return x << 9;
    case 5: return wide[x] % 10;
    case 6: return mixed.s ^ x;
    case 8: return __builtin_popcount(x);
    case 9: return __atomic_fetch_add(&counter, x, __ATOMIC_SEQ_CST);
    default: __builtin_trap();
  }
}
int other_name(int, int) __attribute__((alias("choose")));
int (*pointers[])(int, int) = {choose, other_name};

__attribute__((cold, section(".cold_code"))) long jump(long n) {
  static void *const places[] = {&&even, &&odd};
  goto *places[n & 1];
even:
  __asm__ volatile("1: subs %0, %0, #1\n\tb.ne 1b\n.pushsection .rodata\n.word 1b - .\n.popsection" : "+r"(n));
odd:
  return n * 0x123456789abcdef;
}

double polynomial(double x, float y, int n) { return x < 0 ? -0.0 : (x * 3.14159 + 0.5) / __builtin_fabs(y - 2.5f) + n; }

void scale(float *restrict a, const double *b, const short *c, int n) {
  for (int i = 0; i < n; i++) a[i] = b[i] > 0 ? a[i] * 0.5f + c[i] : (float)(b[i] * 1.7) + 1;
}

float32x4_t lanes(float32x4_t a, float32x4_t b) { return vfmaq_laneq_f32(vmaxq_f32(a, vdupq_n_f32(-2)), a, b, 3); }
svfloat32_t scalable(svbool_t p, svfloat32_t a) { return svmax_n_f32_x(p, svmul_n_f32_m(p, a, 2), 0); }
uint8x16_t round_of(uint8x16_t a, uint8x16_t key) { return vaesmcq_u8(vaeseq_u8(a, key)); }
uint32x4_t digest(uint32x4_t a, uint32x4_t b, uint32x4_t c) { return vsha256hq_u32(a, veor3q_u32(a, b, c), c); }
poly128_t product(poly64x2_t a, poly64x2_t b) { return vmull_high_p64(a, b); }
