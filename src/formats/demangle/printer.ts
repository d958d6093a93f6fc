/** Writes a parsed name as c++filt does. */
import { type FunctionType, lastOf, type Node, NotMangled, type Part } from './nodes.js';

/** Substitutions let a short name stand for one of any length. */
const MAX_STEPS = 50_000;
const MAX_LENGTH = 2 ** 16;
const MAX_DEPTH = 512;

/** The template arguments of the function that is being written, and of those around it. */
interface Scope {
  readonly arguments: readonly Node[];
  readonly outer: Scope | undefined;
}

interface Context {
  readonly scope?: Scope;
  /** The expansion that is being written: which item of its packs is next, and how many they have. */
  readonly expansion?: { readonly index: number; length?: number };
  /** In a lambda's parameters, template parameters are its `auto`s. */
  readonly isInLambda?: boolean;
}

const NOTHING: Node = { kind: 'text', parts: [] };

/** Follows a template parameter to its argument, which means what it did outside the template. */
function resolve(node: Node, context: Context): [Node, Context] {
  const { scope, expansion, isInLambda } = context;
  if (node.kind !== 'parameter' || isInLambda) return [node, context];
  let argument = scope?.arguments[node.index];
  if (!argument) throw new NotMangled();
  if (argument.kind === 'pack' && expansion) {
    expansion.length ??= argument.items.length;
    argument = argument.items[expansion.index] ?? NOTHING;
  }
  return resolve(argument, { scope: scope!.outer });
}

export class Printer {
  private steps = 0;
  private depth = 0;

  print(part: Part, context: Context = {}): string {
    if (typeof part === 'string') return part;
    if ('kind' in part) return this.declare(part, '', context);
    return part
      .map((node) => this.print(node, context))
      .filter(Boolean)
      .join(', ');
  }

  private join(parts: readonly Part[], context: Context): string {
    return parts.map((part) => this.print(part, context)).join('');
  }

  /** C's declarators read from the inside out, so a type is written around `inner`, which is what derives from it. */
  private declare(given: Node, inner: string, around: Context): string {
    if (++this.steps > MAX_STEPS || ++this.depth > MAX_DEPTH) throw new NotMangled();
    const [node, context] = resolve(given, around);
    const result = this.declarator(node, inner, context) ?? this.spell(node, context) + inner;
    if (result.length > MAX_LENGTH) throw new NotMangled();
    this.depth--;
    return result;
  }

  private declarator(node: Node, inner: string, context: Context): string | undefined {
    switch (node.kind) {
      case 'pointer': {
        const [to, own] = resolve(node.to, context);
        // A reference to a reference is one reference.
        if (node.sign !== '*' && to.kind === 'pointer' && to.sign !== '*')
          return this.declare({ ...to, sign: node.sign === '&' ? '&' : to.sign }, inner, own);
        return this.pointTo(to, node.sign, inner, own);
      }
      case 'member':
        return this.pointTo(node.to, ` ${this.print(node.owner, context)}::*`, inner, context);
      case 'qualified': {
        const [type, own] = resolve(node.type, context);
        if (type.kind === 'array')
          return this.declare({ ...type, element: { ...node, type: type.element } }, inner, own);
        const isRepeated = type.kind === 'qualified' && type.qualifiers === node.qualifiers;
        return this.declare(type, isRepeated ? inner : node.qualifiers + inner, own);
      }
      case 'array': {
        const size = `[${this.print(node.size, context)}]`;
        return this.declare(node.element, inner.endsWith(']') ? inner + size : `${inner} ${size}`, context);
      }
      case 'function':
        return this.declareFunction(node, inner.trimStart(), context);
      default:
        return undefined;
    }
  }

  private pointTo(target: Node, sign: string, inner: string, context: Context): string {
    let [type, own] = resolve(target, context);
    while (type.kind === 'qualified') [type, own] = resolve(type.type, own);
    if (type.kind !== 'function' && type.kind !== 'array') return this.declare(target, sign + inner, context);
    const rest = type.kind === 'function' ? inner.replace(/^ (?!const\b|volatile\b|restrict\b)/, '') : inner;
    return this.declare(target, ` (${sign.trimStart()}${rest})`, context);
  }

  private declareFunction({ result, parameters, suffix }: FunctionType, name: string, context: Context): string {
    const rest = `${name}(${this.print(parameters, context)})${this.join(suffix, context)}`;
    return result ? this.declare(result, ` ${rest}`, context) : rest;
  }

  private spell(node: Node, context: Context): string {
    switch (node.kind) {
      case 'text':
      case 'special':
        return this.join(node.parts, context);
      case 'operand': {
        const isPlain = node.of.kind === 'nested' || (node.of.kind === 'text' && node.of.isPlain);
        return this.join(isPlain ? [node.of] : ['(', node.of, ')'], context);
      }
      case 'nested':
        return this.join([node.scope, '::', node.name], context);
      case 'template': {
        const [name, list] = [this.print(node.name, context), this.print(node.arguments, context)];
        // c++filt parts two closing brackets, unless an empty pack stands between them.
        const last = node.arguments.at(-1);
        const isParted = list.endsWith('>') && !(last && this.endsEmpty(last, context));
        return `${name}${name.endsWith('<') ? ' <' : '<'}${list}${isParted ? ' >' : '>'}`;
      }
      case 'lambda':
        return `{lambda(${this.print(node.parameters, { ...context, isInLambda: true })})#${node.number}}`;
      case 'parameter':
        return `auto:${node.index + 1}`;
      case 'encoding': {
        const last = lastOf(node.name);
        const own = last.kind === 'template' ? { scope: { arguments: last.arguments, outer: context.scope } } : context;
        const isConversion = last.kind === 'template' && lastOf(last.name).kind === 'special';
        return this.declareFunction(node.type, this.print(node.name, isConversion ? own : context), own);
      }
      case 'pack':
        return this.print(node.items, context);
      case 'packSize':
        return String(this.packLength(node.of, context) ?? 0);
      case 'expansion': {
        const length = this.packLength(node.pattern, context);
        if (length === undefined) return `${this.print({ kind: 'operand', of: node.pattern }, context)}...`;
        const item = (index: number): string => this.print(node.pattern, { ...context, expansion: { index } });
        return Array.from({ length }, (_, index) => item(index)).join(', ');
      }
      default:
        throw new NotMangled();
    }
  }

  /** The length of the first pack that a pattern uses. */
  private packLength(pattern: Node, context: Context): number | undefined {
    const expansion: Context['expansion'] = { index: 0 };
    this.print(pattern, { ...context, expansion });
    return expansion.length;
  }

  private endsEmpty(node: Node, context: Context): boolean {
    if (node.kind === 'expansion') return this.packLength(node.pattern, context) === 0;
    return node.kind === 'pack' && node.items.slice(-1).every((item) => this.endsEmpty(item, context));
  }
}
