/**
 * The floating-point operations that every host has: single and double precision, rounding to nearest, with no flags.
 * They work on bit patterns too. Which NaN they give is the host's choice, so a guard must keep any from being seen.
 */
import { lowBits } from '../../../runtime/bits.js';
import type { Input } from '../constants.js';
import { special } from '../special.js';
import { laneType, type Node, type Special, type Value } from '../value.js';
import type { Variant } from './environment.js';
import { DOUBLE, type Format, SINGLE } from './formats.js';
import { type FloatKind, floatOperation } from './operations.js';

const INT32 = laneType(32, true);

/** Each is one of the exact operations, with FPCR clear. `convert` comes from the other of the two formats. */
// prettier-ignore
const MEANINGS = {
  add: ['add'], sub: ['subtract'], mul: ['multiply'], div: ['divide'], sqrt: ['squareRoot'],
  min: ['minimum'], max: ['maximum'], eq: ['equal'], gt: ['greater'], ge: ['greaterOrEqual'],
  /** Only for a host that fuses. The addend comes first. */
  fma: ['multiplyAdd'],
  nearest: ['roundToIntegral'],
  ceil: ['roundToIntegral', { rounding: 'up' }],
  floor: ['roundToIntegral', { rounding: 'down' }],
  trunc: ['roundToIntegral', { rounding: 'zero' }],
  convert: ['convert'],
  fromInt32: ['fromInteger', { integer: INT32 }],
  /** A guard must keep the number within range. */
  toInt32: ['toInteger', { integer: INT32, rounding: 'zero' }],
} satisfies Record<string, [FloatKind, Omit<Variant, 'format'>?]>;

export type HostKind = keyof typeof MEANINGS;

export interface HostOperation extends Special {
  readonly host: HostKind;
  readonly format: Format;
  /** The widths of the lanes that it takes and gives. A comparison gives a condition, in lanes as wide as it takes. */
  readonly from: number;
  readonly to: number;
}

export type HostValue = Node<'special'> & { readonly detail: HostOperation };

export const isHostValue = (value: Value): value is HostValue => value.op === 'special' && 'host' in value.detail;

const made = new Map<string, HostOperation>();

function create(name: string, host: HostKind, format: Format): HostOperation {
  const [kind, options] = MEANINGS[host] as [FloatKind, Variant?];
  const source = host !== 'convert' ? undefined : format === SINGLE ? DOUBLE : SINGLE;
  const { exact, bits } = floatOperation(kind, { format, source, ...options });
  return {
    name,
    exact: (a, b = 0n, c = 0n) => exact(0n, 1n, a, b, c) & lowBits(bits),
    range: laneType(bits, false),
    host,
    format,
    from: host === 'fromInt32' ? 32 : (source ?? format).bits,
    to: host === 'toInt32' ? 32 : format.bits,
  };
}

export function onHost(kind: HostKind, format: Format, ...args: Input[]): Value {
  const name = `host.${format.name}.${kind}`;
  let operation = made.get(name);
  if (!operation) made.set(name, (operation = create(name, kind, format)));
  return special(operation, ...args);
}
