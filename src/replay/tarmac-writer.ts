/** Writes Tarmac in the style of Fast Models. What the host does between two instructions is shown as an exception. */
import { times } from '../../runtime/bits.js';
import { FFR_NUMBER, P, P_STRIDE, Slot, Z, Z_STRIDE } from '../../runtime/layout.js';
import type { Cpu } from '../cpu/cpu.js';
import { nameOfPlace } from '../ir/print.js';
import { disassemble } from '../isa/syntax/disassemble.js';
import { type Dataflow, Dataflows, type Outside, registerAt } from './dataflow.js';
import { registerFileOf } from './known-registers.js';

const PIECE_LENGTH = 2 ** 16;
const MAX_CACHED_LINES = 2 ** 16;
/** Arm's parser takes no value in memory that is wider. */
const MAX_ACCESS = 8;

const SYSTEM_NAMES: Readonly<Record<number, string>> = {
  [Slot.sp]: 'SP_EL0',
  [Slot.nzcv]: 'cpsr',
  [Slot.fpsr]: 'FPSR',
  [Slot.fpcr]: 'FPCR',
  [Slot.tpidr]: 'TPIDR_EL0',
  [Slot.tpidrro]: 'TPIDRRO_EL0',
};

const digits = (value: bigint | number, count: number): string => value.toString(16).padStart(count, '0');

export class TarmacWriter {
  private readonly registers: Uint8Array;
  private readonly words: Int32Array;
  /** The registers as the trace has shown them, and the vector length that it showed them at. */
  private readonly shown: Int32Array;
  private shownLength = 0;
  private readonly names = new Map<number, string>();
  private spans: (readonly [offset: number, size: number])[] = [];
  private readonly dataflows: Dataflows;
  private readonly byteDigits = times(256, (byte) => digits(byte, 2));
  private readonly lines = new Map<bigint, { word: number; text: string }>();
  private readonly removers: (() => void)[];

  private text = '';
  private time = 0;
  private prefix: string;
  private address = 0n;
  private word = 0;
  private flow: Dataflow | Outside = 'unsupported';
  private targets: bigint[] = [];
  private accesses = '';
  /** Where the trace says that the processor is, and whether the host may have changed anything since. */
  private pc = 0n;
  private isUpToDate = false;

  constructor(
    private readonly cpu: Cpu,
    private readonly write: (bytes: Uint8Array) => void,
    private readonly core: string | undefined,
  ) {
    const { buffer, byteOffset, length } = (this.registers = registerFileOf(cpu));
    this.words = new Int32Array(buffer, byteOffset, length / 4);
    this.shown = new Int32Array(length / 4);
    this.dataflows = new Dataflows(new DataView(buffer, byteOffset, length));
    this.prefix = this.prefixAt(0);
    const scalars = [...times(31, (n) => n * 8), ...Object.keys(SYSTEM_NAMES).map(Number)];
    const vectors = [...times(32, (n) => Z + n * Z_STRIDE), ...times(FFR_NUMBER + 1, (n) => P + n * P_STRIDE)];
    for (const offset of [...scalars, ...vectors])
      this.names.set(offset, SYSTEM_NAMES[offset] ?? nameOfPlace(offset).toUpperCase());
    this.removers = (['read', 'write'] as const).map((event) =>
      cpu.on(event, (address, size, value) => this.noteAccess(event === 'read' ? 'MR' : 'MW', address, size, value)),
    );
  }

  begin(address: bigint, word: number): void {
    if (this.time === 0) this.text += this.changes();
    else if (!this.isUpToDate) this.noteHost(this.changes(), address !== this.pc);
    this.isUpToDate = false;
    this.address = this.pc = address;
    this.word = word;
    this.accesses = '';
    this.prefix = this.prefixAt(this.time + 1);
    this.flow = this.dataflows.of(word, this.cpu.vectorLength);
    this.targets = typeof this.flow === 'string' ? [] : this.flow.targets.map((target) => target());
  }

  complete(next: bigint): void {
    const { flow } = this;
    this.text += `${this.prefix}IT (${++this.time}) ${this.instructionText()}${this.accesses}`;
    if (typeof flow === 'string') {
      // A replay forgets X0 at a system call, whether or not the answer changed it.
      this.text += this.show(0) + this.show(Slot.fpsr) + this.changes();
    } else {
      for (const [offset] of flow.written) {
        const isStatus = offset === Slot.fpsr || offset === Slot.qc;
        if (this.names.has(offset) && !isStatus) this.text += this.show(offset);
        else if (isStatus && (!flow.readsFpcr || this.hasChanged(Slot.fpsr, 8))) this.text += this.show(Slot.fpsr);
      }
      this.noteHost(this.changes(), !this.targets.includes(next));
    }
    if (this.text.length >= PIECE_LENGTH) this.flush();
    this.pc = next;
    this.isUpToDate = true;
  }

  removeHooks(): void {
    for (const remove of this.removers) remove();
  }

  flush(): void {
    this.isUpToDate = false;
    const { text } = this;
    this.text = '';
    if (text !== '') this.write(new TextEncoder().encode(text));
  }

  private prefixAt(time: number): string {
    return this.core === undefined ? `${time} clk ` : `${time} clk ${this.core} `;
  }

  private instructionText(): string {
    const { address, word, lines } = this;
    let line = lines.get(address);
    if (line?.word !== word) {
      if (lines.size === MAX_CACHED_LINES) lines.clear();
      line = { word, text: `${digits(address, 8)} ${digits(word, 8)} O EL0t_n : ${disassemble(word, address)}\n` };
      lines.set(address, line);
    }
    return line.text;
  }

  private noteAccess(kind: string, address: bigint, size: number, value: bigint): void {
    for (let done = 0; done < size;) {
      const piece = Math.min(2 ** (31 - Math.clz32(size - done)), MAX_ACCESS);
      const place = digits(BigInt.asUintN(64, address + BigInt(done)), 8);
      const data = digits(BigInt.asUintN(piece * 8, value >> BigInt(done * 8)), piece * 2);
      this.accesses += `${this.prefix}${kind}${piece} ${place} ${data}\n`;
      done += piece;
    }
  }

  private noteHost(changes: string, hasMoved: boolean): void {
    if (changes !== '' || hasMoved)
      this.text += `${this.prefix}E ${digits(this.address, 8)} 00000000 CoreEvent_Host\n${changes}`;
  }

  /** Records of the registers that are no longer what the trace has shown. */
  private changes(): string {
    const { vectorLength } = this.cpu;
    const isNew = vectorLength !== this.shownLength;
    if (isNew) this.spans = [...this.names.keys()].map((offset) => registerAt(offset, vectorLength));
    this.shownLength = vectorLength;
    let text = '';
    for (const span of this.spans) if (isNew || this.hasChanged(span[0], span[1])) text += this.show(span[0]);
    return text;
  }

  private hasChanged(offset: number, size: number): boolean {
    const { words, shown } = this;
    for (let at = offset >> 2; at * 4 < offset + size; at++) if (words[at] !== shown[at]) return true;
    return offset === Slot.fpsr && words[Slot.qc >> 2] !== shown[Slot.qc >> 2];
  }

  private show(offset: number): string {
    const { cpu, words, shown, registers, byteDigits } = this;
    const [, size] = registerAt(offset, this.shownLength);
    for (let at = offset >> 2; at * 4 < offset + size; at++) shown[at] = words[at];
    let value = '';
    if (offset === Slot.nzcv) value = `${digits(cpu.nzcv, 1)}0000000`;
    else if (offset === Slot.fpcr) value = digits(cpu.fpcr, 8);
    else if (offset === Slot.fpsr) {
      shown[Slot.qc >> 2] = words[Slot.qc >> 2];
      value = digits(cpu.fpsr, 8);
    } else
      for (let i = size - 1; i >= 0; i--)
        value += byteDigits[registers[offset + i]] + (i > 0 && i % 8 === 0 ? '_' : '');
    return `${this.prefix}R ${this.names.get(offset)} ${value}\n`;
  }
}
