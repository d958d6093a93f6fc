import { InputError } from '../input-error.js';
import { printable } from '../isa/syntax/tokens.js';
import { STDERR, STDOUT, writeAll } from './streams.js';

/** A mistake of the user's, with its place already in the message. It ends the command with status 2. */
export class UsageError extends Error {}

const SYSTEM_ERRORS: Readonly<Record<string, string>> = {
  ENOENT: 'no such file or directory',
  EISDIR: 'it is a directory',
  EACCES: 'permission denied',
  ENOTDIR: 'a part of the path is not a directory',
  EADDRINUSE: 'the port is in use',
  ELOOP: 'too many levels of symbolic links',
  ENAMETOOLONG: 'the name is too long',
  EROFS: 'the file system is read-only',
  EFBIG: 'the file would be too large',
  ENOSPC: 'no space left on the device',
};

export const placeOf = (file: string, line?: number): string => printable(line ? `${file}:${line}` : file);

/** Gives a place to an error in an input or from the file system. Other errors are bugs, and stay as they are. */
function located(place: string, error: unknown): unknown {
  if (error instanceof InputError) return new UsageError(`${placeOf(place, error.line)}: ${error.reason}`);
  const { code, syscall, message } = error as NodeJS.ErrnoException;
  return syscall ? new UsageError(`${placeOf(place)}: ${SYSTEM_ERRORS[code!] ?? message}`) : error;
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

/** Returns false if nobody reads standard output any longer. */
export const print = (text: string): boolean => at('standard output', () => writeAll(STDOUT, text));

/** A message may quote anything that the user gave, so only its line breaks and tabs reach the terminal as controls. */
export function note(message: string): void {
  writeAll(STDERR, `a64jit: ${message.replace(/[^\n\t]+/g, printable)}\n`);
}
