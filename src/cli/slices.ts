import type { RunOptions } from '../cpu/run-options.js';
import type { Stop } from '../engine/stop.js';

const SLICE_MS = 50;
const [SHORTEST_SLICE, LONGEST_SLICE] = [2 ** 16, 2 ** 25];

/** Runs up to `limit` instructions, and pauses now and then, because Node only hears Ctrl-C between tasks. */
export async function runInSlices(run: (limits: RunOptions) => Stop, limit: number): Promise<Stop> {
  for (let [done, slice] = [0, SHORTEST_SLICE]; ; await new Promise(setImmediate)) {
    const started = performance.now();
    const stop = run({ maxInstructions: Math.min(slice, limit - done) });
    done += stop.instructions;
    if (stop.reason !== 'limit' || done >= limit) return { ...stop, instructions: done };
    const isQuick = performance.now() - started < SLICE_MS;
    slice = isQuick ? Math.min(slice * 2, LONGEST_SLICE) : Math.max(slice / 2, SHORTEST_SLICE);
  }
}
