import type { Stop } from '../engine/stop.js';
import type { TraceChunk } from '../formats/trace.js';

/** Why a replay cannot go on. */
export interface Setback {
  /** The line of the trace, if it has lines. */
  readonly line: number | undefined;
  /** What happened, on one or more lines. */
  readonly message: string;
  readonly stop: Stop | (Omit<Stop, 'reason'> & { reason: 'mismatch' });
}

export interface Replayer {
  /** How many instructions have been replayed. */
  readonly instructions: number;
  /** What is worth saying about them, and the same as numbers. */
  readonly summary: { readonly text: string | undefined; readonly counts: Readonly<Record<string, unknown>> };
  replay(chunk: TraceChunk): Setback | undefined;
}
