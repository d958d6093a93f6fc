// Whole compiled programs.
import { readFileSync } from 'node:fs';
import * as library from 'a64jit';
import { programRunner } from './support/guest.js';
import { expectSame, geometricMean, inFreshProcess, measure, row, summarize } from './support/measure.js';
import { benchUnderQemu, buildProgram, calibrate, labelOf, SUITE } from './support/programs.js';

const QEMU_SECONDS = 0.1;

const titleOf = (program) => `${program.kind} ${program.vectorLength} ${labelOf(program)}`;

function speedOf({ bytes, vectorLength, times, qemu }, engine) {
  const run = programRunner(library, bytes, { engine, vectorLength });
  expectSame(run(times), qemu.checksum, engine);
  return qemu.seconds / measure(() => run(times));
}

export async function programs({ only, engines, host }) {
  row('programs, as multiples of QEMU', '', ...engines);
  for (const kind of ['scalar', 'advsimd', 'sve2']) {
    const rows = [];
    for (const program of SUITE.filter((each) => each.kind === kind && only.test(titleOf(each)))) {
      const [path, { vectorLength }] = [buildProgram(program), program];
      const times = calibrate(path, vectorLength, QEMU_SECONDS);
      const work = { bytes: readFileSync(path), vectorLength, times, qemu: benchUnderQemu(path, vectorLength, times) };
      const speeds = [];
      for (const engine of engines) speeds.push(host ? await host.program(work, engine) : speedOf(work, engine));
      row(titleOf(program), '', ...speeds);
      rows.push(speeds);
    }
    summarize(kind, rows);
  }
}

/** Each program once for each unit: from GCC, and with intrinsics from Clang. */
const SAMPLE = SUITE.filter(
  ({ compiler, intrinsics, vectorLength }) =>
    compiler === (intrinsics ? 'clang' : 'gcc') && vectorLength !== (intrinsics ? 256 : 1024),
);

function aSecondOf(program) {
  const [path, { vectorLength }] = [buildProgram(program), program];
  return { path, vectorLength, times: calibrate(path, vectorLength, 1) };
}

/** In a process that has translated nothing yet, with work that takes QEMU a second. */
export function firstCall({ only }) {
  row('first call, auto', 'of QEMU', 'ms', 'warm ms', 'ratio');
  const chosen = SAMPLE.filter((each) => only.test(titleOf(each)));
  const ratios = chosen.map((program) => {
    const { first, warm } = inFreshProcess('call', aSecondOf(program));
    row(titleOf(program), 1 / first, first * 1000, warm * 1000, first / warm);
    return first / warm;
  });
  row('geometric mean', '', '', '', geometricMean(ratios));
  row('highest', '', '', '', Math.max(...ratios));
}

export function thresholds({ only, engines }) {
  row('first call in ms, by compileThreshold', '', ...engines);
  const calls = SAMPLE.filter((each, index) => index % 3 === 0 && only.test(titleOf(each))).map(aSecondOf);
  for (const compileThreshold of [12, 50, 200, 600, 2400]) {
    const firstCalls = (engine) =>
      calls.map((call) => inFreshProcess('call', { ...call, engine, compileThreshold, warmCalls: 0 }).first * 1000);
    row(`${compileThreshold}`, '', ...engines.map((engine) => geometricMean(firstCalls(engine))));
  }
}

export function profiling({ only }) {
  row('time with the profiler over time without', '', 'blocks', 'and lanes');
  for (const program of SUITE.filter(
    (each) => /(sort|hash64)-gcc|(128|256) (mix|fir)-gcc-intrinsics/.test(titleOf(each)) && only.test(titleOf(each)),
  )) {
    const [path, { vectorLength }] = [buildProgram(program), program];
    const times = calibrate(path, vectorLength, QEMU_SECONDS);
    const [plain, ...counted] = [undefined, {}, { lanes: true }].map((options) => {
      const run = programRunner(library, readFileSync(path), { vectorLength });
      if (options) run.cpu.startProfile(options);
      return measure(() => run(times));
    });
    row(titleOf(program), '', ...counted.map((seconds) => seconds / plain));
  }
}
