import { type Address, toUnsigned } from '../../runtime/memory.js';
import { InputError } from '../input-error.js';
import { prefixProblems } from '../isa/movprfx.js';
import type { Scope } from '../isa/syntax/cursor.js';
import { alignTo, appendNumber, applyDirective } from './directives.js';
import { encode } from '../isa/syntax/encode.js';
import { isCode, Layout } from './sections.js';
import { type Statement, statementsOf } from './statements.js';

export interface AssemblyWarning {
  readonly line: number;
  readonly message: string;
}

/** What a source needs from outside itself. */
export interface SourceOptions {
  /** Macros of the C preprocessor, as a compiler's `-D` gives them. */
  defines?: Record<string, string>;
  /** Finds the file of an `.include` or an `#include`. `from` is the name of the file that asks. */
  include?: (name: string, from: string | undefined) => { name: string; text: string } | undefined;
  /** The name of the source, for messages and for `include`. */
  fileName?: string;
}

export interface AssembleOptions extends SourceOptions {
  /** Where the first word will be. It matters for `adrp` and for absolute addresses. 0 by default. */
  address?: Address;
  /** Told of each misuse of MOVPRFX. By default they go to `console.warn`. */
  onWarning?: (warning: AssemblyWarning) => void;
  /** Told the source line of each word that is an instruction. */
  onInstruction?: (index: number, line: number) => void;
}

export interface Assembly {
  readonly words: Uint32Array;
  /** How many of the words are in code sections. Data sections follow them. */
  readonly codeLength: number;
  /** The source line of each word that is an instruction, or 0. */
  readonly lines: Uint32Array;
  readonly symbols: Map<string, bigint>;
  readonly warnings: readonly AssemblyWarning[];
}

/** A value that `ldr x0, =value` needs in memory. */
interface PooledLiteral {
  readonly label: string;
  readonly size: number;
  readonly tokens: readonly string[];
  readonly line: number;
}

class Assembler {
  private readonly pool: PooledLiteral[] = [];

  constructor(private readonly layout: Layout) {}

  read({ line, labels, tokens }: Statement): void {
    const { layout } = this;
    for (const label of labels) layout.defineLabel(label, line);
    if (tokens.length === 0) return;
    if (tokens[1] === '=') applyDirective(layout, ['.set', tokens[0], ',', ...tokens.slice(2)], line);
    else if (/^\.(ltorg|pool)$/i.test(tokens[0])) this.emptyPool();
    else if (tokens[0][0] === '.') applyDirective(layout, tokens, line);
    else this.readInstruction(tokens, line);
  }

  emptyPool(): void {
    for (const { label, size, tokens, line } of this.pool.splice(0)) {
      alignTo(this.layout, size, line);
      this.layout.defineLabel(label, line);
      appendNumber(this.layout, size, tokens, line);
    }
  }

  private readInstruction([mnemonic, ...operands]: readonly string[], line: number): void {
    const { layout } = this;
    if (layout.section.size % 4 !== 0)
      throw new InputError('the instruction is misaligned; put .p2align 2 before it', line);
    if (mnemonic.toLowerCase() === 'ldr' && operands[2] === '=') {
      const label = `.Lliteral ${layout.fragments.length}`;
      const size = /^q/i.test(operands[0]) ? 16 : /^[ws]/i.test(operands[0]) ? 4 : 8;
      this.pool.push({ label, size, tokens: operands.splice(2, Infinity, label).slice(1), line });
    }
    const emit = (view: DataView, at: number, scope: Scope): void =>
      view.setUint32(at, encode(mnemonic, operands, scope, line), true);
    layout.append(4, line, emit, true);
  }
}

/** Assembles a program, and also returns what a loader or an editor wants to know about it. */
export function assembleProgram(text: string, address: Address = 0n, options: SourceOptions = {}): Assembly {
  if (Object.keys(options.defines ?? {}).length > 0) throw new InputError('defines are not supported');
  if (typeof text !== 'string') throw new TypeError('the source to assemble must be a string');
  const layout = new Layout(toUnsigned(address, 'the address'));
  const assembler = new Assembler(layout);
  for (const statement of statementsOf(text)) assembler.read(statement);
  layout.section = layout.sectionNamed('.pool');
  assembler.emptyPool();

  const words = new Uint32Array(layout.finish() / 4);
  const lines = new Uint32Array(words.length);
  const view = new DataView(words.buffer);
  for (const { section, offset, line, isInstruction, emit, scope } of layout.fragments) {
    emit(view, section.start! + offset, scope);
    if (isInstruction) lines[(section.start! + offset) >> 2] = line;
  }
  const lastCode = [...layout.sections.values()].findLast(isCode)!;
  const codeLength = Math.ceil((lastCode.start! + lastCode.size) / 4);
  const named = [...layout.labels].filter(([name]) => !name.startsWith('.L'));
  const warnings = prefixProblems(words.subarray(0, codeLength))
    .filter(({ index }) => lines[index] !== 0)
    .map(({ index, message }) => ({ line: lines[index], message }));
  const symbols = new Map(named.map(([name, label]) => [name, layout.addressOf(label)!]));
  return { words, codeLength, lines, symbols, warnings };
}

/** Assembles GNU syntax. Throws an `InputError` that names the line of the first mistake. */
export function assemble(text: string, options: AssembleOptions = {}): Uint32Array {
  const { address, onWarning, onInstruction } = options;
  const { words, lines, warnings } = assembleProgram(text, address, options);
  if (onInstruction) lines.forEach((line, index) => line > 0 && onInstruction(index, line));
  for (const warning of warnings) {
    if (onWarning) onWarning(warning);
    else console.warn(`a64jit: line ${warning.line}: ${warning.message}`);
  }
  return words;
}
