import type { Kernel } from '../kernel.js';
import type { Wait } from '../thread.js';

/** A call returns its result, or what it waits for, or nothing if it has set the registers itself. */
export type Result = number | bigint | Wait | undefined;

export interface Call {
  /**
   * A letter for each argument: `i` for an int, `u` for an unsigned int, `a` for an address, which loses its tag, `z`
   * for an unsigned long and `l` for a signed one. Longs are exact up to 2^53, which is past every limit.
   */
  readonly signature: string;
  readonly perform: (kernel: Kernel, ...args: number[]) => Result;
}

/** By Linux's names. */
export type Calls = Readonly<Record<string, Call>>;

export const call = (signature: string, perform: Call['perform']): Call => ({ signature, perform });

/** For a call that has nothing to do here. */
export const returning = (result: number): Call => call('', () => result);

/** For an action whose only result is success. */
export const command = (signature: string, perform: (kernel: Kernel, ...args: number[]) => unknown): Call =>
  call(signature, (kernel, ...args) => (perform(kernel, ...args), 0));
