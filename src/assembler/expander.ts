/** Obeys the directives that decide which statements there are: macros, repeats, conditionals and includes. */
import { InputError } from '../input-error.js';
import { printable, quote, tokenize } from '../isa/syntax/tokens.js';
import { Conditionals } from './conditionals.js';
import { stringIn } from './data.js';
import type { Layout } from './layout.js';
import { Budget, checkDepth } from './limits.js';
import { type Alternate, ArgumentReader, bind, type Macro, readHeading, squeeze, substitute } from './macros.js';
import { errorAt, located, type Place, type Statement } from './place.js';
import { Preprocessor, type SourceOptions } from './preprocessor/preprocessor.js';
import { type Parts, partsOf, splitStatements } from './statements.js';

/** A file, or the expansion of a macro or a repeat. */
interface Frame {
  readonly nextLine: () => Statement | undefined;
  /** The rest of the latest line's statements, last first. */
  waiting: Statement[];
  /** How many conditionals were open when it began. */
  readonly conditionals: number;
  readonly kind: 'file' | 'macro' | 'repeat';
}

const SIGN_TESTS: Readonly<Record<string, (value: bigint) => boolean>> = {
  '.if': (value) => value !== 0n,
  '.ifne': (value) => value !== 0n,
  '.ifeq': (value) => value === 0n,
  '.iflt': (value) => value < 0n,
  '.ifle': (value) => value <= 0n,
  '.ifgt': (value) => value > 0n,
  '.ifge': (value) => value >= 0n,
};

const REPEATS = ['.rept', '.rep', '.irp', '.irep', '.irpc', '.irepc'];

export class Expander {
  readonly macros = new Map<string, Macro & { calls: number }>();
  private readonly frames: Frame[] = [];
  private readonly conditionals = new Conditionals('.');
  private readonly budget = new Budget();
  private readonly preprocessor: Preprocessor;
  private alternate: Alternate;
  private calls = 0;
  private locals = 0;

  constructor(
    text: string,
    options: SourceOptions,
    private readonly layout: Layout,
  ) {
    this.preprocessor = new Preprocessor(options, this.budget, (message, place) => layout.warn(message, place));
    this.enter('file', this.preprocessor.open({ name: options.fileName, text }));
  }

  next(): Statement | undefined {
    for (let frame; (frame = this.frames.at(-1)); this.frames.pop()) {
      const statement = this.nextIn(frame);
      if (statement) return statement;
      if (frame.kind === 'macro') this.conditionals.finish(frame.conditionals);
    }
    this.conditionals.finish();
    return undefined;
  }

  get isSkipping(): boolean {
    return this.conditionals.isSkipping;
  }

  /** Obeys a statement if it is part of a conditional. `name` is its head in lower case. */
  obeyConditional(name: string, rest: string, place: Place): boolean {
    const { conditionals } = this;
    if (name.startsWith('.if') && !this.macros.has(name)) conditionals.begin(place, () => this.holds(name, rest));
    else if (name === '.elseif') conditionals.otherwise(name, () => this.holds('.if', rest));
    else if (name !== '.else' && name !== '.endif') return false;
    else if (rest) throw new InputError(`expected nothing after ${name}, but found ${quote(rest)}`);
    else if (name === '.else') conditionals.otherwise(name);
    else conditionals.end();
    return true;
  }

  /** Obeys a statement if it calls a macro, or is another of the directives that are handled here. */
  obey(name: string, rest: string, place: Place): boolean {
    const macro = this.macros.get(name);
    if (macro) this.call(macro, rest, place);
    else if (name[0] !== '.') return false;
    else if (name === '.macro') this.define(rest, place);
    else if (REPEATS.includes(name)) this.repeat(name, rest, place);
    else if (name === '.purgem') for (const each of rest.split(',')) this.purge(each.trim());
    else if (name === '.exitm') this.exit();
    else if (name === '.altmacro') this.alternate = (expression) => this.valueOf(expression);
    else if (name === '.noaltmacro') this.alternate = undefined;
    else if (name === '.include') {
      const file = this.preprocessor.find(stringIn(tokenize(rest)), place);
      this.enter('file', this.preprocessor.open(file, place));
    } else if (name === '.end') {
      this.frames.length = 0;
      this.conditionals.abandon(0);
    } else if (name === '.endm' || name === '.endr') {
      throw new InputError(`${name} has no ${name === '.endm' ? '.macro' : '.rept or .irp'} before it`);
    } else return false;
    return true;
  }

  private nextIn(frame: Frame): Statement | undefined {
    while (frame.waiting.length === 0) {
      const line = frame.nextLine();
      if (!line) return undefined;
      frame.waiting = splitStatements(line.text)
        .map((text) => ({ text, place: line.place }))
        .reverse();
    }
    return frame.waiting.pop();
  }

  private enter(kind: Frame['kind'], nextLine: Frame['nextLine']): void {
    checkDepth(this.frames.length, 'macros, repeats and includes');
    this.frames.push({ kind, nextLine, waiting: [], conditionals: this.conditionals.depth });
  }

  private valueOf(expression: string): bigint {
    return this.layout.evaluateNow(tokenize(expression));
  }

  private holds(name: string, rest: string): boolean {
    if (name in SIGN_TESTS) return SIGN_TESTS[name](this.valueOf(rest));
    if (name === '.ifb' || name === '.ifnb') return (rest === '') === (name === '.ifb');
    if (name === '.ifdef' || name === '.ifndef' || name === '.ifnotdef') {
      if (!/^[a-z_.$][\w.$]*$/i.test(rest))
        throw new InputError(`expected the name of a symbol, but found ${quote(rest)}`);
      return this.layout.symbols.has(rest) === (name === '.ifdef');
    }
    if (!['.ifc', '.ifnc', '.ifeqs', '.ifnes'].includes(name))
      throw new InputError(`the directive ${quote(name)} is not supported`);
    const [, a, b] = /^("(?:[^"\\]|\\.)*"|[^,]*),(.*)$/s.exec(squeeze(rest)) ?? [];
    if (a === undefined) throw new InputError(`${name} needs two texts with a comma between them`);
    const isSame = name.endsWith('s') ? stringIn([a]) === stringIn([b]) : a === b;
    return isSame === (name === '.ifc' || name === '.ifeqs');
  }

  /** Takes the statements up to the matching end. */
  private collect(beginnings: readonly string[], end: string, place: Place): Statement[] {
    const body: Statement[] = [];
    for (let depth = 0, statement; (statement = this.nextIn(this.frames.at(-1)!)); body.push(statement)) {
      // Labels may still have parameters in them.
      const [, labels, word] = /^((?:[^\s:"]+:\s*)*)(\.\w+(?![\w.$\\]))?/.exec(statement.text)!;
      const name = word?.toLowerCase();
      if (beginnings.includes(name)) depth++;
      else if (name === end && depth-- === 0)
        return labels ? [...body, { text: labels, place: statement.place }] : body;
    }
    throw errorAt(place, `this ${beginnings[0]} has no ${end}`);
  }

  private define(text: string, place: Place): void {
    const heading = readHeading(text);
    const key = heading.name.toLowerCase();
    if (this.macros.has(key)) throw new InputError(`the macro ${quote(heading.name)} is already defined`);
    this.macros.set(key, { ...heading, body: this.collect(['.macro'], '.endm', place), calls: 0 });
  }

  private purge(name: string): void {
    if (!this.macros.delete(name.toLowerCase())) this.layout.warn(`there is no macro '${printable(name)}' to purge`);
  }

  private call(macro: Macro & { calls: number }, text: string, caller: Place): void {
    const values = bind(macro, text, this.alternate);
    values.set('@', `${this.calls++}`).set('+', `${macro.calls++}`);
    const body = this.alternate ? macro.body.filter(({ text }) => !this.takeLocals(partsOf(text), values)) : macro.body;
    const placeOf = ({ file, line }: Place): Place => ({ file, line, caller, macro: macro.name });
    this.enter(
      'macro',
      this.expansion(body, 1, caller, () => values, placeOf),
    );
  }

  /** Under `.altmacro`, `LOCAL a, b` gives those names a new label in each call. */
  private takeLocals({ head, rest }: Parts, values: Map<string, string>): boolean {
    if (head.toLowerCase() !== 'local') return false;
    for (const name of rest.split(/[\s,]+/)) values.set(name, `.Llocal$${this.locals++}`);
    return true;
  }

  private repeat(name: string, text: string, place: Place): void {
    const collect = (): Statement[] => this.collect([name, ...REPEATS], '.endr', place);
    if (name.startsWith('.rep')) {
      const count = this.valueOf(text);
      if (count < 0n) throw new InputError(`a count cannot be negative, but is ${count}`);
      return this.enter('repeat', this.expansion(collect(), Number(count), place));
    }
    const reader = new ArgumentReader(text, this.alternate);
    const parameter = reader.name();
    reader.skipSeparator();
    const items: string[] = [];
    if (name.endsWith('c')) items.push(...reader.rest().replace(/"([^"]*)"| /g, '$1'));
    while (!reader.isDone) items.push(reader.value());
    const valuesAt = (round: number): Map<string, string> => new Map([[parameter, items[round] ?? '']]);
    this.enter('repeat', this.expansion(collect(), Math.max(items.length, 1), place, valuesAt));
  }

  /** Hands out the lines of a body some number of times. */
  private expansion(
    body: readonly Statement[],
    rounds: number,
    origin: Place,
    valuesAt?: (round: number) => ReadonlyMap<string, string>,
    placeOf = (place: Place): Place => place,
  ): Frame['nextLine'] {
    const total = body.length * rounds;
    const isAlternate = this.alternate !== undefined;
    this.budget.spend(total, rounds * body.reduce((sum, { text }) => sum + text.length, 0));
    let values: ReadonlyMap<string, string> | undefined;
    let done = 0;
    return () => {
      if (done === total) return undefined;
      if (done % body.length === 0) values = valuesAt?.(done / body.length);
      const statement = body[done++ % body.length];
      if (!values) return statement;
      try {
        const text = substitute(statement.text, values, isAlternate);
        this.budget.spend(0, Math.max(text.length - statement.text.length, 0));
        return { text, place: placeOf(statement.place) };
      } catch (error) {
        throw located(error, origin);
      }
    };
  }

  /** Leaves the innermost macro or repeat, as GNU as does. */
  private exit(): void {
    const index = this.frames.findLastIndex(({ kind }) => kind !== 'file');
    if (index < 0) throw new InputError('.exitm is outside any macro');
    this.conditionals.abandon(this.frames.splice(index)[0].conditionals);
  }
}
