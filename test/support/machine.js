// A whole machine state as plain data, in the layout that the QEMU harness reads and writes.
import { createHash } from 'node:crypto';
import { Cpu, Memory } from 'a64jit';

export const ENGINES = ['interpreter', 'js', 'wasm'];
export const LENGTHS = Array.from({ length: 16 }, (_, i) => 128 * (i + 1));

export const CODE = 0x2000_0000;
const CODE_SIZE = 0x1000;
export const DATA = 0x1000_0000;
export const DATA_SIZE = 0x2000;

const SCALARS = [...Array.from({ length: 31 }, (_, n) => `x${n}`), 'sp', 'pc', 'nzcv', 'fpsr'];

export class State {
  /** An input only, and so not among the bytes. */
  fpcr = 0;

  static size(vectorLength) {
    return Math.ceil((SCALARS.length * 8 + (32 * vectorLength) / 8 + (17 * vectorLength) / 64) / 8) * 8 + DATA_SIZE;
  }

  constructor(vectorLength, bytes = new Uint8Array(State.size(vectorLength))) {
    let offset = SCALARS.length * 8;
    const take = (size) => bytes.subarray(offset, (offset += size));
    this.vectorLength = vectorLength;
    this.bytes = bytes;
    this.scalars = new BigUint64Array(bytes.buffer, bytes.byteOffset, SCALARS.length);
    this.z = Array.from({ length: 32 }, () => take(vectorLength / 8));
    /** FFR is the last. */
    this.p = Array.from({ length: 17 }, () => take(vectorLength / 64));
    this.data = bytes.subarray(-DATA_SIZE);
  }

  static of(cpu) {
    const state = new State(cpu.vectorLength);
    state.scalars.set([...cpu.x, cpu.sp, cpu.pc, BigInt(cpu.nzcv), BigInt(cpu.fpsr)]);
    state.z.forEach((z, n) => z.set(cpu.z(n).u8));
    state.p.forEach((p, n) => p.set(n < 16 ? cpu.p(n) : cpu.ffr));
    state.data.set(cpu.memory.read(DATA, DATA_SIZE));
    return state;
  }

  get(name) {
    return this.scalars[SCALARS.indexOf(name)];
  }

  set(name, value) {
    this.scalars[SCALARS.indexOf(name)] = BigInt(value);
  }

  applyTo(cpu) {
    if (cpu.vectorLength !== this.vectorLength) cpu.vectorLength = this.vectorLength;
    cpu.x.set(this.scalars.subarray(0, 31));
    Object.assign(cpu, {
      sp: this.get('sp'),
      pc: this.get('pc'),
      nzcv: Number(this.get('nzcv')),
      fpsr: Number(this.get('fpsr')),
      fpcr: this.fpcr,
    });
    this.z.forEach((z, n) => cpu.z(n).u8.set(z));
    this.p.forEach((p, n) => (n < 16 ? cpu.p(n) : cpu.ffr).set(p));
    cpu.memory.write(DATA, this.data);
  }

  get digest() {
    return createHash('sha1').update(this.bytes).digest('base64url').slice(0, 10);
  }

  /** Each register, and each 32 bytes of memory, as a hexadecimal number. */
  get entries() {
    const hex = (bytes) => Buffer.from(bytes).reverse().toString('hex');
    return [
      ...SCALARS.map((name, i) => [name, this.scalars[i].toString(16)]),
      ...this.z.map((z, n) => [`z${n}`, hex(z)]),
      ...this.p.map((p, n) => [n < 16 ? `p${n}` : 'ffr', hex(p)]),
      ...Array.from({ length: DATA_SIZE / 32 }, (_, i) => [
        `data+${i * 32}`,
        hex(this.data.subarray(i * 32, i * 32 + 32)),
      ]),
    ];
  }

  /** Says where this state differs from the one that was expected. Empty if nowhere. */
  differencesFrom(expected) {
    if (Buffer.compare(this.bytes, expected.bytes) === 0) return '';
    const wanted = expected.entries;
    const lines = this.entries.flatMap(([name, value], i) =>
      value === wanted[i][1] ? [] : `${name}\n  is   ${value}\n  want ${wanted[i][1]}`,
    );
    return lines.slice(0, 4).join('\n');
  }
}

/** Random registers and memory. Vector lanes are biased at one of the given widths. */
export function randomState(random, vectorLength, widths = [8, 16, 32, 64], registers = undefined) {
  const state = new State(vectorLength);
  random.fill(state.data);
  for (let n = 0; n < 32; n++) {
    state.scalars[n] = random.chance(0.3) ? random.lane(32) | (random.lane(32) << 32n) : random.lane(64);
    if (registers && !registers.includes(n)) random.fill(state.z[n]);
    else random.fillLanes(state.z[n], random.pick(widths));
  }
  for (const p of state.p) {
    const kind = random.below(6);
    if (kind < 2) p.fill(kind === 0 ? 0xff : random.pick([0, 0xff, 0x55, 0x11, 0x01]));
    else random.fill(p);
    if (kind === 2) p.fill(0, random.below(p.length));
    if (kind === 3) p.fill(0, 0, random.below(p.length));
  }
  // FFR only ever holds ones followed by zeros.
  state.p[16].fill(0xff).fill(0, random.chance(0.7) ? Infinity : random.below(state.p[16].length));
  state.set('pc', CODE);
  state.set('nzcv', random.below(16));
  state.set('fpsr', random.chance(0.2) ? 1 << 27 : 0);
  return state;
}

/** A processor with the same memory map as the harness. */
export function newMachine(options = {}) {
  const memory = new Memory({ capacity: 2 ** 22 });
  memory.map(CODE, CODE_SIZE, 'rwx');
  memory.map(DATA, DATA_SIZE, 'rw');
  // As the reference, the interpreter runs each definition as it stands, and not the code that was built from it.
  return new Cpu({ memory, prebuilt: options.engine !== 'interpreter', ...options });
}

export function loadCode(cpu, words) {
  const page = new Uint32Array(CODE_SIZE / 4);
  page.set(words);
  cpu.memory.write(CODE, page);
}
