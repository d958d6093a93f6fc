import { generate } from 'astring';
import type { Program } from 'estree';
import { helpers } from '../../../runtime/arithmetic.js';
import { STATE_SIZE } from '../../../runtime/layout.js';
import type { RegisterFile } from '../../../runtime/register-file.js';
import { TooLarge } from '../../optimize/pass.js';
import type { Backend, EmitOptions, Emitted } from '../backend.js';
import { checkSource } from './check.js';
import { BANKS, syntaxTree } from './syntax-tree.js';

type Runtime = Record<string, unknown>;

const VIEWS = { i8: Int8Array, u8: Uint8Array, i16: Int16Array, u16: Uint16Array, i32: Int32Array };
const runtimes = new WeakMap<RegisterFile, Runtime>();

/** Everything that generated code may name. */
function runtimeFor(registers: RegisterFile): Runtime {
  let runtime = runtimes.get(registers);
  if (!runtime) {
    const { arena, base, view } = registers;
    runtimes.set(registers, (runtime = { ...helpers, ram: arena.view, state: view }));
    for (const { name, start } of BANKS) {
      for (const [type, View] of Object.entries(VIEWS)) {
        runtime[`${name}_${type}`] = new View(
          arena.buffer,
          base + start,
          (STATE_SIZE - start) / View.BYTES_PER_ELEMENT,
        );
      }
    }
  }
  return runtime;
}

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

  emit(code, registers, options) {
    const { tree, bytecode } = syntaxTree(code, options);
    if (bytecode > MAX_BYTECODE && options.isDivisible) throw new TooLarge(bytecode / MAX_BYTECODE);
    const source = sourceOf(tree, options);
    if (options.verify) checkSource(source);
    // The serial number also keeps engines from sharing type feedback between functions with the same text.
    const link = new Function('runtime', `${source}//# sourceURL=a64jit/${options.name}.${serial++}.js`);
    return { run: link(runtimeFor(registers)) as Emitted['run'], bytes: source.length };
  },

  print: (code, _, options) => sourceOf(syntaxTree(code, options).tree, options),
};
