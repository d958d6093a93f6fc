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

/** `JSON.parse`, with an error that names the line. */
export function parseJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch (error) {
    const position = /position (\d+)/.exec((error as Error).message)?.[1];
    const line = position === undefined ? undefined : text.slice(0, Number(position)).split('\n').length;
    throw new InputError(`not valid JSON: ${(error as Error).message.replace(/\s+/g, ' ').slice(0, 100)}`, line);
  }
}
