// How a64jit runs each kind of work. It needs nothing of Node, so a browser can run it too.

const STACK = 0x7fff_0000_0000;
const STACK_SIZE = 2 ** 20;

/** Returns a function that calls a program's `bench`. */
export function programRunner({ Cpu, loadElf }, bytes, options) {
  const cpu = new Cpu(options);
  const { symbols } = loadElf(cpu.memory, bytes);
  cpu.memory.map(STACK - STACK_SIZE, STACK_SIZE, 'rw');
  cpu.sp = STACK;
  return Object.assign((times) => cpu.call(symbols.get('bench'), times), { cpu, symbols });
}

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
