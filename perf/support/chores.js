// The tasks of the suite `hooks`. Each takes the build of the library that it measures.
import { readFileSync } from 'node:fs';
import { programAtStart } from './guest.js';

/** The seconds that one call takes, after as long again of warming up. */
function secondsEach(fn, seconds = 0.4) {
  let each;
  for (let round = 0; round < 2; round++) {
    const start = performance.now();
    let count = 0;
    do (count++, fn());
    while (performance.now() - start < seconds * 1000);
    each = (performance.now() - start) / 1000 / count;
  }
  return each;
}

function warmProgram(library, path, options) {
  const cpu = programAtStart(library, readFileSync(path), options);
  cpu.run({ maxInstructions: 5_000_000 });
  return cpu;
}

const speedOf = (cpu, maxInstructions = 50_000) => maxInstructions / secondsEach(() => cpu.run({ maxInstructions }));

/** Instructions a second. */
export function hooked(library, { path, hook, ...options }) {
  const cpu = warmProgram(library, path, options);
  const seen = { events: 0 };
  for (const event of hook === 'memory' ? ['read', 'write'] : [hook]) cpu.on(event, () => void seen.events++);
  return speedOf(cpu, 20_000);
}

const [CODE, DATA] = [0x10000, 0x100000];

function hotLoop({ Cpu, assemble }, size, options) {
  const cpu = new Cpu(options);
  cpu.memory.map(CODE, 0x1000, 'rx');
  cpu.memory.map(DATA, size, 'rw');
  cpu.memory.write(
    CODE,
    assemble('1: ldr x0, [x1]; add x0, x0, #1; str x0, [x1]; str x0, [x1, x2]; b 1b', { address: CODE }),
  );
  [cpu.pc, cpu.x[1], cpu.x[2]] = [CODE, BigInt(DATA), BigInt(size / 2)];
  cpu.run({ maxInstructions: 10_000_000 });
  return cpu;
}

export function chores(library, { path }) {
  const results = {};
  for (const event of ['instruction', 'read']) {
    const [plain, watched] = [0, 1].map(() => warmProgram(library, path, {}));
    for (let n = 0; n < 1000; n++) watched.on(event, () => {}, { from: 0x900000 + n * 64, to: 0x900004 + n * 64 });
    results[`1,000 idle ${event} hooks, time over none`] = speedOf(plain) / speedOf(watched);
  }
  const cycle = (cpu, change) => secondsEach(() => (change(cpu), cpu.run({ maxInstructions: 1000 }))) * 1e6;
  const remap = ({ memory }) => (memory.unmap(DATA, 0x1000), memory.map(DATA, 0x1000, 'rw'));
  results['remap a page and run, µs'] = cycle(hotLoop(library, 0x4000), remap);
  const toggle = (cpu) => cpu.on('write', () => {}, { from: DATA + 64, to: DATA + 72 })();
  results['toggle a watchpoint and run, µs'] = cycle(hotLoop(library, 0x4000), toggle);
  for (const trackWrites of 'decodeSnapshot' in library ? [false, true] : [false]) {
    const cpu = hotLoop(library, 2 ** 28, { memory: new library.Memory({ trackWrites }) });
    const snapshot = cpu.snapshot();
    results[`restore 256 MB and run, µs${trackWrites ? ', trackWrites' : ''}`] = cycle(cpu, () =>
      cpu.restore(snapshot),
    );
  }
  results['new Cpu(), ms'] = secondsEach(() => new library.Cpu()) * 1000;
  results['with a Memory of 16 MB'] =
    secondsEach(() => new library.Cpu({ memory: new library.Memory({ capacity: 2 ** 24 }) })) * 1000;
  const memory = new library.Memory();
  if ('dispose' in library.Cpu.prototype)
    results['on a shared Memory, and disposed of'] = secondsEach(() => new library.Cpu({ memory }).dispose()) * 1000;
  return results;
}
