import type { Moment } from './clock.js';
import type { Context } from './registers.js';

/** A system call that cannot finish yet. */
export interface Wait {
  /** The call's result, once it has one. It may wait for the host's input only if nothing else could happen meanwhile. */
  attempt(mayBlock: boolean): number | undefined;
  /** Whether something outside the process can end it. */
  readonly isOnHost?: boolean;
  readonly deadline?: Moment;
  /** The result when the deadline passes: 0 by default. */
  expired?(): number;
  /** The result when a signal arrives. Without one the call fails with EINTR, or starts again if it `restarts`. */
  interrupted?(): number | undefined;
  readonly restarts?: boolean;
}

/** A `siginfo_t`. */
export interface SignalInfo {
  readonly signal: number;
  readonly code: number;
  /** The 64-bit words of the union that follows the code. */
  readonly details: readonly bigint[];
  /** For a fault: the address, and ESR_EL1. */
  readonly fault?: { readonly address: bigint; readonly syndrome: number };
}

export class Thread {
  /** Absent while it is on the processor. */
  context: Context | undefined;
  wait: Wait | undefined;
  /** The futex that it waits on. */
  futex: { address: number; readonly bits: number; readonly order: number } | undefined;
  /** Where a zero goes when it exits. */
  clearOnExit = 0;
  name: Uint8Array = new Uint8Array();
  usesTags = false;
  /** When it last read a clock, which is what its absolute deadlines count from. */
  lastReading: Moment = { time: 0, ticks: 0 };

  blocked = 0n;
  /** The mask to go back to after a call that waits with another. */
  blockedBefore: bigint | undefined;
  readonly pending: SignalInfo[] = [];
  signalStack = { start: 0, size: 0, flags: 0 };

  constructor(readonly id: number) {}
}
