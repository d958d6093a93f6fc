import { type AnyNode, type MemberExpression, parse } from 'acorn';

/** The only syntax that the back end means to emit. */
const EXPECTED: ReadonlySet<string> = new Set(
  `Program ExpressionStatement VariableDeclaration VariableDeclarator ObjectPattern Property ReturnStatement
  FunctionExpression BlockStatement LabeledStatement ForStatement IfStatement SwitchStatement SwitchCase BreakStatement
  ContinueStatement AssignmentExpression BinaryExpression LogicalExpression UnaryExpression CallExpression
  SequenceExpression MemberExpression Identifier Literal`.split(/\s+/),
);

/** Parses generated code, and throws if it has unexpected syntax or names anything that it does not declare. */
export function checkSource(source: string): void {
  const declared = new Set(['runtime']);
  const used = new Set<string>();
  const visit = (node: AnyNode, role: string, declares: boolean): void => {
    if (!EXPECTED.has(node.type)) throw new Error(`generated code has an unexpected ${node.type}`);
    if (node.type === 'Identifier' && role !== 'label') (declares ? declared : used).add(node.name);
    for (const key in node) {
      const child = node[key as keyof AnyNode] as unknown;
      if (typeof child !== 'object' || child === null || (key === 'property' && !(node as MemberExpression).computed))
        continue;
      for (const each of (Array.isArray(child) ? child : [child]) as AnyNode[])
        visit(each, key, declares || key === 'id' || key === 'params');
    }
  };
  visit(parse(source, { ecmaVersion: 2020, allowReturnOutsideFunction: true }), '', false);
  for (const name of used)
    if (!declared.has(name)) throw new Error(`generated code uses '${name}' without declaring it`);
}
