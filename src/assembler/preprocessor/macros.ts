/** The macros of the C preprocessor, as it treats them in assembly. */
import { InputError } from '../../input-error.js';
import { quote } from '../../isa/syntax/tokens.js';
import { type Budget, checkDepth, checkLineLength } from '../limits.js';
import type { Place } from '../place.js';

const TOKEN = /\s+|"(?:[^"\\]|\\.)*"|'(?:\\.|[^\\])'|\.?\d(?:[eEpP][+-]|[\w.])*|\w+|##|[^]/g;
/** Stands before a name that was met inside its own expansion, and so is never replaced. Lines hold no line ends. */
const SPENT = '\n';
const MAX_TOKENS_PER_LINE = 2 ** 20;

/** What GCC defines for Armv9-A on Linux, as far as assembly asks. */
const PREDEFINED = `__ASSEMBLER__ __aarch64__ __AARCH64EL__ __ELF__ __linux__ __unix__ __LP64__ _LP64 __PIC__=2 __pic__=2
  __SIZEOF_POINTER__=8 __USER_LABEL_PREFIX__= __ORDER_LITTLE_ENDIAN__=1234 __ORDER_BIG_ENDIAN__=4321 __BYTE_ORDER__=1234
  __ARM_64BIT_STATE __ARM_ARCH=9 __ARM_ARCH_ISA_A64 __ARM_PCS_AAPCS64 __ARM_FP=14 __ARM_NEON __ARM_FEATURE_ATOMICS
  __ARM_FEATURE_COMPLEX __ARM_FEATURE_CRC32 __ARM_FEATURE_DOTPROD __ARM_FEATURE_FMA __ARM_FEATURE_FP16_FML
  __ARM_FEATURE_FP16_SCALAR_ARITHMETIC __ARM_FEATURE_FP16_VECTOR_ARITHMETIC __ARM_FEATURE_FRINT __ARM_FEATURE_JCVT
  __ARM_FEATURE_QRDMX __ARM_FEATURE_SVE __ARM_FEATURE_SVE2 __ARM_FEATURE_SVE_BITS=0 __ARM_FEATURE_UNALIGNED`;

interface Macro {
  readonly parameters?: readonly string[];
  readonly isVariadic?: boolean;
  readonly body: readonly string[];
}

/** Tokens that wait to be read, last first. A macro among them marks the end of its own expansion. */
type Pending = (string | Macro)[];

const tokenize = (text: string): string[] => text.match(TOKEN) ?? [];
const isSpace = (token: string | Macro | undefined): boolean => typeof token === 'string' && token.trim() === '';

function trimmed(tokens: readonly string[]): string[] {
  return tokens.slice(
    tokens.findIndex((token) => !isSpace(token)),
    tokens.findLastIndex((token) => !isSpace(token)) + 1,
  );
}

function stringOf(tokens: readonly string[]): string {
  const spelt = tokens.map((token) =>
    isSpace(token) ? ' ' : /^["']/.test(token) ? token.replace(/["\\]/g, '\\$&') : token,
  );
  return `"${spelt.join('').replaceAll(SPENT, '')}"`;
}

/** Words that an expansion has put side by side stay two words. */
function textOf(tokens: readonly string[]): string {
  const areWords = (at: number): boolean => at > 0 && /\w$/.test(tokens[at - 1]) && /^\n?\w/.test(tokens[at]);
  return tokens
    .map((token, at) => (areWords(at) ? ` ${token}` : token))
    .join('')
    .replaceAll(SPENT, '');
}

export class Macros {
  private readonly macros = new Map<string, Macro>();
  private readonly active = new Set<Macro>();
  private counter = 0;
  private work = 0;
  private place!: Place;

  constructor(
    defines: Readonly<Record<string, string>>,
    private readonly budget: Budget,
  ) {
    for (const [name, body = '1'] of PREDEFINED.split(/\s+/).map((text) => text.split('=')))
      this.macros.set(name, { body: tokenize(body) });
    for (const name of ['__LINE__', '__FILE__', '__COUNTER__', '__has_include'])
      this.macros.set(name, { body: [name] });
    for (const [name, body] of Object.entries(defines)) {
      if (!/^[a-z_]\w*(\(.*\))?$/i.test(name)) throw new InputError(`${quote(name)} cannot be the name of a macro`);
      this.define(`${name} ${body}`.replace(/[\r\n]/g, ' '));
    }
  }

  has(name: string): boolean {
    return this.macros.has(name);
  }

  /** Takes what follows `#define`. */
  define(text: string): void {
    const [, name, list, rest] = /^([a-z_]\w*)(?:\(([^)]*)\)|(?![\w(]))(.*)$/is.exec(text) ?? [];
    if (!name) throw new InputError(`expected the name of a macro, but found ${quote(text)}`);
    const written = list?.trim()
      ? list.split(',').map((parameter) => parameter.trim())
      : list === undefined
        ? undefined
        : [];
    const isVariadic = written?.at(-1)?.endsWith('...');
    const parameters = written?.map((each, at) =>
      isVariadic && at === written.length - 1 ? each.slice(0, -3).trim() || '__VA_ARGS__' : each,
    );
    const bad = parameters?.find((parameter) => !/^[a-z_]\w*$/i.test(parameter));
    if (bad !== undefined) throw new InputError(`expected the name of a parameter, but found ${quote(bad)}`);
    const body = tokenize(rest.trim()).filter(
      (token, at, all) => !isSpace(token) || (all[at - 1] !== '##' && all[at + 1] !== '##'),
    );
    if (body[0] === '##' || body.at(-1) === '##') throw new InputError("'##' cannot be at either end of a macro");
    this.macros.set(name, { parameters, isVariadic, body });
  }

  undefine(name: string): void {
    this.macros.delete(name);
  }

  /** Replaces the macros in a line. `nextLine` gives more text when arguments run past its end. */
  expand(line: string, place: Place, nextLine?: () => string | undefined): string {
    if (!line.match(/[a-z_]\w*/gi)?.some((name) => this.macros.has(name))) return line;
    this.work = 0;
    this.place = place;
    const text = textOf(this.scan(tokenize(line), 0, nextLine));
    checkLineLength(text.length);
    return text;
  }

  private scan(tokens: readonly string[], depth: number, nextLine?: () => string | undefined): string[] {
    checkDepth(depth, 'the arguments of macros');
    const pending: Pending = [...tokens].reverse();
    const output: string[] = [];
    for (let token; (token = this.take(pending)) !== undefined;) {
      const macro = this.macros.get(token);
      if (
        !macro ||
        (macro.parameters && pending.findLast((next) => typeof next === 'string' && !isSpace(next)) !== '(')
      ) {
        output.push(token);
      } else if (macro.body.length === 1 && macro.body[0] === token && !macro.parameters) {
        output.push(this.builtIn(token));
      } else {
        const given = macro.parameters ? this.takeArguments(token, macro, pending, nextLine) : [];
        const result = this.substitute(macro, given, depth);
        this.active.add(macro);
        pending.push(macro);
        for (const each of result.reverse()) pending.push(each);
      }
    }
    return output;
  }

  private builtIn(name: string): string {
    if (name === '__FILE__') return JSON.stringify(this.place.file ?? '');
    return name === '__LINE__' ? `${this.place.line}` : name === '__COUNTER__' ? `${this.counter++}` : SPENT + name;
  }

  private take(pending: Pending): string | undefined {
    let next;
    while (typeof (next = pending.pop()) === 'object') this.active.delete(next);
    if (next === undefined) return undefined;
    this.spend(1, next.length);
    return this.active.has(this.macros.get(next)!) ? SPENT + next : next;
  }

  private spend(tokens: number, characters: number): void {
    this.budget.spend(0, characters);
    if ((this.work += tokens) > MAX_TOKENS_PER_LINE)
      throw new InputError(`the line expands to more than the limit of ${MAX_TOKENS_PER_LINE} tokens`);
  }

  private takeArguments(name: string, macro: Macro, pending: Pending, nextLine?: () => string | undefined): string[][] {
    const count = macro.parameters!.length;
    const given: string[][] = [[]];
    while (this.take(pending) !== '(');
    for (let depth = 0; ;) {
      const token = this.take(pending);
      if (token === undefined) {
        const line = nextLine?.();
        if (line === undefined) throw new InputError(`the arguments of ${quote(name)} have no closing ')'`);
        pending.push(...tokenize(` ${line}`).reverse());
      } else if (token === ')' && depth === 0) break;
      else if (token === ',' && depth === 0 && !(macro.isVariadic && given.length === count)) given.push([]);
      else {
        depth += Number(token === '(') - Number(token === ')');
        given.at(-1)!.push(token);
      }
    }
    if (macro.isVariadic && given.length === count - 1) given.push([]);
    if (count === 0 && given[0].every(isSpace)) given.shift();
    if (given.length !== count)
      throw new InputError(
        `the macro ${quote(name)} takes ${count} argument${count === 1 ? '' : 's'}, not ${given.length}`,
      );
    return given.map(trimmed);
  }

  private substitute({ parameters = [], body, isVariadic }: Macro, given: string[][], depth: number): string[] {
    const expanded: string[][] = [];
    const result: string[] = [];
    for (let at = 0; at < body.length; at++) {
      if (body[at] === '##') continue;
      const isPasted = body[at - 1] === '##';
      // Before anything but a parameter, `#` is the assembler's own.
      const operand = isSpace(body[at + 1]) ? at + 2 : at + 1;
      const isString = body[at] === '#' && parameters.includes(body[operand]);
      if (isString) at = operand;
      const index = parameters.indexOf(body[at]);
      let tokens = [body[at]];
      if (isString) tokens = [stringOf(given[index])];
      else if (index >= 0 && (isPasted || body[at + 1] === '##'))
        tokens = given[index].length > 0 ? given[index] : [''];
      else if (index >= 0) tokens = expanded[index] ??= this.scan(given[index], depth + 1);

      if (isPasted && isVariadic && index === parameters.length - 1 && result.at(-1) === ',') {
        // In `, ## __VA_ARGS__` the comma goes if nothing follows it.
        if (tokens[0] === '') result.pop();
      } else if (isPasted) {
        const joined = (result.pop() + tokens[0]).replaceAll(SPENT, '');
        checkLineLength(joined.length);
        tokens = [...(joined ? tokenize(joined) : ['']), ...tokens.slice(1)];
      }
      this.spend(tokens.length, 0);
      for (const token of tokens) result.push(token);
    }
    return result.filter((token) => token !== '');
  }
}
