// Apple's syntax, which Clang reads and GNU as does not.
        add.4s v0, v1, v2
        ORR.16B v0, v1, v2
        mov.16b v0, v1
        movi.2d v0, #0
        mul.8h v0, v1, v2[7]
        smull.4s v0, v1, v2
        smlal2.2d v0, v1, v2[1]
        uaddw2.8h v0, v1, v2
        sqrshrn.4h v0, v1, #3
        xtn2.16b v0, v1
        saddlp.2d v0, v1
        addv.4s s0, v1
        uaddlv.16b h0, v1
        addp.2d d0, v1
        dup.4s v0, w1
        dup.8h v0, v1[3]
        mov.s v0[1], v1[2]
        mov.d x0, v1[1]
        mov d0, v1[1]
        aese.16b v0, v1
        sha256h.4s q0, q1, v2
        pmull2.1q v0, v1, v2
        umov.h w0, v1[5]
        ins.b v0[9], w1
        sqdmulh.h h0, h1, v2[3]
        tbl.8b v0, {v1, v2}, v3
        ext.16b v0, v1, v2, #3
        ld1.8h {v0}, [x0]
        ld3.4s {v0, v1, v2}, [x0], #48
        st2.s {v0, v1}[3], [x0], x1
        ld1r.2d {v0}, [x0]
        fmov.d x0, v1[1]

// Other spellings that only Clang takes.
        mov v0.4s, v1.4s
        mov.2s v0, v1
        and z0.s, z1.s, z2.s
        eor3 z0.b, z0.b, z1.b, z2.b
        cmlt v0.4s, v1.4s, v2.4s
        cmls d0, d1, d2
        orn x0, x1, #1
        bics w0, w1, #0xff
        fmov d0, #0.0
        fcmlt v0.4s, v1.4s, v2.4s
        fmla.4s v0, v1, v2[3]
        faddp.2s s0, v1
