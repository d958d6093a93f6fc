import { type Input, isKnown, knownLane, series, toValue } from './constants.js';
import { node, type Special, type Value } from './value.js';

/** Applies an operation that brings its own definition, lane by lane. A scalar argument goes to every lane. */
export function special(operation: Special, ...inputs: Input[]): Value {
  const args = inputs.map(toValue);
  const lanes = Math.max(...args.map((arg) => arg.lanes));
  if (args.every(isKnown)) return series(lanes, (i) => operation.exact(...args.map((arg) => knownLane(arg, i))));
  return node('special', args, lanes, operation.range, operation);
}
