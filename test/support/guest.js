import { assemble, Cpu } from 'a64jit';

export const BASE = 0x1_0000n;
export const RAM = 0x8_0000n;

/** Options that make each tier do the work after a few passes. */
export const TIERS = {
  'the evaluator': { engine: 'interpreter', prebuilt: false },
  'prebuilt JavaScript': { engine: 'interpreter' },
  'optimised JavaScript': { engine: 'js', compileThreshold: 4 },
  'stitched WebAssembly': { engine: 'wasm', compileThreshold: undefined, stitchThreshold: 2 },
  'optimised WebAssembly': { engine: 'wasm', compileThreshold: 4 },
};

/** A processor with a program at `BASE` and two pages of RAM, which compiles after a few passes. */
export function guest(engine, source, options = {}) {
  const cpu = new Cpu({ engine, compileThreshold: 4, ...options });
  const code = cpu.memory.map(BASE, 0x1000, 'rwx');
  const ram = cpu.memory.map(RAM, 0x2000, 'rw');
  cpu.memory.write(BASE, assemble(source, { address: BASE }));
  cpu.pc = BASE;
  cpu.sp = RAM + 0x2000n;
  return { cpu, code, ram };
}

export const execute = (cpu, source) => cpu.execute(assemble(source));

/** A register's bytes as one number. */
export const numberIn = (bytes) => BigInt(`0x${Buffer.from(bytes).reverse().toString('hex')}`);

export function setNumber(bytes, value) {
  bytes.forEach((_, i) => (bytes[i] = Number((BigInt(value) >> BigInt(8 * i)) & 0xffn)));
}
