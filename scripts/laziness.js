// Rewrites an unminified bundle so that V8 only skims what a program never calls. Importing is otherwise spent in
// parsing and running the top level of every module. No edit adds or removes a line, so the source map still holds.
import { parse } from 'acorn';

const childrenOf = (node) =>
  Object.values(node)
    .flat()
    .filter((child) => typeof child?.type === 'string');

/** Calls `visit` with each use of a name, and the node that holds it. */
function eachName(node, visit, parent) {
  if (node.type === 'Identifier') return visit(node, parent);
  const ignored = node.computed ? undefined : (node.property ?? node.label ?? (node.shorthand ? undefined : node.key));
  for (const child of node.shorthand ? [node.value] : childrenOf(node))
    if (child !== ignored) eachName(child, visit, node);
}

function declaredBy(statement) {
  const inPattern = (node) =>
    node?.type === 'Identifier'
      ? [node.name]
      : node
        ? (node.properties ?? node.elements ?? [node.value ?? node.left ?? node.argument]).flatMap(inPattern)
        : [];
  return (statement.declarations ?? [statement]).flatMap(({ id }) => inPattern(id));
}

/** A constant such as a list of names, which others may read without running its module. */
function isPlainData({ declarations }) {
  const isPlain = (node) => node?.type === 'Literal' || (node?.elements?.length > 0 && node.elements.every(isPlain));
  return declarations?.every(({ init }) => isPlain(init)) ?? false;
}

/** esbuild starts each module with a comment that has its path. */
function modulesOf(statements, comments) {
  const starts = comments.filter(
    ({ type, value, loc }) => type === 'Line' && /^ \S+\.\w+$/.test(value) && !loc.start.column,
  );
  return starts.map(({ value, start }, index) => ({
    path: value.trim(),
    statements: statements.filter((each) => each.start > start && each.start < (starts[index + 1]?.start ?? Infinity)),
  }));
}

/**
 * Puts each module that `isDeferred` chooses in a function, which runs it once and returns what others use of it.
 * A deferred module takes its imports as it starts, and any other code asks for them where it uses them.
 */
function deferModules({ body }, comments, isDeferred, edit) {
  const exported = body.find(({ type }) => type === 'ExportNamedDeclaration');
  const statements = body.filter((statement) => statement !== exported);
  const deferred = modulesOf(statements, comments)
    .filter(({ path }) => isDeferred(path))
    .map(({ path, statements: own }, index) => ({
      path,
      statements: own.filter((_, at) => !own.slice(0, at + 1).every(isPlainData)),
      load: `$load${index}`,
      exports: new Set(),
      imports: new Set(),
    }))
    .filter(({ statements }) => statements.length > 0);
  const moduleOf = new Map(deferred.flatMap((module) => module.statements.map((each) => [each, module])));
  const homes = new Map([...moduleOf.keys()].flatMap((each) => declaredBy(each).map((name) => [name, each])));
  const access = (name) => {
    const { load, exports } = moduleOf.get(homes.get(name));
    return `${load}()[${[...exports.add(name)].indexOf(name)}]`;
  };

  const assigned = new Set();
  for (const statement of statements) {
    const user = moduleOf.get(statement);
    eachName(statement, (node, parent) => {
      const home = homes.get(node.name);
      if (!home) return;
      if (parent.type === 'UpdateExpression' || (parent.type === 'AssignmentExpression' && parent.left === node))
        assigned.add(node.name);
      if (moduleOf.get(home) === user) return;
      if (user && home.start < statement.start) user.imports.add(`var ${node.name} = ${access(node.name)};`);
      else edit(node.start, node.end, `${parent.shorthand ? `${node.name}: ` : ''}(0, ${access(node.name)})`);
    });
  }
  for (const { local } of exported?.specifiers.filter(({ local }) => homes.has(local.name)) ?? []) {
    const { type, declarations } = homes.get(local.name);
    const isFunction = /Function/.test(declarations?.[0].init.type ?? type);
    const value = isFunction
      ? `function (...args) { return (0, ${access(local.name)})(...args); }`
      : access(local.name);
    edit(exported.start, exported.start, `var ${local.name} = ${value}; `);
  }
  for (const { path, statements, load, exports, imports } of deferred) {
    const variable = [...exports].find((name) => assigned.has(name));
    if (variable) throw new Error(`${path} cannot be deferred, since it changes its export ${variable}`);
    const [{ start }, { end }] = [statements[0], statements.at(-1)];
    const open = `var ${load}_exports; function ${load}() { return ${load}_exports ??= ${load}_run(); } function ${load}_run() {`;
    edit(start, start, `${open} ${[...imports].join(' ')} `);
    edit(end, end, ` return [${[...exports].join()}]; }`);
  }
}

/** V8 parses an arrow function in full along with the code around it, where it only skims a plain one. */
function spellOutArrows(node, code, edit) {
  const isBound = (each) =>
    ['ThisExpression', 'Super', 'MetaProperty'].includes(each.type) ||
    each.name === 'arguments' ||
    (!each.type.startsWith('Function') && childrenOf(each).some(isBound));
  if (node.type !== 'ArrowFunctionExpression') {
    if (!node.type.startsWith('Function')) for (const child of childrenOf(node)) spellOutArrows(child, code, edit);
    return;
  }
  if (node.async || isBound(node)) return;
  // esbuild puts every list of parameters in brackets.
  const arrow = code.indexOf('=>', node.params.at(-1)?.end ?? node.start);
  edit(node.start, node.start, 'function ');
  edit(arrow, arrow + 2, node.expression ? '{ return (' : '');
  if (node.expression) edit(node.end, node.end, ') }');
}

/** `isDeferred` is given the path of each module. One whose top level has an effect on others must not be deferred. */
export function madeLazy(code, isDeferred) {
  const comments = [];
  const program = parse(code, { ecmaVersion: 'latest', sourceType: 'module', locations: true, onComment: comments });
  const edits = [];
  const edit = (start, end, text) => edits.push({ start, end, text });
  spellOutArrows(program, code, edit);
  deferModules(program, comments, isDeferred, edit);
  let done = 0;
  const pieces = edits
    .sort((a, b) => a.start - b.start || a.end - b.end)
    .map(({ start, end, text }) => [code.slice(done, start) + text, (done = end)][0]);
  return pieces.join('') + code.slice(done);
}
