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
  comment(text: () => string | undefined): void;
}

export function unsignedLeb(value: number, bytes: number[] = []): number[] {
  for (; value >= 0x80; value >>>= 7) bytes.push((value & 0x7f) | 0x80);
  bytes.push(value);
  return bytes;
}

const NO_RESULT = 0x40;

export class BinaryWriter implements Writer {
  readonly bytes: number[] = [];

  op(name: string, immediates?: readonly number[]): void {
    const opcode = opcodeOf(name);
    for (let i = 0; i < opcode.length; i++) this.bytes.push(opcode[i]);
    if (name === 'br_table') unsignedLeb(immediates!.length - 1, this.bytes);
    for (let i = 0; immediates && i < immediates.length; i++) unsignedLeb(immediates[i], this.bytes);
  }

  open(name: string): void {
    this.op(name);
    this.bytes.push(NO_RESULT);
  }

  close(): void {
    this.op('end');
  }

  variable(name: string, index: number): void {
    this.op(name);
    unsignedLeb(index, this.bytes);
  }

  constant(type: string, value: bigint): void {
    this.op(`${type}.const`);
    if (type === 'v128') return void this.bytes.push(...times(16, (i) => Number((value >> BigInt(i * 8)) & 0xffn)));
    for (; value < -0x40n || value >= 0x40n; value >>= 7n) this.bytes.push(Number(value & 0x7fn) | 0x80);
    this.bytes.push(Number(value & 0x7fn));
  }

  /** Claims no alignment, which costs nothing on the hosts that matter. */
  access(name: string, offset: number, lane?: number): void {
    this.op(name, lane === undefined ? [0, offset] : [0, offset, lane]);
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

  comment(text: () => string | undefined): void {
    const comment = text();
    if (comment) this.op(';;', [comment]);
  }
}
