/** What the architecture leaves to the implementation, and what a64jit chooses. */

/** The block that DC ZVA zeroes. */
export const ZERO_BLOCK_BYTES = 64;

/** CTR_EL0: 64-byte lines, and instruction caches that need no maintenance. */
export const CACHE_TYPE = 0xb444c004;

/** MIDR_EL1: implementer 0, which Arm keeps for software, and part 0xa64. */
export const MAIN_ID = 0x000fa640;

/** The bits of a virtual address, as pointer authentication sees it. Memory itself takes all 64. */
export const ADDRESS_BITS = 48;

/** The counters tick once for each instruction, which keeps runs repeatable. They claim this many ticks a second. */
export const COUNTER_FREQUENCY = 1_000_000_000;

/** The bits of FPCR that hold a value: AHP, DN, FZ, RMode and FZ16. */
export const FPCR_BITS = 0x07c80000;

export const QC_BIT = 27;

/** The bits of FPSR that hold a value, apart from QC: N, Z, C, V and the cumulative exception flags. */
export const FPSR_BITS = 0xf000009f;
