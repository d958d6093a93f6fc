// Parts of addresses.
start:  adrp x0, table
        adrp x0, :pg_hi21:table + 8
        add x0, x0, :lo12:table
        add x0, x0, #:lo12:table + 4
        ldr x1, [x0, :lo12:table]
        ldr q1, [x0, #:lo12:table + 16]
        ldrb w1, [x0, :lo12:table + 3]
        big = 0x123456789abcdef0
        movz x0, #:abs_g3:big
        movk x0, #:abs_g2_nc:big
        movk x0, :abs_g1_nc:big
        movk x0, #:abs_g0_nc:big
        movz x0, #:abs_g1:table + 0x30000
        movz w0, #:abs_g0:table
        movz x0, #:abs_g1_s:-0x12345
        movn x0, #:abs_g0_s:5
        movz x0, #:prel_g1:table
        movk x0, #:prel_g0_nc:table + 4

// Literal pools: equal values share a place, and the smallest come first.
        ldr x0, =0x1122334455667788
        ldr w1, =7
        ldr x2, =0x1122334455667700 + 0x88
        ldr x3, =table
        ldr x4, =table + 8
        ldr x5, =table
        ldr s0, =0x3f800000
        ldrsw x6, =-2
        ldr q0, =0x000102030405060708090a0b0c0d0e0f
        .ltorg
        ldr x0, =0x1122334455667788
        ldr x1, =1f
1:      ldr x2, =1f
1:      ldr x3, =1b

// A whole arrangement before a lane number.
        mul v0.8h, v1.8h, v2.8h[7]
        mla v0.2s, v1.2s, v2.2S[1]
        mov v0.16b[15], w1
        mov v0.2d[1], v1.2d[0]
        umov w0, v1.4h[2]
        dup v0.4s, v1.4s[3]
        sdot v0.4s, v1.16b, v2.4b[3]

// Symbols that look like registers.
b1:     b b1
        b d2
d2:     cbz x1, x1
x1:     add x0, x0, x1
"a name": b "a name"
größe:  b größe

// Other ways to write the same instruction.
        add x0, x1, #0xffffffffffffffff
        add x0, x1, #1, lsl 12
        add x0, x1, #-1, lsl 12
        and w0, w1, #~15
        and x0, x1, -16
        mov w0, #-0x8000
        mov x0, #(1 << 63)
        movi v0.2d, #0
        movi d0, #0xff00ff00ff00ff00
        movi v0.4s, #1, lsl #0
        movi v0.16b, #1, lsl #0
        mvni v0.4s, 0x7f, msl 8
        bic v0.8h, #0xf0, lsl 8
        ldr x0, [x1, #0]!
        ldp x0, x1, [x2, 0]
        ldur x0, [x1]
        prfm pldl1keep, [x0, #3]
        prfm PSTL2STRM, [x0, x1]
        hint #34
        hint 25
        bti c
        dmb ISH
        mrs x0, TPIDR_EL0
        mrs x0, s3_3_c13_c0_2
        ubfx x0, x1, 0, 64
        rev64 x0, x1
        bfc w0, #3, #4
        ands xzr, x0, #1
        sxtw x0, w1
        uxtb w0, w1
        uxth x0, w1
        mov v0.8b, v1.8b
        mov x0, v1.d[1]
        mov s0, v1.s[1]
        cmle v0.4s, v1.4s, 0
        tbl v0.16b, {v30.16b, v31.16b, v0.16b}, v1.16b
        ld4 {v0.b - v3.b}[15], [x0], #4
        ld1r {v0.4s}, [x0], 4
        fmov s0, 1.0e+0
        fmov d0, #-1.25E-1
        fmov s0, #2
        fmov s0, #.5
        fmov s0, #0x3f800000
        fmov d0, #0x4000000000000000
        ld1d {z0.d}, p0/Z, [x0, z1.d, LSL #3]
        ld1b {z0.b}, p0/z, [x0, #0]
        ld1b {z0.b}, p0/z, [x0, x1, lsl #0]
        ld2w {z0.s - z1.s}, p0/z, [x0]
        st1w z0.s, p0, [x0, #-1, MUL VL]
        tbl z0.b, z1.b, z2.b
        mov z0.d, #0xff00
        and z0.b, z0.b, #0x0f
        dup z0.s, #0, lsl #8
        ptrue p0.s, #31
        incw x0, ALL, MUL #4
        incp z0.s, p0
        add x0, x1, x2, sxtw #2
        ld1 {v0.16b, v1.16b-v3.16b}, [x0]

        .section .rodata
        .balign 16
        .zero 16
table:  .quad 1, 2, 3, 4
