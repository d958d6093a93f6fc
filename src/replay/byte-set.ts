/**
 * Some bytes of the register file, with a bit for each. It is a list of pairs: the number of a run of 32 bytes, and
 * the bits of that run.
 */
export type ByteSet = Int32Array;

/** An offset in the register file, and a size. */
export type Span = readonly [offset: number, size: number];

export function byteSetOf(spans: Iterable<Span>): ByteSet {
  const runs = new Map<number, number>();
  for (const [offset, size] of spans) {
    for (let at = offset, end = offset + size; at < end; at = (at | 31) + 1) {
      const count = Math.min(end, (at | 31) + 1) - at;
      runs.set(at >> 5, (runs.get(at >> 5) ?? 0) | ((-1 >>> (32 - count)) << (at & 31)));
    }
  }
  return Int32Array.from([...runs].flat());
}
