// Hot loops of core instructions, and what each pass gains on them.
import { Cpu } from 'a64jit';
import { getVectors, setVectors } from './support/guest.js';
import { LOOPS, randomLoop, randomVectors, wordsUnderQemu } from './support/loops.js';
import { expectSame, geometricMean, measure, row, summarize } from './support/measure.js';

const QEMU_SECONDS = 0.1;
const labelOf = ({ unit, vectorLength, lanes, length, quiet }) =>
  `${unit} ${vectorLength}, ${length} x .${lanes}${quiet ? ', quiet' : ''}`;

function prepare(loop) {
  const [words, vectors] = [randomLoop(loop), randomVectors(loop.vectorLength, loop.quiet)];
  const trial = 20_000;
  const passes = Math.ceil((trial * QEMU_SECONDS) / wordsUnderQemu(words, trial, loop.vectorLength, vectors).seconds);
  return { ...loop, words, vectors, passes, qemu: wordsUnderQemu(words, passes, loop.vectorLength, vectors) };
}

/** As a multiple of QEMU's speed. */
function speedOf({ words, vectors, passes, vectorLength, qemu }, options) {
  const cpu = new Cpu({ vectorLength, ...options });
  const block = cpu.translate(words);
  const run = (count) => (setVectors(cpu, vectors), block.run(count));
  const count = Math.ceil(passes / 8);
  const seconds = measure(() => run(count)) * (passes / count);
  expectSame((run(passes), getVectors(cpu)), qemu.vectors, JSON.stringify(options));
  return qemu.seconds / seconds;
}

export async function loops({ only, engines, host }) {
  row('hot loops, as multiples of QEMU', 'QEMU ns', ...engines);
  const rows = [];
  for (const shape of LOOPS.filter((each) => only.test(labelOf(each)))) {
    const [loop, speeds] = [prepare(shape), []];
    for (const engine of engines) speeds.push(host ? await host.loop(loop, engine) : speedOf(loop, { engine }));
    row(labelOf(loop), (loop.qemu.seconds / loop.passes / loop.length) * 1e9, ...speeds);
    rows.push(speeds);
  }
  summarize('hot loops', rows);
}

export function passes({ only, engines }) {
  const chosen = LOOPS.filter(
    (loop) => loop.vectorLength <= 512 && ['h', 'bhsd'].includes(loop.lanes) && !loop.quiet && only.test(labelOf(loop)),
  ).map(prepare);
  const speedWith = (options) => geometricMean(chosen.map((loop) => speedOf(loop, options)));
  const whole = engines.map((engine) => speedWith({ engine }));
  row('speed with a pass over speed without it', '', ...engines);
  for (const pass of ['constantVectorLength', 'unrolling', 'fusedSaturation', 'permuteFolding', 'registerForwarding']) {
    row(pass, '', ...engines.map((engine, i) => whole[i] / speedWith({ engine, passes: { [pass]: false } })));
  }
}
