/**
 * A shortcut for the commonest operations, on singles and doubles of moderate size when rounding to nearest. There no
 * flag but IXC can be raised, FZ and DN make no difference, and arithmetic on numbers gives the result.
 */
import { DOUBLE, type Format, Fpsr, SINGLE } from './formats.js';

const doubles = new Float64Array(1);
const singles = new Float32Array(doubles.buffer);
const wideBits = new BigUint64Array(doubles.buffer);
const narrowBits = new Uint32Array(doubles.buffer);

/** Knuth's two-sum: what rounding `a + b` to `sum` has lost. */
function sumError(a: number, b: number, sum: number): number {
  const share = sum - a;
  return a - (sum - share) + (b - share);
}

function highHalf(x: number): number {
  const scaled = x * (2 ** 27 + 1);
  return scaled - (scaled - x);
}

/** Dekker's product: the same for `a * b`. */
function productError(a: number, b: number, product: number): number {
  const aHigh = highHalf(a);
  const bHigh = highHalf(b);
  return aHigh * bHigh - product + aHigh * (b - bHigh) + (a - aHigh) * bHigh + (a - aHigh) * (b - bHigh);
}

const isProduct = (a: number, b: number, product: number): boolean =>
  a * b === product && productError(a, b, product) === 0;

/** Whether the double that an operation last gave is the true result. */
let isExact = true;

/** Gives the nearest double, or NaN if it cannot tell. */
type OnDoubles = (a: number, b: number, c: number) => number;

function rounded(result: number, exact: boolean): number {
  isExact = exact;
  return result;
}

const OPERATIONS: Partial<Record<string, OnDoubles>> = {
  add: (a, b) => rounded(a + b, sumError(a, b, a + b) === 0),
  subtract: (a, b) => rounded(a - b, sumError(a, -b, a - b) === 0),
  multiply: (a, b) => rounded(a * b, productError(a, b, a * b) === 0),
  divide: (a, b) => rounded(a / b, isProduct(a / b, b, a)),
  squareRoot: (a) => rounded(Math.sqrt(a), isProduct(Math.sqrt(a), Math.sqrt(a), a)),
  multiplyAdd(c, a, b) {
    const product = a * b;
    const head = product + c;
    const first = sumError(product, c, head);
    const second = productError(a, b, product);
    const tail = first + second;
    const isTailExact = sumError(first, second, tail) === 0;
    // Only a tail with very few significant bits can make a tie with the head.
    if (!isTailExact && highHalf(tail) === tail) return NaN;
    return tail === 0
      ? rounded(head, true)
      : rounded(head + tail, isTailExact && sumError(head, tail, head + tail) === 0);
  },
};

/** From the bits of the operands, the bits of the result with the flags above them. Gives nothing if it does not apply. */
export type Shortcut = (a: bigint, b?: bigint, c?: bigint) => bigint | undefined;

const isWithin = (x: number, limit: number): boolean => x === 0 || (Math.abs(x) < limit && Math.abs(x) * limit > 1);

/** Gives NaN for a number that is not of moderate size, which the operations then pass on. */
function singleOf(bits = 0n): number {
  narrowBits[0] = Number(bits);
  return isWithin(singles[0], 2 ** 126) ? singles[0] : NaN;
}

function doubleOf(bits = 0n): number {
  wideBits[0] = bits;
  return isWithin(doubles[0], 2 ** 400) ? doubles[0] : NaN;
}

function onSingles(operation: OnDoubles): Shortcut {
  return (a, b, c) => {
    const double = operation(singleOf(a), singleOf(b), singleOf(c));
    // A second rounding only goes wrong from a tie, where the neighbouring doubles round apart.
    const isTie = Math.fround(double * (1 + 2 ** -52)) !== Math.fround(double * (1 - 2 ** -52));
    if (!isWithin(double, 2 ** 126) || (isTie && !isExact)) return undefined;
    singles[0] = double;
    return BigInt(narrowBits[0] + (isExact && singles[0] === double ? 0 : Fpsr.IXC * 2 ** 32));
  };
}

function onDoubles(operation: OnDoubles): Shortcut {
  const inexact = BigInt(Fpsr.IXC) << 64n;
  return (a, b, c) => {
    doubles[0] = operation(doubleOf(a), doubleOf(b), doubleOf(c));
    if (!Number.isFinite(doubles[0])) return undefined;
    return isExact ? wideBits[0] : wideBits[0] | inexact;
  };
}

export function shortcutFor(kind: string, format: Format): Shortcut | undefined {
  const operation = OPERATIONS[kind];
  if (!operation) return undefined;
  return format === SINGLE ? onSingles(operation) : format === DOUBLE ? onDoubles(operation) : undefined;
}
