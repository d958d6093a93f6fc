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
        umov.h w0, v1[5]
        ins.b v0[9], w1
        sqdmulh.h h0, h1, v2[3]
        sdot.4s v0, v1, v2
        udot.2s v0, v1, v2[1]
        tbl.8b v0, {v1, v2}, v3
        ext.16b v0, v1, v2, #3
        ld1.8h {v0}, [x0]
        ld3.4s {v0, v1, v2}, [x0], #48
        st2.s {v0, v1}[3], [x0], x1
        ld1r.2d {v0}, [x0]
        fmov.d x0, v1[1]
