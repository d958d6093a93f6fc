/** Checks on what callers pass in. */

export function checkIndex(value: number, limit: number, what: string): number {
  if (Number.isInteger(value) && value >= 0 && value < limit) return value;
  throw new RangeError(`${what} must be a whole number from 0 to ${limit - 1}, not ${String(value)}`);
}

/** A negative number stands for its two's complement. */
export function toRegisterValue(value: bigint | number, what: string): bigint {
  if (typeof value === 'bigint' || Number.isSafeInteger(value)) return BigInt.asUintN(64, BigInt(value));
  throw new TypeError(`${what} must be a bigint or a safe integer, not ${String(value)}`);
}

export function toWords(words: Uint32Array | readonly number[]): Uint32Array {
  // The tag also knows an array from another realm.
  if ((words as Uint32Array | undefined)?.[Symbol.toStringTag] === 'Uint32Array') return words as Uint32Array;
  const isWord = (word: unknown): boolean =>
    Number.isInteger(word) && (word as number) >= -(2 ** 31) && (word as number) < 2 ** 32;
  if (Array.isArray(words) && words.every(isWord)) return Uint32Array.from(words);
  throw new TypeError('a trace must be a Uint32Array of instruction words, such as assemble returns');
}
