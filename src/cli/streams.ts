/**
 * Writes to standard output and error without a queue, so that a slow reader holds the command back, a reader that has
 * gone is noticed at once, and nothing is left unwritten at exit.
 */
import { writeSync } from 'node:fs';

export const [STDOUT, STDERR] = [1, 2];

const RETRY_MS = 1;

/** Returns false if the reader has closed the pipe. */
export function writeAll(descriptor: number, data: string | Uint8Array): boolean {
  const bytes = typeof data === 'string' ? Buffer.from(data) : data;
  for (let done = 0; done < bytes.length;) {
    try {
      done += writeSync(descriptor, bytes, done);
    } catch (error) {
      const { code } = error as NodeJS.ErrnoException;
      if (code === 'EPIPE' || code === 'ECONNRESET') return false;
      if (code !== 'EAGAIN') throw error;
      // The pipe is full, and whoever else holds it has set it not to block.
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, RETRY_MS);
    }
  }
  return true;
}
