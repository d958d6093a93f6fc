// One program on one processor, as the playground shows it.
import { assemble, Cpu, formatProfile, Memory } from './a64jit.js';

const BASE = 0x40_0000n;
const [STACK, STACK_SIZE] = [0x7000_0000, 0x10_0000];
const MAX_TRANSLATED = 400;
const BYTES = { b: 1, h: 2, s: 4, d: 8, q: 8 };

/** The registers that a source names, each vector and predicate with the lane size that it last has. */
function registersIn(source) {
  const found = new Map();
  for (const [, letter, n, size] of source
    .replace(/\/\/.*/g, '')
    .toLowerCase()
    .matchAll(/\b([xwbhsdqvzp])(\d\d?)\b(?:\.\d*([bhsdq]))?/g)) {
    const name = ('xw'.includes(letter) ? 'x' : letter === 'p' ? 'p' : 'z') + Number(n);
    if (n < { x: 31, p: 16, z: 32 }[name[0]]) found.set(name, BYTES[size ?? letter] ?? found.get(name) ?? 1);
  }
  return [...found].sort(([a], [b]) => 'zpx'.indexOf(a[0]) - 'zpx'.indexOf(b[0]) || a.slice(1) - b.slice(1));
}

/** For each vector register, the bytes of its lanes that have saturated. */
function saturatedBytes({ blocks, vectorLength }) {
  const bytes = {};
  for (const { assembly, clipped, lanes } of blocks.flatMap((block) => block.lanes)) {
    const [, mnemonic, letter, n, size = letter] = /^(\w+) ([bhsdvz])(\d+)(?:\.\d*(\w))?/.exec(assembly) ?? [];
    if (!mnemonic) continue;
    // A narrowing instruction fills every other lane, or the upper half.
    const alternates = letter === 'z' && lanes * BYTES[size] < vectorLength / 8;
    const place = (lane) =>
      alternates ? 2 * lane + Number(mnemonic.endsWith('t')) : /n2$/.test(mnemonic) ? lane + lanes : lane;
    (bytes[`z${n}`] ??= []).push(...clipped.map((lane) => place(lane) * BYTES[size]));
  }
  return bytes;
}

export class Session {
  instructions = 0;
  #lines = new Map();
  #warning;
  #profile;
  #stop;

  /** Throws an `InputError` if the source does not assemble. */
  constructor({ source, vectorLength, engine }) {
    const onInstruction = (index, line) => this.#lines.set(BASE + BigInt(index * 4), line);
    this.words = assemble(source, {
      address: BASE,
      onInstruction,
      onWarning: (warning) => (this.#warning ??= warning),
    });
    this.registers = registersIn(source);
    this.end = ([...this.#lines.keys()].at(-1) ?? BASE - 4n) + 4n;
    const cpu = (this.cpu = new Cpu({ vectorLength, engine, memory: new Memory({ capacity: 2 ** 25 }) }));
    cpu.memory.map(BASE, (this.words.byteLength | 0xfff) + 1, 'rwx');
    cpu.memory.write(BASE, this.words);
    cpu.memory.map(STACK - STACK_SIZE, STACK_SIZE, 'rw');
    Object.assign(cpu, { pc: BASE, sp: STACK });
    cpu.x[30] = this.end;
    cpu.p(0).fill(0xff);
  }

  get isOver() {
    return this.#stop !== undefined && this.#stop.reason !== 'limit';
  }

  bytesOf(name) {
    const [{ cpu }, n] = [this, Number(name.slice(1))];
    return name[0] === 'z'
      ? cpu.z(n).u8
      : name[0] === 'p'
        ? cpu.p(n)
        : new Uint8Array(cpu.x.buffer, cpu.x.byteOffset + n * 8, 8);
  }

  begin() {
    this.cpu.startProfile({ lanes: true });
  }

  advance(maxInstructions) {
    this.#stop = this.cpu.run({ maxInstructions, until: this.end });
    this.instructions += this.#stop.instructions;
  }

  finish() {
    this.#profile = this.cpu.stopProfile();
  }

  /** The program as one trace, at each stage of translation. */
  get stages() {
    const code = this.words.subarray(0, Math.min(Number(this.end - BASE) / 4, MAX_TRANSLATED));
    const { vectorLength } = this.cpu;
    const [js, wasm] = ['js', 'wasm'].map((engine) =>
      new Cpu({ engine, vectorLength, comments: true, memory: new Memory({ capacity: 2 ** 20 }) }).translate(code),
    );
    return { ir: js.ir, js: js.source, wasm: wasm.source };
  }

  get view() {
    const { cpu, instructions } = this;
    const { reason, address, group } = this.#stop ?? {};
    const line = this.#lines.get(reason === 'svc' ? cpu.pc - 4n : cpu.pc);
    const detail = address === undefined ? group : `address 0x${address.toString(16)}`;
    const failure =
      this.isOver && reason !== 'until'
        ? { line, message: `stopped: ${reason}${detail ? ` (${detail})` : ''}` }
        : undefined;
    return {
      instructions,
      line,
      isOver: this.isOver,
      problem: failure ?? this.#warning,
      flags: `${[...'NZCV'].map((flag, i) => (cpu.nzcv & (8 >> i) ? flag : '-')).join('')}${cpu.qc ? ', QC' : ''}`,
      registers: this.registers.map(([name, size]) => ({ name, size, bytes: this.bytesOf(name).slice() })),
      saturated: this.#profile ? saturatedBytes(this.#profile) : {},
      profile: this.#profile && formatProfile(this.#profile, 'table'),
    };
  }
}
