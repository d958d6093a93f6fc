/** Decimal and hexadecimal fractions, rounded once to a binary format. Going through a double would round twice. */
import { InputError } from '../input-error.js';
import { quote } from '../isa/syntax/tokens.js';

export interface FloatFormat {
  readonly exponentBits: number;
  readonly fractionBits: number;
}

/** Far enough past the range of a double that a larger exponent changes nothing. */
const MAX_MAGNITUDE = 1200;

const bitLength = (value: bigint): number => value.toString(2).length;

/** A number without a sign, as a numerator and a denominator. */
function ratioOf(text: string): [bigint, bigint] | undefined {
  const isHex = text.startsWith('0x');
  const pattern = isHex ? /^0x([\da-f]*)(?:\.([\da-f]*))?p([+-]?\d+)$/ : /^(\d*)(?:\.(\d*))?(?:e([+-]?\d+))?$/;
  const [, whole = '', fraction = '', exponent = '0'] = pattern.exec(text) ?? [];
  if (!whole && !fraction) return undefined;
  const digits = BigInt((isHex ? '0x' : '') + whole + fraction);
  const reach = MAX_MAGNITUDE + text.length * 4;
  const power = Math.min(Math.max(Number(exponent) - fraction.length * (isHex ? 4 : 1), -reach), reach);
  const scale = (isHex ? 2n : 10n) ** BigInt(Math.abs(power));
  return power < 0 ? [digits, scale] : [digits * scale, 1n];
}

/** The exponent and fraction fields of the nearest number, with ties to even. */
function round(numerator: bigint, denominator: bigint, { exponentBits, fractionBits }: FloatFormat): bigint {
  if (numerator === 0n) return 0n;
  const scaled = (power: number): [bigint, bigint] =>
    power < 0 ? [numerator << BigInt(-power), denominator] : [numerator, denominator << BigInt(power)];
  const estimate = bitLength(numerator) - bitLength(denominator);
  const [a, b] = scaled(estimate);
  const lowest = 2 - 2 ** (exponentBits - 1);
  const exponent = Math.max(a < b ? estimate - 1 : estimate, lowest);
  const [top, bottom] = scaled(exponent - fractionBits);
  const [significand, twiceRest] = [top / bottom, (top % bottom) * 2n];
  const isUp = twiceRest > bottom || (twiceRest === bottom && (significand & 1n) === 1n);
  // The leading bit of the significand, and any carry out of it, add to the exponent.
  return (BigInt(exponent - lowest) << BigInt(fractionBits)) + significand + BigInt(isUp);
}

/** The bits of a number as GNU as writes it: perhaps after `0f` or `0d`, or one of `inf`, `nan`, `qnan` and `snan`. */
export function floatBits(written: string, format: FloatFormat): bigint {
  const [, minus, text] = /^(?:0[defhrs](?![+-]\d+$)|0[dfhrs])?(?:\+|(-))?(.*)$/s.exec(written.toLowerCase())!;
  const fractionBits = BigInt(format.fractionBits);
  const sign = 1n << BigInt(format.exponentBits + format.fractionBits);
  const infinity = sign - (1n << fractionBits);
  let magnitude: bigint;
  if (text === 'inf' || text === 'infinity') magnitude = infinity;
  else if (text === 'nan' || text === 'qnan') magnitude = sign - 1n;
  else if (text === 'snan') magnitude = sign - 1n - (1n << (fractionBits - 1n));
  else {
    const ratio = ratioOf(text);
    if (!ratio) throw new InputError(`expected a floating-point number, but found ${quote(written)}`);
    magnitude = round(...ratio, format);
    if (magnitude >= infinity) throw new InputError(`${quote(written)} is too large for this floating-point format`);
  }
  return minus ? sign | magnitude : magnitude;
}
