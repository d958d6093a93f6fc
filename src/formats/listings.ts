/** The listings of GNU objdump, llvm-objdump, llvm-mc and gdb. Only their opcodes are trusted. */
import { hex } from '../../runtime/bits.js';
import { InputError } from '../input-error.js';
import { quote } from '../isa/syntax/tokens.js';
import { LineReader, wordFromBytes } from './line-reader.js';

/** The longest run of zeros that `...` may stand for, in bytes. */
const MAX_ELISION = 2n ** 20n;

/** An opcode: a word, four bytes, or a shorter piece of data. */
const OPCODE =
  /^(?:([\da-f]{8})|([\da-f]{2}(?: [\da-f]{2}){3})|([\da-f]{2}(?: ?[\da-f]{2})?)(?=\s+\.(?:short|byte)))(?:\s|$)/i;

const MORE_OPCODES = /^([\da-f]{8}\s+){2}|^[\da-f]{8}\s+[\da-f]{8}$|^([\da-f]{2} ){7}/i;

function bytesOf(text: string): string[] | undefined {
  const [, word, bytes, data] = OPCODE.exec(text) ?? [];
  const digits = word ?? bytes ?? data;
  return digits?.includes(' ') ? digits.split(' ') : digits?.match(/../g)!.reverse();
}

export const OBJDUMP_LINE = /^\s*([\da-f]{1,16}):\s+(?=[\da-f]{8}(?:\s|$)|(?:[\da-f]{2} ){3}[\da-f]{2})/i;
export const OBJDUMP_HEADER = /file format elf|^Disassembly of section |^[\da-f]{16} <.*>:\s*$/;

const RELOCATION = /\b[\da-f]+:\s+((?:R_AARCH64|ARM64_RELOC|IMAGE_REL_ARM64)_\w+)\s*(\S*)/i;
const LINK_IT = 'give the object file itself, or a listing of the linked program';

/** BL or ADRP with no offset: what an object file has where the linker is to fill one in. */
const isBlank = (word: number): boolean => word === 0x94000000 || word >>> 5 === 0x90000000 >>> 5;

export class ObjdumpReader extends LineReader {
  private next: bigint | undefined;
  /** Added to addresses, in an object file whose sections all start at zero. */
  private shift = 0n;
  private startsSection = false;
  private elides = false;
  private isObject = false;
  private partial: string[] = [];

  read(text: string): void {
    const [, symbolAddress, name] = /^([\da-f]{1,16}) <(.*)>:\s*$/i.exec(text) ?? [];
    if (name !== undefined) return void this.symbols.set(name, this.place(BigInt(`0x${symbolAddress}`)));
    const [, format] = /file format (\S+)/.exec(text) ?? [];
    if (format && !/aarch64|arm64|^binary$/.test(format))
      throw new InputError(`this is a listing of ${quote(format)}, not of AArch64`, this.line);
    this.isObject ||= /\.o(bj)?\)?:\s+file format /.test(text);
    const [, relocation, symbol] = RELOCATION.exec(text) ?? [];
    if (relocation)
      throw new InputError(`the relocation ${relocation} of ${quote(symbol)} is not resolved; ${LINK_IT}`, this.line);
    this.startsSection ||= text.startsWith('Disassembly of section');
    this.elides ||= text.trim() === '...' || text.trim() === '…';

    const [start, address] = /^\s*([\da-f]{1,16}):\s+(?=\S)/i.exec(text) ?? [];
    if (!start) {
      if (/^\s*\w{0,16}:?\s+[\da-f]{8}\s+[a-z][\w.]*(\s|$)/.test(text))
        throw new InputError('this instruction has no readable address', this.line);
      return;
    }
    const bytes = bytesOf(text.slice(start.length));
    if (!bytes)
      throw new InputError(
        `expected 8 hexadecimal digits or 4 bytes after the address, but found ${quote(text.slice(start.length))}; the listing must show opcodes`,
        this.line,
      );
    if (MORE_OPCODES.test(text.slice(start.length)))
      throw new InputError('a line of a listing must have one opcode', this.line);
    if (this.isObject && isBlank(wordFromBytes(bytes)) && !text.includes('.word'))
      throw new InputError(`this instruction waits for a relocation that is not resolved; ${LINK_IT}`, this.line);
    this.append(this.place(BigInt(`0x${address}`)), bytes);
  }

  override finish(): void {
    if (this.partial.length > 0) this.append(this.next!, Array<string>(4 - this.partial.length).fill('00'));
  }

  private place(address: bigint): bigint {
    if (this.startsSection && this.next !== undefined && address === 0n) {
      this.finish();
      this.shift = (this.next + 15n) & -16n;
    }
    this.startsSection = false;
    return address + this.shift;
  }

  private append(address: bigint, bytes: readonly string[]): void {
    const gap = this.next === undefined ? 0n : address - this.next;
    if (this.elides && gap > MAX_ELISION)
      throw new InputError(`'...' stands for more than the limit of ${MAX_ELISION} bytes`, this.line);
    const zeros = this.elides && gap > 0n ? Array<string>(Number(gap)).fill('00') : [];
    if (zeros.length === 0 && gap !== 0n) this.finish();
    this.elides = false;
    this.next = address - BigInt(zeros.length);
    if (this.next % 4n !== BigInt(this.partial.length))
      throw new InputError(`the address ${hex(address)} is not a multiple of 4`, this.line);
    for (const byte of zeros.concat(bytes)) {
      this.next++;
      if (this.partial.push(byte) === 4) this.add(wordFromBytes(this.partial.splice(0)), this.next - 4n);
    }
  }
}

export const LLVM_MC_LINE = /encoding: \[/;

export class LlvmMcReader extends LineReader {
  private hasStarted = false;

  read(text: string): void {
    const [, list] = /encoding: \[([^\]]*)/.exec(text) ?? [];
    if (list === undefined) {
      const isInstruction = this.hasStarted && /^\s+([a-z][\w.]*(\s|$)|\.inst)/i.test(text);
      if (isInstruction)
        throw new InputError('this instruction has no encoding; use llvm-mc --show-encoding', this.line);
      return;
    }
    const bytes = list.split(',').map((byte) => byte.trim());
    if (bytes.some((byte) => /^(0b[01A-Z]*[A-Z][01A-Z]*|(0x..')?[A-Z]'?)$/.test(byte))) {
      throw new InputError(
        'this instruction refers to a label that is not resolved, so it cannot run; assemble the source instead',
        this.line,
      );
    }
    if (bytes.length !== 4 || !bytes.every((byte) => /^0x[\da-f]{2}$/i.test(byte))) {
      throw new InputError(`expected an encoding of 4 bytes, but found ${quote(list)}`, this.line);
    }
    this.hasStarted = true;
    this.add(wordFromBytes(bytes.map((byte) => byte.slice(2))));
  }
}

export const GDB_LINE = /^\s*(?:=>)?\s*0x([\da-f]{1,16})(?: <.{0,500}?>)?:\s+/i;

export class GdbReader extends LineReader {
  private function: string | undefined;

  read(text: string): void {
    this.function = /^Dump of assembler code for function (.*):/.exec(text)?.[1] ?? this.function;
    const [start, address] = GDB_LINE.exec(text) ?? [];
    if (!start && !/^\s*(=>|0x)/.test(text)) return;
    const bytes = start && bytesOf(text.slice(start.length).replace(/^0x(?=\w{8}\s*$)/, ''));
    if (!bytes || bytes.length < 4 || MORE_OPCODES.test(text.slice(start.length)))
      throw new InputError('expected an address and an opcode; use disassemble /r', this.line);
    if (this.function) this.symbols.set(this.function, BigInt(`0x${address}`));
    this.function = undefined;
    this.add(wordFromBytes(bytes), BigInt(`0x${address}`));
  }
}
