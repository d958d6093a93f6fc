/** Spells the operations on floating-point numbers. */
import type * as ES from 'estree';
import type { NumberOp, Statement, Term } from '../../lower/machine.js';
import { binary, call, identifier, member, number, unary } from './estree.js';

// prettier-ignore
const OPERATORS: Partial<Record<NumberOp, ES.BinaryOperator>> = {
  'f64.add': '+', 'f64.sub': '-', 'f64.mul': '*', 'f64.div': '/',
  'f64.eq': '===', 'f64.ne': '!==', 'f64.gt': '>', 'f64.ge': '>=',
};

/** The element of `cast_i32` that gives each part of a number's bits, and the view that the number goes in by. */
const PARTS: Partial<Record<string, [view: string, element: number]>> = {
  'f64.singleBits': ['cast_f32', 0],
  'f64.low': ['cast_f64', 0],
  'f64.high': ['cast_f64', 1],
};

export const isNumberOp = (op: string): op is NumberOp => op.startsWith('f64.');

/** Such a term is computed as the number itself. A store can take that as it is, and any other use gets the bits then. */
export const isBitsOfNumber = ({ op }: Term): boolean => op in PARTS;

type Import = (name: string) => string;

function through(imported: Import, into: string, values: ES.Expression[], from: string, at: number): ES.Expression {
  const stores = values.map((right, i): ES.Expression => ({
    type: 'AssignmentExpression',
    operator: '=',
    left: member(imported(into), number(i)),
    right,
  }));
  return { type: 'SequenceExpression', expressions: [...stores, member(imported(from), number(at))] };
}

export function bitsOfNumber({ op }: Term, value: ES.Expression, imported: Import): ES.Expression {
  const [view, element] = PARTS[op]!;
  return through(imported, view, [value], 'cast_i32', element);
}

function literal(words: readonly Term[]): ES.Expression | undefined {
  if (words.some(({ op }) => op !== 'const')) return undefined;
  const { buffer } = Int32Array.from(words, ({ constant }) => Number(constant));
  const [value] = words.length === 1 ? new Float32Array(buffer) : new Float64Array(buffer);
  if (!Number.isFinite(value)) return binary(Math.sign(value) || 0, '/', 0);
  const magnitude: ES.Expression = { type: 'Literal', value: Math.abs(value), raw: `${Math.abs(value)}` };
  return value < 0 || Object.is(value, -0) ? unary('-', magnitude) : magnitude;
}

/** A comparison gives a boolean. */
export function numberExpression(term: Term, value: (term: Term) => ES.Expression, imported: Import): ES.Expression {
  const op = term.op as NumberOp;
  const isFromBits = op === 'f64.fromBits' || op === 'f64.fromSingleBits';
  const known = isFromBits && literal(term.args);
  if (known) return known;
  const args = term.args.map(value);
  if (isBitsOfNumber(term)) return args[0];
  if (op === 'f64.fromSingleBits') return through(imported, 'cast_i32', args, 'cast_f32', 0);
  // Either word may itself come through the views, so neither can be stored until both are known.
  if (op === 'f64.fromBits') return call(identifier(imported('fromBits')), ...args);
  if (op === 'f64.neg') return unary('-', args[0]);
  if (op === 'f64.toInt32') return binary(args[0], '|', 0);
  const operator = OPERATORS[op];
  return operator ? binary(args[0], operator, args[1]) : call(identifier(imported(op.slice(4))), ...args);
}

/**
 * Finds the stores that are one of a double's two words. They are better made as one, since a processor stalls on a
 * load that needs two recent stores. The stores of one write never have a load of its new value between them, so the
 * low word can wait for the high one.
 */
export function pairedStores(statements: readonly Statement[]): Set<Statement> | undefined {
  let paired: Set<Statement> | undefined;
  let lows: Map<string, Statement> | undefined;
  for (let i = 0; i < statements.length; i++) {
    const store = statements[i];
    if (store.kind !== 'store' || (store.value.op !== 'f64.low' && store.value.op !== 'f64.high')) continue;
    const { location, base, value, origin } = store;
    const start = location.displacement - (value.op === 'f64.high' ? 4 : 0);
    const key = `${location.space} ${base?.id} ${start} ${location.size} ${value.args[0].id} ${origin}`;
    if (value.op === 'f64.low') (lows ??= new Map()).set(key, store);
    else if (location.size === 4 && lows?.has(key)) (paired ??= new Set()).add(store).add(lows.get(key)!);
  }
  return paired;
}
