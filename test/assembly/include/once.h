#pragma once
        .word 0x0ce
