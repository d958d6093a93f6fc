// An object file always has these sections first.
        .data; .bss; .text

// Expressions have GNU's precedence, and 64 bits.
        .quad 1 + 2 * 3, 1 | 2 + 4, 1 << 2 * 3, 6 & 3 ^ 1, 5 ! 3, -7 / 2, -7 % 2, -8 >> 1, ~0 >> 60
        .quad 1 == 1, 1 != 1, 1 <> 2, -1 < 1, 2 <= 2, 1 + 1 >= 3, 2 && 3, 0 || 0, !0, !5, 1 || 0 && 0, 3 == 3 && 1
        .quad 0xffffffffffffffff == -1, 0x9e3779b97f4a7c15 * 3, 0xff << 60 >> 60, 0x8000000000000000 / 2
        .quad 010, 0b101, 0X1f, 10UL, 'a', '\n', 'z
        .octa 0x0123456789abcdeffedcba9876543210, 1
        .byte -128, 255, -255, 0
        .2byte 1, -2; .4byte 3; .8byte 4; .dc.b 1, 2; .dc.w 3; .dc.l 4; .dc.a start

// A constant has the value of its latest definition, or its first if it has none yet.
start:  .word count
        count = 1
        .word count, end - start + count
        .set count, count + 1
        .word count, end - start + count
        .equiv twice, half * 2
        .equ half, (end - start) / 2
        .eqv next, count + 1
        .word twice, next
        count = 10
        .word next
        mov x0, #half & 0xff

// Strings and padding.
        .ascii "tab\t", "\101\x42\\\"" "joined", "a;b//c/*d*/", "é–"
        .asciz "one", "two"
        .string16 "ab"
        .string32 "c"
        .balign 4
        .byte 1
        .p2align 4
        .byte 2
        .balign 8, 0x55
        .byte 3, 4
        .balignw 8, 0x1234
        .word 5
        .p2alignl 4, 0x89abcdef
        .byte 6
        .p2align 4, , 7
        .p2align 2, , 3
        .zero 3
        .space 5, -1
        .skip 4, 7
        .fill 3
        .fill 3, 3, 0x010203
        .fill 2, 8, -1
        .ds.w 2
        .dcb.l 2, 9
        .nop
        .org . + 8, 0xaa
        . = . + 4
        .org 0x300

// Sizes that depend on later labels.
        .uleb128 0, 127, 128, 624485, end - start, far - .
        .sleb128 0, 63, 64, -64, -65, -123456, start - end
        .space (end - near) * 2, 1
        .fill 120, 1, 2
far:    .balign 4
near:   nop
end:

// Floating-point numbers.
        .float 0, -0.0, 1, 0.1, -2.5e3, 1E-3, .5, 3., 0f1.5, 3.4028234e38, 1.17549435e-38, 1e-40, inf, -inf, nan
        .single 3.14159265358979323846
        .double 0.1, -1e300, 2.2250738585072014e-308, 1e-310, 0d2.5, 1.7976931348623157e308, -Infinity, NaN, snan
        .float16 1, 0.1, -65504, 6.1e-5, 0.333, inf, nan, 0
        .bfloat16 1, 0.1, -3e38, 3.14159, inf, nan

// Sections, and distances within one that has no address yet.
        .section .rodata, "a", %progbits
        .balign 16
table:  .word 1, 2, 3
        size = . - table
    .if size == 12
        .fill size, 1, 0x11
    .endif
        .org table + 32
        .pushsection .mine, "ax"
code:   b start
        adr x0, table
        .pushsection .data
        .quad code, table + 4
        .popsection
        ret
        .popsection
        .word code - .
        .data
        .byte 1
        .previous
        .byte 2
        .section .debug_info, "", %progbits
        .word 1
        .text
        .subsection 2
        mov x0, #2
        .p2align 5
        mov x0, #3
        .text 1
        mov x0, #1
        .text
        mov x0, #size
        .lcomm buffer, 64
        adrp x0, buffer
        .bss
        .zero 5
