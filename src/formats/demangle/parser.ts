/** The names and types of the Itanium C++ ABI's grammar. */
import { readExpression, readLiteral } from './expressions.js';
import type { Input } from './input.js';
import { type FunctionType, lastOf, type Node, type Part, plain, text, within } from './nodes.js';
import * as spellings from './spellings.js';

const STD = plain('std');
const POINTERS: Readonly<Record<string, '*' | '&' | '&&'>> = { P: '*', R: '&', O: '&&' };
const QUALIFIERS: Readonly<Record<string, string>> = { K: ' const', V: ' volatile', r: ' restrict' };
const QUALIFIER_CODES = /^r?V?K?/;

const spellQualifiers = (codes: string): string => [...codes].reduceRight((all, code) => all + QUALIFIERS[code], '');
/** `_` is the first of a series, and `0_` the second. */
const ordinal = (digits: string, radix = 10): number => (digits ? parseInt(digits, radix) + 1 : 0);

export class Parser {
  /** What `S_`, `S0_` and so on refer back to. */
  private readonly substitutions: Node[] = [];
  /** The name of the class that a constructor would belong to. */
  private lastIdentifier = '';
  /** Those of the member function whose name has just been read. */
  private qualifiers = '';
  /** In `operator T<int>`, the arguments are the operator's. */
  private isInConversion = false;

  /** `hasOldScopes` reads the scope of a dependent name as a type, as GCC wrote it before version 11. */
  constructor(
    readonly input: Input,
    readonly hasOldScopes: boolean,
  ) {}

  /** A function or a variable. The result of a function that something is local to is not shown. */
  encoding(showsResult = true): Node {
    const { input } = this;
    if (input.sees(/^[TG]/)) return input.nested(() => this.compilerMade());
    const name = this.name();
    const suffix = [this.qualifiers];
    if (input.sees(/^(E|\.|$)/)) return name;
    const last = lastOf(name);
    const result = last.kind === 'template' && lastOf(last.name).kind !== 'special' ? this.type() : undefined;
    const parameters = this.parameters();
    return {
      kind: 'encoding',
      name,
      type: { kind: 'function', result: showsResult ? result : undefined, parameters, suffix },
    };
  }

  type(): Node {
    const { input } = this;
    const builtIn = input.lookUp(spellings.BUILT_IN_TYPES);
    if (builtIn) return text(builtIn[1]);
    const [float, bits, variety] = input.match(/^DF(\d+)([_xb])/) ?? [];
    if (float) return text(variety === 'b' ? 'std::bfloat16_t' : `_Float${bits}${variety === 'x' ? 'x' : ''}`);
    if (!input.sees(/^S[^t]/)) return this.remember(input.nested(() => this.compoundType()));
    const known = this.substitution();
    return input.sees(/^I/) ? this.remember(this.withArguments(known)) : known;
  }

  argument(): Node {
    const { input } = this;
    return input.nested(() => {
      if (input.take('L')) return readLiteral(this);
      if (input.match(/^[IJ]/)) return { kind: 'pack', items: input.list(() => this.argument()) };
      if (!input.take('X')) return this.type();
      const expression = readExpression(this);
      input.expect(/^E/);
      return expression;
    });
  }

  /** Adds the template arguments that follow, if any do. */
  withArguments(name: Node): Node {
    if (!this.input.take('I')) return name;
    const { lastIdentifier, isInConversion } = this;
    this.isInConversion = false;
    const list = this.input.list(() => this.argument());
    [this.lastIdentifier, this.isInConversion] = [lastIdentifier, isInConversion];
    return { kind: 'template', name, arguments: list };
  }

  parameter(): Node {
    return { kind: 'parameter', index: ordinal(this.input.expect(/^T(\d*)_/)[1]) };
  }

  unqualifiedName(): Node {
    const { input } = this;
    const name = this.untaggedName();
    const tags = [];
    while (input.take('B')) tags.push(`[abi:${input.identifier()}]`);
    if (tags.length === 0) return name;
    return name.kind === 'special' ? { kind: 'special', parts: [name, ...tags] } : text(name, ...tags);
  }

  private remember(node: Node): Node {
    this.substitutions.push(node);
    return node;
  }

  private substitution(): Node {
    const { input } = this;
    input.expect(/^S/);
    const [, abbreviated] = input.lookUp(spellings.ABBREVIATIONS) ?? [];
    if (!abbreviated) return this.substitutions[ordinal(input.expect(/^([\dA-Z]*)_/)[1], 36)] ?? input.fail();
    [this.lastIdentifier] = abbreviated.split('<');
    return within(STD, plain(abbreviated));
  }

  private compilerMade(): Node {
    const { input } = this;
    let found;
    if ((found = input.lookUp(spellings.FOR_TYPES))) return text(found[1], ' ', this.type());
    if ((found = input.lookUp(spellings.FOR_VARIABLES))) return text(found[1], ' ', this.name());
    if ((found = input.lookUp(spellings.FOR_FUNCTIONS))) {
      // The offsets by which a thunk moves `this`.
      if (found[0].startsWith('T')) input.expect(/^([hv]?(n?\d+_)+)+/);
      return text(found[1], ' ', this.encoding());
    }
    if (input.take('GR')) {
      const name = this.name();
      return text(`reference temporary #${ordinal(input.expect(/^([\dA-Z]*)_?/)[1], 36)} for `, name);
    }
    input.expect(/^TC/);
    const whole = this.type();
    input.expect(/^\d+_/);
    return text('construction vtable for ', this.type(), '-in-', whole);
  }

  private name(): Node {
    const { input } = this;
    if (input.take('N')) return input.nested(() => this.nestedName());
    if (input.take('Z')) return input.nested(() => this.localName());
    const isKnown = input.sees(/^S[^t]/);
    const name = isKnown ? this.substitution() : within(input.take('St') ? STD : undefined, this.unqualifiedName());
    if (!isKnown && input.sees(/^I/)) this.remember(name);
    const whole = this.withArguments(name);
    this.qualifiers = '';
    return whole;
  }

  private nestedName(): Node {
    const { input } = this;
    const qualifiers = spellQualifiers(input.expect(QUALIFIER_CODES)[0]) + this.referenceQualifier(/^[RO]/);
    let name: Node | undefined;
    while (!input.take('E')) {
      if (!name && input.sees(/^S/)) name = input.take('St') ? STD : this.substitution();
      // `M` follows the variable whose initializer holds a lambda.
      else if (!input.take('M')) {
        if (name && input.sees(/^I/)) name = this.withArguments(name);
        else if (input.sees(/^T/)) name = this.parameter();
        else if (input.sees(/^D[tT]/)) name = this.compoundType();
        else name = within(name, this.unqualifiedName());
        if (!input.sees(/^E/)) this.remember(name);
      }
    }
    this.qualifiers = qualifiers;
    return name ?? input.fail();
  }

  private localName(): Node {
    const { input } = this;
    let scope = this.encoding(false);
    input.expect(/^E/);
    const [isDefault, position] = input.match(/^d(\d*)_/) ?? [];
    if (isDefault) scope = within(scope, text(`{default arg#${ordinal(position) + 1}}`));
    const name = input.take('s') ? text('string literal') : this.name();
    this.skipDiscriminator();
    return within(scope, name);
  }

  private skipDiscriminator(): void {
    this.input.match(/^(_\d|__\d+_)/);
  }

  private untaggedName(): Node {
    const { input } = this;
    const isInternal = input.take('L');
    if (input.sees(/^\d/)) {
      this.lastIdentifier = input.identifier().replace(/^_GLOBAL_[._$]N.*/, '(anonymous namespace)');
      if (isInternal) this.skipDiscriminator();
      return plain(this.lastIdentifier);
    }
    const [structor] = input.match(/^(CI?[1-5]|D[0-5])/) ?? [];
    if (structor) {
      // An inherited constructor names its base.
      if (structor[1] === 'I') this.type();
      return { kind: 'special', parts: [structor[0] === 'D' ? '~' : '', this.lastIdentifier] };
    }
    const number = (): number => ordinal(input.expect(/^(\d*)_/)[1]) + 1;
    if (input.take('Ut')) return text(`{unnamed type#${number()}}`);
    if (input.take('DC')) return text(`[${input.list(() => input.identifier()).join(', ')}]`);
    if (!input.take('Ul')) return this.operatorName();
    const parameters = this.parameters();
    input.expect(/^E/);
    return { kind: 'lambda', parameters, number: number() };
  }

  private operatorName(): Node {
    const { input } = this;
    if (input.take('li')) return text('operator"" ', input.identifier());
    if (input.take('cv')) {
      this.isInConversion = true;
      const type = this.type();
      this.isInConversion = false;
      return { kind: 'special', parts: ['operator ', type] };
    }
    const [, sign] =
      input.lookUp(spellings.UNARY_OPERATORS) ??
      input.lookUp(spellings.BINARY_OPERATORS) ??
      input.lookUp(spellings.OTHER_OPERATORS) ??
      input.fail();
    return text(/^\w/.test(sign) ? 'operator ' : 'operator', sign);
  }

  private parameters(): Node[] {
    const end = /^([RO]?E|\.|$)/;
    if (this.input.match(/^v(?=[RO]?E|\.|$)/)) return [];
    const types = [this.type()];
    while (!this.input.sees(end)) types.push(this.type());
    return types;
  }

  private referenceQualifier(pattern: RegExp): string {
    const [code] = this.input.match(pattern) ?? [];
    return code ? ` ${POINTERS[code]}` : '';
  }

  private functionType(qualifiers: string): FunctionType {
    const { input } = this;
    let exceptions: Part[] = input.take('Do') ? [' noexcept'] : [];
    if (input.take('DO')) exceptions = [' noexcept(', input.list(() => readExpression(this)), ')'];
    if (input.take('Dw')) exceptions = [' throw(', input.list(() => this.type()), ')'];
    if (input.take('Dx')) exceptions.unshift(' transaction_safe');
    input.expect(/^FY?/);
    const [result, parameters, reference] = [this.type(), this.parameters(), this.referenceQualifier(/^[RO]/)];
    input.expect(/^E/);
    return { kind: 'function', result, parameters, suffix: [...exceptions, qualifiers, reference] };
  }

  /** The length of an array or a vector. */
  private size(): Part {
    const size = this.input.match(/^\d*(?=_)/)?.[0] ?? readExpression(this);
    this.input.expect(/^_/);
    return size;
  }

  /** A type that a later substitution may refer to. */
  private compoundType(): Node {
    const { input } = this;
    const qualifiers = spellQualifiers(input.expect(QUALIFIER_CODES)[0]);
    if (input.sees(/^(F|D[oOwx])/)) return this.functionType(qualifiers);
    if (qualifiers) return { kind: 'qualified', type: this.type(), qualifiers };
    if (input.sees(/^T/)) {
      const parameter = this.parameter();
      return input.sees(/^I/) && !this.isInConversion ? this.withArguments(this.remember(parameter)) : parameter;
    }
    const [code] = input.match(/^([PROCGAMu]|U(?=\d)|D[pvtT])/) ?? [];
    switch (code) {
      case undefined:
        return input.sees(/^[NZS\d]/) ? this.name() : input.fail();
      case 'C':
      case 'G':
        return { kind: 'qualified', type: this.type(), qualifiers: code === 'C' ? ' _Complex' : ' _Imaginary' };
      case 'A':
        return { kind: 'array', size: this.size(), element: this.type() };
      case 'M':
        return { kind: 'member', owner: this.type(), to: this.type() };
      case 'u':
        return this.withArguments(text(input.identifier()));
      case 'U': {
        const qualifier = this.withArguments(text(input.identifier()));
        return text(this.type(), ' ', qualifier);
      }
      case 'Dp':
        return { kind: 'expansion', pattern: this.type() };
      case 'Dv': {
        const size = this.size();
        return text(this.type(), ' __vector(', size, ')');
      }
      case 'Dt':
      case 'DT':
        return text(
          'decltype (',
          input.list(() => readExpression(this)),
          ')',
        );
      default:
        return { kind: 'pointer', sign: POINTERS[code], to: this.type() };
    }
  }
}
