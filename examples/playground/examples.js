export const EXAMPLES = {
  'Q15 gain that clips': `// Scales a ramp by 1.5, three times.
    mov   w0, #-15000
    mov   w1, #2000
    index z0.h, w0, w1
    mov   z1.h, #0x4000  // one half
    mov   z2.d, z0.d
    mov   x2, #3
again:
    sqrdmlah z2.h, z2.h, z1.h
    subs  x2, x2, #1
    b.ne  again
    cmpgt p1.h, p0/z, z2.h, #0
    zip1  z3.h, z0.h, z2.h`,

  'AdvSIMD narrowing': `// Widens, multiplies, and narrows again.
    movi  v1.8h, #0x30, lsl #8
    adr   x0, gains
    ldr   q2, [x0]
    smull  v3.4s, v1.4h, v2.4h
    smull2 v4.4s, v1.8h, v2.8h
    sqrshrn  v0.4h, v3.4s, #2
    sqrshrn2 v0.8h, v4.4s, #2
    ret
gains:
    .hword 1, 4, 8, 12, -16, -10, 11, 2`,

  'Permutes, step by step': `// Press Step, and watch the lanes.
    index z1.s, #1, #1
    index z2.s, #-1, #-1
    zip1  z3.s, z1.s, z2.s
    trn2  z4.s, z1.s, z2.s
    rev   z5.s, z1.s
    index z6.s, #6, #-2
    tbl   z7.s, {z1.s}, z6.s
    cmpgt p1.s, p0/z, z3.s, #0
    compact z8.s, p1, z3.s`,

  'Floats in memory': `// Stores roots. See the Memory tab.
#define COUNT 20
    mov   x0, #0x10000
    mov   x1, #0
    mov   x2, #COUNT
1:  whilelo p1.s, x1, x2
    b.none 2f
    index z0.s, w1, #1
    ucvtf z1.s, p1/m, z0.s
    fsqrt z2.s, p1/m, z1.s
    st1w  z2.s, p1, [x0, x1, lsl #2]
    incw  x1
    b     1b
2:  ret`,

  'A hot loop': `// Sums the numbers below twenty million.
    ldr   x1, =20000000
    mov   x2, #0
    mov   z1.d, #0
    whilelo p1.d, x2, x1
loop:
    index z0.d, x2, #1
    add   z1.d, p1/m, z1.d, z0.d
    incd  x2
    whilelo p1.d, x2, x1
    b.first loop
    uaddv d2, p0, z1.d
    fmov  x0, d2
    ret`,

  'An endless loop': `// The page stays alive. Press Stop.
loop:
    add   x0, x0, #1
    add   z0.b, z0.b, #1
    b     loop`,
};
