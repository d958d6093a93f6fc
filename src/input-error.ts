/** Something is wrong with a text or a file that was given to be read. */
export class InputError extends Error {
  override readonly name = 'InputError';

  constructor(
    /** What is wrong, without the place. */
    readonly reason: string,
    /** The line it is on, from 1, if the input has lines. */
    readonly line?: number,
    /** The name of the input, if the caller gave one. */
    readonly file?: string,
  ) {
    super(line === undefined ? reason : `${file === undefined ? 'line ' : `${file}:`}${line}: ${reason}`);
  }
}
