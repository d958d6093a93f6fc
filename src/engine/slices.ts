import { LIMITS } from './limits.js';

/** The most instructions in one call of generated code, whose budget is a 32-bit integer. */
export const MAX_BUDGET = 2 ** 29;

/**
 * How long new code runs before it returns. WebAssembly has no on-stack replacement: a loop gets the optimised version
 * of its function only when that is called again. So slices start short, and grow slowly enough to catch it soon.
 */
export class Slices {
  private length: number = LIMITS.firstSlice;

  get current(): number {
    return this.length;
  }

  next(): number {
    const { length } = this;
    this.length = Math.min(length + (length >> 5), MAX_BUDGET / 2);
    return length;
  }
}
