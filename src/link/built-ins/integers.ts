/** The compiler's helpers for integers, most of which are for 128 bits. */
import { bitLengthOf, countOnes } from '../../../runtime/bits.js';
import { GuestError, type HostFunction, storeResult } from '../host-functions.js';

export const WIDTHS: Record<string, number> = { si: 32, di: 64, ti: 128 };

/** The argument of this width at `index` among those of the same width, unsigned. */
export function integerArgument(x: BigUint64Array, bits: number, index: number): bigint {
  return bits === 128 ? x[index * 2] | (x[index * 2 + 1] << 64n) : BigInt.asUintN(bits, x[index]);
}

export function setIntegerResult(x: BigUint64Array, value: bigint): void {
  [x[0], x[1]] = [value, value >> 64n];
}

interface Operands {
  readonly bits: number;
  /** The first two arguments, unsigned and signed. */
  readonly a: bigint;
  readonly b: bigint;
  readonly signedA: bigint;
  readonly signedB: bigint;
  /** The second argument, if it is a shift count. */
  readonly count: bigint;
}

function nonZero(divisor: bigint): bigint {
  if (divisor === 0n) throw new GuestError('a 128-bit integer was divided by zero');
  return divisor;
}

/** For `-ftrapv`. */
function exact(value: bigint, bits: number): bigint {
  if (BigInt.asIntN(bits, value) !== value)
    throw new GuestError(`a signed ${bits}-bit integer overflowed, under -ftrapv`);
  return value;
}

const lowestSet = (value: bigint): number => bitLengthOf(value & -value);
const order = (a: bigint, b: bigint): number => (a < b ? 0 : a === b ? 1 : 2);

const OPERATIONS: Record<string, (operands: Operands) => bigint | number> = {
  div: ({ signedA, signedB }) => signedA / nonZero(signedB),
  mod: ({ signedA, signedB }) => signedA % nonZero(signedB),
  udiv: ({ a, b }) => a / nonZero(b),
  umod: ({ a, b }) => a % nonZero(b),
  mul: ({ a, b }) => a * b,
  neg: ({ a }) => -a,
  ashl: ({ a, count }) => a << count,
  lshr: ({ a, count }) => a >> count,
  ashr: ({ signedA, count }) => signedA >> count,
  cmp: ({ signedA, signedB }) => order(signedA, signedB),
  ucmp: ({ a, b }) => order(a, b),
  popcount: ({ a }) => countOnes(a),
  parity: ({ a }) => countOnes(a) & 1,
  clz: ({ a, bits }) => bits - bitLengthOf(a),
  clrsb: ({ signedA, bits }) => bits - 1 - bitLengthOf(signedA < 0n ? ~signedA : signedA),
  ctz: ({ a, bits }) => (a === 0n ? bits : lowestSet(a) - 1),
  ffs: ({ a }) => lowestSet(a),
  addv: ({ signedA, signedB, bits }) => exact(signedA + signedB, bits),
  subv: ({ signedA, signedB, bits }) => exact(signedA - signedB, bits),
  mulv: ({ signedA, signedB, bits }) => exact(signedA * signedB, bits),
  negv: ({ signedA, bits }) => exact(-signedA, bits),
  absv: ({ signedA, bits }) => exact(signedA < 0n ? -signedA : signedA, bits),
};

/** These also store something through their third argument, unless it is null. */
const SECOND_RESULTS: Record<string, [first: string, size: number, (operands: Operands) => bigint | number]> = {
  divmod: ['div', 16, OPERATIONS.mod],
  udivmod: ['udiv', 16, OPERATIONS.umod],
  mulo: ['mul', 4, ({ signedA, signedB }) => Number(BigInt.asIntN(128, signedA * signedB) !== signedA * signedB)],
};

export function integerHelper(name: string): HostFunction | undefined {
  const [, stem, mode, digit] = /^__([a-z]+)(si|di|ti)([234])$/.exec(name) ?? [];
  const second =
    digit === '4' && mode === 'ti' && Object.hasOwn(SECOND_RESULTS, stem) ? SECOND_RESULTS[stem] : undefined;
  if (!second && !(digit < '4' && Object.hasOwn(OPERATIONS, stem))) return undefined;
  const [operation, bits] = [OPERATIONS[second?.[0] ?? stem], WIDTHS[mode]];
  return ({ x, memory }) => {
    const [a, b] = [integerArgument(x, bits, 0), integerArgument(x, bits, 1)];
    const operands = {
      bits,
      a,
      b,
      signedA: BigInt.asIntN(bits, a),
      signedB: BigInt.asIntN(bits, b),
      count: b % BigInt(bits),
    };
    setIntegerResult(x, BigInt(operation(operands)));
    if (!second || x[4] === 0n) return;
    const value = BigInt(second[2](operands));
    storeResult(memory, x[4], new Uint8Array(BigUint64Array.of(value, value >> 64n).buffer, 0, second[1]), name);
  };
}
