import type { Backend } from '../backends/backend.js';
import type { Feature } from '../isa/features.js';
import type { Passes } from '../optimize/pipeline.js';

export type EngineName = 'interpreter' | 'js' | 'wasm';

export interface Settings {
  /** Absent for the interpreter. */
  readonly backend: Backend | undefined;
  readonly features: Readonly<Record<Feature, boolean>>;
  readonly topByteIgnore: boolean;
  readonly passes: Passes;
  /** Runs of a block before it is optimised. Absent if that is left to the engine. */
  readonly compileThreshold: number | undefined;
  readonly stitchThreshold: number;
  readonly cacheSize: number;
  readonly comments: boolean;
  readonly verify: boolean;
  /** Whether to use the functions of forms that were built with the package. */
  readonly prebuilt: boolean;
  readonly trackLaneWidths: boolean;
}
