/** The expressions that template arguments and `decltype` put in a mangled name. */
import { type Node, plain, text, within } from './nodes.js';
import type { Parser } from './parser.js';
import * as spellings from './spellings.js';

const operand = (of: Node): Node => ({ kind: 'operand', of });

/** What follows an `L`. */
export function readLiteral(parser: Parser): Node {
  const { input } = parser;
  if (input.match(/^_?Z/)) {
    const entity = parser.encoding();
    input.expect(/^E/);
    return entity;
  }
  const [isTruth, truth] = input.match(/^b([01])E/) ?? [];
  if (isTruth) return text(truth === '1' ? 'true' : 'false');
  const isFloat = input.sees(/^[fdeg]/);
  const [, suffix] = input.lookUp(spellings.LITERAL_SUFFIXES) ?? [];
  const type = suffix === undefined ? parser.type() : undefined;
  const value = input.expect(/^(n?[\da-f]*)E/)[1].replace('n', '-');
  if (!type) return text(value, suffix!);
  return value ? text('(', type, ')', isFloat ? `[${value}]` : value) : type;
}

/** A name that depends on a template's parameters, after `sr`. */
function readQualifiedName(parser: Parser): Node {
  const { input } = parser;
  const component = (scope?: Node): Node => {
    input.take('on');
    return parser.withArguments(within(scope, parser.unqualifiedName()));
  };
  if (!input.sees(/^\d/) || parser.hasOldScopes) return component(parser.type());
  let scope = component();
  while (!input.take('E')) scope = component(scope);
  return component(scope);
}

function readOperation(parser: Parser): Node | undefined {
  const { input } = parser;
  const next = (): Node => readExpression(parser);
  const [, cast] = input.lookUp(spellings.CASTS) ?? [];
  if (cast) return text(cast, '<', parser.type(), '>(', next(), ')');
  const [, unary] = input.lookUp(spellings.UNARY_OPERATORS) ?? [];
  if (unary) {
    const isPostfix = /^(\+\+|--)/.test(unary) && !input.take('_');
    const of = next();
    // The address of a member function is written without its parameters.
    if (unary === '&' && of.kind === 'encoding' && of.name.kind === 'nested' && !of.type.suffix[0])
      return text('&', of.name);
    return isPostfix ? text(operand(of), unary) : text(unary, operand(of));
  }
  const [, binary] = input.lookUp(spellings.BINARY_OPERATORS) ?? [];
  if (!binary) return undefined;
  const whole = text(operand(next()), binary, operand(next()));
  // A bare > would end a list of template arguments.
  return binary === '>' ? text('(', whole, ')') : whole;
}

function readAny(parser: Parser): Node {
  const { input } = parser;
  const next = (): Node => readExpression(parser);
  if (input.sees(/^T/)) return parser.parameter();
  if (input.match(/^on/) || input.sees(/^\d/)) return parser.withArguments(parser.unqualifiedName());
  const [isArgument, position] = input.match(/^fp(\d*)_/) ?? [];
  if (isArgument) return plain(`{parm#${position ? Number(position) + 2 : 1}}`);
  const operation = readOperation(parser);
  if (operation) return operation;
  const [code] = input.expect(/^(L|fpT|f[lrLR]|\w\w)/);
  switch (code) {
    case 'L':
      return readLiteral(parser);
    case 'fpT':
      return plain('this');
    case 'sr':
      return readQualifiedName(parser);
    case 'gs':
      return text('::', next());
    case 'cl': {
      const callee = next();
      return text(operand(callee.kind === 'encoding' ? callee.name : callee), '(', input.list(next), ')');
    }
    case 'cv':
      return text('(', parser.type(), ')', input.take('_') ? text('(', input.list(next), ')') : operand(next()));
    case 'tl':
      return plain(parser.type(), '{', input.list(next), '}');
    case 'il':
      return plain('{', input.list(next), '}');
    case 'ix':
      return text(operand(next()), '[', next(), ']');
    case 'qu':
      return text(operand(next()), '?', operand(next()), ' : ', operand(next()));
    case 'st':
    case 'at':
      return text(code === 'st' ? 'sizeof (' : 'alignof (', parser.type(), ')');
    case 'sz':
    case 'az':
      return text(code === 'sz' ? 'sizeof ' : 'alignof ', operand(next()));
    case 'sp':
      return { kind: 'expansion', pattern: next() };
    case 'sZ':
      return { kind: 'packSize', of: next() };
    case 'nw': {
      const places = [];
      while (!input.take('_')) places.push(next());
      const type = parser.type();
      const values = input.take('pi') ? text('(', input.list(next), ')') : input.take('E') ? '' : next();
      return text('new ', places.length > 0 ? text('(', places, ') ') : '', type, values);
    }
    case 'fl':
    case 'fr':
    case 'fL':
    case 'fR': {
      const [, sign] = input.lookUp(spellings.BINARY_OPERATORS) ?? input.fail();
      const first = operand(next());
      if (code === 'fl') return text('(...', sign, first, ')');
      return text('(', first, sign, '...', code === 'fr' ? '' : text(sign, operand(next())), ')');
    }
    default:
      return input.fail();
  }
}

export const readExpression = (parser: Parser): Node => parser.input.nested(() => readAny(parser));
