// RGB to luma and blue-difference chroma.
#include "../bench.h"

enum { WIDTH = 320, HEIGHT = 6 };
static uint8_t rgb[HEIGHT][WIDTH * 3], luma[HEIGHT][WIDTH], chroma[HEIGHT][WIDTH];

KERNEL void convert(uint8_t *restrict y, uint8_t *restrict u, const uint8_t *restrict in, size_t n) {
#if SVE
  for (size_t i = 0; i < n; i += svcntb()) {
    svbool_t p = svwhilelt_b8(i, n);
    svuint8x3_t pixels = svld3(p, in + 3 * i);
    svuint8_t r = svget3(pixels, 0), g = svget3(pixels, 1), b = svget3(pixels, 2);
    svuint16_t half = svdup_u16(0x8000);
    svuint16_t y0 = svmlalb(svmlalb(svmullb(r, 77), g, 150), b, 29), y1 = svmlalt(svmlalt(svmullt(r, 77), g, 150), b, 29);
    svuint16_t u0 = svmlslb(svmlslb(svmlalb(half, b, 127), g, 84), r, 43), u1 = svmlslt(svmlslt(svmlalt(half, b, 127), g, 84), r, 43);
    svst1(p, y + i, svrshrnt(svrshrnb(y0, 8), y1, 8)), svst1(p, u + i, svshrnt(svshrnb(u0, 8), u1, 8));
  }
#elif NEON
  for (size_t i = 0; i < n; i += 16) {
    uint8x16x3_t pixels = vld3q_u8(in + 3 * i);
    uint8x16_t r = pixels.val[0], g = pixels.val[1], b = pixels.val[2];
#define LOW(sum, op, x, k) op##_u8(sum, vget_low_u8(x), vdup_n_u8(k))
#define HIGH(sum, op, x, k) op##_high_u8(sum, x, vdupq_n_u8(k))
#define LUMA(HALF) HALF(HALF(HALF(vdupq_n_u16(0), vmlal, r, 77), vmlal, g, 150), vmlal, b, 29)
#define CHROMA(HALF) HALF(HALF(HALF(vdupq_n_u16(0x8000), vmlal, b, 127), vmlsl, g, 84), vmlsl, r, 43)
    vst1q_u8(y + i, vrshrn_high_n_u16(vrshrn_n_u16(LUMA(LOW), 8), LUMA(HIGH), 8));
    vst1q_u8(u + i, vshrn_high_n_u16(vshrn_n_u16(CHROMA(LOW), 8), CHROMA(HIGH), 8));
  }
#else
  for (size_t i = 0; i < n; i++) {
    int r = in[3 * i], g = in[3 * i + 1], b = in[3 * i + 2];
    y[i] = (77 * r + 150 * g + 29 * b + 128) >> 8, u[i] = (127 * b - 84 * g - 43 * r + 0x8000) >> 8;
  }
#endif
}

uint64_t bench(uint64_t times) {
  fill(rgb, sizeof rgb, 8);
  for (uint64_t t = 0; t < times; t++) {
    for (int row = 0; row < HEIGHT; row++) convert(luma[row], chroma[row], rgb[row], WIDTH - (row & 1) * 16);
    rgb[t % HEIGHT][t % (WIDTH * 3)] += luma[0][t % WIDTH] ^ chroma[2][t % WIDTH];
  }
  return checksum(luma, sizeof luma) ^ checksum(chroma, sizeof chroma);
}
