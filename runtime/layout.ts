/**
 * Where each piece of a processor's state lives, as byte offsets from the start of its area in the shared buffer.
 * Scalar slots are 8 bytes, little-endian.
 */

export const MIN_VECTOR_LENGTH = 128;
export const MAX_VECTOR_LENGTH = 2048;

/** X0 to X30. SP follows them, so that register number 31 addresses it. */
export const X = 0;

export const Slot = {
  sp: 248,
  pc: 256,
  nzcv: 264,
  /** FPSR.QC as 0 or 1. The other bits of FPSR are in `fpsr`. */
  qc: 272,
  fpsr: 280,
  fpcr: 288,
  tpidr: 296,
  tpidrro: 304,
  dit: 312,
  /** The exclusive monitor: the address, and the size in bytes or 0 when it is clear. */
  monitorAddress: 320,
  monitorSize: 328,

  /** When not 0, the flags are those of an operation on `flagsLeft` and `flagsRight`, and `nzcv` is out of date. */
  flagsKind: 336,
  flagsLeft: 344,
  flagsRight: 352,
  vectorBytes: 360,
  /** The instructions completed so far. Only valid for an instruction that asks for it. */
  clock: 368,
  /** Takes writes to the zero register and the accesses of inactive lanes. */
  sink: 376,
  /** Which of its bailouts a generated function took, or else which source it left from. */
  bailout: 384,
  /** The address of the last access that a form's function tried. */
  lastAddress: 392,
  /** A generated function returns at its next entry once its budget is down to this. */
  yieldAt: 400,
  /** Always zero: what the zero register reads as. */
  zero: 408,
  /** The bits of a branch's target that count whatever its tag is: all of them, or none if the top byte is ignored. */
  keptBits: 416,
  /** The feature switches, one bit each. */
  features: 424,
  /** The buffer offsets of the two address-translation caches, and the offset in each of its last entry. */
  readTlb: 432,
  writeTlb: 440,
  tlbMask: 448,
  /** The buffer offset of `sink`. */
  sinkOffset: 456,
  /** Which of its blocks a region is entered at, unless the program counter says so. */
  entry: 464,
  /** How many bytes of `TRACE` hold words. The budget says how many of those words are still to run. */
  traceEnd: 472,
  /** When not 0, a form's function only stores its operands. */
  wantsOperands: 480,
  /** The address space's `spread`, times the size of an entry. */
  tlbSpread: 488,
} as const;

/** The slots whose values never change for one processor at one vector length. */
export const FIXED_SLOTS: readonly number[] = [
  Slot.vectorBytes,
  Slot.keptBits,
  Slot.features,
  Slot.readTlb,
  Slot.writeTlb,
  Slot.tlbMask,
  Slot.tlbSpread,
  Slot.sinkOffset,
];

/** The slots that a guest can observe end here. */
export const ARCHITECTURAL_SLOTS_END = Slot.flagsKind;

/** P0 to P15, then FFR. Bits beyond the vector length are always zero. */
export const P = 512;
export const P_STRIDE = MAX_VECTOR_LENGTH / 64;
export const FFR_NUMBER = 16;

/** One byte for each Z register, then each P register: the lane width it was last written with, when tracked. */
export const LANE_WIDTHS = 1088;

/** The same as 32-bit entries: the instruction word that last wrote the register. */
export const LAST_WRITERS = 1152;

/** What the engine and its dispatch loops tell each other. */
export const CONTROL = 1408;

/** The operands of a word, as its form's function works them out when `wantsOperands` is set. */
export const OPERANDS = 1536;
export const MAX_OPERANDS = 64;

export const Z = 2048;
export const Z_STRIDE = MAX_VECTOR_LENGTH / 8;
export const REGISTERS_END = Z + 32 * Z_STRIDE;

/** Constant tables that generated code indexes. */
export const TABLES = REGISTERS_END;
/** Vectors on their way from one lane loop to the next. */
export const SPILLS = TABLES + 0x2800;
/** Vectors that generated code indexes by a run-time value. */
export const LOOKUPS = SPILLS + 0x8000;
/** The part of a trace that is running. */
export const TRACE = LOOKUPS + 0x4000;
/** The first of the engine's tables. More are taken from the buffer as they are needed. */
export const WORKSPACE = TRACE + 0xa000;
/** 64-bit counters for an observer. */
export const COUNTERS = WORKSPACE + 0x14000;
export const STATE_SIZE = COUNTERS + 0x22000;

export const PAGE_SIZE = 4096;

/**
 * An entry of the address-translation cache: a run of guest addresses that is plain RAM, and where it is. `extra` is its
 * length beyond `LEAST_WINDOW`, so that an access of up to that size is checked by one comparison.
 */
export const TlbEntry = { start: 0, extra: 8, host: 12, size: 16 } as const;
export const LEAST_WINDOW = 16;
