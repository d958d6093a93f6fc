/** The table of directives, and those that deal with symbols, sections and messages. */
import { InputError } from '../input-error.js';
import { suggestion } from '../isa/syntax/explain.js';
import { isName, printable, quote, splitAtCommas, tokenize } from '../isa/syntax/tokens.js';
import * as data from './data.js';
import type { Directive, Tokens } from './data.js';
import type { Layout } from './layout.js';

const MAX_SUBSECTION = 8192;

/** Directives that only matter to a linker, a debugger or a listing. */
const HARMLESS =
  /^\.(cfi_\w+|aeabi_\w+|arch|arch_extension|cpu|file|loc|loc_mark_labels|loc_label|ident|version|stab[sdn]|globl|global|extern|local|weak|hidden|internal|protected|private_extern|type|size|symver|addrsig|addrsig_sym|cg_profile|variant_pcs|gnu_attribute|func|endfunc|line|list|nolist|title|sbttl|psize|eject)$/;

/** Directives that are known, and cannot be honoured. */
const REFUSED: Readonly<Record<string, string>> = {
  '.incbin': 'included files are text',
  '.reloc': 'there is no linker to apply it',
  '.tlsdesccall': 'thread-local storage needs a linker',
};

function nameIn([name = '', extra]: Tokens = []): string {
  if (!isName(name) || extra) throw new InputError('expected a name and a value');
  return name;
}

function constant(kind: 'again' | 'once' | 'late'): Directive {
  return (layout, [target, tokens = [], extra]) => {
    const name = nameIn(target);
    if (extra) throw new InputError('expected a name and one value');
    if (name === '.') return data.origin(layout, [tokens]);
    if (kind !== 'again' && layout.symbols.has(name)) throw new InputError(`${quote(name)} is already defined`);
    layout.defineConstant(name, tokens, kind === 'late');
  };
}

const common: Directive = (layout, [name, size = [], alignment = ['8']]) => {
  const { section } = layout;
  layout.section = layout.sectionNamed('.bss', 1);
  data.align(true)(layout, [alignment]);
  layout.defineLabel(nameIn(name));
  data.space(1)(layout, [size]);
  layout.section = section;
};

function subsectionOf(name?: string): Directive {
  return (layout, [number]) => {
    const subsection = number ? data.inRange(layout.evaluateNow(number), MAX_SUBSECTION) : 0;
    layout.switchTo(layout.sectionNamed(name ?? layout.section.name, subsection));
  };
}

const section: Directive = (layout, [name = [], ...rest]) => {
  if (name.length === 0) throw new InputError('expected the name of a section');
  const number = /^\d/.test(rest[0]?.[0]) ? data.inRange(layout.evaluateNow(rest.shift()!), MAX_SUBSECTION) : 0;
  const isExecutable = /^".*x/.test(rest[0]?.[0]) || rest.some((flag) => flag.includes('execinstr'));
  layout.switchTo(layout.sectionNamed(name.join('').replaceAll('"', ''), number, isExecutable));
};

const messageIn = ([text]: readonly Tokens[], usual: string): string => (text ? printable(data.stringIn(text)) : usual);

const error: Directive = (_, args) => {
  throw new InputError(messageIn(args, 'the source asks for an error here'));
};

/** A directive, with the most arguments that it takes. */
type Entry = readonly [names: string, directive: Directive, most?: number];

/** Those that add bytes. They are passed over in a section that is not loaded. */
const emitting = (): Entry[] => [
  ['inst', data.instructionWords],
  ['byte dc.b', data.numbers(1)],
  ['hword short 2byte dc dc.w', data.numbers(2)],
  ['word long int 4byte dc.l', data.numbers(4)],
  ['xword dword quad 8byte dc.a', data.numbers(8)],
  ['octa', data.numbers(16)],
  ['uleb128', data.leb128(false)],
  ['sleb128', data.leb128(true)],
  ['float16', data.floats(5, 10)],
  ['bfloat16', data.floats(8, 7)],
  ['float single dc.s', data.floats(8, 23)],
  ['double dc.d', data.floats(11, 52)],
  ['ascii', data.strings(false)],
  ['asciz string string8', data.strings(true)],
  ['string16', data.strings(true, 2)],
  ['string32', data.strings(true, 4)],
  ['string64', data.strings(true, 8)],
  ['zero space skip ds.b dcb.b', data.space(1), 2],
  ['ds ds.w dcb dcb.w', data.space(2), 2],
  ['ds.l ds.s dcb.l', data.space(4), 2],
  ['ds.d', data.space(8), 2],
  ['fill', data.fill, 3],
  ['nop', data.nops, 1],
  ['org', data.origin, 2],
  ['align p2align', data.align(false), 3],
  ['p2alignw', data.align(false, 2), 3],
  ['p2alignl', data.align(false, 4), 3],
  ['balign', data.align(true), 3],
  ['balignw', data.align(true, 2), 3],
  ['balignl', data.align(true, 4), 3],
  ['even', (layout) => layout.align(2), 0],
];

const pushSection: Directive = (layout, args) => {
  layout.pushSection();
  section(layout, args);
};

const others = (): Entry[] => [
  ['equ set weakref', constant('again')],
  ['equiv', constant('once')],
  ['eqv', constant('late')],
  ['comm lcomm', common, 3],
  ['text', subsectionOf('.text'), 1],
  ['data', subsectionOf('.data'), 1],
  ['bss', subsectionOf('.bss'), 1],
  ['subsection', subsectionOf(), 1],
  ['section', section],
  ['pushsection', pushSection],
  ['popsection', (layout) => layout.popSection(), 0],
  ['previous', (layout) => layout.switchTo(), 0],
  ['error err abort', error, 1],
  ['warning print', (layout, args) => layout.warn(messageIn(args, 'the source asks for a warning here')), 1],
];

/** Those that other files handle, for the message about a misspelt one. */
const ELSEWHERE = 'macro endm exitm purgem rept irp irpc endr else elseif endif include req unreq ltorg global';

interface Row {
  readonly directive: Directive;
  readonly most: number;
  readonly emits: boolean;
}

let table: Map<string, Row> | undefined;

function rowsOf(entries: readonly Entry[], emits: boolean): [string, Row][] {
  return entries.flatMap(([names, directive, most = Infinity]) =>
    names.split(' ').map((name): [string, Row] => [`.${name}`, { directive, most, emits }]),
  );
}

/** `name` is in lower case. */
export function applyDirective(layout: Layout, name: string, rest: string): void {
  if (HARMLESS.test(name)) return;
  table ??= new Map([...rowsOf(emitting(), true), ...rowsOf(others(), false)]);
  const row = table.get(name);
  if (!row) {
    const names = [...table.keys(), ...ELSEWHERE.split(' ').map((other) => `.${other}`)];
    const hint = name in REFUSED ? `, because ${REFUSED[name]}` : suggestion(name, names);
    throw new InputError(`the directive ${quote(name)} is not supported${hint}`);
  }
  if (row.emits && !layout.section.isLoaded) return;
  const args = splitAtCommas(tokenize(rest));
  if (args.length > row.most) throw new InputError(`${name} takes at most ${row.most} arguments, not ${args.length}`);
  row.directive(layout, args);
}
