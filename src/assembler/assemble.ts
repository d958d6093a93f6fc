import { type Address, toUnsigned } from '../../runtime/memory.js';
import { InputError } from '../input-error.js';
import { prefixProblems } from '../isa/movprfx.js';
import { printable, quote } from '../isa/syntax/tokens.js';
import { applyDirective } from './directives.js';
import { Expander } from './expander.js';
import { Instructions } from './instructions.js';
import { type AssemblyWarning, Layout } from './layout.js';
import { MAX_PASSES } from './limits.js';
import { errorAt, located, type Statement } from './place.js';
import type { SourceOptions } from './preprocessor/preprocessor.js';
import type { Section } from './sections.js';
import { partsOf } from './statements.js';

export type { AssemblyWarning, SourceOptions };

export interface AssembleOptions extends SourceOptions {
  /** Where the first word will be. It matters for `adrp` and for absolute addresses. 0 by default. */
  address?: Address;
  /** Told of each warning, such as a misuse of MOVPRFX. By default they go to `console.warn`. */
  onWarning?: (warning: AssemblyWarning) => void;
  /** Told the source line of each word that is an instruction. */
  onInstruction?: (index: number, line: number) => void;
  /** Told the address of each label, except for numbered ones and those that begin with `.L`. */
  onLabel?: (name: string, address: bigint) => void;
}

export interface Assembly {
  readonly words: Uint32Array;
  /** How many of the words are code. A literal pool at its end, and the data sections, follow them. */
  readonly codeLength: number;
  /** The source line of each word that is an instruction, or 0. */
  readonly lines: Uint32Array;
  readonly symbols: Map<string, bigint>;
  readonly warnings: readonly AssemblyWarning[];
}

/** One reading of a source. */
class Pass {
  private readonly expander: Expander;
  private readonly instructions: Instructions;

  constructor(
    text: string,
    options: SourceOptions,
    private readonly layout: Layout,
  ) {
    this.expander = new Expander(text, options, layout);
    this.instructions = new Instructions(layout, this.expander.macros);
  }

  /** Returns nothing if a size was guessed wrongly. */
  run(): Assembly | undefined {
    const { layout, instructions } = this;
    try {
      for (let statement; (statement = this.expander.next());) this.read(statement);
    } catch (error) {
      throw instructions.mistake ?? error;
    }
    instructions.pools.finish();
    const sections = layout.placeSections();
    layout.checkSizes();
    if (layout.wrongGuess) return undefined;
    layout.fixups.applyAll();
    if (instructions.mistake) throw instructions.mistake;
    return this.join(sections);
  }

  private read({ text, place }: Statement): void {
    const { layout, expander } = this;
    layout.place = place;
    try {
      const { labels, head, rest } = partsOf(text);
      const name = head.toLowerCase();
      if (!expander.isSkipping) for (const label of labels) layout.defineLabel(label);
      if ((name[0] === '.' && expander.obeyConditional(name, rest, place)) || expander.isSkipping) return;
      if (!head) {
        if (rest && rest[0] !== '#')
          throw new InputError(`expected an instruction or a directive, but found ${quote(rest)}`);
      } else if (rest[0] === '=') {
        applyDirective(layout, rest[1] === '=' ? '.eqv' : '.set', `${head}, ${rest.replace(/^==?/, '')}`);
      } else if (rest[0] === '.' && /^\.req\s/i.test(rest)) this.instructions.nameRegister(head, rest.slice(5).trim());
      else if (expander.obey(name, rest, place)) return;
      else if (name[0] === '.') this.readDirective(name, rest);
      else this.instructions.add(head, rest, text);
    } catch (error) {
      throw located(error, place, text);
    }
  }

  private readDirective(name: string, rest: string): void {
    const { instructions } = this;
    instructions.mayHavePrefix ||= name === '.inst';
    if (name === '.ltorg' || name === '.pool') instructions.pools.flush();
    else if (name === '.unreq') instructions.forgetRegister(rest);
    else applyDirective(this.layout, name, rest);
  }

  private join(sections: readonly Section[]): Assembly {
    const { base, symbols, warnings } = this.layout;
    let addresses: Map<string, bigint> | undefined;
    const startOf = ({ address }: Section): number => Number(address! - base);
    const last = sections.at(-1)!;
    const words = new Uint32Array(Math.ceil((startOf(last) + last.size) / 4));
    const lines = new Uint32Array(words.length);
    let codeLength = 0;
    for (const section of sections) {
      const { size, sizeBeforePool = size } = section;
      if (size === 0) continue;
      const start = startOf(section);
      new Uint8Array(words.buffer).set(section.bytes.subarray(0, size), start);
      lines.set(section.lines.subarray(0, Math.ceil(size / 4)), start >> 2);
      if (section.isCode) codeLength = Math.ceil((start + sizeBeforePool) / 4);
    }
    for (const { index, message } of this.instructions.mayHavePrefix
      ? prefixProblems(words.subarray(0, codeLength))
      : [])
      if (lines[index] !== 0) warnings.push({ line: lines[index], message });
    return {
      words,
      codeLength,
      lines,
      warnings,
      get symbols() {
        return (addresses ??= symbols.addresses());
      },
    };
  }
}

/** Assembles a program, and also returns what a loader or an editor wants to know about it. */
export function assembleProgram(text: string, address: Address = 0n, options: SourceOptions = {}): Assembly {
  if (typeof text !== 'string') throw new TypeError('the source to assemble must be a string');
  const base = toUnsigned(address, 'the address');
  for (let count = 1, guesses: readonly bigint[] = []; ; count++) {
    const layout = new Layout(base, guesses);
    const assembly = new Pass(text, options, layout).run();
    if (assembly) return assembly;
    if (count === MAX_PASSES)
      throw errorAt(layout.wrongGuess!, `this size depends on itself, and has not settled after ${MAX_PASSES} passes`);
    guesses = layout.sizes;
  }
}

/** Assembles GNU syntax. Throws an `InputError` that names the line of the first mistake. */
export function assemble(text: string, options: AssembleOptions = {}): Uint32Array {
  const { address, fileName, onWarning, onInstruction, onLabel } = options;
  const assembly = assembleProgram(text, address, options);
  const { words, lines, warnings } = assembly;
  if (onInstruction) lines.forEach((line, index) => line > 0 && onInstruction(index, line));
  if (onLabel) for (const [name, value] of assembly.symbols) onLabel(name, value);
  for (const warning of warnings) {
    if (onWarning) onWarning(warning);
    else console.warn(`a64jit: ${fileName ? `${printable(fileName)}:` : 'line '}${warning.line}: ${warning.message}`);
  }
  return words;
}
