import type { Format } from '../../ir/float/formats.js';
import { Sighting } from '../../ir/float/sightings.js';
import type { Words } from './words.js';

/** Adds the NaNs, infinities and denormals in the active lanes of an operand to the byte at `place`. */
export function noteSightings(state: DataView, place: number, numbers: Words, active: Words, format: Format): void {
  const width = numbers.length / active.length;
  const fractionBits = format.fractionBits % 32;
  const infinity = ((1 << format.exponentBits) - 1) << fractionBits;
  for (let i = 0; i < active.length; i++) {
    const top = numbers[(i + 1) * width - 1];
    const exponent = top & infinity;
    if ((exponent !== infinity && exponent !== 0) || active[i] === 0) continue;
    const hasFraction = top << (32 - fractionBits) !== 0 || (width === 2 && numbers[i * 2] !== 0);
    if (exponent === 0 && !hasFraction) continue;
    const sighting = exponent === 0 ? Sighting.denormal : hasFraction ? Sighting.nan : Sighting.infinity;
    state.setUint8(place, state.getUint8(place) | sighting);
  }
}
