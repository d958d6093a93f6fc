/** `a64jit exec`: runs a Linux program. */
import { UsageError } from './errors.js';

/** Takes the arguments that follow `exec`, and returns the exit status. */
export async function exec(args: string[]): Promise<number> {
  throw new UsageError(args.length === 0 ? 'exec takes a program' : 'exec cannot run programs in this build');
}
