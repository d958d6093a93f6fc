// Whole compiled programs.
import { readFileSync } from 'node:fs';
import * as library from 'a64jit';
import { programRunner } from './support/guest.js';
import { expectSame, inFreshProcess, measure, median, row, summarize } from './support/measure.js';
import {
  benchUnderQemu,
  buildProgram,
  calibrate,
  CRYPTO_SUITE,
  FLOAT_GROUPS,
  LIBRARIES,
  SAMPLE,
  SUITE,
  titleOf,
} from './support/programs.js';
import { buildRelease } from './support/release.js';

const QEMU_SECONDS = 0.1;

function speedOf({ bytes, vectorLength, times, qemu }, engine) {
  const run = programRunner(library, bytes, { engine, vectorLength });
  expectSame(run(times), qemu.checksum, engine);
  return qemu.seconds / measure(() => run(times));
}

/** Makes a suite of some named groups of programs. */
const suiteOf =
  (title, groups) =>
  async ({ only, engines, host }) => {
    row(`${title}, as multiples of QEMU`, '', ...engines);
    for (const [group, suite] of groups) {
      const rows = [];
      for (const program of suite.filter((each) => only.test(titleOf(each)))) {
        const [path, { vectorLength }] = [buildProgram(program), program];
        const times = calibrate(path, vectorLength, QEMU_SECONDS);
        const work = {
          bytes: readFileSync(path),
          vectorLength,
          times,
          qemu: benchUnderQemu(path, vectorLength, times),
        };
        const speeds = [];
        for (const engine of engines) speeds.push(host ? await host.program(work, engine) : speedOf(work, engine));
        row(titleOf(program), '', ...speeds);
        rows.push(speeds);
      }
      summarize(group, rows);
    }
  };

const ofKind = (kind) => [kind, [...LIBRARIES, ...SUITE].filter((each) => each.kind === kind)];
const floatGroups = (...names) => names.map((name) => [name, FLOAT_GROUPS[name]]);

export const programs = suiteOf('programs', ['library', 'scalar', 'advsimd', 'sve2'].map(ofKind));

export const FLOAT_SUITES = {
  'float-gcc': suiteOf('floating point', floatGroups('gcc')),
  'float-clang': suiteOf('floating point', floatGroups('clang')),
  'float-zeros': suiteOf('floating point', floatGroups('half zeros', 'FZ set')),
  'float-modes': suiteOf('floating point', floatGroups('half precision', 'rounding upward', 'exact results')),
  'float-edges': suiteOf('floating point', floatGroups('one NaN in 100', 'one denormal in 100')),
};

export const crypto = suiteOf('ciphers and hashes', [['crypto', CRYPTO_SUITE]]);

/** In a process that has translated nothing yet, with work that takes QEMU a tenth of a second. */
export function firstCall({ only }) {
  const folder = buildRelease();
  const thrice = (get) => median(Array.from({ length: 3 }, get));
  row('first call, auto', 'QEMU ms', 'ms', 'of QEMU', 'release');
  const rows = [...LIBRARIES, ...SAMPLE]
    .filter((each) => only.test(titleOf(each)))
    .map((program) => {
      const [path, { vectorLength }] = [buildProgram(program), program];
      const call = { path, vectorLength, times: calibrate(path, vectorLength, QEMU_SECONDS) };
      const { checksum } = benchUnderQemu(path, vectorLength, call.times);
      const qemu = thrice(() => benchUnderQemu(path, vectorLength, call.times).seconds);
      const ours = thrice(() => {
        const result = inFreshProcess('image', call);
        expectSame(BigInt(result.checksum), checksum, titleOf(program));
        return result.seconds;
      });
      const cells = [ours * 1000, qemu / ours, qemu / inFreshProcess('image', { ...call, folder }).seconds];
      row(titleOf(program), qemu * 1000, ...cells);
      return cells;
    });
  summarize('first call', rows);
}
