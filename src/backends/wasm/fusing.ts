import { encodeBody, encodeModule } from './module.js';
import { BinaryWriter } from './writer.js';

/** `(1 + u) * (1 + u) - (1 + 2u)` in the first lane, where `u` is the last bit. It is zero unless the product is exact. */
const PROBES = {
  f32x4: [0x3f800001n, 0x3f800001n, 0xbf800002n],
  f64x2: [0x3ff0000000000001n, 0x3ff0000000000001n, 0xbff0000000000002n],
};
const RESULTS = { f32x4: 0x28800000n, f64x2: 0x3970000000000000n };

/** Whether the host has `relaxed_madd`, and fuses it. A host may do either, but must always do the same. */
export function probeFusing(): boolean {
  const out = new BinaryWriter();
  for (const shape of ['f32x4', 'f64x2'] as const) {
    for (const operand of PROBES[shape]) out.constant('v128', operand);
    out.op(`${shape}.relaxed_madd`);
    out.constant('v128', RESULTS[shape]);
    out.op('v128.xor');
  }
  out.op('v128.or');
  out.op('v128.any_true');
  try {
    const module = new WebAssembly.Module(encodeModule({ bodies: [encodeBody([], out.bytes)] }));
    const { exports } = new WebAssembly.Instance(module, { guest: { memory: new WebAssembly.Memory({ initial: 0 }) } });
    return (exports.run as () => number)() === 0;
  } catch {
    return false;
  }
}
