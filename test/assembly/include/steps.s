.macro  step register, amount
        add \register, \register, #\amount
.endm
