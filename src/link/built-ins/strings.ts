/** The functions of `<string.h>`. None touches a byte that C does not let it, so an overrun always finds a guard page. */
import type { Supplied } from '../../formats/elf/selection.js';
import { assembled } from './assembly.js';

const MOVE = `
    sub x3, x0, x1; cmp x3, x2; b.lo 4f
    mov x3, x0
 1: cmp x2, #16; b.lo 2f; ldp x4, x5, [x1], #16; stp x4, x5, [x3], #16; sub x2, x2, #16; b 1b
 2: cbz x2, 3f; ldrb w4, [x1], #1; strb w4, [x3], #1; sub x2, x2, #1; b 2b
 3: ret
 4: add x1, x1, x2; add x3, x0, x2
 5: cmp x2, #16; b.lo 6f; ldp x4, x5, [x1, #-16]!; stp x4, x5, [x3, #-16]!; sub x2, x2, #16; b 5b
 6: cbz x2, 3b; ldrb w4, [x1, #-1]!; strb w4, [x3, #-1]!; sub x2, x2, #1; b 6b`;

const SET = `
    and x1, x1, #0xff; mov x3, #0x0101010101010101; mul x1, x1, x3; mov x3, x0
 1: cmp x2, #16; b.lo 2f; stp x1, x1, [x3], #16; sub x2, x2, #16; b 1b
 2: cbz x2, 3f; strb w1, [x3], #1; sub x2, x2, #1; b 2b
 3: ret`;

/** `loop` is the branch that goes on after two equal bytes, which are in W3 and W4. */
const compare = (loop: string, fold = ''): string => `
    mov w5, #0
 1: cbz x2, 2f; sub x2, x2, #1; ldrb w3, [x0], #1; ldrb w4, [x1], #1; ${fold}
    subs w5, w3, w4; b.ne 2f; ${loop}
 2: mov w0, w5; ret`;
const LOWER_CASE = ['w3', 'w4']
  .map((w) => `sub w6, ${w}, #65; cmp w6, #26; add w6, ${w}, #32; csel ${w}, w6, ${w}, lo`)
  .join(';');

/** Leaves X3 at the end of the string at X0. */
const FIND_END = 'mov x3, x0; 8: ldrb w4, [x3], #1; cbnz w4, 8b; sub x3, x3, #1';
/** Copies the string at X1 to X3, and leaves X3 after its zero. */
const COPY_STRING = '9: ldrb w4, [x1], #1; strb w4, [x3], #1; cbnz w4, 9b';
/** Leaves in X3 the length of the string at X0, or X1 if that is less. */
const BOUNDED_LENGTH = 'mov x3, #0; 1: cmp x3, x1; b.eq 2f; ldrb w4, [x0, x3]; cbz w4, 2f; add x3, x3, #1; b 1b; 2:';
/** Copies at most X2 bytes and pads with zeros. X5 ends at the first zero, or after the last byte. */
const COPY_PADDED = `
    mov x5, x0
 1: cbz x2, 2f; ldrb w4, [x1], #1; cbz w4, 2f; strb w4, [x5], #1; sub x2, x2, #1; b 1b
 2: cbz x2, 3f; sub x2, x2, #1; strb wzr, [x5, x2]; b 2b
 3:`;
/** Leaves X0 at the first byte that is W1 or zero, with that byte in W4. */
const FIND_BYTE = 'and w1, w1, #0xff; 1: ldrb w4, [x0]; cmp w4, w1; b.eq 2f; cbz w4, 2f; add x0, x0, #1; b 1b; 2:';

/** Leaves X3 at the first byte, in W4, that is in the set at X1, or else at the first that is not. */
const span = (whileIn: boolean): string => `
    sub x3, x0, #1
 1: ldrb w4, [x3, #1]!; cbz w4, 3f; mov x5, x1
 2: ldrb w6, [x5], #1; cbz w6, ${whileIn ? '3f' : '1b'}; cmp w6, w4; b.ne 2b; b ${whileIn ? '1b' : '3f'}
 3:`;

const DUPLICATE = `
    ${BOUNDED_LENGTH} stp x0, x3, [sp, #-32]!; str x30, [sp, #16]
    add x0, x3, #1; bl malloc
    ldr x30, [sp, #16]; ldp x1, x3, [sp], #32; cbz x0, 4f; strb wzr, [x0, x3]
 3: cbz x3, 4f; sub x3, x3, #1; ldrb w4, [x1, x3]; strb w4, [x0, x3]; b 3b
 4: ret`;

const sources = (): Record<string, string> => ({
  memcpy: MOVE,
  memmove: MOVE,
  mempcpy: `add x6, x0, x2; ${MOVE.replace('ret', 'mov x0, x6; ret')}`,
  memset: SET,
  bzero: `mov x2, x1; mov x1, #0; ${SET}`,
  explicit_bzero: `mov x2, x1; mov x1, #0; ${SET}`,
  memcmp: compare('b 1b'),
  bcmp: compare('b 1b'),
  memchr: `and w1, w1, #0xff
    1: cbz x2, 2f; ldrb w4, [x0]; cmp w4, w1; b.eq 3f; add x0, x0, #1; sub x2, x2, #1; b 1b
    2: mov x0, #0; 3: ret`,
  memrchr: `and w1, w1, #0xff
    1: cbz x2, 2f; sub x2, x2, #1; ldrb w4, [x0, x2]; cmp w4, w1; b.ne 1b; add x0, x0, x2; ret
    2: mov x0, #0; ret`,
  memccpy: `and w2, w2, #0xff
    1: cbz x3, 2f; sub x3, x3, #1; ldrb w4, [x1], #1; strb w4, [x0], #1; cmp w4, w2; b.ne 1b; ret
    2: mov x0, #0; ret`,
  memmem: `
    1: cmp x1, x3; b.lo 3f; mov x4, #0
    2: cmp x4, x3; b.eq 4f; ldrb w5, [x0, x4]; ldrb w6, [x2, x4]; add x4, x4, #1; cmp w5, w6; b.eq 2b
       add x0, x0, #1; sub x1, x1, #1; b 1b
    3: mov x0, #0; 4: ret`,
  strlen: `${FIND_END}; sub x0, x3, x0; ret`,
  strnlen: `${BOUNDED_LENGTH} mov x0, x3; ret`,
  strcmp: `mov x2, #-1; ${compare('cbnz w3, 1b')}`,
  strncmp: compare('cbnz w3, 1b'),
  strcasecmp: `mov x2, #-1; ${compare('cbnz w3, 1b', LOWER_CASE)}`,
  strncasecmp: compare('cbnz w3, 1b', LOWER_CASE),
  strcpy: `mov x3, x0; ${COPY_STRING}; ret`,
  stpcpy: `mov x3, x0; ${COPY_STRING}; sub x0, x3, #1; ret`,
  strncpy: `${COPY_PADDED} ret`,
  stpncpy: `${COPY_PADDED} mov x0, x5; ret`,
  strcat: `${FIND_END}; ${COPY_STRING}; ret`,
  strncat: `${FIND_END}
    1: cbz x2, 2f; ldrb w4, [x1], #1; cbz w4, 2f; strb w4, [x3], #1; sub x2, x2, #1; b 1b
    2: strb wzr, [x3]; ret`,
  strchr: `${FIND_BYTE} cmp w4, w1; csel x0, x0, xzr, eq; ret`,
  strchrnul: `${FIND_BYTE} ret`,
  strrchr: `and w1, w1, #0xff; mov x3, x0; mov x0, #0
    1: ldrb w4, [x3]; cmp w4, w1; csel x0, x3, x0, eq; add x3, x3, #1; cbnz w4, 1b; ret`,
  strstr: `
    1: mov x3, #0
    2: ldrb w5, [x1, x3]; cbz w5, 3f; ldrb w4, [x0, x3]; add x3, x3, #1; cmp w4, w5; b.eq 2b
       add x0, x0, #1; cbnz w4, 1b; mov x0, #0
    3: ret`,
  strspn: `${span(true)} sub x0, x3, x0; ret`,
  strcspn: `${span(false)} sub x0, x3, x0; ret`,
  strpbrk: `${span(false)} cmp w4, #0; csel x0, x3, xzr, ne; ret`,
});

let table: Map<string, string> | undefined;

export function stringFunction(name: string): Supplied | undefined {
  table ??= new Map(Object.entries(sources()));
  if (name === 'strdup' || name === 'strndup')
    return assembled(name === 'strdup' ? `mov x1, #-1; ${DUPLICATE}` : DUPLICATE, 'malloc');
  if (table.has(name)) return assembled(table.get(name)!);
  // _FORTIFY_SOURCE passes the size of the destination as one more argument.
  const [, counted, whole] = /^__(?:(memcpy|memmove|mempcpy|memset|st[rp]ncpy)|(st[rp]cpy))_chk$/.exec(name) ?? [];
  const check = counted
    ? 'cmp x2, x3; b.ls 7f'
    : 'mov x3, x1; 8: ldrb w4, [x3], #1; cbnz w4, 8b; sub x3, x3, x1; cmp x3, x2; b.ls 7f';
  const plain = counted ?? whole;
  return plain ? assembled(`${check}; b __chk_fail; 7: ${table.get(plain)!.trim()}`, '__chk_fail') : undefined;
}
