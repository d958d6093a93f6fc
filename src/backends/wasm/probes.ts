/** Finds out whether the host has the instructions that not every host has. */
import { encodeBody, encodeModule } from './module.js';
import { BinaryWriter } from './writer.js';

/** Whether the host can compile some code, and it gives zero. */
function givesZero({ bytes }: BinaryWriter): boolean {
  try {
    const module = new WebAssembly.Module(encodeModule({ bodies: [encodeBody([], bytes)] }));
    const { exports } = new WebAssembly.Instance(module, { guest: { memory: new WebAssembly.Memory({ initial: 0 }) } });
    return (exports.run as () => number)() === 0;
  } catch {
    return false;
  }
}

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
  return givesZero(out);
}

/** Whether the host has wide arithmetic. Both words of -2 times 3 are checked, as signed and as unsigned numbers. */
export function probeWideProducts(): boolean {
  const out = new BinaryWriter();
  for (const [sign, high] of [
    ['s', -1n],
    ['u', 2n],
  ] as const) {
    for (const factor of [-2n, 3n]) out.constant('i64', factor);
    out.op(`i64.mul_wide_${sign}`);
    out.constant('i64', high + 6n);
    for (const name of ['i64.sub', 'i64.ne']) out.op(name);
  }
  out.op('i32.or');
  return givesZero(out);
}

/** Whether the host has tail calls. The one here is never reached. */
export function probeTailCalls(): boolean {
  const out = new BinaryWriter();
  out.constant('i32', 0n);
  out.op('return');
  out.op('return_call', [0]);
  return givesZero(out);
}
