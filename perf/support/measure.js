import { execFileSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import Benchmark from 'benchmark';

const WARM_UP_SECONDS = Number(process.env.WARM_UP ?? 0.5);

/** The seconds that a function takes once it is warm: the median of benchmark.js's samples. */
export function measure(fn) {
  // V8 optimises in the background, which takes its time whatever the work is.
  for (const end = performance.now() + WARM_UP_SECONDS * 1000; performance.now() < end;) fn();
  const { stats, error } = new Benchmark({ fn, minSamples: 3, minTime: 0.02, maxTime: 0.1 }).run();
  if (error) throw error;
  return median(stats.sample);
}

export function once(fn) {
  const start = performance.now();
  const result = fn();
  return { result, seconds: (performance.now() - start) / 1000 };
}

/** Runs one of the tasks of fresh.js, for a measurement that includes warming up. */
export function inFreshProcess(task, input) {
  const script = fileURLToPath(new URL('fresh.js', import.meta.url));
  return JSON.parse(execFileSync(process.execPath, [script, task, JSON.stringify(input)], { encoding: 'utf8' }));
}

export const median = (numbers) => numbers.toSorted((a, b) => a - b)[numbers.length >> 1];
export const geometricMean = (numbers) => Math.exp(numbers.reduce((sum, x) => sum + Math.log(x), 0) / numbers.length);
const figure = (x) => (x >= 100 ? x.toFixed(0) : x >= 10 ? x.toFixed(1) : x.toFixed(2));

export function row(label, ...cells) {
  console.log(
    label.padEnd(44) + cells.map((cell) => (typeof cell === 'number' ? figure(cell) : cell).padStart(12)).join(''),
  );
}

/** Prints the geometric mean and the lowest of each column. */
export function summarize(label, rows, before = ['']) {
  if (rows.length === 0) return;
  const columns = rows[0].map((_, column) => rows.map((cells) => cells[column]));
  row(`${label}: geometric mean`, ...before, ...columns.map(geometricMean));
  row(`${label}: lowest`, ...before, ...columns.map((column) => Math.min(...column)));
}

export function expectSame(actual, expected, what) {
  const same = typeof actual === 'bigint' ? actual === expected : Buffer.compare(actual, expected) === 0;
  if (!same) throw new Error(`${what}: the result differs from its peer's`);
}
