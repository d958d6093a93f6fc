#include "include/lanes.h"
#include "include/lanes.h"
#define HEADER "include/once.h"
#include HEADER
#include HEADER
        .include "include/steps.s"

# A line like this is a comment.
#define COUNT 3
#define TWICE(x) ((x) * 2)
#define JOIN(a, b) a ## b
#define GLUE(a, b) JOIN(a, b)
#define QUOTE(x) #x
#define STRING(x) QUOTE(x)
#define NOTHING
#define LOCAL(name) .L ## name
#define LIST(first, ...) first, ## __VA_ARGS__
#define ALL(items...) items
#define HASH #
#define PAIR(op, a, b) \
        op a, a, b; /* the first */ \
        op b, b, a  // the second
#define LONG 1 + /* a comment
        of two lines */ 2

        mov x0, #COUNT
        mov GLUE(x, COUNT), #TWICE(TWICE(COUNT))
        mov JOIN(x, 1), HASH LONG
        mov JOIN(, x2) NOTHING, JOIN(x3, )
        add ACCUMULATOR.8h, LANES(1), LANES(COUNT)
        PAIR(add, x1, x2)
        PAIR(eor,
             w3,
             w4)
LOCAL(loop):
        step x0, COUNT
        b LOCAL(loop)
        .word LIST(1), LIST(2, 3, 4), ALL(5, (6)), __LINE__ - __LINE__, __COUNTER__, __COUNTER__
        .ascii "COUNT", QUOTE(COUNT), STRING(COUNT), QUOTE( a  +  "b\n" ), STRING(TWICE(a))
        .balign 4

// A macro is not replaced inside itself, nor without its arguments.
        self = 1
        ping = 2
        TWICE = 3
#define self (self + 1)
#define ping (pong + 10)
#define pong (ping + 100)
#define CALL(f) f(4)
#define INDIRECT TWICE
        .word self, TWICE(self), ping, TWICE, CALL(TWICE), INDIRECT(5)

// The preprocessor's macros inside the assembler's.
#define PREFIX kernel_
.macro  entry name
PREFIX\name:
#ifdef __ELF__
        mov x0, #COUNT
#else
        nonsense
#endif
.endm
#undef COUNT
#define COUNT 4
        entry main
        b GLUE(PREFIX, main)

#if COUNT > 4
        nonsense
#elif defined(COUNT) && !defined MISSING && MISSING == 0
        .word 1
#  if 0
#    error not this arm
#    include "missing.h"
        it's no code
#  else
        .word 2
#  endif
#else
        nonsense
#endif /* COUNT */
#if 1 | 2 == 2 && (1 << 2 + 1) == 8 && (1 == 1) == 1 && -8 >> 1 == -4 && 'a' == 97
        .word 3
#endif
#if -1 < 0 && !(-1 < 0u) && (0 && 1 / 0 || (1 ? 2 : 1 % 0) == 2) && 0xffffffffffffffff > 0
        .word 4
#endif
#if __has_include("include/once.h") && !__has_include(<missing.h>)
        .word 5
#endif
#if defined(__aarch64__) && __ASSEMBLER__ && __ARM_NEON && __ARM_FEATURE_SVE2 && !defined(__APPLE__)
        .word 6
#endif
#ifndef FROM_OUTSIDE
#error the test defines this
#endif
        .word FROM_OUTSIDE
