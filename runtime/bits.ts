/** Small integer helpers shared by the runtime and the translator. */

/** 2 to the power `count`, less one. */
export function lowBits(count: number): bigint {
  return (1n << BigInt(count)) - 1n;
}

/** The number of bits needed to write a non-negative value. */
export function bitLengthOf(value: bigint): number {
  let length = 0;
  for (; value > 0xffffffffn; value >>= 32n) length += 32;
  return length + 32 - Math.clz32(Number(value));
}

export function countOnes(value: bigint): number {
  let count = 0;
  for (; value > 0n; value &= value - 1n) count++;
  return count;
}

export function isPowerOfTwo(value: bigint): boolean {
  return value > 0n && (value & (value - 1n)) === 0n;
}

export const smaller = (a: bigint, b: bigint): bigint => (a < b ? a : b);
export const larger = (a: bigint, b: bigint): bigint => (a > b ? a : b);

export function hex(value: bigint | number, digits = 1): string {
  return '0x' + value.toString(16).padStart(digits, '0');
}

/** `[f(0), f(1), …, f(count - 1)]`. */
export function times<T>(count: number, f: (index: number) => T): T[] {
  const result: T[] = [];
  for (let index = 0; index < count; index++) result.push(f(index));
  return result;
}

/** Reads `size` bytes as one unsigned little-endian number. */
export function getUnsigned(view: DataView, offset: number, size: number): bigint {
  if (size === 8) return view.getBigUint64(offset, true);
  if (size === 4) return BigInt(view.getUint32(offset, true));
  let value = 0n;
  for (let at = offset + size - 1; at >= offset; at--) value = (value << 8n) | BigInt(view.getUint8(at));
  return value;
}

/** Writes the low `size` bytes of a number, little-endian. */
export function setTruncated(view: DataView, offset: number, size: number, value: bigint): void {
  if (size === 8) return view.setBigUint64(offset, value, true);
  for (let at = offset; at < offset + size; at++, value >>= 8n) view.setUint8(at, Number(value & 0xffn));
}

/** The index of the first element of a sorted list that is not before what is sought. */
export function partitionPoint<T>(sorted: readonly T[], isBefore: (element: T) => boolean): number {
  let low = 0;
  let high = sorted.length;
  while (low < high) {
    const middle = (low + high) >> 1;
    if (isBefore(sorted[middle])) low = middle + 1;
    else high = middle;
  }
  return low;
}
