/** Every threshold and bound of the engine. docs/performance.md says how the thresholds were chosen. */
export const LIMITS = {
  /** Runs of a basic block before it is stitched. It waits for others until it has run twice as often. */
  stitchThreshold: 300,
  /**
   * That doubles once so many instructions are stitched, and then ever sooner, up to `most` times its first value. Far
   * more code than the host's caches hold runs no faster stitched than cold.
   */
  crowding: { instructions: 64_000, most: 32 },
  /** No more functions are added to a module that has so many instructions. */
  moduleLength: 8000,
  /** Runs of a block of plain scalar instructions before it is optimised. Slower instructions need fewer. */
  optimizeThreshold: { js: 6000, wasm: 400_000 },
  /** The same under an observer, where there is no stitching and cold code is slow. */
  observedThreshold: { js: 600, wasm: 200 },
  /** What an instruction gains from being optimised, beside a plain scalar one. */
  gain: {
    js: { vector: 4, called: 4, evaluated: 16 },
    wasm: { vector: 8, called: 60, evaluated: 2000 },
  },
  /** How many times as often a block with `instruction` hooks must run. */
  hookedFactor: 16,
  /** How often the evaluator runs the words of a form before the form gets a function. */
  formThreshold: 3000,
  /** How many times the thresholds double for a page whose compiled code keeps being overwritten. */
  rewriteDoublings: 6,
  /**
   * A write of up to so many bytes, to compiled code that has had no more runs than this, patches it. Stitched code then
   * fetches those words each time.
   */
  patch: { bytes: 16, runs: 100_000 },
  /** The threshold for optimising grows by its first value for each so many optimised instructions, up to `most` times. */
  patience: { instructions: 4096, most: 16 },
  /** A block is stitched with its neighbours if it has run so often. */
  leastStitchedHeat: 24,
  /** A branch that goes further than so many bytes is taken to leave its function. */
  functionSpan: 2 ** 15,
  /** The most instructions that stitched code runs without looking at its budget, unless they are one block. */
  uncheckedLength: 128,
  /** The most stitched functions that may be in the middle of a call. A deeper one starts afresh from the dispatch loop. */
  callDepth: 128,
  /** A stitched function is made again if a block bails out once in so many runs, and so often for each instruction. */
  troubled: { runs: 256, failuresPerInstruction: 2 },
  /**
   * It is also made again once its accesses have missed their windows so often for each instruction. When that has been
   * done to so many instructions in all, stitched code expects no more windows, except the stack's.
   */
  misses: { perInstruction: 2, regretted: 5000 },
  /** A block joins a new optimised region if it has run at least this fraction as often as the region's first. */
  warmFraction: { cold: 1 / 32, stitched: 1 / 128 },
  /** What a passage from one region to another costs, where a plain scalar instruction gains 1. */
  passageCost: 20,
  /** A block that is not yet worth optimising is looked at again when it is so much hotter. */
  reviewFactor: 2,
  /** The most instructions in a region. */
  regionLength: { stitched: 2000, js: 300, wasm: 2000, observed: 1000 },
  /** The most in a new optimised one. The IR of a larger one outlives the young generation, and costs half as much again. */
  newRegionLength: 400,
  /** The most words in one function of a block from `translate`. */
  pieceLength: 128,
  /** With more targets than this, an indirect branch looks its target up, where it would compare it with each. */
  likelyTargets: 3,
  /** The most blocks that are tried after one in a trace, before the dispatch loop is asked. */
  likelyInTrace: 12,
  /** One passage from a region to another in so many is noted. */
  passageSampling: 1021,
  /** Passages between regions that are worth compiling one instruction again, to join them. */
  passagesPerInstruction: { stitched: 1000, optimized: 2000 },
  /** Failures of one guard before its region is looked at again. It doubles each time. */
  guardFailures: 16,
  /** How often a region is compiled again because the floating-point state has changed. */
  floatRevisions: 6,
  /** A block whose guard fails so often within so many instructions is better off stitched. */
  hopeless: { failures: 512, instructions: 100_000 },
  /**
   * Generated code returns after a slice of so many instructions. The engine then sees where the time goes, and the
   * host swaps in the functions that it has optimised. Slices are longest while they end in optimised code. One may end
   * a `margin` early.
   */
  slice: { least: 200_000, most: 2 ** 21, margin: 8192 },
  /** A slice also ends after the evaluator has run so many instructions. */
  evaluatedPerSlice: 1024,

  /** The most words in a block from `translate`. */
  translatedWords: 2 ** 20,

  cacheBytes: 32 * 2 ** 20,
  /** What a compiled function costs beyond its code. */
  bytesPerFunction: 2048,
  /** The most bytes of sites and decoding tables, and the most forms. Past either, the engine starts afresh. */
  workspaceBytes: 24 * 2 ** 20,
  forms: 16_384,
} as const;
