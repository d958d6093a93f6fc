import type { AddressRange } from '../../runtime/address-space.js';
import type { Machine } from './machine.js';

/** How one processor's run or replay ended. */
export interface Outcome {
  readonly machine: Machine;
  /** A `Stop`, perhaps with more to it. */
  readonly stop: object;
  /** For standard error. */
  readonly message: string | undefined;
  readonly summary?: string;
  readonly failed: boolean;
  /** Whether the failure is the input's fault rather than the guest's, which makes the status 2. */
  readonly isBadInput?: boolean;
  /** Whether the registers are of no interest unless they are asked for. */
  readonly isQuiet?: boolean;
  /** The part of the stack that no longer holds anything. */
  readonly deadStack?: AddressRange;
  /** A digest of what the guest printed. */
  readonly printed?: string;
}
