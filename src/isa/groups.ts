/** Groups of the encoding space that can be told from the top byte of a word, with no decoding. */

/** Branches, the instructions that raise exceptions, and system instructions. */
export const BRANCH_GROUP = { mask: 0x1c000000, bits: 0x14000000 } as const;

/** The system instructions among those: hints, barriers, and moves of system registers. */
export const SYSTEM_GROUP = { mask: 0xff000000, bits: 0xd5000000 } as const;
