/** Symbols that JavaScript supplies. */
import { type Address, toUnsigned } from '../../runtime/memory.js';
import type { Supplied } from '../formats/elf/selection.js';
import { quote } from '../isa/syntax/tokens.js';
import type { HostFunction, HostFunctions } from './host-functions.js';
import { checkSignature, decode, encode, get, locationsOf, put, type ScalarType, type Signature } from './signature.js';

/** Gets X0 to X7, and may return a value for X0. */
export type PlainImport = (...registers: bigint[]) => bigint | number | void;

export interface TypedImport extends Signature<ScalarType> {
  readonly callback: (...values: never[]) => unknown;
}

/** A function, or the address of something that the caller has put in memory. */
export type Import = PlainImport | TypedImport | Address;

function plain(name: string, callback: PlainImport): HostFunction {
  return ({ x }) => {
    const result = callback(...x.subarray(0, 8));
    if (result === undefined) return;
    x[0] = encode(
      result < 0 ? 'i64' : 'u64',
      result,
      () => `the result of the import ${quote(name)}, which has no signature,`,
    );
  };
}

function typed(name: string, given: TypedImport): HostFunction {
  const what = `the import ${quote(name)}`;
  if (typeof given?.callback !== 'function')
    throw new TypeError(`${what} must be a function, an address, or { parameters, result, callback }`);
  checkSignature(given, what, false);
  const { parameters, result, callback } = given;
  const [locations, [resultLocation]] = [locationsOf(parameters), locationsOf([result])];
  return (cpu) => {
    const value = callback(...(parameters.map((type, i) => decode(type, get(cpu, locations[i]))) as never[]));
    if (result !== 'void')
      put(
        cpu,
        resultLocation,
        encode(result, value, () => `the result of ${what}`),
      );
  };
}

/** Checks every import, whether or not a file will use it. */
export function suppliedBy(
  imports: Readonly<Record<string, Import>>,
  host: HostFunctions,
): Map<string, Supplied | bigint> {
  if (typeof imports !== 'object' || imports === null)
    throw new TypeError('each import must be a property of an object');
  const supply = (name: string, given: Import): Supplied | bigint => {
    if (typeof given === 'bigint' || typeof given === 'number') return toUnsigned(given, `the import ${quote(name)}`);
    return host.stubFor(typeof given === 'function' ? plain(name, given) : typed(name, given));
  };
  return new Map(Object.entries(imports).map(([name, given]) => [name, supply(name, given)]));
}
