import { InputError } from '../input-error.js';

/** A mistake of the user's, with its place already in the message. It ends the command with status 2. */
export class UsageError extends Error {}

const SYSTEM_ERRORS: Readonly<Record<string, string>> = {
  ENOENT: 'no such file or directory',
  EISDIR: 'it is a directory',
  EACCES: 'permission denied',
  ENOTDIR: 'a part of the path is not a directory',
  ENOSPC: 'no space left on the device',
};

export const placeOf = (file: string, line?: number): string => (line ? `${file}:${line}` : file);

/** Gives a place to an error in an input or from the file system. Other errors are bugs, and stay as they are. */
function located(place: string, error: unknown): unknown {
  if (error instanceof InputError) return new UsageError(`${placeOf(place, error.line)}: ${error.reason}`);
  const { code, syscall, message } = error as NodeJS.ErrnoException;
  return syscall ? new UsageError(`${place}: ${SYSTEM_ERRORS[code!] ?? message}`) : error;
}

export function at<T>(place: string, action: () => T): T {
  try {
    return action();
  } catch (error) {
    throw located(place, error instanceof RangeError ? new InputError(error.message) : error);
  }
}

export async function atAsync<T>(place: string, action: () => Promise<T>): Promise<T> {
  try {
    return await action();
  } catch (error) {
    throw located(place, error);
  }
}

export function note(message: string): void {
  process.stderr.write(`a64jit: ${message}\n`);
}
