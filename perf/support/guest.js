// How a64jit runs each kind of work. It needs nothing of Node, so a browser can run it too.

export const STACK = 0x7fff_0000_0000;
export const STACK_SIZE = 2 ** 20;

/** Returns a function that calls a program's `bench`. */
export function programRunner({ Cpu, loadElf }, bytes, options) {
  const cpu = new Cpu(options);
  const { symbols } = loadElf(cpu.memory, bytes);
  cpu.memory.map(STACK - STACK_SIZE, STACK_SIZE, 'rw');
  cpu.sp = STACK;
  return Object.assign((times) => cpu.call(symbols.get('bench'), times), { cpu, symbols });
}

/** A processor at the first instruction of a call of `bench` that never ends. */
export function programAtStart(library, bytes, options) {
  const { cpu, symbols } = programRunner(library, bytes, options);
  [cpu.pc, cpu.x[0]] = [symbols.get('bench'), 2n ** 30n];
  return cpu;
}

export const digestOf = (cpu) => [cpu.pc, cpu.sp, cpu.nzcv, ...cpu.x, ...cpu.z(0).u64, ...cpu.z(1).u64].join();

/** The Z registers, then P0 to P15, then FPSR as 8 bytes. */
export function setVectors(cpu, bytes) {
  const size = cpu.vectorLength / 8;
  for (let n = 0; n < 32; n++) cpu.z(n).u8.set(bytes.subarray(n * size, (n + 1) * size));
  for (let n = 0; n < 16; n++)
    cpu.p(n).set(bytes.subarray(32 * size + (n * size) / 8, 32 * size + ((n + 1) * size) / 8));
  cpu.fpsr = 0;
}

export function getVectors(cpu) {
  const registers = (count, get) => Array.from({ length: count }, (_, n) => [...get(n)]).flat();
  return Uint8Array.from([
    ...registers(32, (n) => cpu.z(n).u8),
    ...registers(16, (n) => cpu.p(n)),
    ...new Uint8Array(BigUint64Array.of(BigInt(cpu.fpsr)).buffer),
  ]);
}
