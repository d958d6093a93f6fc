/** The module that prebuild.ts writes when the package is built. Its strings are as packing.ts writes them. */

/** For each value of a word's top bits, the facts of the forms that it may belong to, in plain base 64, in groups. */
export const FORMS: readonly (() => readonly string[])[];

/** The bodies of the functions of the dispatch loops' module. */
export const WASM_LOOPS: string;

/** The tokens that test each condition code, for each kind of deferred flags, joined as templates are. */
export const WASM_CONDITIONS: string;

/** For each module of forms: its bodies, and its templates. */
export const WASM_FORMS: readonly (() => readonly [count: number, bodies: string, templates: string])[];

/** The functions of the dispatch loops' module, and those of the forms that JavaScript has, by index. */
export function linkJavaScript(runtime: object): Record<'loops' | 'forms', ((input: number) => number)[]>;
