/** Floating-point bit patterns as text, such that each reads back to the same bits. */
import { bitLengthOf, hex } from '../../runtime/bits.js';
import { InputError } from '../input-error.js';
import { Environment } from '../ir/float/environment.js';
import { BFLOAT, DOUBLE, type Format, HALF, SINGLE } from '../ir/float/formats.js';
import { quote } from '../isa/syntax/tokens.js';

const FORMATS = { f16: HALF, bf16: BFLOAT, f32: SINGLE, f64: DOUBLE };

export type FloatType = keyof typeof FORMATS;

/** No format reaches this far, so a larger exponent need not be worked out. */
const MAX_EXPONENT = 5000;

export const isFloatType = (name: string): name is FloatType => Object.hasOwn(FORMATS, name);

const quietBitOf = (format: Format): bigint => format.defaultNaN - format.infinity;

/** The bits nearest to `digits × base^power`, ties to even. Going by way of a double would round twice. */
function nearest(digits: bigint, base: bigint, power: number, format: Format): bigint {
  const scale = base ** BigInt(Math.abs(power));
  const [top, bottom] = power < 0 ? [digits, scale] : [digits * scale, 1n];
  // The quotient has more bits than any format, so its last one can stand for the remainder.
  const shift = bitLengthOf(bottom) + format.bits;
  const dividend = top << BigInt(shift);
  const significand = (dividend / bottom) | BigInt(dividend % bottom !== 0n);
  return new Environment({ format }, 0).round({ significand, exponent: -shift });
}

function parseMagnitude(text: string, format: Format): bigint | undefined {
  const [{ infinity, name }, quiet] = [format, quietBitOf(format)];
  if (text === 'inf' || text === 'infinity') return infinity;

  const nan = /^(s?)nan(?:\((0x[\da-f]+|\d+)\))?$/.exec(text);
  if (nan) {
    const least = nan[1] ? 1n : 0n;
    const payload = BigInt(nan[2] ?? least);
    if (payload < least || payload >= quiet)
      throw new InputError(`the payload of ${quote(text)} must be from ${least} to ${hex(quiet - 1n)} in ${name}`);
    return infinity | (nan[1] ? 0n : quiet) | payload;
  }

  const binary = /^0x([\da-f]*)(?:\.([\da-f]*))?p([-+]?\d+)$/.exec(text);
  const [, whole = '', fraction = '', exponent = '0'] =
    binary ?? /^(\d*)(?:\.(\d*))?(?:e([-+]?\d+))?$/.exec(text) ?? [];
  if (whole + fraction === '') return undefined;
  const digits = BigInt((binary ? '0x' : '') + whole + fraction);
  if (digits === 0n) return 0n;
  const power = Number(exponent) - fraction.length * (binary ? 4 : 1);
  const bits = Math.abs(power) > MAX_EXPONENT ? 0n : nearest(digits, binary ? 2n : 10n, power, format);
  if (bits === 0n || bits >= infinity) throw new InputError(`${quote(text)} is outside the range of ${name}`);
  return bits;
}

/** Reads `1.5e-3`, `0x1.8p3`, `inf`, `nan`, `nan(PAYLOAD)` or `snan(PAYLOAD)`, each with an optional sign. */
export function parseFloatBits(text: string, type: FloatType): bigint | undefined {
  const [, sign, rest] = /^([-+]?)(.*)$/s.exec(text.toLowerCase())!;
  const magnitude = parseMagnitude(rest, FORMATS[type]);
  return magnitude !== undefined && sign === '-' ? magnitude | FORMATS[type].signBit : magnitude;
}

function formatMagnitude(bits: bigint, format: Format): string {
  const [{ infinity }, quiet] = [format, quietBitOf(format)];
  if (bits === 0n) return '0';
  if (bits === infinity) return 'inf';
  if (bits > infinity) {
    const payload = bits & (quiet - 1n);
    return `${bits & quiet ? 'nan' : 'snan'}${payload ? `(${hex(payload)})` : ''}`;
  }

  const real = new Environment({ format }, 0).unpack(bits);
  const value = Number(real.significand) * 2 ** real.exponent;
  if (format === DOUBLE) return String(value);
  for (let places = 0; ; places++) {
    const [significand, exponent] = value.toExponential(places).split('e');
    const [closest, power] = [BigInt(significand.replace('.', '')), Number(exponent) - places];
    // A power of two has more room above it than below, so the next decimal up may do where the closest does not.
    const digits = [closest, closest + 1n].find((each) => nearest(each, 10n, power, format) === bits);
    if (digits) return String(Number(`${digits}e${power}`));
  }
}

/** The text with the fewest digits that `parseFloatBits` turns into the same bits. */
export function formatFloatBits(bits: bigint, type: FloatType): string {
  const { signBit } = FORMATS[type];
  return (bits & signBit ? '-' : '') + formatMagnitude(bits & ~signBit, FORMATS[type]);
}
