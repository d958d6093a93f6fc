/** The module that prebuild.ts writes when the package is built. Its strings are in base 64. */

/** For each value of a word's top bits, the packed facts of the forms that it may belong to. */
export const FORMS: readonly string[];

/** The bodies of the functions of the dispatch loops' module. */
export const WASM_LOOPS: string;

/**
 * For each module of forms: its bodies, and its templates as integers. Those start with the index of each form's
 * record, or 0. A record has the code's start and end, whether it has guards, the number of holes, and the holes.
 */
export const WASM_FORMS: readonly (readonly [count: number, bodies: string, templates: string])[];

/** The functions of the dispatch loops' module, and those of the first so many forms. */
export function linkJavaScript(runtime: object): Record<'loops' | 'forms', ((input: number) => number)[]>;
