// Whole compiled programs.
import { readFileSync } from 'node:fs';
import * as library from 'a64jit';
import { programRunner } from './support/guest.js';
import { expectSame, measure, row, summarize } from './support/measure.js';
import { benchUnderQemu, buildProgram, calibrate, labelOf, SUITE } from './support/programs.js';

const QEMU_SECONDS = 0.1;

export const titleOf = (program) => `${program.kind} ${program.vectorLength} ${labelOf(program)}`;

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
