/** Sources, and the words that GNU as 2.40 makes of them. */
export const SPELLINGS = [
  ['loop: SQRDMLAH v3.8H, v4.8H, v5.8H // note', '6e458483'],
  ['add x0, x1, 16; sub sp, sp, #4096', '91004020 d14007ff'],
  ['add x0, x1, #-8; cmp w2, #-1', 'd1002020 3100045f'],
  ['ldr x0, [x1, #-8]; ldr q1, [x2, #3]; str w3, [sp, 0]', 'f85f8020 3cc03041 b90003e3'],
  ['mov x0, #-1; mov w1, #0xffff0000; mov x2, #0x5555555555555555', '92800000 52bfffe1 b200f3e2'],
  ['bic x0, x1, #15; lsl w2, w3, #0; uxtw x4, w5', '927cec20 53007c62 2a0503e4'],
  ['stp fp, lr, [sp, #-16]!', 'a9bf7bfd'],
  ['1: b.hs 1b; bne 1f; b.any 1f; 1: cbz x0, .', '54000002 54000041 54000021 b4000000'],
  ['ins v0.s[1], w2; dup z0.h, #-256; cpy z1.b, p0/z, #255; dup z2.s, z3.s[0]', '4e0c1c40 2578ffe0 05101fe1 05242062'],
  [
    'ld1 {v0.4s-v1.4s}, [x0], 32; ld1w z0.s, p0/z, [x1, #0, mul vl]; ldff1b {z0.b}, p0/z, [x1]',
    '4cdfa800 a540a020 a41f6020',
  ],
  ['ptrue p0.b, all; cntb x0, all, mul #1; add z0.h, z0.h, #1, lsl #8', '2518e3e0 0420e3e0 2560e020'],
  ['cmple p0.s, p1/z, z2.s, z3.s; bic z0.s, z0.s, #1; not v0.8b, v1.8b', '24828460 0580fbc0 2e205820'],
  [
    'add x0, sp, x1; add w0, w1, w2, uxtb #0; ldr x0, [x1, x2, lsl #0]; ldrb w0, [x1, w2, sxtw]',
    '8b2163e0 0b220020 f8626820 3862c820',
  ],
  ['fmov d0, #1.5; fmov v1.4s, #-2.0; movi v2.16b, #-1; tbz x0, #3, .', '1e6f1000 4f04f401 4f07e7e2 36180000'],
  ["N = 3; .equ M, N * 4 + (1 << 4); mov x0, #M; mov w1, #'a'", 'd2800380 52800c21'],
  [
    '.arch armv9-a; .globl f; .type f, %function; f: .cfi_startproc; nop; .p2align 4; .inst 0x04000000, 1; .cfi_endproc',
    'd503201f d503201f d503201f d503201f 04000000 00000001',
  ],
  [
    'adr x0, 2f; ldr x1, 2f; 2: .quad -2; .ascii "a;//"; .hword 1, 2',
    '10000040 58000021 fffffffe ffffffff 2f2f3b61 00020001',
  ],
  ['ldr x0, =0x1122334455667788; nop', '58000040 d503201f 55667788 11223344'],
];
