/** Where a statement came from, and how a message says so. */
import { InputError } from '../input-error.js';
import { printable, quote } from '../isa/syntax/tokens.js';

const MAX_STEPS_SHOWN = 6;

export interface Place {
  readonly file: string | undefined;
  readonly line: number;
  /** The statement that called the macro, or that included the file. */
  readonly caller?: Place;
  readonly macro?: string;
}

export interface Statement {
  readonly text: string;
  readonly place: Place;
}

export function outermost(place: Place): Place {
  while (place.caller) place = place.caller;
  return place;
}

function nameOf({ file, line, macro }: Place): string {
  return `${file === undefined ? 'line ' : `${printable(file)}:`}${line}${macro ? ` in the macro ${quote(macro)}` : ''}`;
}

/** The way from a place inside macros and includes out to the source itself, to end a message with. */
export function trailOf(place: Place, text?: string): string {
  if (!place.caller) return '';
  const steps = [`${text ? `in ${quote(text)} ` : ''}at ${nameOf(place)}`];
  for (let inner = place; inner.caller; inner = inner.caller)
    steps.push(`${inner.macro ? 'called' : 'included'} from ${nameOf(inner.caller)}`);
  if (steps.length > MAX_STEPS_SHOWN) steps.splice(MAX_STEPS_SHOWN - 2, steps.length - MAX_STEPS_SHOWN + 1, '...');
  return ` (${steps.join(', ')})`;
}

/** An error whose line is one of the outermost source, which is the line that an editor of it can mark. */
export function errorAt(place: Place, reason: string, text?: string): InputError {
  const { line, file } = outermost(place);
  return new InputError(reason + trailOf(place, text), line, file);
}

/** Gives a place to an `InputError` that has none. */
export function located(error: unknown, place: Place, text?: string): unknown {
  return error instanceof InputError && error.line === undefined ? errorAt(place, error.reason, text) : error;
}
