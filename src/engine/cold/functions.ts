/** The functions that the dispatch loops call by number, and the prebuilt code, linked to one processor. */
import type { RegisterFile } from '../../../runtime/register-file.js';
import type { HostFunctions, Linkage } from '../../backends/backend.js';
import { runtimeFor } from '../../backends/js/runtime.js';
import { encodeModule, isShared, type ModuleContents } from '../../backends/wasm/module.js';
import { type Template, templateAt } from '../../backends/wasm/template.js';
import { HOST_CALLS } from '../../ir/function.js';
import { needDefinition } from '../../isa/families.js';
import {
  FORMS_PER_MODULE,
  INTS_PER_FORM,
  LISTS_PER_GROUP,
  LOOP_MODULE,
  type PrebuiltForm,
  unpackForm,
} from './form-facts.js';
import { fromBase64, unpack } from './packing.js';
import { FORMS, linkJavaScript, WASM_CONDITIONS, WASM_FORMS, WASM_LOOPS } from './prebuilt.js';
import { Decoding, FunctionNumber } from './tables.js';

/** A generated function. One that serves every processor needs the offset of the register file. */
export type Run = (input: number, state: number) => number;

export interface FormFunction {
  readonly run: Run;
  readonly template?: Template;
}

const formsByTopBits = new Map<number, Int32Array>();

/** The prebuilt forms that have a word's bits. More than one may, if they allow different operands. */
export function prebuiltFormsOf(word: number): PrebuiltForm[] {
  const top = word >>> Decoding.rootShift;
  let ints = formsByTopBits.get(top);
  if (!ints) {
    const list = FORMS[Math.floor(top / LISTS_PER_GROUP)]()[top % LISTS_PER_GROUP];
    formsByTopBits.set(top, (ints = new Int32Array(fromBase64(list).buffer)));
  }
  const forms: PrebuiltForm[] = [];
  for (let at = 0; at < ints.length; at += INTS_PER_FORM)
    if ((word & ints[at]) === ints[at + 1]) forms.push(unpackForm(ints, at));
  for (const { definition } of forms) needDefinition(definition);
  return forms;
}

export abstract class Functions {
  abstract readonly linkage: Linkage;
  abstract readonly loops: Readonly<Record<(typeof LOOP_MODULE)[number], Run>>;
  private readonly first = LOOP_MODULE.length + HOST_CALLS.length;
  private next = this.first;
  private free: number[] = [];

  /** Absent if that form was not built for this back end. */
  abstract prebuilt(index: number): FormFunction | undefined;

  /** With no function, the number declines every word. */
  abstract set(number: number, run: Run | undefined): void;

  reserve(): number {
    return this.free.pop() ?? this.next++;
  }

  release(number: number): void {
    this.set(number, undefined);
    this.free.push(number);
  }

  releaseAll(): void {
    while (this.next > this.first) this.set(--this.next, undefined);
    this.free = [];
  }
}

const loopsOf = (get: (number: number) => Run): Functions['loops'] =>
  Object.fromEntries(LOOP_MODULE.map((name, number) => [name, get(number)])) as Functions['loops'];

export class JavaScriptFunctions extends Functions {
  readonly linkage: Linkage;
  readonly loops: Functions['loops'];
  private readonly functions: Run[] = [];
  private readonly forms: readonly Run[];

  constructor(registers: RegisterFile, host: HostFunctions) {
    super();
    this.linkage = { registers, host };
    const { loops, forms } = linkJavaScript({ ...runtimeFor(this.linkage), functions: this.functions });
    this.functions.push(...loops, ...HOST_CALLS.map(() => loops[FunctionNumber.decline]));
    this.loops = loopsOf((number) => loops[number]);
    this.forms = forms;
  }

  prebuilt(index: number): FormFunction | undefined {
    return this.forms[index] && { run: this.forms[index] };
  }

  set(number: number, run: Run | undefined): void {
    this.functions[number] = run ?? this.loops.decline;
  }
}

/** Compiled once, for all processors. What the host has optimised is shared too. */
const modules = new Map<string, WebAssembly.Module>();
const formModules: FormModule[] = [];

const conditions: Uint8Array[] = [];
let joinedConditions: Uint8Array | undefined;

interface FormModule {
  readonly count: number;
  readonly bodies: Uint8Array;
  readonly templates: Uint8Array;
}

function unpackModule(index: number): FormModule {
  const [count, bodies, templates] = WASM_FORMS[index]();
  return { count, bodies: unpack(bodies), templates: unpack(templates) };
}

/** The tokens for a `condition` hole, by the kind of deferred flags and the condition code together. */
export const conditionTokens = (index: number): Uint8Array =>
  (conditions[index] ??= templateAt((joinedConditions ??= unpack(WASM_CONDITIONS)), index)!);

export class WasmFunctions extends Functions {
  readonly linkage: Linkage;
  readonly loops: Functions['loops'];
  private readonly memory: WebAssembly.Memory;
  /** No other module imports it, since V8 would copy it for each and keep them all alive. */
  private readonly table: WebAssembly.Table;
  private readonly formTables: WebAssembly.Table[] = [];

  constructor(registers: RegisterFile, host: HostFunctions) {
    super();
    this.memory = registers.arena.wasmMemory!;
    const count = LOOP_MODULE.length + HOST_CALLS.length;
    const table = this.instantiate('loops', () => ({ bodies: [unpack(WASM_LOOPS)], count, imports: HOST_CALLS }), host);
    const thunks = HOST_CALLS.map((name, index) => [name, table.get(LOOP_MODULE.length + index)]);
    this.table = table;
    this.linkage = { registers, host: Object.fromEntries(thunks) };
    this.loops = loopsOf((number) => table.get(number));
  }

  prebuilt(index: number): FormFunction {
    const [module, own] = [Math.floor(index / FORMS_PER_MODULE), index % FORMS_PER_MODULE];
    const unpacked = (formModules[module] ??= unpackModule(module));
    const contents = (): ModuleContents => ({ bodies: [unpacked.bodies], count: unpacked.count });
    const table = (this.formTables[module] ??= this.instantiate(`${module}`, contents));
    return { run: table.get(own) as Run, template: templateAt(unpacked.templates, own) };
  }

  set(number: number, run: Run | undefined): void {
    const { table } = this;
    if (number >= table.length) table.grow(Math.max(number, 128));
    table.set(number, run ?? this.loops.decline);
  }

  private instantiate(name: string, contents: () => ModuleContents, host?: HostFunctions): WebAssembly.Table {
    const { memory } = this;
    const key = `${name} ${isShared(memory)}`;
    if (!modules.has(key)) {
      const all = contents();
      modules.set(key, new WebAssembly.Module(encodeModule({ ...all, tableSize: all.count }, isShared(memory))));
    }
    return new WebAssembly.Instance(modules.get(key)!, { guest: { memory }, host: host ?? {} }).exports
      .table as WebAssembly.Table;
  }
}
