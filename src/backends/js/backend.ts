import { generate } from 'astring';
import type { Program } from 'estree';
import { TooLarge } from '../../optimize/pass.js';
import type { Backend, EmitOptions, Emitted } from '../backend.js';
import { checkSource } from './check.js';
import { runtimeFor } from './runtime.js';
import { syntaxTree } from './syntax-tree.js';

/** V8 does not optimise a function with over 61,440 bytes of bytecode. */
const MAX_BYTECODE = 56_000;

const sourceOf = (tree: Program, { describe }: EmitOptions): string =>
  generate(tree, { comments: describe !== undefined });

let allowed: boolean | undefined;
let serial = 0;

export const js: Backend = {
  name: 'js',
  host: { wordBits: 32, simd: false, unrollBudget: 1500 },
  sizeLimit: 4000,

  isAllowed() {
    try {
      return (allowed ??= new Function('return true')() as boolean);
    } catch {
      return (allowed = false);
    }
  },

  emit(code, linkage, options) {
    const { tree, bytecode } = syntaxTree(code, options);
    if (bytecode > MAX_BYTECODE && options.isDivisible) throw new TooLarge(bytecode / MAX_BYTECODE);
    const source = sourceOf(tree, options);
    if (options.verify) checkSource(source);
    // The serial number also keeps engines from sharing type feedback between functions with the same text.
    const link = new Function('runtime', `${source}//# sourceURL=a64jit/${options.name}.${serial++}.js`);
    return { run: link(runtimeFor(linkage)) as Emitted['run'], bytes: source.length };
  },

  print: (code, _, options) => sourceOf(syntaxTree(code, options).tree, options),
};
