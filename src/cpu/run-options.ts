import { type Address, toUnsigned } from '../../runtime/memory.js';
import { Deadline } from '../engine/deadline.js';
import type { Bounds } from '../engine/programs/program-runner.js';
import { checkCount, checkKeys } from './options.js';

export interface CallOptions {
  maxInstructions?: number;
  /** In milliseconds. */
  timeout?: number;
}

export interface RunOptions extends CallOptions {
  /** Stops before the instruction at this address, or at any of these. */
  until?: Address | readonly Address[];
  /** Runs the first instruction even if `until`, or a hook's `stop()`, has just stopped there. */
  resume?: boolean;
}

const NAMES = ['maxInstructions', 'timeout', 'until', 'resume'];

export function boundsOf(options: RunOptions): Bounds {
  checkKeys(options, NAMES, 'option');
  const { maxInstructions, until } = options;
  const timeout = options.timeout ?? Infinity;
  if (typeof timeout !== 'number' || !(timeout >= 0))
    throw new RangeError(`timeout must be a number of milliseconds that is not negative, not ${String(timeout)}`);
  const addresses: readonly Address[] = Array.isArray(until)
    ? until
    : until === undefined || until === null
      ? []
      : [until];
  return {
    maxInstructions: checkCount(maxInstructions ?? Infinity, 'maxInstructions'),
    until: addresses.map((address) => toUnsigned(address, 'until')),
    resume: options.resume ?? false,
    deadline: timeout === Infinity ? undefined : new Deadline(timeout),
  };
}
