// Lanes as text. A type is a kind and a width, such as `i16`, `u8`, `x32` (hexadecimal) or `f64`.

export const VECTOR_TYPES = [
  ...['i', 'u', 'x'].flatMap((kind) => [8, 16, 32, 64].map((bits) => kind + bits)),
  ...['f16', 'bf16', 'f32', 'f64'],
];
/** A predicate has one bit for each byte of a vector, and its type is the size of the lanes that it governs. */
export const PREDICATE_TYPES = ['.b', '.h', '.s', '.d'];

export const isFloat = (type) => type.includes('f');

/** The bytes of a vector that one lane covers. */
export const sizeOf = (type) => (type[0] === '.' ? 1 << PREDICATE_TYPES.indexOf(type) : type.replace(/\D/g, '') / 8);

export const toNumber = (bytes) => bytes.reduceRight((high, byte) => (high << 8n) | BigInt(byte), 0n);

function floatOf(bits, type) {
  const view = new DataView(new ArrayBuffer(8));
  view.setBigUint64(0, type === 'bf16' ? bits << 16n : bits);
  if (type !== 'f16') return type === 'f64' ? view.getFloat64(0) : view.getFloat32(4);
  const [sign, exponent, fraction] = [bits >> 15n ? -1 : 1, Number(bits >> 10n) & 31, Number(bits) & 1023];
  if (exponent === 31) return fraction ? NaN : sign * Infinity;
  return sign * (exponent ? fraction + 1024 : fraction * 2) * 2 ** (exponent - 25);
}

/** With just enough digits to tell it from its neighbours. */
function floatText(bits, type) {
  const value = floatOf(bits, type);
  if (Object.is(value, -0)) return '-0';
  if (!Number.isFinite(value) || value === 0 || type === 'f64') return `${value}`;
  const gap = Math.abs(value - floatOf(bits - 1n, type));
  for (let digits = 1; ; digits++) {
    const short = Number(value.toPrecision(digits));
    if (Math.abs(short - value) < gap / 2 && (short === value || !Number.isInteger(short))) return `${short}`;
  }
}

export function textsOf(bytes, type) {
  const size = sizeOf(type);
  if (type[0] === '.') {
    const bitAt = (at) => `${(bytes[at >> 3] >> (at & 7)) & 1}`;
    return Array.from({ length: (bytes.length * 8) / size }, (_, lane) => bitAt(lane * size));
  }
  return Array.from({ length: bytes.length / size }, (_, lane) => {
    const bits = toNumber(bytes.subarray(lane * size, (lane + 1) * size));
    if (isFloat(type)) return floatText(bits, type);
    if (type[0] === 'x') return `0x${bits.toString(16).padStart(size * 2, '0')}`;
    return `${type[0] === 'i' ? BigInt.asIntN(size * 8, bits) : bits}`;
  });
}
