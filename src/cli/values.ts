/** The numbers that flags give. */
import { hex } from '../../runtime/bits.js';
import { tidy } from '../assembler/statements.js';
import { isFloatType, parseFloatBits } from '../formats/float-text.js';
import type { LaneView } from '../formats/registers.js';
import { InputError } from '../input-error.js';
import { printable, quote } from '../isa/syntax/tokens.js';
import { parseNumber } from './options.js';

export type Symbols = ReadonlyMap<string, bigint>;

const MAX_SYMBOL_SIZE = 1n << 20n;

/** A number, a symbol, or a symbol plus a number. */
export function valueOf(text: string, symbols: Symbols): bigint {
  const [, name, offset = '0'] = /^(.*?)(?:\+(\w+))?$/s.exec(text.trim())!;
  const value =
    parseNumber(text) ??
    (symbols.has(name) && parseNumber(offset) !== undefined ? symbols.get(name)! + parseNumber(offset)! : undefined);
  if (value === undefined) throw new InputError(`${quote(text)} is neither an integer nor a symbol of the program`);
  return value;
}

/** An address, with the symbol that it falls in. Symbols have no sizes here, so a far one is not taken for its owner. */
export function describeAddress(address: bigint, symbols: Symbols): string {
  const near = [...symbols].filter(([, start]) => start <= address && address - start < MAX_SYMBOL_SIZE);
  if (near.length === 0) return hex(address);
  const [name, start] = near.reduce((best, each) => (each[1] > best[1] ? each : best));
  return `${hex(address)} (${printable(name)}${address > start ? `+${hex(address - start)}` : ''})`;
}

/** The bits of a lane. An integer that starts with `0x` gives them directly, whatever the lane's kind. */
export function laneValueOf(given: string, { kind, bits }: LaneView, symbols: Symbols): bigint {
  const text = tidy(given).trim();
  if (/^0x[\da-f_]+$/i.test(text)) return valueOf(text, symbols);
  if (kind === 'x' && /^[\da-f_]+$/i.test(text)) return valueOf(`0x${text}`, symbols);
  if (kind && isFloatType(kind)) {
    const value = parseFloatBits(text, kind);
    if (value === undefined)
      throw new InputError(`${quote(text)} is not a floating-point number; some that are: 1.5, -2e-3, inf, nan`);
    return value;
  }
  if (/^[-+]?\d*\.\d/.test(text))
    throw new InputError(`${quote(text)} is not an integer; for floating point, name lanes as in z1.f32 or d0.f64`);

  const value = valueOf(text, symbols);
  if (kind === 'u' ? value < 0n : kind === 'i' && value !== BigInt.asIntN(bits, value))
    throw new InputError(`${value} does not fit in ${kind}${bits}`);
  return value;
}

/** The parts of a flag's value. */
export function split(text: string, pattern: RegExp, shape: string): string[] {
  const [, ...parts] = pattern.exec(text) ?? [];
  if (parts.length === 0) throw new InputError(`expected ${shape}`);
  return parts;
}
