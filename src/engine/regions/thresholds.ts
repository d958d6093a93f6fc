/** How often a block must run before it is compiled. Code is compiled once it has lost about what that would cost. */
import { Unit } from '../../isa/features.js';
import type { Core } from '../core.js';
import { LIMITS } from '../limits.js';
import type { BasicBlock } from './basic-block.js';

export class Thresholds {
  /** Infinite if there is no stitching. */
  private readonly firstStitch: number;
  /** No block is optimised sooner than this. */
  readonly least: number;
  /** When the engine first looks at a site. */
  readonly first: number;
  private readonly forScalars: number;
  /** Absent if the threshold is the same for every block. */
  private readonly gain: (typeof LIMITS.gain)['js' | 'wasm'] | undefined;
  private optimized = 0;
  private stitched = 0;

  constructor({ settings, observer }: Core) {
    const { backend, compileThreshold, stitchThreshold } = settings;
    const fixed = compileThreshold ?? (backend && observer && LIMITS.observedThreshold[backend.name]);
    this.forScalars = backend ? (fixed ?? LIMITS.optimizeThreshold[backend.name]) : Infinity;
    this.gain = backend && fixed === undefined ? LIMITS.gain[backend.name] : undefined;
    this.least = this.forScalars / (this.gain?.evaluated ?? 1);
    this.firstStitch =
      backend?.name === 'wasm' && !observer && stitchThreshold < this.forScalars ? stitchThreshold : Infinity;
    this.first = Math.floor(Math.min(this.least, this.firstStitch));
  }

  get toStitch(): number {
    const { instructions, most } = LIMITS.crowding;
    return this.firstStitch * Math.min(2 ** Math.floor((this.stitched / instructions) ** 2), most);
  }

  /** What one run of a block gains from being optimised, where a plain scalar instruction gains 1. */
  gainOf({ forms }: BasicBlock): number {
    const { gain } = this;
    if (!gain) return forms.length;
    let total = 0;
    for (const { function: made, facts } of forms)
      total += !made ? gain.evaluated : facts.unit === Unit.none ? 1 : made.template ? gain.vector : gain.called;
    return total;
  }

  /** What optimising so many instructions costs, in the same unit. */
  costOf(length: number): number {
    const { instructions, most } = LIMITS.patience;
    // In a large program, much of what gets warm never gets hot enough to repay compiling.
    return length * this.forScalars * Math.min(1 + Math.floor(this.optimized / instructions), most);
  }

  toOptimize(block: BasicBlock): number {
    if (block.staysStitched || block.forms.some(({ isOnlyEvaluated }) => isOnlyEvaluated)) return Infinity;
    // A call before each instruction makes the code larger, and leaves less of its time to be saved.
    const factor = this.gain && block.calls?.beforeInstruction.includes(true) ? LIMITS.hookedFactor : 1;
    return Math.ceil((this.costOf(block.length) * factor) / this.gainOf(block));
  }

  /** A stitched block is looked at sooner, since much of its cost may be in passages. */
  toReview(block: BasicBlock): number {
    return this.toOptimize(block) / (this.gain ? 4 : 1);
  }

  passagesPerInstruction(areStitched: boolean): number {
    const { stitched, optimized } = LIMITS.passagesPerInstruction;
    return areStitched || !this.gain ? stitched : optimized;
  }

  /** Counts instructions into compiled code, or out of it. */
  count(instructions: number, areStitched: boolean): void {
    if (areStitched) this.stitched += instructions;
    else this.optimized += instructions;
  }
}
