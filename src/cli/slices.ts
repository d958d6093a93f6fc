import type { RunOptions } from '../cpu/run-options.js';
import type { Stop } from '../engine/stop.js';

const SLICE_MS = 100;

/** Runs up to `limit` instructions, and pauses now and then, because Node only hears Ctrl-C between tasks. */
export async function runInSlices(run: (limits: RunOptions) => Stop, limit: number): Promise<Stop> {
  for (let done = 0; ; await new Promise(setImmediate)) {
    const stop = run({ maxInstructions: limit - done, timeout: SLICE_MS });
    done += stop.instructions;
    if (stop.reason !== 'timeout') return { ...stop, instructions: done };
  }
}
