/** Tarmac, as Fast Models, gem5 and RTL simulations (the ES style) write it. */
import { InputError } from '../input-error.js';
import { quote } from '../isa/syntax/tokens.js';
import { LineReader } from './line-reader.js';
import type { Effect, PartialBytes } from './trace.js';

/** The most effects of one instruction, or of the lines before the first. */
const MAX_EFFECTS = 2 ** 16;

/** The time with its unit, and the processor; either may be missing. */
const PREFIX = String.raw`^\s*(?:\d[\d.]*\s*(?:clk|tic|cyc|[munpf]?s)?\s+)?(?:((?![A-Z]{1,3}\d*\s)[a-zA-Z][\w.]*)\s+)?`;
const LINE = new RegExp(`${PREFIX}([A-Z][A-Z\\d_]*)(?:\\s+|$)`);
export const TARMAC_LINE = new RegExp(
  `${PREFIX}(?:I[TS]\\s+\\(|ES\\s+[(E]|R\\s+\\w+\\s+[\\da-fA-F_:]{8})|^Tarmac Text`,
);

const TAKEN = /^(?:\(\w+(?::\w+)?\)\s+)?([\da-f]{1,16})(?::\w+)?\s+([\da-f]+|-+)\s+([A-Z]\d*)\s+(\w*)/i;
const EXECUTED = /^\(([\da-f]{1,16})(?::\w+)?:([\da-f]+|-+)\)\s+([A-Z]\d*)\s+(\w*)/i;

/** The registers that replay models. A bad value of any other is not worth stopping for. */
const MODELLED = /^([xwbhsdqvzp]\d\d?|w?sp(_el\d)?|cpsr|nzcv|fp[sc]r|ffr|tpidr(ro)?_el0)$/;

/** Reads a number with its highest digit first, in which dashes or dots stand for bytes that are left out. */
function partialBytes(text: string): PartialBytes | undefined {
  const digits = text.replace(/[_:\s]/g, '');
  if (!/^[\da-f.x-]{1,512}$/i.test(digits)) return undefined;
  const pairs = (digits.length % 2 === 0 ? digits : `0${digits}`).match(/../g)!;
  return pairs.reverse().map((pair) => (/^[\da-f]{2}$/i.test(pair) ? parseInt(pair, 16) : undefined));
}

export class TarmacReader extends LineReader {
  /** An instruction is complete only when the next one starts. */
  private current: { word: number; address: bigint; mode: string | undefined; line: number } | undefined;
  private effects: Effect[] = [];
  private processor: string | undefined;
  /** The kind of the last ES access, which lines without a kind continue. */
  private access: 'read' | 'write' | undefined;

  read(text: string): void {
    const [start, processor, kind] = LINE.exec(text) ?? [];
    if (this.access && /^\s+[\da-f]{16} [\da-f.#]{8} /i.test(text)) return this.readRow(this.access, text.trimStart());
    this.access = undefined;
    if (!start) {
      if (/\b(I[TS] \(|ES +\()/.test(text)) throw this.unreadable('instruction', text);
      return;
    }
    const rest = text.slice(start.length);
    if (kind === 'E' || kind === 'EXC' || (kind === 'ES' && /^(EXC|Reset)/.test(rest)))
      this.note({ kind: 'exception', line: this.line });
    else if (kind === 'IT' || kind === 'IS' || kind === 'ES')
      this.readInstruction(kind === 'ES' ? EXECUTED : TAKEN, rest, processor);
    else if (kind === 'R') this.readRegister(rest);
    else if (kind === 'LD' || kind === 'ST') this.readRow(kind === 'LD' ? 'read' : 'write', rest);
    else if (kind === 'BR') this.readBranch(rest);
    else if (/^M?[RW]\d+(_?[A-Z]+)?$/.test(kind)) this.readAccess(kind, rest);
    else if (/^\(\w+\) +[\da-f]{8,16}\S* +[\da-f]{8} /i.test(rest)) throw this.unreadable('instruction', text);
  }

  override finish(): void {
    const { current, effects } = this;
    if (current) this.add(current.word, current.address, { mode: current.mode, effects }, current.line);
    else this.preamble = effects;
    this.current = undefined;
    this.effects = [];
  }

  private unreadable(what: string, text: string): InputError {
    return new InputError(`cannot read the ${what} ${quote(text.trim())}`, this.line);
  }

  private note(effect: Effect): void {
    if (this.effects.push(effect) > MAX_EFFECTS)
      throw new InputError(`one instruction has more than the limit of ${MAX_EFFECTS} effects`, this.line);
  }

  private readInstruction(pattern: RegExp, text: string, processor: string | undefined): void {
    const [, address, word, state, mode] = pattern.exec(text) ?? [];
    if (/^[AT]/.test(state ?? ''))
      throw new InputError('this instruction is AArch32, and only AArch64 is supported', this.line);
    // Dashes for the opcode mean that the fetch failed.
    if (word?.startsWith('-')) return this.note({ kind: 'exception', line: this.line });
    if (word?.length !== 8) throw this.unreadable('instruction', text);
    if (processor && (this.processor ??= processor) !== processor) {
      throw new InputError(
        `this is from ${quote(processor)}, and earlier lines from ${quote(this.processor)}; keep the lines of one`,
        this.line,
      );
    }
    this.finish();
    this.current = {
      word: parseInt(word, 16),
      address: BigInt(`0x${address}`),
      mode: /^el\d[th]/.exec(mode.toLowerCase())?.[0],
      line: this.line,
    };
  }

  private readRegister(text: string): void {
    const [, written = '', low = '0', value = ''] =
      /^([^\s<]+)(?:<\d+:(\d{1,4})>)?(?:\s+\(\w+\))?\s+([^\s(][^(]*)/.exec(text) ?? /^(\S+)/.exec(text) ?? [];
    const name = written.toLowerCase().replace(/_n?s$/, '');
    if (!MODELLED.test(name)) return;
    const bytes = partialBytes(value);
    if (!bytes) throw this.unreadable('register value', text);
    this.note({ kind: 'register', line: this.line, name, bytes: [...Array<undefined>(Number(low) >> 3), ...bytes] });
  }

  private readAccess(kind: string, text: string): void {
    const [, address, value] = /^(?:[A-Z]\s+)?([\da-f]{1,16})(?::\w+)?\s+(\S+)/i.exec(text) ?? [];
    if (/\bABORTED\b/.test(text)) return;
    const bytes = value ? partialBytes(value) : undefined;
    const size = Number(/\d+/.exec(kind)![0]);
    if (!bytes || size > 256 || bytes.slice(size).some(Boolean)) throw this.unreadable('memory access', text);
    const sized = Array.from({ length: size }, (_, i) => (i < bytes.length ? bytes[i] : 0));
    if (!kind.endsWith('_I'))
      this.note({
        kind: /^M?R/.test(kind) ? 'read' : 'write',
        line: this.line,
        address: BigInt(`0x${address}`),
        bytes: sized,
      });
  }

  /** Sixteen bytes, highest first. */
  private readRow(kind: 'read' | 'write', text: string): void {
    const [, address, value] = /^([\da-f]{1,16})((?:\s+[\da-f.#]{8}){4})/i.exec(text) ?? [];
    if (!value) throw this.unreadable('memory access', text);
    this.access = kind;
    this.note({
      kind,
      line: this.line,
      address: BigInt(`0x${address}`),
      bytes: partialBytes(value.replaceAll('#', '.'))!,
    });
  }

  private readBranch(text: string): void {
    const [, address] = /^\(([\da-f]{1,16})\)/i.exec(text) ?? [];
    if (!address) throw this.unreadable('branch', text);
    this.note({ kind: 'branch', line: this.line, address: BigInt(`0x${address}`) });
  }
}
