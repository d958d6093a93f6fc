/**
 * How prebuilt code is kept in the package. Importing costs time for every byte, and the functions of neighbouring forms
 * are nearly alike, so they are packed by the simplest kind of LZ77 and then written in base 64:
 *
 *     u32 length, then repeatedly: u8 count, so many bytes, u8 length of a copy, and unless that is 0, u16 distance
 */

const LEAST_COPY = 5;
const MOST = 255;
const MAX_DISTANCE = 0xffff;
const CANDIDATES = 64;

export const toBase64 = (bytes: Iterable<number>): string =>
  btoa(Array.from(bytes, (byte) => String.fromCharCode(byte)).join(''));

export function fromBase64(base64: string): Uint8Array<ArrayBuffer> {
  const text = atob(base64);
  const bytes = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
  return bytes;
}

export function pack(bytes: Uint8Array): string {
  const out = [...new Uint8Array(Uint32Array.of(bytes.length).buffer)];
  const places = new Map<string, number[]>();
  const placesLike = (at: number): number[] => {
    const key = bytes.subarray(at, at + LEAST_COPY).join();
    return places.get(key) ?? places.set(key, []).get(key)!;
  };
  let literals: number[] = [];
  for (let at = 0; at < bytes.length;) {
    let [length, distance] = [0, 0];
    for (const from of placesLike(at).slice(-CANDIDATES)) {
      let same = 0;
      while (same < MOST && from + same < at && bytes[from + same] === bytes[at + same]) same++;
      if (same >= Math.max(length, LEAST_COPY) && at - from <= MAX_DISTANCE) [length, distance] = [same, at - from];
    }
    if (length === 0) literals.push(bytes[at]);
    for (const end = at + Math.max(length, 1); at < end; at++) placesLike(at).push(at);
    if (length === 0 && literals.length < MOST && at < bytes.length) continue;
    out.push(literals.length, ...literals, length, ...(length > 0 ? [distance & 0xff, distance >> 8] : []));
    literals = [];
  }
  return toBase64(out);
}

export function unpack(packed: string): Uint8Array<ArrayBuffer> {
  const text = atob(packed);
  const byte = (at: number): number => text.charCodeAt(at);
  const bytes = new Uint8Array(byte(0) | (byte(1) << 8) | (byte(2) << 16) | (byte(3) << 24));
  for (let from = 4, to = 0; to < bytes.length;) {
    for (let count = text.charCodeAt(from++); count > 0; count--) bytes[to++] = text.charCodeAt(from++);
    const length = text.charCodeAt(from++);
    if (length === 0) continue;
    const start = to - text.charCodeAt(from++) - (text.charCodeAt(from++) << 8);
    bytes.copyWithin(to, start, start + length);
    to += length;
  }
  return bytes;
}
