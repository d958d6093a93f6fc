/** Every threshold and bound of the engine. docs/performance.md says how the thresholds were chosen. */
export const LIMITS = {
  /** Executions before a block or a stretch of a trace gets its own function. */
  hot: { js: 600, wasm: 200 },
  /** How many times that much work the interpreter does on a form, counted in lanes, before it gets a shared function. */
  hotFormFactor: 8,
  /** In a trace of so many words, every form that occurs is likely to earn a shared function. */
  longTrace: 2 ** 16,
  /** How many times the threshold doubles for a page whose compiled code keeps being overwritten. */
  rewriteDoublings: 6,
  /** The threshold grows by its first value for each so many instructions in regions, up to `most` times. */
  patience: { instructions: 8192, most: 16 },
  /** Two runs of a cold block in so many, its first among them, go word by word, to learn where its accesses go. */
  accessSampling: 16,
  /** A block joins a new region if it has run at least this fraction as often as the region's first. */
  warmFraction: 1 / 32,
  /** The most instructions in a region. */
  regionLength: { js: 300, wasm: 2000 },
  /** The most in a new one. The IR of a larger one outlives the young generation, and costs half as much again. */
  newRegionLength: 400,
  /** The most words in one function of a trace. */
  pieceLength: 128,
  /** With more targets than this, an indirect branch looks its target up, where it would compare it with each. */
  likelyTargets: 3,
  /** Passages between regions that are worth compiling one instruction again, to join them. */
  passagesPerInstruction: 300,
  /** Failures of one guard before its region is looked at again. It doubles each time. */
  guardFailures: 16,
  /** Instructions after which new code first returns, so that the host can swap in what it has optimised. */
  firstSlice: 20_000,

  /** The longest loop that is looked for in a trace. */
  period: 1024,
  /** The most words in a block from `translate`. */
  translatedWords: 2 ** 20,

  cacheBytes: 32 * 2 ** 20,
  /** What a compiled function costs beyond its code. */
  bytesPerFunction: 2048,
  /** The most decoded instructions, and the most forms with their interpretations, to keep. */
  decodedWords: 2 ** 20,
  forms: 8192,
  /** The most lines in all scripts together. */
  scriptLines: 2 ** 21,
} as const;
