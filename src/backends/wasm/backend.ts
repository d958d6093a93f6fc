import type { Backend } from '../backend.js';
import { WasmDispatcher } from './dispatcher.js';
import { localsOf, Speller } from './instructions.js';
import { encodeModule, instantiate } from './module.js';
import { BinaryWriter, TextWriter, vectorText } from './writer.js';

let allowed: boolean | undefined;

/** Compiles a function with a vector local, which a host without SIMD, or under a strict policy, refuses. */
function canCompile(): boolean {
  const out = new BinaryWriter();
  out.constant('i32', 0n);
  try {
    new WebAssembly.Module(encodeModule({ name: 'probe', words: 0, vectors: 1, globals: [], instructions: out.bytes }));
    return true;
  } catch {
    return false;
  }
}

export const wasm: Backend = {
  name: 'wasm',
  host: { wordBits: 64, simd: true, unrollBudget: 600 },
  sizeLimit: 20000,

  isAllowed: () => (allowed ??= canCompile()),

  emit(code, { arena, base }, { name }) {
    const out = new BinaryWriter();
    const { globals } = new Speller(code, out, base, undefined).spell();
    const locals = localsOf(code);
    const words = locals.filter(({ type }) => type === 'i64').length;
    return instantiate(
      { name, words, vectors: locals.length - words, globals, instructions: out.bytes },
      arena.wasmMemory!,
    );
  },

  dispatcher: () => new WasmDispatcher(),

  print(code, { base }, { name, describe }) {
    const out = new TextWriter();
    const { globals } = new Speller(code, out, base, describe).spell();
    return [
      '(module',
      '  (import "guest" "memory" (memory 0))',
      ...globals.map((value, index) => `  (global $c${index} (mut v128) (${vectorText(value)}))`),
      `  (func $${name} (export "run") (param $argument i32) (result i32)`,
      ...localsOf(code).map((local) => `    (local $${local.name} ${local.type})`),
      ...out.lines,
      '  ))',
      '',
    ].join('\n');
  },
};
