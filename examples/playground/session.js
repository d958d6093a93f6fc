// One program on one processor, as the playground shows it.
import { assemble, Cpu, disassemble, formatProfile, Memory } from 'a64jit/browser';
import { isFloat, sizeOf } from './lanes.js';
import { permuteOf } from './permutes.js';

const [STACK, STACK_SIZE] = [0x7000_0000, 0x10_0000];
/** Memory for the program's own use. */
const [SCRATCH, SCRATCH_SIZE] = [0x1_0000, 0x1_0000];
const MAX_TRANSLATED = 400;
const MAX_EXAMINED = 4000;
const BYTES_WATCHED = 256;
const BYTES = { b: 1, h: 2, s: 4, d: 8, q: 8 };
const FLOAT_DIRECTIVES = { f16: '.float16', bf16: '.bfloat16', f32: '.float', f64: '.double' };

/** How the result of an instruction is best shown. */
function kindOf(mnemonic) {
  if (/^f(?!cvt[zamnp][su]|cm[egl][^a]|ac)|cvtf$/.test(mnemonic)) return 'f';
  return /^u(?!zp)/.test(mnemonic) ? 'u' : 'i';
}

/** The registers that some instructions name, each with the type that it is last written as, or else first read as. */
function registersIn(words) {
  const types = new Map();
  for (const text of Array.from(words, (word) => disassemble(word))) {
    const [mnemonic] = text.split(' ');
    [...text.matchAll(/\b([xwbhsdqvzp])(\d\d?)\b(?:\.\d*([bhsdq]))?/g)].forEach(
      ([, letter, n, size = letter], index) => {
        const name = ('xw'.includes(letter) ? 'x' : letter === 'p' ? 'p' : 'z') + n;
        const isWritten = index === 0 && size in BYTES && !mnemonic.startsWith('st');
        if (types.has(name) && !isWritten) return;
        const bytes = BYTES[size] ?? 1;
        const kind = bytes === 1 && kindOf(mnemonic) === 'f' ? 'i' : kindOf(mnemonic);
        types.set(name, { x: 'i64', p: `.${size in BYTES ? size : 'b'}`, z: kind + bytes * 8 }[name[0]]);
      },
    );
  }
  return new Map([...types].sort(([a], [b]) => 'zpx'.indexOf(a[0]) - 'zpx'.indexOf(b[0]) || a.slice(1) - b.slice(1)));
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
  #profile;
  #stop;
  #permute;
  #types;

  /** `breakpoints` is a set of addresses, which may change. */
  constructor(program, breakpoints, { vectorLength, engine }) {
    const cpu = new Cpu({ vectorLength, engine, memory: new Memory({ capacity: 2 ** 26 }) });
    Object.assign(this, { program, breakpoints, cpu });
    program.loadInto(cpu.memory);
    cpu.memory.map(STACK - STACK_SIZE, STACK_SIZE + 0x1000, 'rw');
    if (this.#read(BigInt(SCRATCH), 1) === undefined) cpu.memory.map(SCRATCH, SCRATCH_SIZE, 'rw');
    Object.assign(cpu, { pc: program.entry, sp: STACK });
    cpu.x[30] = program.end;
    cpu.p(0).fill(0xff);
    this.#follow();
  }

  get isOver() {
    const { reason = 'limit' } = this.#stop ?? {};
    return reason !== 'limit' && (reason !== 'until' || this.cpu.pc === this.program.end);
  }

  get isAtBreakpoint() {
    return this.breakpoints.has(this.cpu.pc);
  }

  bytesOf(name) {
    const [{ cpu }, n] = [this, Number(name.slice(1))];
    if (name[0] === 'x') return new Uint8Array(cpu.x.buffer, cpu.x.byteOffset + n * 8, 8);
    return name[0] === 'z' ? cpu.z(n).u8 : cpu.p(n);
  }

  setLane({ name, type, lane, text }) {
    const [bytes, size] = [this.bytesOf(name), sizeOf(type)];
    const at = lane * size;
    if (name[0] === 'p') bytes[at >> 3] = (bytes[at >> 3] & ~(1 << (at & 7))) | (Number(text) << (at & 7));
    else {
      const directive = isFloat(type)
        ? `${FLOAT_DIRECTIVES[type]} ${text}`
        : `.${size > 1 ? size : ''}byte ${BigInt(text)}`;
      bytes.set(new Uint8Array(assemble(directive).buffer, 0, size), at);
    }
  }

  begin() {
    this.cpu.startProfile({ lanes: true, symbols: this.program.symbols });
  }

  /** One instruction runs even if it has a breakpoint, so that the program can go on from there. */
  advance(maxInstructions) {
    const until = [this.program.end, ...(maxInstructions > 1 ? this.breakpoints : [])];
    this.#stop = this.cpu.run({ maxInstructions, until });
    this.instructions += this.#stop.instructions;
  }

  finish() {
    this.#profile = this.cpu.stopProfile();
    this.#follow();
  }

  /** The listing as one trace, at each stage of translation. */
  get stages() {
    const code = this.#words(MAX_TRANSLATED);
    const { vectorLength } = this.cpu;
    const [js, wasm] = ['js', 'wasm'].map((engine) =>
      new Cpu({ engine, vectorLength, comments: true, memory: new Memory({ capacity: 2 ** 20 }) }).translate(code),
    );
    return { ir: js.ir, js: js.source, wasm: wasm.source };
  }

  /** The bytes from a number, a label or a register on. */
  memoryAt(text) {
    const { cpu } = this;
    const register = text === 'sp' ? cpu.sp : /^x\d+$/.test(text) ? cpu.x[text.slice(1)] : undefined;
    const address = /^(\d+|0x[\da-f]+)$/i.test(text) ? BigInt(text) : (register ?? this.program.symbols.get(text));
    if (address === undefined) return { problem: `'${text}' is no number, label or register.` };
    const all = this.#read(address, BYTES_WATCHED);
    const bytes = Array.from(
      { length: BYTES_WATCHED },
      (_, at) => all?.[at] ?? this.#read(address + BigInt(at), 1)?.[0],
    );
    return { address, bytes };
  }

  /** The latest permute that the program has paused before. */
  get permute() {
    const { cpu } = this;
    const typeOf = (name, size) => {
      const type = this.#types.get(name);
      return type && sizeOf(type) === size ? type : `i${size * 8}`;
    };
    const word = this.isOver ? undefined : this.#wordAt(cpu.pc);
    return (this.#permute = (word && permuteOf(cpu, word, typeOf)) || this.#permute);
  }

  get view() {
    const { cpu, instructions, isOver } = this;
    const { reason, address, group } = this.#stop ?? {};
    const line = this.listing.lines.get(reason === 'svc' ? cpu.pc - 4n : cpu.pc);
    const detail = address === undefined ? group : `address 0x${address.toString(16)}`;
    const failure = isOver &&
      reason !== 'until' && { line, message: `stopped: ${reason}${detail ? ` (${detail})` : ''}` };
    return {
      instructions,
      line,
      isOver,
      problem: failure || (instructions === 0 ? this.program.warning : undefined),
      flags: `${[...'NZCV'].map((flag, i) => (cpu.nzcv & (8 >> i) ? flag : '-')).join('')}${cpu.qc ? ', QC' : ''}`,
      registers: [...this.#types].map(([name, type]) => ({ name, type, bytes: this.bytesOf(name).slice() })),
      saturated: this.#profile ? saturatedBytes(this.#profile) : {},
      profile: this.#profile && formatProfile(this.#profile, 'table'),
    };
  }

  /** Moves to the listing that has the next instruction. */
  #follow() {
    const listing = this.program.listingAt(this.cpu.pc) ?? this.listing;
    if (listing === this.listing) return;
    this.listing = listing;
    this.#types = registersIn(this.#words(MAX_EXAMINED));
  }

  #words(most) {
    return Uint32Array.from([...this.listing.lines.keys()].slice(0, most), (address) => this.#wordAt(address));
  }

  #wordAt(address) {
    const bytes = this.#read(address, 4);
    return bytes && new DataView(bytes.buffer, bytes.byteOffset).getUint32(0, true);
  }

  #read(address, length) {
    try {
      return this.cpu.memory.read(address, length);
    } catch (error) {
      if (error instanceof RangeError) return undefined;
      throw error;
    }
  }
}
