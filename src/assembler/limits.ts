/** Every limit on a source, and on what it may expand to. */
import { InputError } from '../input-error.js';

export const MAX_SOURCE_LENGTH = 64 * 2 ** 20;
export const MAX_LINE_LENGTH = 65536;
export const MAX_PROGRAM_BYTES = 16 * 2 ** 20;
export const MAX_ALIGNMENT = 65536;
/** Of macros, repeats and includes within each other. */
export const MAX_DEPTH = 256;
/** Of symbols that are defined by later ones, and how many of those one expression may need. */
export const MAX_DEFINITION_DEPTH = 32;
export const MAX_DEFINITIONS_USED = 1024;
export const MAX_EXPANDED_STATEMENTS = 2 ** 22;
export const MAX_EXPANDED_LENGTH = 128 * 2 ** 20;
/** How often the source is read when sizes depend on labels that follow them. */
export const MAX_PASSES = 16;

export function checkDepth(depth: number, what: string): void {
  if (depth >= MAX_DEPTH) throw new InputError(`${what} are nested deeper than the limit of ${MAX_DEPTH}`);
}

export function checkLineLength(length: number): void {
  if (length > MAX_LINE_LENGTH) throw new InputError(`longer than the limit of ${MAX_LINE_LENGTH} characters`);
}

/** Counts the text that macros, repeats and includes make, so that a short source cannot run for long. */
export class Budget {
  private statements = 0;
  private characters = 0;

  spend(statements: number, characters: number): void {
    if ((this.statements += statements) > MAX_EXPANDED_STATEMENTS)
      throw new InputError(`the source expands to more than the limit of ${MAX_EXPANDED_STATEMENTS} statements`);
    if ((this.characters += characters) > MAX_EXPANDED_LENGTH)
      throw new InputError(`the source expands to more than the limit of ${MAX_EXPANDED_LENGTH} characters`);
  }
}
