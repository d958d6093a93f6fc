/** Short builders for the few ESTree nodes that generated code uses. */
import type * as ES from 'estree';

export const identifier = (name: string): ES.Identifier => ({ type: 'Identifier', name });

const smallNumbers: ES.Expression[] = [];

export function number(value: number): ES.Expression {
  return (value & 0x3ff) === value ? (smallNumbers[value] ??= newNumber(value)) : newNumber(value);
}

function newNumber(value: number): ES.Expression {
  if (value < 0) return unary('-', number(-value));
  return {
    type: 'Literal',
    value,
    raw: Number.isInteger(value) && value >= 0xff ? `0x${value.toString(16)}` : `${value}`,
  };
}

export function unary(operator: ES.UnaryOperator, argument: ES.Expression): ES.Expression {
  return { type: 'UnaryExpression', operator, argument, prefix: true };
}

type Operand = ES.Expression | number;

export function binary(left: Operand, operator: ES.BinaryOperator, right: Operand): ES.Expression {
  return {
    type: 'BinaryExpression',
    operator,
    left: typeof left === 'number' ? number(left) : left,
    right: typeof right === 'number' ? number(right) : right,
  };
}

export function logical(left: ES.Expression, operator: ES.LogicalOperator, right: ES.Expression): ES.Expression {
  return { type: 'LogicalExpression', operator, left, right };
}

export function call(callee: ES.Expression, ...args: ES.Expression[]): ES.Expression {
  return { type: 'CallExpression', callee, arguments: args, optional: false };
}

export function member(object: string, property: ES.Expression | string): ES.MemberExpression {
  const computed = typeof property !== 'string';
  return {
    type: 'MemberExpression',
    object: identifier(object),
    property: computed ? property : identifier(property),
    computed,
    optional: false,
  };
}

export const statement = (expression: ES.Expression): ES.Statement => ({ type: 'ExpressionStatement', expression });

export function assignment(left: ES.Identifier | ES.MemberExpression, right: ES.Expression): ES.Statement {
  return { type: 'ExpressionStatement', expression: { type: 'AssignmentExpression', operator: '=', left, right } };
}

export const block = (body: ES.Statement[]): ES.BlockStatement => ({ type: 'BlockStatement', body });

export function labelled(label: string, body: ES.Statement): ES.Statement {
  return { type: 'LabeledStatement', label: identifier(label), body };
}

export function declare(kind: 'let' | 'var', declarations: [ES.Pattern, ES.Expression][]): ES.Statement {
  return {
    type: 'VariableDeclaration',
    kind,
    declarations: declarations.map(([id, init]) => ({ type: 'VariableDeclarator', id, init })),
  };
}

/** `{ a, b, c }`, as a pattern. */
export function destructure(names: readonly string[]): ES.Pattern {
  const properties = names.map(identifier).map((key): ES.AssignmentProperty => ({
    type: 'Property',
    key,
    value: key,
    kind: 'init',
    method: false,
    shorthand: true,
    computed: false,
  }));
  return { type: 'ObjectPattern', properties };
}

export const TRUE: ES.Expression = { type: 'Literal', value: true };
