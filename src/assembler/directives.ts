import { setTruncated } from '../../runtime/bits.js';
import { InputError } from '../input-error.js';
import { Cursor, type Scope } from '../isa/syntax/cursor.js';
import { explainFailure } from '../isa/syntax/encode.js';
import { readExpression, unescape } from '../isa/syntax/expression.js';
import { isCode, type Layout, MAX_PROGRAM_BYTES } from './sections.js';
import { quote } from '../isa/syntax/tokens.js';

const NOP = 0xd503201f;
const MAX_ALIGNMENT = 65536;
const MAX_DEFINITION_DEPTH = 32;

/** Directives that only matter to a linker or a debugger. */
const HARMLESS =
  /^\.(cfi_\w+|arch|arch_extension|cpu|file|loc|ident|globl|global|local|weak|hidden|internal|protected|type|size|addrsig|addrsig_sym|variant_pcs|aeabi_\w+|func|endfunc|end)$/;

type Arguments = readonly (readonly string[])[];
type Directive = (layout: Layout, args: Arguments, line: number) => void;

export function evaluate(tokens: readonly string[], scope: Scope, line: number): bigint {
  const cursor = new Cursor(tokens, scope);
  const value = readExpression(cursor);
  if (value !== undefined && (cursor.at === tokens.length || cursor.fail("','"))) return value;
  throw new InputError(explainFailure(cursor), line);
}

function count(layout: Layout, tokens: readonly string[] = [], limit: number, line: number): number {
  const value = evaluate(tokens, layout.scope(), line);
  if (value < 0n || value > limit)
    throw new InputError(`expected a number from 0 to ${limit}, but found ${value}`, line);
  return Number(value);
}

/** Appends a number, which may refer to labels that come later. */
export function appendNumber(
  layout: Layout,
  size: number,
  tokens: readonly string[],
  line: number,
  isWord = false,
): void {
  const emit = (view: DataView, at: number, scope: Scope): void => {
    const value = evaluate(tokens, scope, line);
    if (value >> BigInt(size * 8) !== 0n && value >> BigInt(size * 8 - 1) !== -1n) {
      throw new InputError(`${quote(tokens.join(''))} does not fit in ${size * 8} bits`, line);
    }
    setTruncated(view, at, size, value);
  };
  layout.append(size, line, emit, isWord);
}

function numbers(size: number, areInstructions = false): Directive {
  return (layout, args, line) => {
    for (const tokens of args) appendNumber(layout, size, tokens, line, areInstructions);
  };
}

function strings(...ending: number[]): Directive {
  return (layout, args, line) => {
    for (const [text = '', extra] of args) {
      if (!/^".*"$/s.test(text) || extra) throw new InputError('expected a string in double quotes', line);
      const bytes = [...unescape(text.slice(1, -1)), ...ending];
      layout.append(bytes.length, line, (view, at) => new Uint8Array(view.buffer).set(bytes, at));
    }
  };
}

const space: Directive = (layout, [size, fill], line) => {
  const length = count(layout, size, MAX_PROGRAM_BYTES, line);
  const byte = fill ? count(layout, fill, 0xff, line) : 0;
  layout.append(length, line, (view, at) => new Uint8Array(view.buffer).fill(byte, at, at + length));
};

/** Pads with NOPs in code, and with zeros elsewhere. */
export function alignTo(layout: Layout, alignment: number, line: number, most = Infinity): void {
  const { section } = layout;
  const padding = -section.size & (alignment - 1);
  if (padding > most) return;
  section.alignment = Math.max(section.alignment, alignment);
  const withNops = (view: DataView, at: number): void => {
    for (let nop = at + (padding % 4); nop < at + padding; nop += 4) view.setUint32(nop, NOP, true);
  };
  if (padding > 0) layout.append(padding, line, isCode(section) ? withNops : undefined);
}

function align(inBytes: boolean): Directive {
  return (layout, [amount, , most], line) => {
    const given = count(layout, amount, inBytes ? MAX_ALIGNMENT : Math.log2(MAX_ALIGNMENT), line);
    const alignment = inBytes ? Math.max(given, 1) : 2 ** given;
    if (alignment & (alignment - 1)) throw new InputError(`an alignment of ${alignment} is no power of two`, line);
    alignTo(layout, alignment, line, most ? count(layout, most, MAX_ALIGNMENT, line) : Infinity);
  };
}

let definitionDepth = 0;

const constant: Directive = (layout, [target = [], tokens = []], line) => {
  const [name = '', extra] = target;
  if (!/^[a-z_.$]/i.test(name) || name === '.' || extra) throw new InputError('expected a name and a value', line);
  const scope = layout.scope();
  let value: bigint | undefined;
  const compute = (): bigint => {
    if (value !== undefined) return value;
    if (definitionDepth >= MAX_DEFINITION_DEPTH) throw new InputError(`${quote(name)} is defined by itself`, line);
    definitionDepth++;
    try {
      return (value = evaluate(tokens, scope, line));
    } finally {
      definitionDepth--;
    }
  };
  layout.defineConstant(name, compute, line);
  // A plain number is settled at once, so that a counter may be raised any number of times.
  if (!tokens.includes('.') && tokens.every((token) => !/^[a-z_.$]/i.test(token) || token === name)) compute();
};

const common: Directive = (layout, [[name = ''] = [], size, alignment], line) => {
  const { section } = layout;
  layout.section = layout.sectionNamed('.bss');
  align(true)(layout, [alignment ?? ['8']], line);
  layout.defineLabel(name, line);
  space(layout, [size], line);
  layout.section = section;
};

function switchTo(name?: string): Directive {
  return (layout, [given = []]) => {
    layout.section = layout.sectionNamed(name ?? given.join('').replaceAll('"', ''));
  };
}

const DIRECTIVES = new Map<string, Directive>(
  Object.entries<Directive>({
    inst: numbers(4, true),
    byte: numbers(1),
    'hword short 2byte': numbers(2),
    'word long int 4byte': numbers(4),
    'xword dword quad 8byte': numbers(8),
    ascii: strings(),
    'asciz string': strings(0),
    'zero space skip': space,
    'align p2align': align(false),
    balign: align(true),
    'equ set': constant,
    'comm lcomm': common,
    text: switchTo('.text'),
    data: switchTo('.data'),
    bss: switchTo('.bss'),
    section: switchTo(),
  }).flatMap(([names, directive]) => names.split(' ').map((name) => [`.${name}`, directive] as const)),
);

export function applyDirective(layout: Layout, [name, ...rest]: readonly string[], line: number): void {
  if (HARMLESS.test(name.toLowerCase())) return;
  const directive = DIRECTIVES.get(name.toLowerCase());
  if (!directive) throw new InputError(`the directive ${quote(name)} is not supported`, line);
  const args: string[][] = rest.length > 0 ? [[]] : [];
  for (const token of rest) {
    if (token === ',') args.push([]);
    else args.at(-1)!.push(token);
  }
  directive(layout, args, line);
}
