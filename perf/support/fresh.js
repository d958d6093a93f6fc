// Measurements that need a process in which nothing is warm yet.
import { readFileSync } from 'node:fs';
import * as library from 'a64jit';
import { getVectors, programRunner, setVectors } from './guest.js';

function timed(fn) {
  const start = performance.now();
  fn();
  return (performance.now() - start) / 1000;
}

const TASKS = {
  call({ path, times, warmCalls = 3, ...options }) {
    const run = programRunner(library, readFileSync(path), options);
    const [first, ...later] = Array.from({ length: 1 + warmCalls }, () => timed(() => run(times)));
    return { first, warm: Math.min(...later) };
  },

  execute({ path, vectors, engine }) {
    const words = new Uint32Array(readFileSync(path).buffer);
    const cpu = new library.Cpu({ engine });
    setVectors(cpu, Uint8Array.from(vectors));
    return { seconds: timed(() => cpu.execute(words)), vectors: [...getVectors(cpu)] };
  },

  image({ path, times, engine }) {
    const run = programRunner(library, readFileSync(path), { engine });
    let checksum;
    const seconds = timed(() => (checksum = run(times)));
    return { seconds, checksum: `${checksum}`, megabytes: process.resourceUsage().maxRSS / 1024 };
  },
};

console.log(JSON.stringify(TASKS[process.argv[2]](JSON.parse(process.argv[3]))));
