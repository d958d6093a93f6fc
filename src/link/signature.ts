/** The types of arguments and results, and where AAPCS64, the procedure call standard, puts them. */
import type { Cpu } from '../cpu/cpu.js';

type NumberType = 'i8' | 'u8' | 'i16' | 'u16' | 'i32' | 'u32' | 'f32' | 'f64';
type BigType = 'i64' | 'u64' | 'pointer';

export type ScalarType = NumberType | BigType;
export type ParameterType = ScalarType | 'buffer';
export type ResultType = ScalarType | 'void';

export interface Signature<Parameter = ParameterType> {
  readonly parameters: readonly Parameter[];
  readonly result: ResultType;
}

/** What JavaScript may give for a type. */
export type ToGuest<Type> = Type extends NumberType
  ? number
  : Type extends 'buffer'
    ? ArrayBufferView | ArrayBuffer | null
    : Type extends 'pointer'
      ? bigint | number | null
      : Type extends 'void'
        ? void
        : bigint | number;

/** What JavaScript gets for a type. */
export type FromGuest<Type> = Type extends NumberType ? number : Type extends BigType ? bigint : void;

const SCALAR_TYPES = ['i8', 'u8', 'i16', 'u16', 'i32', 'u32', 'i64', 'u64', 'f32', 'f64', 'pointer'];
const REGISTERS = 8;

export const isFloat = (type: string): boolean => type[0] === 'f';
const widthOf = (type: ScalarType): number => (type === 'pointer' ? 64 : Number(type.slice(1)));

export function checkSignature(signature: Signature, what: string, takesBuffers: boolean): void {
  if (!Array.isArray(signature?.parameters))
    throw new TypeError(`${what} needs a signature, such as { parameters: ['i32'], result: 'void' }`);
  const check = (type: string, role: string, more: string[]): void => {
    const choices = [...SCALAR_TYPES, ...more];
    if (!choices.includes(type))
      throw new TypeError(`${role} of ${what} has the type '${String(type)}'; the choices are ${choices.join(', ')}`);
  };
  signature.parameters.forEach((type, i) => check(type, `parameter ${i + 1}`, takesBuffers ? ['buffer'] : []));
  check(signature.result, 'the result', ['void']);
}

/** A value's bits, as 64 of them. A value that the type cannot hold is refused, apart from a float's rounding. */
export function encode(type: ScalarType, value: unknown, what: () => string): bigint {
  const given = type === 'pointer' && value === null ? 0 : value;
  const shown = (): string =>
    typeof given === 'number' || typeof given === 'bigint'
      ? String(given)
      : `a value of type ${given === null ? 'null' : typeof given}`;
  if (isFloat(type)) {
    if (typeof given !== 'number')
      throw new TypeError(`${what()} must be a number, not ${typeof given === 'bigint' ? 'a bigint' : shown()}`);
    return type === 'f32'
      ? BigInt(new Uint32Array(Float32Array.of(given).buffer)[0])
      : new BigUint64Array(Float64Array.of(given).buffer)[0];
  }
  if (typeof given !== 'bigint' && !Number.isSafeInteger(given))
    throw new TypeError(`${what()} must be a bigint or a safe integer, not ${shown()}`);
  const integer = BigInt(given as bigint | number);
  if ((type[0] === 'i' ? BigInt.asIntN : BigInt.asUintN)(widthOf(type), integer) !== integer)
    throw new RangeError(`${what()} is ${integer}, which the type ${type} cannot hold`);
  return BigInt.asUintN(64, integer);
}

/** The bits above a narrow type are left unspecified by the standard, and are ignored. */
export function decode(type: ScalarType, bits: bigint): number | bigint {
  if (isFloat(type)) return new (type === 'f32' ? Float32Array : Float64Array)(BigUint64Array.of(bits).buffer)[0];
  const integer = (type[0] === 'i' ? BigInt.asIntN : BigInt.asUintN)(widthOf(type), bits);
  return widthOf(type) === 64 ? integer : Number(integer);
}

/** A general register, a vector register, or an 8-byte slot of the stack. */
export interface Location {
  readonly bank: 'x' | 'v' | 'stack';
  readonly index: number;
}

export function locationsOf(types: readonly string[]): Location[] {
  const used = { x: 0, v: 0, stack: 0 };
  return types.map((type) => {
    const wanted = isFloat(type) ? 'v' : 'x';
    const bank = used[wanted] < REGISTERS ? wanted : 'stack';
    return { bank, index: used[bank]++ };
  });
}

export function get(cpu: Cpu, { bank, index }: Location): bigint {
  if (bank === 'stack') return new BigUint64Array(cpu.memory.read(cpu.sp + BigInt(index * 8), 8).buffer)[0];
  return bank === 'x' ? cpu.x[index] : cpu.v(index).u64[0];
}

export function put(cpu: Cpu, { bank, index }: Location, bits: bigint): void {
  if (bank === 'stack') cpu.memory.write(cpu.sp + BigInt(index * 8), BigUint64Array.of(bits));
  else if (bank === 'x') cpu.x[index] = bits;
  else cpu.z(index).u64.fill(0n)[0] = bits;
}
