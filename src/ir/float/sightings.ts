/**
 * The evaluator notes which operations have met a NaN, an infinity or a denormal, and code that is compiled afterwards handles
 * them itself. A quiet NaN raises no flag, so FPSR cannot tell. These are only hints, and change no result.
 */
import { LOOKUPS } from '../../../runtime/layout.js';

export const Sighting = { nan: 1, infinity: 2, denormal: 4 } as const;

/** In the register file, after the spills: a byte for each kind of operation and each width. */
export const SIGHTINGS = LOOKUPS - 128;
