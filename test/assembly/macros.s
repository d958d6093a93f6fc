// Arguments: by position and by name, with defaults, parted by commas or by spaces.
.macro  bytes a, b=2, c=3
        .byte \a, \b, \c, 0xee
.endm
        bytes 1
        bytes 4 5 6
        bytes 7,,9
        bytes c=10, a=11
        bytes 1 + 2 3 * 4
        bytes (1 + 2) * 2, "3 + 4"
        bytes 9 -2, ~0
        bytes ',', ';', 'a
        BYTES 12; bytes 13
.macro  words first:req, others:vararg
        .word \first
    .ifnb \others
        words \others
    .endif
.endm
        words 1, 2, 3 + 4, 5
.macro  run, statement
        \statement
.endm
        run "add x0, x1, x2"
        run "nop; ret"
.macro  shifted how
        add x0, x1, x2, \how
.endm
        shifted lsl #3
.macro  text string
        .asciz "<\string>\n"
        .balign 4
.endm
        text "a, b"
        text plain

// Names that are joined to their neighbours, and labels of each call's own.
.macro  widen op, half, to, from, lanes
        \op\()\half \to\().4s, \from\().\lanes, v2.h[\@ & 7]
.endm
        widen smull, , v0, v1, 4h
        widen smlal, 2, v0, v1, 8h
.macro  wait count
.Lwait\@: subs \count, \count, #1
        b.ne .Lwait\@
1:      cbnz \count, 1b
        b 1f
.endm
        wait x3
        wait w4
1:

// Recursion, early exits, and macros that define macros.
.macro  fibonacci a, b, count
    .if \count == 0
        .exitm
    .endif
        .word \a
        fibonacci \b, "(\a + \b)", "(\count - 1)"
.endm
        fibonacci 0, 1, 12
.macro  procedure name
    .macro finish
        ret
        .word . - \name
        .purgem finish
    .endm
\name:
.endm
        procedure first
        bl second
        finish
        procedure second
        bl first
        finish
.macro  mul a
        .word \a
.endm
        mul 5
.purgem mul
        mul x0, x1, x2

// Repeats.
.set    row, 0
.rept   3
    .irp    register, 4, 5 6
        .irpc   lane, 013
        mla v\register\().4s, v1.4s, v2.s[\lane]
        .endr
    .endr
        ldr q0, [x0, #16 * row]
    .set    row, row + 1
.endr
.rept   0
        nonsense
.endr
.irp    none
        .word 1\none
.endr
.irp    value, 1, , "2 + 3"
        .word \value + 0
.endr
.rept   5
        nop
        .exitm
.endr
.rept 2; 2: b 2b; b 2f; 2:; .endr

// Conditionals.
.macro  signs value
    .irp test, if, ifeq, ifne, iflt, ifle, ifgt, ifge
        .\test \value
        .word 1
        .else
        .word 0
        .endif
    .endr
.endm
        signs -1
        signs 0
        signs 1
.macro  pick kind
    .ifc \kind, put
        .word 1
    .elseif 0
        .error "not this arm"
    .else
        .ifnc \kind,prep
        .word 2
        .else
        .word 3
        .endif
    .endif
.endm
        pick put
        pick prep
        pick other
.if 0
    .if undefined
skipped: nonsense
    .else
        nonsense
    .endif
.elseif row == 3 && !(row < 2)
        .word 4
.elseif undefined
.endif
.ifdef  row; .word 5; .endif
.ifndef skipped; .word 6; .endif
.ifdef  later; .word 7; .endif
.ifeqs  "a b", "a b"; .word 8; .endif
.ifnes  "a", "A"; .word 9; .endif
.ifb; .word 10; .endif
later:

// Names for registers. A label, a condition, a shift or a qualifier with the same name stays what it is.
sum     .req v4
total   .req sum
Base    .req x9
lo      .req x10
m       .req x11
done    .req w12
wide    .req z3
all     .req p2
        sqrdmlah sum.8h, total.8H, sum.h[3]
        ld1 {sum.4s}, [Base], lo
        ld1 {v2.4s - sum.4s}, [BASE]
        ldr q0, [base, m, lsl #4]
        csel lo, m, lo, lo
        add wide.s, all/m, wide.s, z1.s
        cbz done, done
done:
.unreq  sum
sum     .req v5
        add sum.2d, total.2d, sum.2d

// The other syntax of macros.
.altmacro
.macro  move number, value
        LOCAL here
here:   mov x\number, #value
        adr x0, here
.endm
        move %(1 + 2), <4 + 5>
        move %row * 2, 7
.noaltmacro
.end
        nonsense
