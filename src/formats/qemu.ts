/** QEMU's execlog plugin, and its own log with `-d in_asm,exec,nochain`. Neither has data values. */
import { hex } from '../../runtime/bits.js';
import { InputError } from '../input-error.js';
import { quote } from '../isa/syntax/tokens.js';
import { bytesOfLine, LineReader } from './line-reader.js';
import { Char, Scanner, Vocabulary } from './scanner.js';
import { joinHalves } from './tarmac/effects.js';

export const EXECLOG_LINE = /^\s*(\d+), *0x([\da-f]{1,16}), *0x([\da-f]{1,8}) *(,|$)/i;
export const QEMU_LOG_LINE = /^\s*(IN:|Trace \d+: )/;

/** The most instructions to remember of the blocks that QEMU has translated. */
const MAX_TRANSLATED = 2 ** 23;

abstract class QemuReader extends LineReader {
  protected readonly scanner = new Scanner();
  private processor = this.options.core === undefined ? undefined : Number(this.options.core.replace(/^cpu/, ''));
  private hasRun = false;

  read(text: string): void {
    const bytes = bytesOfLine(text);
    this.readBytes(bytes, 0, bytes.length - 1);
  }

  override finish(): void {
    const { core } = this.options;
    if (core !== undefined && !this.hasRun)
      throw new InputError(`the log has no instructions of a core ${quote(core)}; QEMU numbers them from 0`);
  }

  protected isWanted(processor: number): boolean {
    if ((this.processor ??= processor) === processor) return (this.hasRun = true);
    if (this.options.core !== undefined) return false;
    throw new InputError(
      `this is from processor ${processor}, and earlier lines from ${this.processor}; choose one core`,
      this.line,
    );
  }
}

export class ExeclogReader extends QemuReader {
  override readBytes(bytes: Uint8Array, start: number, end: number): void {
    const { scanner } = this;
    scanner.open(bytes, start, end);
    scanner.skipSpaces();
    const processor = scanner.decimal();
    if (processor >= 0 && this.readField(16)) {
      const { low, high } = scanner;
      if (this.readField(8) && (scanner.isAtEnd || scanner.next === Char.comma))
        return this.isWanted(processor) ? this.addAt(scanner.low, low, high) : undefined;
    }
    if (/^\s*\d+,|, *0x[\da-f]+,/.test(scanner.text()))
      throw new InputError('expected a processor number, an address and an opcode of up to 8 digits', this.line);
  }

  private readField(digits: number): boolean {
    const { scanner } = this;
    if (!scanner.skip(Char.comma)) return false;
    scanner.skipSpaces();
    const isRead = (scanner.bytes[scanner.at + 1] | 0x20) === Char.x && scanner.hexField(digits);
    scanner.skipSpaces();
    return isRead;
  }
}

interface TranslatedBlock {
  readonly address: bigint;
  readonly low: number;
  readonly high: number;
  readonly words: number[];
}

/** `in_asm` shows each block once, when it is translated. The `Trace` lines say in what order the blocks ran. */
export class QemuLogReader extends QemuReader {
  private readonly isTrace = new Vocabulary((word) => word.startsWith('Trace'));
  private readonly blocks = new Map<bigint, TranslatedBlock>();
  /** QEMU may hold several blocks for one address. They differ in where their host code is, whose low half is enough. */
  private readonly byHostAddress = new Map<number, TranslatedBlock>();
  private readonly seenSymbols = new Set<string>();
  private translating: TranslatedBlock | undefined;
  private translated = 0;
  private hasEntered = false;
  /** A block is held back for one line, since the next may say that it did not run after all. */
  private entered: TranslatedBlock | undefined;
  private enteredLine = 0;

  override readBytes(bytes: Uint8Array, start: number, end: number): void {
    const { scanner } = this;
    scanner.open(bytes, start, end);
    scanner.skipSpaces();
    if (scanner.isAtEnd) return;
    if (this.isTrace.read(scanner)) return this.enter();

    const text = scanner.text();
    if (/^\s*Stopped execution of TB chain/.test(text)) this.entered = undefined;
    this.addEntered();
    if (/^\s*IN:/.test(text)) this.translating = undefined;
    if (/^\s*Linking TBs/.test(text))
      throw new InputError('chained blocks are missing from this log; add nochain to -d', this.line);
    if (/^\s*OBJD-T:/.test(text))
      throw new InputError(
        'this QEMU has no disassembler, so its log has no addresses; use the execlog plugin',
        this.line,
      );
    if (/^\s*0x[\da-f]+:/i.test(text)) this.translate(text);
  }

  override finish(): void {
    this.addEntered();
    if (!this.hasEntered)
      throw new InputError('the log shows what was translated, but not what ran; use -d in_asm,exec,nochain');
    super.finish();
  }

  private translate(text: string): void {
    const [, digits, word] = /^\s*0x([\da-f]{1,16}):\s+([\da-f]{8})(\s|$)/i.exec(text) ?? [];
    if (!word) throw new InputError('expected an address and an opcode of 8 digits', this.line);
    if (++this.translated > MAX_TRANSLATED)
      throw new InputError(`more than the limit of ${MAX_TRANSLATED} instructions were translated`, this.line);
    const address = BigInt(`0x${digits}`);
    const [low, high] = [address, address >> 32n].map((half) => Number(BigInt.asIntN(32, half)));
    const block = (this.translating ??= { address, low, high, words: [] });
    if (address !== block.address + BigInt(block.words.length * 4))
      throw new InputError(`${hex(address)} does not follow the instruction before it`, this.line);
    block.words.push(parseInt(word, 16) | 0);
    this.blocks.set(block.address, block);
  }

  /** Reads what follows `Trace`. */
  private enter(): void {
    const { scanner } = this;
    this.addEntered();
    const processor = scanner.decimal();
    const hasProcessor = processor >= 0 && scanner.skip(Char.colon);
    scanner.skipSpaces();
    const hasHost = scanner.hexField();
    const host = scanner.low;
    scanner.skipSpaces();
    const hasFlags = scanner.skip(Char.openSquare) && scanner.hexField() && scanner.skip(Char.slash);
    if (!hasProcessor || !hasHost || !hasFlags || !scanner.hexField() || !scanner.skip(Char.slash))
      throw new InputError("expected 'Trace 0: 0x… [flags/pc/…]'", this.line);

    if (this.translating) this.place(this.translating, host);
    const { low, high } = scanner;
    const known = this.byHostAddress.get(host);
    const block = known?.low === low && known.high === high ? known : this.blocks.get(joinHalves(low, high));
    if (!block) {
      const address = hex(joinHalves(low, high));
      throw new InputError(`the log never shows the block at ${address}; use -d in_asm,exec,nochain`, this.line);
    }
    this.hasEntered = true;
    this.entered = this.isWanted(processor) ? block : undefined;
    this.enteredLine = this.line;
  }

  /** The first `Trace` line after a translation says where its host code is, and what function it is in. */
  private place(block: TranslatedBlock, host: number): void {
    const { scanner } = this;
    const address = joinHalves(scanner.low, scanner.high);
    const [, symbol] = /\] *(.*\S)/.exec(scanner.text()) ?? [];
    if (block.address === address) this.byHostAddress.set(host, block);
    if (symbol && !this.seenSymbols.has(symbol)) this.symbols.set(symbol, address);
    this.seenSymbols.add(symbol);
    this.translating = undefined;
  }

  private addEntered(): void {
    if (this.entered === undefined) return;
    const { low, high, words } = this.entered;
    // A block never leaves its page, so the high half stays.
    for (let i = 0; i < words.length; i++) this.addAt(words[i], (low + i * 4) | 0, high, this.enteredLine);
    this.entered = undefined;
  }
}
