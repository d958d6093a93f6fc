/** Registers by name, as flags, state files and traces give them. */
import { getUnsigned, hex, setTruncated, times } from '../../runtime/bits.js';
import type { Cpu } from '../cpu/cpu.js';
import { InputError } from '../input-error.js';
import { Fpsr } from '../ir/float/formats.js';
import { QC_BIT } from '../isa/choices.js';
import { quote } from '../isa/syntax/tokens.js';
import { type FloatType, formatFloatBits, isFloatType } from './float-text.js';

/** A register or its low part, as one unsigned number. */
export interface NamedRegister {
  /** The whole register's name. */
  readonly whole: string;
  readonly bits: number;
  get(): bigint;
  /** Setting a low part zeroes the rest, as an instruction would. */
  set(value: bigint): void;
}

const LANE_BITS: Readonly<Record<string, number>> = { b: 8, h: 16, s: 32, d: 64, q: 128, v: 128 };
const NUMBER_FIELDS = { nzcv: 4, fpsr: 32, fpcr: 32 } as const;
const BIGINT_FIELDS = ['sp', 'pc', 'tpidr', 'tpidrro'] as const;

export const REGISTER_NAMES: readonly string[] = [
  ...times(31, (n) => `x${n}`),
  ...['sp', 'pc', 'nzcv', 'fpsr', 'fpcr', 'tpidr', 'tpidrro'],
  ...times(32, (n) => `z${n}`),
  ...times(16, (n) => `p${n}`),
  'ffr',
];

function overBytes(whole: string, bytes: Uint8Array, bits = bytes.length * 8): NamedRegister {
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  return {
    whole,
    bits,
    get: () => getUnsigned(view, 0, bits / 8),
    set: (value) => setTruncated(view, 0, bytes.length, BigInt.asUintN(bits, value)),
  };
}

export function findRegister(cpu: Cpu, name: string): NamedRegister | undefined {
  const [, letter, digits] =
    /^([xwbhsdqvzp])(0|[1-9]\d?)$/.exec(name === 'lr' ? 'x30' : name === 'fp' ? 'x29' : name) ?? [];
  const n = Number(digits);
  if (letter === 'x' || letter === 'w') {
    const bits = letter === 'x' ? 64 : 32;
    return n < 31
      ? {
          whole: `x${n}`,
          bits,
          get: () => BigInt.asUintN(bits, cpu.x[n]),
          set: (value) => (cpu.x[n] = BigInt.asUintN(bits, value)),
        }
      : undefined;
  }
  if (letter === 'p') return n < 16 ? overBytes(name, cpu.p(n)) : undefined;
  if (letter) return n < 32 ? overBytes(`z${n}`, cpu.z(n).u8, LANE_BITS[letter]) : undefined;
  if (name === 'ffr') return overBytes(name, cpu.ffr);
  if (name === 'qc')
    return { whole: 'fpsr', bits: 1, get: () => BigInt(cpu.qc), set: (value) => (cpu.qc = value !== 0n) };
  const wide = BIGINT_FIELDS.find((field) => field === name);
  if (wide) return { whole: name, bits: 64, get: () => cpu[wide], set: (value) => (cpu[wide] = value) };
  if (!Object.hasOwn(NUMBER_FIELDS, name)) return undefined;
  const field = name as keyof typeof NUMBER_FIELDS;
  const bits = NUMBER_FIELDS[field];
  return {
    whole: name,
    bits,
    get: () => BigInt(cpu[field]),
    set: (value) => (cpu[field] = Number(BigInt.asUintN(bits, value))),
  };
}

/** How the bits of a lane are read: as a signed, unsigned or hexadecimal integer, or as floating point. */
export type LaneKind = 'i' | 'u' | 'x' | FloatType;

/** A register divided into lanes, as `z1.h`, `v1.8h`, `v1.f32` and `p0.s` name it, or else taken as one lane. */
export interface LaneView {
  readonly register: NamedRegister;
  readonly isDivided: boolean;
  /** Absent unless the name gives one. */
  readonly kind: LaneKind | undefined;
  readonly lanes: number;
  /** The bits of a lane, and from one lane to the next. They differ in a predicate. */
  readonly bits: number;
  readonly stride: number;
}

const LANES = /^(\w+)(?:\.(?:(\d*)([bhsdq])|([iux](?:8|16|32|64)|b?f16|f32|f64)))?$/;

export function findLanes(cpu: Cpu, text: string): LaneView {
  const [, name = '', count, letter, type] = LANES.exec(text.trim().toLowerCase()) ?? [];
  const register = findRegister(cpu, name);
  const isPredicate = /^(p\d|ffr)/.test(name);
  const esize = type ? Number(type.replace(/^\D+/, '')) : LANE_BITS[letter];
  const stride = esize ? esize / (isPredicate ? 8 : 1) : (register?.bits ?? 0);
  const lanes = count ? Number(count) : (register?.bits ?? 0) / stride;
  const suits = letter ? isPredicate || /^[vz]/.test(name) : !(type && isPredicate);
  if (!register || !suits || !(lanes >= 1) || lanes * stride > register.bits) {
    throw new InputError(
      `${quote(text)} is not a register; some that are: x0, w1, sp, nzcv, z2.h, v3.4s, v3.u8, z4.f32, d4, p5.b, z6`,
    );
  }
  const kind = type ? (isFloatType(type) ? type : (type[0] as LaneKind)) : undefined;
  return { register, isDivided: esize > 0, kind, lanes, bits: letter && isPredicate ? 1 : stride, stride };
}

export function lanesOf({ register, lanes, bits, stride }: LaneView, value = register.get()): bigint[] {
  return times(lanes, (lane) => BigInt.asUintN(bits, value >> BigInt(lane * stride)));
}

/** One value fills every lane. Otherwise the values go from lane 0 up, and further lanes keep what they had. */
export function setLanes(view: LaneView, values: readonly bigint[]): void {
  const { register, lanes, bits, stride } = view;
  if (values.length > lanes)
    throw new InputError(`there are ${values.length} values for ${lanes} lane${lanes === 1 ? '' : 's'}`);
  const tooWide = values.find(
    (value) => value >> BigInt(bits) !== 0n && (bits < 8 || value >> BigInt(bits - 1) !== -1n),
  );
  if (tooWide !== undefined) throw new InputError(`${tooWide} does not fit in ${bits} bit${bits === 1 ? '' : 's'}`);
  const all = lanesOf({ ...view, bits: stride }).map((old, lane) => values[values.length === 1 ? 0 : lane] ?? old);
  register.set(all.reduceRight((high, lane) => (high << BigInt(stride)) | BigInt.asUintN(stride, lane), 0n));
}

function formatLane(lane: bigint, { kind = 'i', bits }: LaneView): string {
  if (isFloatType(kind)) return formatFloatBits(lane, kind);
  if (kind === 'x') return hex(lane, bits / 4);
  return String(kind === 'i' && bits > 1 ? BigInt.asIntN(bits, lane) : lane);
}

/** Lanes as their kind says, or signed; anything else in hexadecimal, and a general register in decimal too. */
export function formatLanes(view: LaneView): string {
  const { register, isDivided, bits } = view;
  const value = register.get();
  if (isDivided && bits <= 64)
    return lanesOf(view)
      .map((lane) => formatLane(lane, view))
      .join(', ');
  const digits = lanesOf(view)
    .map((lane) => hex(lane, Math.ceil(bits / 4)))
    .join(', ');
  if (register.whole === 'nzcv')
    return `${digits} (${[...'NZCV'].map((flag, i) => ((value >> BigInt(3 - i)) & 1n ? flag : '-')).join('')})`;
  if (register.whole === 'fpsr') {
    const flags = Object.entries({ QC: 1 << QC_BIT, ...Fpsr }).flatMap(([name, bit]) =>
      Number(value) & bit ? name : [],
    );
    return bits === 1 ? `${value}` : flags.length > 0 ? `${digits} (${flags.join(', ')})` : digits;
  }
  return register.whole.startsWith('x') ? `${digits} (${BigInt.asIntN(bits, value)})` : digits;
}
