/** The registers, in the order and with the names that GDB expects, and the target description that says so. */
import { times } from '../../runtime/bits.js';
import type { Cpu } from '../cpu/cpu.js';

export interface Register {
  readonly feature: 'core' | 'sve' | 'tls';
  readonly name: string;
  readonly type: string;
  /** In bytes. */
  readonly size: number;
  get(): Uint8Array;
  set(bytes: Uint8Array): void;
}

type Access = Pick<Register, 'size' | 'get' | 'set'>;

function resized(bytes: Uint8Array, size: number): Uint8Array {
  const result = new Uint8Array(size);
  result.set(bytes.subarray(0, size));
  return result;
}

const scalar = (size: number, get: () => bigint | number, set: (value: bigint) => unknown): Access => ({
  size,
  get: () => new Uint8Array(BigUint64Array.of(BigInt(get())).buffer, 0, size),
  set: (bytes) => set(new BigUint64Array(resized(bytes, 8).buffer)[0]),
});

/** GDB cannot follow a change of vector length, so the size stays and the register is cut or padded to it. */
const vector = (view: () => Uint8Array): Access => {
  const size = view().length;
  return { size, get: () => resized(view(), size), set: (bytes) => view().set(bytes.subarray(0, view().length)) };
};

/** `position` stands in for the processor's `pc`. */
export function registersOf(cpu: Cpu, position: { pc: bigint }): Register[] {
  const granules = cpu.vectorLength / 64;
  const keepLength = (value: bigint): void => {
    if (value !== BigInt(granules)) throw new RangeError('the vector length cannot be changed');
  };
  // prettier-ignore
  const rows: [Register['feature'], name: string, type: string, Access][] = [
    ...times(31, (n): (typeof rows)[0] => ['core', `x${n}`, 'int', scalar(8, () => cpu.x[n], (value) => (cpu.x[n] = value))]),
    ['core', 'sp', 'data_ptr', scalar(8, () => cpu.sp, (value) => (cpu.sp = value))],
    ['core', 'pc', 'code_ptr', scalar(8, () => position.pc, (value) => (position.pc = value))],
    ['core', 'cpsr', 'flags', scalar(4, () => cpu.nzcv * 2 ** 28, (value) => (cpu.nzcv = Number(value >> 28n)))],
    ...times(32, (n): (typeof rows)[0] => ['sve', `z${n}`, 'vector', vector(() => cpu.z(n).u8)]),
    ['sve', 'fpsr', 'int', scalar(4, () => cpu.fpsr, (value) => (cpu.fpsr = Number(value)))],
    ['sve', 'fpcr', 'int', scalar(4, () => cpu.fpcr, (value) => (cpu.fpcr = Number(value)))],
    ...times(16, (n): (typeof rows)[0] => ['sve', `p${n}`, 'predicate', vector(() => cpu.p(n))]),
    ['sve', 'ffr', 'predicate', vector(() => cpu.ffr)],
    ['sve', 'vg', 'int', scalar(8, () => granules, keepLength)],
    ['tls', 'tpidr', 'data_ptr', scalar(8, () => cpu.tpidr, (value) => (cpu.tpidr = value))],
  ];
  return rows.map(([feature, name, type, access]) => ({ feature, name, type, ...access }));
}

const FLOATS: Record<number, string> = { 16: 'ieee_half', 32: 'ieee_single', 64: 'ieee_double' };

const field = (name: string, type: string): string => `<field name="${name}" type="${type}"/>`;
const array = (id: string, type: string, count: number): string =>
  `<vector id="${id}" type="${type}" count="${count}"/>`;

/** A Z register has a member for each width, and each of those has `u`, `s` and perhaps `f`, as in `$z0.h.s`. */
function vectorTypes(length: number): string {
  const widths = [...'qdshb'].map((letter, i) => ({ letter, bits: 128 >> i }));
  const unions = widths.map(({ letter, bits }) => {
    const lanes = Object.entries({ f: FLOATS[bits], u: `uint${bits}`, s: `int${bits}` }).filter(([, type]) => type);
    const arrays = lanes.map(([name, type]) => array(letter + name, type, length / bits));
    return `${arrays.join('')}<union id="${letter}">${lanes.map(([name]) => field(name, letter + name)).join('')}</union>`;
  });
  const whole = `<union id="vector">${widths.map(({ letter }) => field(letter, letter)).join('')}</union>`;
  return unions.join('') + whole + array('predicate', 'uint8', length / 64);
}

export function targetDescription(registers: readonly Register[], vectorLength: number): string {
  const flags = [...'VCZN'].map((name, i) => `<field name="${name}" start="${28 + i}" end="${28 + i}"/>`).join('');
  const types = { core: `<flags id="flags" size="4">${flags}</flags>`, sve: vectorTypes(vectorLength), tls: '' };
  const features = Object.entries(types).map(([feature, declarations]) => {
    const listed = registers
      .filter((register) => register.feature === feature)
      .map(({ name, size, type }) => `<reg name="${name}" bitsize="${size * 8}" type="${type}"/>`);
    return `<feature name="org.gnu.gdb.aarch64.${feature}">${declarations}${listed.join('')}</feature>`;
  });
  return `<?xml version="1.0"?><target version="1.0"><architecture>aarch64</architecture>${features.join('')}</target>`;
}
