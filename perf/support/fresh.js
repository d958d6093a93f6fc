// Measurements that need a process in which nothing is warm yet.
import { readFileSync } from 'node:fs';
import { chores, hooked } from './chores.js';
import { digestOf, getVectors, programAtStart, programRunner, setVectors } from './guest.js';

const CHUNK = 2 ** 16;

/** `folder` holds another build of the library, to be measured in place of this one. */
const { folder, ...input } = JSON.parse(process.argv[3]);
const library = await import(folder ? `${folder}dist/index.js` : 'a64jit');

function timed(fn) {
  const start = performance.now();
  fn();
  return (performance.now() - start) / 1000;
}

const TASKS = {
  recorded({ path, trace, laterPasses = 0, ...options }) {
    const words = new Uint32Array(readFileSync(trace).buffer);
    const cpu = programAtStart(library, readFileSync(path), options);
    const start = laterPasses > 0 && cpu.snapshot();
    const pass = () => {
      for (let at = 0; at < words.length; at += CHUNK) cpu.execute(words.subarray(at, at + CHUNK));
    };
    const [first, digest] = [timed(pass), digestOf(cpu)];
    const best = (count, fn) => Math.min(...Array.from({ length: count }, () => (cpu.restore(start), timed(fn))));
    const later = best(laterPasses, pass);
    return { first, digest, later, run: best(laterPasses * 8, () => cpu.run({ maxInstructions: words.length })) };
  },

  hooked: (work) => hooked(library, work),
  chores: (work) => chores(library, work),

  execute({ path, vectors, engine }) {
    const words = new Uint32Array(readFileSync(path).buffer);
    const cpu = new library.Cpu({ engine });
    setVectors(cpu, Uint8Array.from(vectors));
    return { seconds: timed(() => cpu.execute(words)), vectors: [...getVectors(cpu)] };
  },

  image({ path, times, ...options }) {
    const run = programRunner(library, readFileSync(path), options);
    let checksum;
    const seconds = timed(() => (checksum = run(times)));
    return { seconds, checksum: `${checksum}`, megabytes: process.resourceUsage().maxRSS / 1024 };
  },
};

console.log(JSON.stringify(TASKS[process.argv[2]](input)));
