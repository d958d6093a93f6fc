/** Tarmac, as Fast Models, gem5 and RTL simulations (the ES style) write it. */
import { InputError } from '../../input-error.js';
import { quote } from '../../isa/syntax/tokens.js';
import { bytesOfLine, LineReader } from '../line-reader.js';
import { Char, Scanner, Vocabulary } from '../scanner.js';
import { CoreRecords, INSTRUCTIONS_PER_CHUNK } from './core-records.js';
import { Digits } from './digits.js';
import { Kind, Trait } from './effects.js';
import { type Keyword, keywordOf, modeOf, registerOf, type TraceRegister } from './names.js';

/** The most effects of one instruction, or of the lines before the first. */
const MAX_EFFECTS = 2 ** 16;
const MAX_CORES = 64;
const MAX_ACCESS = 256;
/** Lines that are not understood draw a warning each, up to so many, and then one for all the rest. */
const MAX_WARNINGS = 10;
const ROW_BYTES = 16;

/** The time with its unit, and the core; either may be missing. */
const PREFIX = String.raw`^\s*(?:\d[\d.]*\s*(?:clk|tic|cyc|cs|[munpf]?s)?\s+)?(?:(?![A-Z]{1,3}\d*\s)[a-zA-Z][\w.]*\s+)?`;
export const TARMAC_LINE = new RegExp(
  String.raw`${PREFIX}(?:I[TSF]\s+(?:\(|[\da-f]{8}\S*\s+[\da-f]{8}\s)|ES\s+[(ER]|R\s+[\w<:>]+\s+[\da-fA-F_:]{8})|^Tarmac Text`,
);

/** What a line that cannot be placed must not have in it, since a replay that went on without it would be wrong. */
const DAMAGED: readonly [string, RegExp][] = [
  ['instruction', /\b(I[TSF]|ES)\s+\(|\(\w+\)\s+[\da-f]{8,16}\S*\s+[\da-f]{8}\s|\([\da-f]{8,16}:[\da-f]{8}\)/],
  ['register value', /\bR\s+([XWZPQV]\d\d?|SP\w*|CPSR)\b\S*\s+[\da-f]{4}/i],
  ['memory access', /\b(M[RW]\d\w*|LD|ST)\s+[\da-f]{8}|^\s*[\da-f]{8,16}(\s+[\da-f.#]{8}){2}/i],
];

export class TarmacReader extends LineReader {
  private readonly scanner = new Scanner();
  private readonly digits = new Digits(this.scanner);
  private readonly keywords = new Vocabulary(keywordOf);
  private readonly registers = new Vocabulary(registerOf);
  private readonly modes = new Vocabulary(modeOf);
  private readonly states = new Vocabulary((word) => (word === 'O' ? 64 : /^(A|T|T16|T32)$/.test(word) ? 32 : 0));

  /** The core of the last line that named one. */
  private core = new CoreRecords(undefined);
  private readonly cores = [this.core];
  /** The last record, if it was a row of memory. Lines that have no type continue it. */
  private row: Keyword | undefined;
  /** gem5 names the core on every line, lists no registers at the start, and never divides a value in memory. */
  private mayBeGem5 = true;
  private namesCore = false;
  private strangeLines = 0;
  private isFinished = false;

  read(text: string): void {
    const bytes = bytesOfLine(text);
    this.readBytes(bytes, 0, bytes.length - 1);
  }

  override readBytes(bytes: Uint8Array, start: number, end: number): void {
    const { scanner, keywords } = this;
    scanner.open(bytes, start, end);
    scanner.skipSpaces();
    if (scanner.isAtEnd || scanner.next === Char.hash) return;
    if (this.row !== undefined && this.isAtRow()) return this.readRow(this.row);
    this.row = undefined;

    const hasTime = scanner.decimal() >= 0;
    if (hasTime && scanner.skip(Char.dot)) scanner.decimal();
    scanner.skipSpaces();
    let keyword = keywords.read(scanner);
    if (hasTime && keyword.type === 'unit') keyword = keywords.read(scanner);
    this.namesCore = keyword.type === 'other';
    if (this.namesCore) {
      const name = keyword.text;
      keyword = keywords.read(scanner);
      if (keyword.type === 'other' || keyword.type === 'unit') return this.passOver();
      if (keyword.type !== 'remark' && name !== this.core.name) {
        if (!(hasTime ? /^[a-z][\w.-]*$/i : /^cpu|^[a-z][\w.]*\d$/i).test(name)) return this.passOver();
        this.turnTo(name);
      }
    }
    this.readRecord(keyword);
  }

  override finish(): void {
    const { core: chosen } = this.options;
    this.isFinished = true;
    if (this.strangeLines > MAX_WARNINGS)
      this.warn(`${this.strangeLines} lines in all were not understood, and were passed over`);
    if (chosen === undefined || this.cores.some(({ name, hasRun }) => name === chosen && hasRun)) return;
    const names = this.cores.flatMap(({ name }) => (name === undefined || name === chosen ? [] : quote(name)));
    const others = names.length > 0 ? `the others are ${names.join(', ')}` : 'it names no other';
    throw new InputError(`the trace has no instructions of a core ${quote(chosen)}; ${others}`);
  }

  override flush(): void {
    for (const core of this.cores) if (this.isWanted(core)) this.ready.push(core.take(this.isFinished));
  }

  private isWanted({ name }: CoreRecords): boolean {
    return this.options.core === undefined || this.options.core === name;
  }

  private turnTo(name: string): void {
    const { cores } = this;
    cores[0].name ??= name;
    const known = cores.find((core) => core.name === name);
    if (!known && cores.length === MAX_CORES)
      throw new InputError(`the trace has more than the limit of ${MAX_CORES} cores`, this.line);
    this.core = known ?? cores[cores.push(new CoreRecords(name)) - 1];
  }

  private readRecord(keyword: Keyword): void {
    // Another core may run what cannot be read here, such as AArch32.
    if (this.core.name !== undefined && !this.isWanted(this.core)) {
      if (keyword.type === 'row') this.row = keyword;
      return;
    }
    switch (keyword.type) {
      case 'taken':
        return this.readTaken();
      case 'executed':
        return this.readExecuted();
      case 'register':
        return this.readRegister();
      case 'access':
        return this.readAccess(keyword);
      case 'row':
        return this.readRow(keyword);
      case 'branch':
        return this.readBranch();
      case 'event':
        return this.keywords.read(this.scanner).text.startsWith('DebugEvent_') ? undefined : this.noteException();
      case 'exception':
        return this.noteException();
      case 'remark':
        return;
      default:
        return this.passOver();
    }
  }

  private passOver(): void {
    const text = this.scanner.text().trim();
    const [damaged] = DAMAGED.find(([, pattern]) => pattern.test(text)) ?? [];
    if (damaged) throw this.unreadable(damaged);
    if (++this.strangeLines <= MAX_WARNINGS) this.warn(`${quote(text)} is not understood, and was passed over`);
  }

  private unreadable(what: string): InputError {
    return new InputError(`cannot read the ${what} in ${quote(this.scanner.text().trim())}`, this.line);
  }

  /** Returns where the effect's bytes go. */
  private note(kind: number, size: number, low: number, high: number, register?: TraceRegister): number {
    if (this.core.recentEffects === MAX_EFFECTS)
      throw new InputError(`one instruction has more than the limit of ${MAX_EFFECTS} effects`, this.line);
    return this.core.effects.add(kind, this.line, size, low, high, register);
  }

  private noteException(): void {
    this.note(Kind.exception, 0, 0, 0);
  }

  /** An address may have one or two physical addresses after it. */
  private skipPhysical(): void {
    const { scanner } = this;
    if (scanner.skip(Char.colon)) {
      do scanner.skipWord();
      while (scanner.skip(Char.comma) || scanner.skip(Char.colon));
    }
    scanner.skipSpaces();
  }

  /** `(count) address word`, `(address:count) address word`, `address word` or `(address) word`. */
  private readTaken(): void {
    const { scanner } = this;
    const hasBrackets = scanner.skip(Char.open);
    if (hasBrackets) {
      scanner.skipSpaces();
      if (!scanner.hexField(20)) throw this.unreadable('instruction');
      this.skipPhysical();
      if (!scanner.skip(Char.close)) throw this.unreadable('instruction');
      scanner.skipSpaces();
    }
    const { low: bracketedLow, high: bracketedHigh, at: first } = scanner;
    if (!scanner.hexField() && scanner.next !== Char.dash) throw this.unreadable('instruction');
    const { low, high } = scanner;
    this.skipPhysical();
    // A state, such as O, has fewer digits than any word.
    const second = scanner.at;
    const isWord = scanner.next === Char.dash ? second > first : scanner.hex() >= 4;
    scanner.at = isWord ? second : first;
    if (isWord) this.readWord(low, high, false);
    else if (hasBrackets) this.readWord(bracketedLow, bracketedHigh, false);
    else throw this.unreadable('instruction');
  }

  /** `(address:word)`, or an exception. */
  private readExecuted(): void {
    const { scanner } = this;
    if (!scanner.skip(Char.open)) {
      if (!/^(EXC|Reset)$/.test(this.keywords.read(scanner).text)) throw this.unreadable('instruction');
      return this.noteException();
    }
    if (!scanner.hexField() || !scanner.skip(Char.colon)) throw this.unreadable('instruction');
    const { low, high, at } = scanner;
    scanner.skipWord();
    if (!scanner.skip(Char.colon)) scanner.at = at;
    this.readWord(low, high, true);
  }

  /** The word, the instruction set and the mode. */
  private readWord(low: number, high: number, isBracketed: boolean): void {
    const { scanner, core } = this;
    // Dashes mean that the fetch failed.
    if (scanner.next === Char.dash) return this.noteException();
    const isWhole = scanner.hex() === 8 && scanner.isAtBoundary;
    const isClosed = scanner.skip(Char.close) === isBracketed;
    scanner.skipSpaces();
    const state = this.states.read(scanner);
    if (state === 32) throw new InputError('this instruction is AArch32, and only AArch64 is supported', this.line);
    if (!isWhole || !isClosed || state !== 64) throw this.unreadable('instruction');
    if (!core.hasRun) this.checkAlone();
    if (core.count === INSTRUCTIONS_PER_CHUNK || core.effects.count >= MAX_EFFECTS) {
      const chunk = core.count > 0 ? core.take(true) : undefined;
      if (chunk && this.isWanted(core)) this.ready.push(chunk);
    }
    core.add(scanner.low, this.line, low, high, this.modes.read(scanner));
  }

  private checkAlone(): void {
    const other = this.cores.find(({ hasRun }) => hasRun);
    this.core.isFirst = !other;
    if (!other || this.options.everyCore) return;
    throw new InputError(
      `this is from the core ${quote(this.core.name!)}, and earlier lines from ${quote(other.name!)}; choose one`,
      this.line,
    );
  }

  /** `name value`, with perhaps `(bank)` or `<high:low>` between them, and a remark after. */
  private readRegister(): void {
    const { scanner, digits } = this;
    if (scanner.isAtBoundary) throw this.unreadable('register name');
    const register = this.registers.read(scanner);
    this.mayBeGem5 &&= this.core.hasRun;
    if (register === undefined) return;
    if (scanner.skip(Char.open)) {
      scanner.skipWord();
      if (!scanner.skip(Char.close)) throw this.unreadable('register value');
      scanner.skipSpaces();
    }
    if (scanner.skip(Char.less)) return this.readRange(register);

    const { bank } = register;
    const isStatus = bank === 'flags' || bank === 'fpsr' || bank === 'fpcr';
    if (!digits.read(isStatus ? 1 : register.size * 2 || Infinity)) throw this.unreadable('register value');
    if (isStatus) this.readLowHalf();
    else if (register.size > 0 && !digits.fits(register.size)) throw this.unreadable('register value');

    // Too few digits are the low part of a vector, unless they are zeros. NZCV alone may be given as one digit.
    const isPart =
      register.size === 0 || (register.size > 8 && !digits.fits(0)) || (register.name === 'nzcv' && digits.count <= 2);
    const size = isPart ? Math.min((digits.count + 1) >> 1, register.size || Infinity) : register.size;
    if (bank === 'p') this.mayBeGem5 &&= digits.isBooleans;
    const isDoubtful = this.mayBeGem5 && this.namesCore && (bank === 'p' || register.isLowerCaseSystem);
    const start = this.note(Kind.register | (isDoubtful ? Trait.doubtful : 0), size, 0, 0, register);
    digits.store(this.core.effects, start, size);
  }

  /** A status register may be given as two words. Letters for its flags, such as `__C_`, are no digits. */
  private readLowHalf(): void {
    const { scanner, digits } = this;
    const { at } = scanner;
    if (digits.count !== 8 || scanner.hex() !== 8) return;
    scanner.at = at;
    if (!digits.readGroup()) throw this.unreadable('register value');
  }

  private readRange(register: TraceRegister): void {
    const { scanner, digits } = this;
    const end = (scanner.decimal() + 1) / 8;
    const first = scanner.skip(Char.colon) ? scanner.decimal() / 8 : -1;
    const isClosed = scanner.skip(Char.greater);
    if (!isClosed || !Number.isInteger(first) || !Number.isInteger(end) || first < 0 || first >= end)
      throw this.unreadable('range of bits, which must be whole bytes,');
    if (end > (register.size || (register.bank === 'z' ? MAX_ACCESS : MAX_ACCESS / 8)))
      throw this.unreadable('range of bits, which is wider than the register,');
    scanner.skipSpaces();
    if (!digits.read((end - first) * 2) || !digits.fits(end - first)) throw this.unreadable('register value');
    const start = this.note(Kind.register | Trait.ranged, end, 0, 0, register);
    digits.store(this.core.effects, start + first, end - first);
  }

  /** `address value`, with perhaps an X for an exclusive access before them. */
  private readAccess({ text, direction, size: stated }: Keyword): void {
    const { scanner, digits } = this;
    if (scanner.skip(Char.x & ~0x20)) scanner.skipSpaces();
    if (!scanner.hexField()) throw this.unreadable('memory access');
    const { low, high } = scanner;
    this.skipPhysical();
    if (scanner.skip(Char.open) && this.keywords.read(scanner).text === 'ABORTED') return this.noteException();

    // gem5 holds the size in a byte, and the value in 64 bits that a load may have extended.
    const size = stated || MAX_ACCESS;
    if (size > MAX_ACCESS || !digits.read(size * 2)) throw this.unreadable('memory access');
    this.mayBeGem5 &&= !digits.isDivided && digits.fits(8);
    const isGem5 = this.mayBeGem5 && this.namesCore;
    if (!isGem5 && (stated === 0 || !digits.fits(size))) throw this.unreadable('memory access');

    // An update does not say whether its value is the operand, the old one or the new one.
    const shown = direction === 'U' ? 0 : isGem5 ? Math.min(size, 8) : size;
    const kind = (direction === 'R' ? Kind.read : Kind.write) | (shown < size ? Trait.doubtful : 0);
    const start = this.note(kind, size, low, high);
    const { effects } = this.core;
    digits.store(effects, start, shown);
    // A data bus shows its bytes in memory order.
    if (text.length === 8 && direction !== 'U' && text.endsWith('D'))
      for (const bytes of [effects.values, effects.masks]) bytes.subarray(start, start + size).reverse();
  }

  /** An address with only decimal digits could be a time, but no unit or type is as long as a group of data. */
  private isAtRow(): boolean {
    const { scanner, digits } = this;
    const { at } = scanner;
    const hasAddress = scanner.hexField();
    this.skipPhysical();
    const isRow = hasAddress && digits.read(1) && digits.count >= 4;
    scanner.at = at;
    return isRow;
  }

  /** Sixteen bytes, highest first. */
  private readRow(keyword: Keyword): void {
    const { scanner, digits } = this;
    this.row = keyword;
    if (this.core.name !== undefined && !this.isWanted(this.core)) return;
    if (!scanner.hexField()) throw this.unreadable('memory access');
    const { low, high } = scanner;
    this.skipPhysical();
    if (!digits.read(ROW_BYTES * 2) || digits.count !== ROW_BYTES * 2) throw this.unreadable('memory access');
    const start = this.note(keyword.direction === 'R' ? Kind.read : Kind.write, ROW_BYTES, low, high);
    digits.store(this.core.effects, start, ROW_BYTES);
  }

  private readBranch(): void {
    const { scanner } = this;
    if (!scanner.skip(Char.open) || !scanner.hexField()) throw this.unreadable('branch');
    this.note(Kind.branch, 0, scanner.low, scanner.high);
  }
}
