// prettier-ignore
export const Errno = {
  EPERM: 1, ENOENT: 2, ESRCH: 3, EINTR: 4, EIO: 5, ENXIO: 6, E2BIG: 7, EBADF: 9, ECHILD: 10, EAGAIN: 11, ENOMEM: 12,
  EACCES: 13, EFAULT: 14, EBUSY: 16, EEXIST: 17, EXDEV: 18, ENODEV: 19, ENOTDIR: 20, EISDIR: 21, EINVAL: 22,
  ENFILE: 23, EMFILE: 24, ENOTTY: 25, ETXTBSY: 26, EFBIG: 27, ENOSPC: 28, ESPIPE: 29, EROFS: 30, EMLINK: 31,
  EPIPE: 32, ERANGE: 34, EDEADLK: 35, ENAMETOOLONG: 36, ENOSYS: 38, ENOTEMPTY: 39, ELOOP: 40, EOVERFLOW: 75,
  EILSEQ: 84, ENOTSOCK: 88, ENOTSUP: 95, ETIMEDOUT: 110, EDQUOT: 122,
} as const;

export type ErrorCode = keyof typeof Errno;

/**
 * It has the shape of Node's errors, so that a file system may pass those on as they are. It does without the
 * constructor of `Error`, whose stack trace would cost more than the rest of a call that fails.
 */
class SystemError {
  constructor(readonly code: ErrorCode) {}

  get message(): string {
    return this.code;
  }
}
Object.setPrototypeOf(SystemError.prototype, Error.prototype);

/** Ends the system call under way with an error. */
export function fail(code: ErrorCode): never {
  throw new SystemError(code);
}

/** The error number that something thrown stands for. Anything without a code is a bug, and is thrown again. */
export function errnoOf(error: unknown): number {
  if (error instanceof SystemError) return Errno[error.code];
  const code = (error as { code?: unknown } | undefined)?.code;
  if (typeof code !== 'string' || !/^E[A-Z\d]+$/.test(code)) throw error;
  return Errno[code as ErrorCode] ?? Errno.EIO;
}

/** What a system call returns: the action's result, or its error number negated. */
export function orErrno<T>(action: () => T): T | number {
  try {
    return action();
  } catch (error) {
    return -errnoOf(error);
  }
}
