export const EXAMPLES = {
  'Q15 gain that clips': `// A ramp, scaled by 1.5 three times over.
    mov   w0, #-15000
    mov   w1, #2000
    index z0.h, w0, w1
    mov   z1.h, #0x4000      // one half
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
