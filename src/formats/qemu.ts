/** QEMU's execlog plugin, and its own log with `-d in_asm,exec,nochain`. Neither has data values. */
import { hex } from '../../runtime/bits.js';
import { InputError } from '../input-error.js';
import { LineReader } from './line-reader.js';

export const EXECLOG_LINE = /^\s*(\d+), *0x([\da-f]{1,16}), *0x([\da-f]{1,8}) *(,|$)/i;
export const QEMU_LOG_LINE = /^\s*(IN:|Trace \d+: )/;

/** The most instructions to remember of the blocks that QEMU has translated. */
const MAX_TRANSLATED = 2 ** 23;

abstract class QemuReader extends LineReader {
  private processor: string | undefined;

  protected checkProcessor(number: string): void {
    if ((this.processor ??= number) === number) return;
    throw new InputError(
      `this is from processor ${number}, and earlier lines from ${this.processor}; keep the lines of one`,
      this.line,
    );
  }
}

export class ExeclogReader extends QemuReader {
  read(text: string): void {
    const [, processor, address, word] = EXECLOG_LINE.exec(text) ?? [];
    if (word) {
      this.checkProcessor(processor);
      this.add(parseInt(word, 16), BigInt(`0x${address}`));
    } else if (/^\s*\d+,|, *0x[\da-f]+,/.test(text)) {
      throw new InputError('expected a processor number, an address and an opcode of up to 8 digits', this.line);
    }
  }
}

/** `in_asm` shows each block once, when it is translated. The `Trace` lines say in what order the blocks ran. */
export class QemuLogReader extends QemuReader {
  private readonly blocks = new Map<bigint, number[]>();
  /** QEMU may hold several blocks for one address. They differ in where their host code is. */
  private readonly byHostAddress = new Map<string, { address: bigint; words: number[] }>();
  private translating: { address: bigint; words: number[] } | undefined;
  private translated = 0;
  private hasRun = false;
  /** A block is held back for one line, since the next may say that it did not run after all. */
  private entered: { address: bigint; words: number[]; line: number } | undefined;

  read(text: string): void {
    if (/^\s*Stopped execution of TB chain/.test(text)) this.entered = undefined;
    if (text.trim() === '') return;
    this.flush();
    if (/^\s*Trace/.test(text)) return this.enter(text);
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
    this.flush();
    if (!this.hasRun)
      throw new InputError('the log shows what was translated, but not what ran; use -d in_asm,exec,nochain');
  }

  private translate(text: string): void {
    const [, digits, word] = /^\s*0x([\da-f]{1,16}):\s+([\da-f]{8})(\s|$)/i.exec(text) ?? [];
    if (!word) throw new InputError('expected an address and an opcode of 8 digits', this.line);
    if (++this.translated > MAX_TRANSLATED)
      throw new InputError(`more than the limit of ${MAX_TRANSLATED} instructions were translated`, this.line);
    const address = BigInt(`0x${digits}`);
    this.translating ??= { address, words: [] };
    const { address: start, words } = this.translating;
    if (address !== start + BigInt(words.length * 4))
      throw new InputError(`${hex(address)} does not follow the instruction before it`, this.line);
    words.push(parseInt(word, 16));
    this.blocks.set(start, words);
  }

  private enter(text: string): void {
    const [, processor, host, digits, symbol] =
      /^\s*Trace (\d+): (\S+) \[[\da-f]+\/([\da-f]{1,16})\/[^\]]*\] *(.*)/i.exec(text) ?? [];
    if (!digits) throw new InputError("expected 'Trace 0: 0x… [flags/pc/…]'", this.line);
    this.checkProcessor(processor);
    const address = BigInt(`0x${digits}`);
    if (this.translating?.address === address) this.byHostAddress.set(host, this.translating);
    if (this.translating && symbol && !this.seenSymbols.has(symbol)) this.symbols.set(symbol, address);
    if (this.translating) this.seenSymbols.add(symbol);
    this.translating = undefined;
    const known = this.byHostAddress.get(host);
    const words = known?.address === address ? known.words : this.blocks.get(address);
    if (!words)
      throw new InputError(`the log never shows the block at ${hex(address)}; use -d in_asm,exec,nochain`, this.line);
    this.entered = { address, words, line: this.line };
    this.hasRun = true;
  }

  private readonly seenSymbols = new Set<string>();

  private flush(): void {
    const { entered } = this;
    entered?.words.forEach((word, index) =>
      this.add(word, entered.address + BigInt(index * 4), undefined, entered.line),
    );
    this.entered = undefined;
  }
}
