import { type Input, isKnown, knownLane, series, splat, toValue } from './constants.js';
import { node, type Node, setOrigin, type Special, type Value } from './value.js';

/** Applies an operation that brings its own definition, lane by lane. A scalar argument goes to every lane. */
export function special(operation: Special, ...inputs: Input[]): Value {
  const values = inputs.map(toValue);
  const args = values.map((value) => (value.op === 'splat' ? value.args[0] : value));
  const lanesOf = (list: Value[]): number => list.reduce((most, { lanes }) => Math.max(most, lanes), 1);
  const result = args.every(isKnown)
    ? series(lanesOf(args), (i) => operation.exact(...args.map((arg) => knownLane(arg, i))))
    : (operation.fold?.(...args) ?? node('special', args, lanesOf(args), operation.range, operation));
  return splat(result, lanesOf(values));
}

const expansions = new WeakMap<Value, Value>();

/** The same value from other operations, made once. The operation must have an `expand`. */
export function expansionOf(value: Node<'special'>): Value {
  if (!expansions.has(value)) {
    setOrigin(value.origin);
    expansions.set(value, value.detail.expand!(...value.args));
  }
  return expansions.get(value)!;
}
