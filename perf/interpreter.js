// The engine that generates no code, beside the release's.
import { readFileSync } from 'node:fs';
import * as library from 'a64jit';
import { programAtStart, setVectors } from './support/guest.js';
import { LOOPS, randomLoop, randomVectors } from './support/loops.js';
import { measure, row, summarize } from './support/measure.js';
import { buildProgram, SAMPLE, titleOf } from './support/programs.js';
import { buildRelease } from './support/release.js';

const engine = 'interpreter';
const INSTRUCTIONS = 20_000;

/** `prepare` gives a function that runs `INSTRUCTIONS` more on some build of the library. */
function compare(label, release, prepare) {
  const [theirs, ours] = [release, library].map((build) => measure(prepare(build)));
  const cells = [(ours / INSTRUCTIONS) * 1e9, theirs / ours];
  row(label, ...cells);
  return cells;
}

export async function interpreter({ only }) {
  const release = await import(`${buildRelease()}dist/index.js`);
  row('the interpreter', 'ns', 'of release');
  const programs = SAMPLE.filter((program, index) => index % 2 === 0 && only.test(titleOf(program))).map((program) => {
    const [bytes, { vectorLength }] = [readFileSync(buildProgram(program)), program];
    // Each program starts by filling its buffers, which is the same loop in all of them.
    const started = programAtStart(release, bytes, { vectorLength });
    started.run({ maxInstructions: 5_000_000 });
    return compare(titleOf(program), release, (build) => {
      const cpu = new build.Cpu({ engine });
      cpu.restore(started.snapshot());
      return () => cpu.run({ maxInstructions: INSTRUCTIONS });
    });
  });
  summarize('programs', programs, []);
  const loops = LOOPS.filter((_, index) => index % 3 === 0).flatMap((loop) => {
    const label = `${loop.unit} ${loop.vectorLength}, ${loop.length} x .${loop.lanes}`;
    const prepare = (build) => {
      const cpu = new build.Cpu({ engine, vectorLength: loop.vectorLength });
      const block = cpu.translate(randomLoop(loop));
      setVectors(cpu, randomVectors(loop.vectorLength));
      return () => block.run(Math.round(INSTRUCTIONS / loop.length));
    };
    return only.test(label) ? [compare(label, release, prepare)] : [];
  });
  summarize('loops', loops, []);
}
