// Scales 40 samples by 1.5 in Q15 fixed point, at any vector length, and leaves the largest result in x0.
        adr     x1, samples
        mov     x2, #0
        mov     x3, #40
        mov     z1.h, #0x4000           // one half
        mov     z2.h, #0
        whilelo p0.h, x2, x3
loop:   ld1h    {z0.h}, p0/z, [x1, x2, lsl #1]
        sqrdmlah z0.h, z0.h, z1.h       // x + x / 2, saturating
        smax    z2.h, p0/m, z2.h, z0.h
        st1h    {z0.h}, p0, [x1, x2, lsl #1]
        inch    x2
        whilelo p0.h, x2, x3
        b.first loop
        ptrue   p0.h
        smaxv   h2, p0, z2.h
        smov    x0, v2.h[0]
        ret

        .data
samples:
        .hword  0, 4000, 8000, 12000, 16000, 20000, 24000, 28000, 24000, 20000
        .hword  16000, 12000, 8000, 4000, 0, -4000, -8000, -12000, -16000, -20000
        .hword  -24000, -28000, -24000, -20000, -16000, -12000, -8000, -4000, 0, 4000
        .hword  8000, 12000, 16000, 20000, 24000, 28000, 24000, 20000, 16000, 12000
