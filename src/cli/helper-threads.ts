import { readdirSync } from 'node:fs';
import { availableParallelism, getPriority, setPriority } from 'node:os';

/** Node gives V8 so many threads, however few cores there are. */
const HELPERS = 4;
/** Together they then weigh a little less than the main thread. At the lowest priority, a busy machine would starve them. */
const NICENESS = 8;
const LOWEST = 19;

/** Keeps V8's compilers from taking the guest's core. Only Linux gives each thread a priority of its own. */
export function deferHelperThreads(): void {
  if (process.platform !== 'linux' || availableParallelism() > HELPERS) return;
  try {
    const priority = Math.min(getPriority() + NICENESS, LOWEST);
    for (const thread of readdirSync('/proc/self/task').map(Number))
      if (thread !== process.pid) setPriority(thread, priority);
  } catch {
    // There is no /proc, or a sandbox forbids it. The run is only slower.
  }
}
