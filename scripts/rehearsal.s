// A whole ELF file that does in brief what any Linux program does: the system calls of a dynamic linker and a C library,
// a few instructions that are not prebuilt, and a loop that gets warm.

.macro system number, a=0, b=0, c=0, d=0, e=0, f=0
  mov x0, \a; mov x1, \b; mov x2, \c; mov x3, \d; mov x4, \e; mov x5, \f
  mov x8, #\number
  svc #0
.endm

.equ BASE, 0x400000
.equ HERE, -100                                         // AT_FDCWD

file:
  .byte 0x7f, 'E', 'L', 'F', 2, 1, 1, 0, 0, 0, 0, 0, 0, 0, 0, 0
  .hword 2, 183                                         // an executable for AArch64
  .word 1
  .quad BASE + start - file, segment - file, 0
  .word 0
  .hword 64, 56, 1, 0, 0, 0
segment:
  .word 1, 5                                            // loaded, to be read and run
  .quad 0, BASE, BASE, end - file, end - file, 4096

start:
  ldr x19, [sp, #8]                                     // this file's name
  sub sp, sp, #4096
  mov x20, sp
  system 214                                            // brk
  add x21, x0, #0x21000
  system 214, x21
  system 96, x20                                        // set_tid_address
  system 99, x20, 24                                    // set_robust_list
  system 261, 0, 3, 0, x20                              // prlimit64
  system 278, x20, 8, 1                                 // getrandom
  system 160, x20                                       // uname
  system 174                                            // getuid
  system 134, 2, 0, x20, 8                              // rt_sigaction
  system 135, 0, 0, x20, 8                              // rt_sigprocmask
  system 113, 0, x20                                    // clock_gettime
  system 17, x20, 4096                                  // getcwd
  adr x21, missing
  system 48, HERE, x21, 4                               // faccessat
  system 56, HERE, x21                                  // openat
  system 78, HERE, x19, x20, 4096                       // readlinkat
  system 79, HERE, x19, x20                             // newfstatat
  system 56, HERE, x19
  mov x21, x0
  system 63, x21, x20, 64                               // read
  system 80, x21, x20                                   // fstat
  system 62, x21                                        // lseek
  system 25, x21, 1                                     // fcntl
  system 222, 0, 0x30000, 0, 0x22, -1                   // mmap
  mov x22, x0
  system 222, x22, 4096, 3, 0x12, x21
  system 226, x22, 4096, 1                              // mprotect
  system 215, x22, 0x20000                              // munmap
  system 57, x21                                        // close
  system 29, 1, 0x5401, x20                             // ioctl
  system 64, 1, x19, 1                                  // write

  mov x19, #3000
1:
  ldp q0, q1, [x20]
  cmeq v0.16b, v0.16b, #0
  umaxp v1.16b, v0.16b, v1.16b
  stp x19, x21, [x20, #32]
  adr x1, leaf
  blr x1
  bl leaf
  tst x19, #255
  b.ne 2f
  shrn v0.8b, v0.8h, #4
  ushr v1.2d, v1.2d, #7
  mrs x0, tpidr_el0
  mrs x0, dczid_el0
  ldaxr w0, [x20]
  stlxr w1, w0, [x20]
  whilelo p0.b, xzr, x19
  ld1b z2.b, p0/z, [x20]
  st1b z2.b, p0, [x20]
  scvtf d2, x19
  fmul d2, d2, d2
2:
  subs x19, x19, #1
  b.ne 1b
  system 94                                             // exit_group

leaf:
  ldrb w0, [x20]
  ret

missing:
  .asciz "/no/such/file"
  .balign 4
end:
