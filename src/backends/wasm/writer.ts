/** The two ways to write WebAssembly instructions down: as bytes, and as text. */
import { times } from '../../../runtime/bits.js';
import { opcodeOf } from './opcodes.js';

export interface Writer {
  /** An instruction whose immediates, if any, are unsigned numbers. */
  op(name: string, immediates?: readonly number[]): void;
  /** `block`, `loop` or `if`, with no result. */
  open(name: string): void;
  close(): void;
  variable(name: 'local.get' | 'local.set' | 'global.get', index: number, label: string): void;
  constant(type: 'i32' | 'i64' | 'v128', value: bigint): void;
  access(name: string, offset: number, lane?: number): void;
  comment(text: string): void;
}

export function unsignedLeb(value: number, bytes: number[] = []): number[] {
  for (; value >= 0x80; value >>>= 7) bytes.push((value & 0x7f) | 0x80);
  bytes.push(value);
  return bytes;
}

const NO_RESULT = 0x40;

// Half of all instructions are these, so they are not looked up by name.
const LOCAL_GET = 0x20;
const LOCAL_SET = 0x21;
const GLOBAL_GET = 0x23;
const I32_CONST = 0x41;
const I64_CONST = 0x42;

export class BinaryWriter implements Writer {
  readonly bytes: number[] = [];

  op(name: string, immediates?: readonly number[]): void {
    const { bytes } = this;
    const opcode = opcodeOf(name);
    for (let i = 0; i < opcode.length; i++) bytes.push(opcode[i]);
    if (immediates === undefined) return;
    if (name === 'br_table') unsignedLeb(immediates.length - 1, bytes);
    for (let i = 0; i < immediates.length; i++) unsignedLeb(immediates[i], bytes);
  }

  open(name: string): void {
    this.op(name);
    this.bytes.push(NO_RESULT);
  }

  close(): void {
    this.op('end');
  }

  variable(name: string, index: number): void {
    const opcode = name === 'local.get' ? LOCAL_GET : name === 'local.set' ? LOCAL_SET : GLOBAL_GET;
    if (index < 0x80) this.bytes.push(opcode, index);
    else this.op(name, [index]);
  }

  constant(type: string, value: bigint): void {
    const { bytes } = this;
    if (type === 'v128') {
      this.op('v128.const');
      for (let shift = 0n; shift < 128n; shift += 8n) bytes.push(Number((value >> shift) & 0xffn));
      return;
    }
    bytes.push(type === 'i32' ? I32_CONST : I64_CONST);
    for (; value < -0x40000000n || value >= 0x40000000n; value >>= 7n) bytes.push(Number(value & 0x7fn) | 0x80);
    let rest = value === 0n ? 0 : Number(value);
    for (; rest < -0x40 || rest >= 0x40; rest >>= 7) bytes.push((rest & 0x7f) | 0x80);
    bytes.push(rest & 0x7f);
  }

  /** Claims no alignment, which costs nothing on the hosts that matter. */
  access(name: string, offset: number, lane?: number): void {
    this.op(name);
    this.bytes.push(0);
    unsignedLeb(offset, this.bytes);
    if (lane !== undefined) this.bytes.push(lane);
  }

  comment(): void {}
}

export function vectorText(value: bigint): string {
  const word = (i: number): string => `0x${BigInt.asUintN(32, value >> BigInt(i * 32)).toString(16)}`;
  return `v128.const i32x4 ${times(4, word).join(' ')}`;
}

export class TextWriter implements Writer {
  readonly lines: string[] = [];
  private depth = 2;

  op(name: string, immediates: readonly (number | string)[] = []): void {
    this.lines.push('  '.repeat(this.depth) + [name, ...immediates].join(' '));
  }

  open(name: string): void {
    this.op(name);
    this.depth++;
  }

  close(): void {
    this.depth--;
    this.op('end');
  }

  variable(name: string, _: number, label: string): void {
    this.op(name, [`$${label}`]);
  }

  constant(type: string, value: bigint): void {
    this.op(type === 'v128' ? vectorText(value) : `${type}.const ${value}`);
  }

  access(name: string, offset: number, lane?: number): void {
    this.op(name, [`offset=${offset}`, ...(lane === undefined ? [] : [lane])]);
  }

  comment(text: string): void {
    this.op(';;', [text]);
  }
}
