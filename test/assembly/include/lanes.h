#ifndef LANES_H
#define LANES_H

#define ACCUMULATOR v7
#define LANES(n) GLUE(v, n).8h
        .word 0x1a

#ifndef __ASSEMBLER__
int not_assembly(void);
#endif
#endif
