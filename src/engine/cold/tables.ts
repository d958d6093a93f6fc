/** The tables in the buffer that the engine fills and its dispatch loops read. Every field has 32 bits. */
import { CONTROL, TRACE, WORKSPACE } from '../../../runtime/layout.js';

/** A site is a place where a basic block starts. The offset of its record stands for it, and 0 for none. */
export const Site = {
  /** The key. In a program, the halves of the address. In a trace, a hash of the words, and their number. */
  low: 0,
  high: 4,
  /** The next site in the same bucket. */
  next: 8,
  /** The number of the function that can be entered here, or 0; and which of its entries this is. */
  code: 12,
  entry: 16,
  /** In a program, the buffer offset of the first word. */
  words: 20,
  /** The most words that may run from here before the next site is looked up. At 0, the engine must be asked. */
  room: 24,
  flags: 28,
  /** How often it has been reached, and the heat at which the engine wants to hear of it. */
  heat: 32,
  due: 36,
  /** The last two sites that have come next. */
  follower: 40,
  otherFollower: 44,
  size: 48,
} as const;

/**
 * What the dispatch loop needs in order to make a program's sites by itself: a cache of the pages that have no hooks or
 * stop addresses, and after that a run of unused sites. A page's `tag` is bits 12 to 31 of its address, plus one.
 */
export const Pages = {
  entries: 128,
  tag: 0,
  high: 4,
  host: 8,
  due: 12,
  size: 16,
  free: 2048,
  end: 2052,
  bytes: 2304,
} as const;

/** The low bits of a key that say nothing, and so are left out of its hash. */
export const KEY_SHIFT = { program: 2, trace: 10 } as const;

export const SiteFlag = { beforeBlock: 1, beforeInstruction: 2, defersFlags: 4 } as const;

/** Offsets in the register file. */
export const Control = {
  /** The table of sites: the offset of its buckets, and their number less one. */
  buckets: CONTROL,
  bucketMask: CONTROL + 4,
  /** The offset of the first table for decoding. */
  decoding: CONTROL + 8,
  /** The loop returns at the next block once its budget is down to this. */
  pauseAt: CONTROL + 12,
  mode: CONTROL + 16,
  /** The budget that was left when the loop returned. */
  left: CONTROL + 20,
  /** The site that the loop returned at, and its key. */
  site: CONTROL + 24,
  low: CONTROL + 28,
  high: CONTROL + 32,
  /** The site of the last block, if that is known. */
  previous: CONTROL + 36,
  /** The site at which the last region was entered. */
  entered: CONTROL + 40,
  /** Counts the calls of regions up, and the passages between them down to the next sample. */
  hits: CONTROL + 44,
  untilPassage: CONTROL + 48,
  /** The flags for the words at the end of a trace, which have no site. */
  traceFlags: CONTROL + 52,
  /** If not 0, the address of a branch is part of the key of its block in a trace. */
  pcFactor: CONTROL + 56,
  /** The site at which the nested loop is to return, and how many stitched functions are in the middle of a call. */
  until: CONTROL + 60,
  depth: CONTROL + 64,
  /** The offset of the program's `Pages`. */
  pages: CONTROL + 68,
} as const;

/** A `yieldAt` or a `pauseAt` that is above any budget, so that all generated code returns. */
export const UNWINDING = 2 ** 30;

export const Mode = {
  usual: 0,
  /** The next block runs cold, whatever its site says. */
  cold: 1,
  /** The loop returns as soon as it has found a site. */
  find: 2,
} as const;

/** Why a dispatch loop returned. */
export const Outcome = {
  /** The budget is down to `pauseAt`. */
  paused: 0,
  /** There is no site for the key, or it has no room. */
  unknown: 1,
  hot: 2,
  passage: 3,
  /** A region has bailed out, or else a call of the host has told it to leave. */
  bailedOut: 4,
  /** A call of the host has told the loop to leave. */
  left: 5,
  found: 6,
} as const;

/**
 * Decoding walks a tree of tables. The first is indexed by the top bits of the word, and each other by six bits from
 * anywhere in it. An entry is either the offset of another table, with where its bits are, or the number of a form's
 * function. Number 0 declines every word, so an empty entry sends the word to the engine.
 */
export const Decoding = {
  rootShift: 21,
  tableMask: 63,
  shiftMask: 31,
  isTable: 128,
  branches: 64,
  accesses: 32,
  numberShift: 8,
} as const;

export const FunctionNumber = { decline: 0, settleFlags: 1 } as const;

/** Where cold instructions have accessed memory: a cache, by a key for the instruction, of the range of addresses. */
export const Accesses = {
  start: WORKSPACE,
  entries: 2048,
  period: 8,
  key: 0,
  high: 4,
  lowest: 8,
  highest: 12,
  size: 16,
} as const;

/** A block of a trace ends at a branch. One with none ends where it starts to repeat, or at a word with a rare hash. */
export const TraceBlock = { leastPeriod: 16, leastUnbroken: 64, most: 128 } as const;

/** The words that `TRACE` holds. A region may compare a block's length beyond them. */
export const TRACE_WORDS = (WORKSPACE - TRACE) / 4 - TraceBlock.most * 2;

export const HASH_FACTOR = 0x2c1b3c6d;
