import { HOST_CALLS } from '../../ir/function.js';
import type { Backend } from '../backend.js';
import { Speller } from './instructions.js';
import { encodeBody, encodeModule, instantiate } from './module.js';
import { probeFusing, probeWideProducts } from './probes.js';
import { BinaryWriter, TextWriter, vectorText } from './writer.js';

let allowed: boolean | undefined;
let fuses: boolean | undefined;
let multipliesWide: boolean | undefined;

/** Compiles a function with a vector local, which a host without SIMD, or under a strict policy, refuses. */
function canCompile(): boolean {
  const out = new BinaryWriter();
  out.constant('i32', 0n);
  try {
    new WebAssembly.Module(encodeModule({ bodies: [encodeBody([{ type: 'v128' }], out.bytes)] }));
    return true;
  } catch {
    return false;
  }
}

export const wasm: Backend = {
  name: 'wasm',
  host: {
    wordBits: 64,
    simd: true,
    unrollBudget: 600,
    fuses: () => (fuses ??= probeFusing()),
    multipliesWide: () => (multipliesWide ??= probeWideProducts()),
  },
  sizeLimit: 20000,

  isAllowed: () => (allowed ??= canCompile()),

  emit(code, linkage, { name }) {
    const out = new BinaryWriter();
    const { locals, globals, callsHost } = new Speller(code, out, linkage.registers.base, undefined).spell();
    const imports = callsHost ? HOST_CALLS : [];
    return instantiate({ names: [name], bodies: [encodeBody(locals, out.bytes)], globals, imports }, linkage);
  },

  print(code, { base }, { name, describe }) {
    const out = new TextWriter();
    const { locals, globals, callsHost } = new Speller(code, out, base, describe).spell();
    return [
      '(module',
      '  (import "guest" "memory" (memory 0))',
      ...(callsHost ? HOST_CALLS : []).map((call) => `  (import "host" "${call}" (func (param i32 i32) (result i32)))`),
      ...globals.map((value, index) => `  (global $c${index} (mut v128) (${vectorText(value)}))`),
      `  (func $${name} (export "run") (param $argument i32) (param $state i32) (result i32)`,
      ...locals.map((local) => `    (local $${local.name} ${local.type})`),
      ...out.lines,
      '  ))',
      '',
    ].join('\n');
  },
};
