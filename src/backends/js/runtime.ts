import { helpers } from '../../../runtime/arithmetic.js';
import { STATE_SIZE } from '../../../runtime/layout.js';
import type { Linkage } from '../backend.js';
import { BANKS } from './syntax-tree.js';

export type Runtime = Record<string, unknown>;

const VIEWS = {
  i8: Int8Array,
  u8: Uint8Array,
  i16: Int16Array,
  u16: Uint16Array,
  i32: Int32Array,
  f32: Float32Array,
  f64: Float64Array,
};
const runtimes = new WeakMap<Linkage, Runtime>();

/** Everything that generated code may name. */
export function runtimeFor(linkage: Linkage): Runtime {
  let runtime = runtimes.get(linkage);
  if (!runtime) {
    const { arena, base, view } = linkage.registers;
    runtimes.set(linkage, (runtime = { ...helpers, ram: arena.view, state: view, host: linkage.host }));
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
