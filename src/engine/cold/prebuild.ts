/**
 * Runs when the package is built, and writes the module that prebuilt.d.ts describes: the dispatch loops, and the
 * functions of the common forms, from the same definitions and through the same passes as any other code.
 */
import { generate } from 'astring';
import { times } from '../../../runtime/bits.js';
import { MIN_VECTOR_LENGTH } from '../../../runtime/layout.js';
import type { Backend } from '../../backends/backend.js';
import { js } from '../../backends/js/backend.js';
import { functionTree } from '../../backends/js/syntax-tree.js';
import { wasm } from '../../backends/wasm/backend.js';
import { expressionTokens, type FormBody, formBody } from '../../backends/wasm/form.js';
import { localsOf, Speller } from '../../backends/wasm/instructions.js';
import { encodeBody } from '../../backends/wasm/module.js';
import { CONDITION_CODES, joinTemplates } from '../../backends/wasm/template.js';
import { BinaryWriter } from '../../backends/wasm/writer.js';
import { HOST_CALLS, type IrFunction } from '../../ir/function.js';
import { definitions, type Instruction } from '../../isa/definition.js';
import { Unit } from '../../isa/features.js';
import '../../isa/instructions.js';
import { lower } from '../../lower/lower.js';
import { type MachineFunction, STATE_BASE } from '../../lower/machine.js';
import { FLAGS_KINDS, settlingFunction } from '../../optimize/defer-flags.js';
import { optimize, PASS_NAMES, type Passes } from '../../optimize/pipeline.js';
import { alwaysDeclines } from '../compiler.js';
import { formFunction, type FormMeaning, formMeaning } from '../frontend.js';
import { factsOf, FORMS_PER_MODULE, LISTS_PER_GROUP, LOOP_MODULE, packForm, type PrebuiltForm } from './form-facts.js';
import { callingForm, dispatchLoop } from './loops.js';
import { pack, toBase64 } from './packing.js';
import { Sketch } from './sketch.js';
import { Decoding } from './tables.js';
import { conditionFunction, needsOwnTemplate, templateFunction } from './templates.js';

/**
 * Every base form is built for WebAssembly. So is a vector form, at 128 bits, unless its
 * definition has more variants than this, as a shift has one for each amount, or its function is larger than this.
 */
const MAX_VARIANTS = 96;
const MAX_BYTES = 480;

/** JavaScript costs more to import, so it gets only the base forms that are not atomic, and no larger than this. */
const MAX_JAVASCRIPT_SIZE = 90;

const FRONTEND = { vectorLength: MIN_VECTOR_LENGTH, trackLaneWidths: false };
const ALL_PASSES = Object.fromEntries(PASS_NAMES.map((name) => [name, true])) as Passes;

/** Where a table is depends on the processor, so a form that has one is compiled when it is needed. */
class NeedsTable extends Error {}

interface Built {
  readonly facts: Omit<PrebuiltForm, 'index'>;
  readonly fn: IrFunction;
  readonly body: FormBody;
  readonly isAtomic: boolean;
}

function lowered(fn: IrFunction, { host }: Backend): MachineFunction {
  const placeTable = (): never => {
    throw new NeedsTable();
  };
  const optimized = optimize(fn, { host, vectorLength: MIN_VECTOR_LENGTH, fixedValue: () => 0n }, ALL_PASSES);
  return lower(optimized, { host, placeTable, sizeLimit: Infinity }, true);
}

/** Every number that has only some of these bits. */
function subsetsOf(bits: number): number[] {
  const subsets = [bits];
  while (subsets.at(-1) !== 0) subsets.push((subsets.at(-1)! - 1) & bits);
  return subsets;
}

/** One word of each of a form's variants, with its meaning. */
function variantsOf(instruction: Instruction): [word: number, meaning: FormMeaning][] | undefined {
  const { form, mask, bits, accepts = () => true } = instruction;
  if (form.event || (form.minimumLength ?? 0) > MIN_VECTOR_LENGTH) return [];
  const wordWith = (fixedMask: number, fixed: number): number | undefined =>
    times(64, (draw) => (fixed | (Math.imul(draw, 0x9e3779b1) & ~fixedMask)) >>> 0).find(accepts);
  const first = wordWith(mask, bits);
  if (first === undefined) return [];
  const pinned = formMeaning(form, first, FRONTEND).pinned & ~mask;
  if (2 ** (pinned >>> 0).toString(2).replaceAll('0', '').length > MAX_VARIANTS) return undefined;
  const words = subsetsOf(pinned).flatMap((value) => wordWith(mask | pinned, bits | value) ?? []);
  return words.map((word) => [word, formMeaning(form, word, FRONTEND)]);
}

function buildDefinition(definition: number): Built[] {
  const instructions = definitions[definition].enumerate();
  const isBase = instructions[0].form.unit === Unit.none;
  if (!isBase && instructions.length > MAX_VARIANTS) return [];
  const variants = instructions.flatMap((each) =>
    (variantsOf(each) ?? []).map((variant) => [each, ...variant] as const),
  );
  if (!isBase && variants.length > MAX_VARIANTS) return [];
  return variants.flatMap(([instruction, word, meaning]) => {
    const facts = { ...factsOf(instruction, word, meaning), definition };
    const fn = formFunction(meaning, MIN_VECTOR_LENGTH);
    if (!isBase && meaning.step.writes.some(({ value }) => value.depth > MAX_BYTES / 8)) return [];
    try {
      const code = lowered(fn, wasm);
      if (!isBase && (code.size > MAX_BYTES / 3 || alwaysDeclines(code))) return [];
      const body = formBody(code, needsOwnTemplate(meaning) ? lowered(templateFunction(meaning), wasm) : code);
      return isBase || (body.template ?? body.body).length <= MAX_BYTES
        ? { facts, fn, body, isAtomic: instruction.form.features.includes('lse') }
        : [];
    } catch (error) {
      if (error instanceof NeedsTable) return [];
      throw error;
    }
  });
}

const bytesOf = (ints: readonly number[]): Uint8Array => new Uint8Array(Int32Array.from(ints).buffer);
const joined = (bodies: readonly Uint8Array[]): Uint8Array => Uint8Array.from(bodies.flatMap((body) => [...body]));

function formsByTopBits(built: readonly Built[]): string[] {
  const lists = times(2 ** (32 - Decoding.rootShift), (): number[] => []);
  built.forEach(({ facts }, index) => {
    for (const free of subsetsOf(~facts.mask >>> Decoding.rootShift))
      lists[(facts.bits >>> Decoding.rootShift) | free].push(...packForm({ ...facts, index }));
  });
  return lists.map((ints) => toBase64(bytesOf(ints)));
}

function wasmModuleOf(built: readonly Built[]): [number, string, string] {
  const templates = joinTemplates(built.map(({ body }) => body.template));
  return [built.length, pack(joined(built.map(({ body }) => body.body))), pack(templates)];
}

function wasmConditions(): string {
  const tests = times(FLAGS_KINDS * CONDITION_CODES, (index) => lowered(conditionFunction(index), wasm));
  return pack(joinTemplates(tests.map(expressionTokens)));
}

function loopModule(backend: Backend): MachineFunction[] {
  const { host } = backend;
  const functions = {
    decline: new Sketch(host).finish(-1),
    settleFlags: lowered(settlingFunction(), backend),
    program: dispatchLoop('program', host),
    trace: dispatchLoop('trace', host),
    // Only stitched code calls these.
    nested: backend === wasm ? dispatchLoop('nested', host) : new Sketch(host).finish(-1),
    form: backend === wasm ? callingForm(host) : new Sketch(host).finish(-1),
  };
  return LOOP_MODULE.map((name) => functions[name]);
}

function wasmLoops(): string {
  // Other modules import the host's calls through these. Importing JavaScript would compile a wrapper each time.
  const thunks = HOST_CALLS.map((callee) => {
    const sketch = new Sketch(wasm.host);
    sketch.call(sketch.input, callee, sketch.input, STATE_BASE);
    return sketch.finish(sketch.input);
  });
  const bodies = [...loopModule(wasm), ...thunks].map((code) => {
    const out = new BinaryWriter();
    new Speller(code, out, undefined, undefined).spell();
    return encodeBody(localsOf(code), out.bytes);
  });
  return pack(joined(bodies));
}

function javaScript(built: readonly Built[]): string {
  const imports = new Set<string>();
  const spell = (code: MachineFunction, name: string): string => {
    const { tree, imports: own } = functionTree(code, { name });
    for (const each of own) imports.add(each);
    return generate(tree);
  };
  const loops = loopModule(js).map((code, index) => spell(code, `a64_${LOOP_MODULE[index]}`));
  const forms = built.map(({ fn, isAtomic }) => {
    const code = lowered(fn, js);
    return isAtomic || code.size > MAX_JAVASCRIPT_SIZE ? '' : spell(code, 'a64_form');
  });
  const distinct = [...new Set(forms)].filter(Boolean);
  const places = forms.map((form) => distinct.indexOf(form));
  return `export function linkJavaScript(runtime) {
    var { ${[...imports].join()} } = runtime, distinct = [${distinct.join()}];
    return { loops: [${loops.join()}], forms: [${places.join()}].map((place) => distinct[place]) };
  }`;
}

const inGroups = <T>(items: readonly T[], size: number): T[][] =>
  times(Math.ceil(items.length / size), (index) => items.slice(index * size, (index + 1) * size));

/** A host only skims the strings in a function until that is called. */
const lazyList = (items: readonly unknown[]): string =>
  `[${items.map((item) => `function () { return ${JSON.stringify(item)}; }`).join()}]`;

export function prebuild(): string {
  const all = definitions.flatMap((_, definition) => buildDefinition(definition));
  // Neighbours in this order tend to be needed together, and so share a module.
  const rank = ({ facts: { unit, definition } }: Built): number => unit * definitions.length + definition;
  const built = all.sort((a, b) => rank(a) - rank(b));
  const modules = inGroups(built, FORMS_PER_MODULE).map((group) => wasmModuleOf(group));
  return [
    `export const FORMS = ${lazyList(inGroups(formsByTopBits(built), LISTS_PER_GROUP))};`,
    `export const WASM_LOOPS = "${wasmLoops()}";`,
    `export const WASM_CONDITIONS = "${wasmConditions()}";`,
    `export const WASM_FORMS = ${lazyList(modules)};`,
    javaScript(built.filter(({ facts }) => facts.unit === Unit.none)),
  ].join('\n');
}
