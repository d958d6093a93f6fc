// Long traces: words that never repeat, unrolled loops, and the memory that streaming takes.
import { execFileSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { Cpu } from 'a64jit';
import { CACHE } from '../test/oracle/tools.js';
import { POOLS } from '../test/support/programs.js';
import { Random } from '../test/support/random.js';
import { getVectors, setVectors } from './support/guest.js';
import { randomLoop, randomVectors, wordsUnderQemu } from './support/loops.js';
import { expectSame, inFreshProcess, measure, once, row } from './support/measure.js';

/** Any core form, with any registers and any index that keeps it that form. */
function randomCoreWords(count) {
  const random = new Random(1);
  const forms = POOLS.core.filter(({ text }) => !/\.q|#|movprfx/.test(text));
  return Uint32Array.from({ length: count }, () => {
    const { word, text } = random.pick(forms);
    const free = / p\d/.test(text) ? 0xf01ef : 0x1f03ff;
    return (word & ~free) | (random.word() & free);
  });
}

function neverRepeating(engines) {
  const [words, vectors, path] = [randomCoreWords(2_000_000), randomVectors(128), `${CACHE}cold.bin`];
  writeFileSync(path, words);
  const qemu = wordsUnderQemu(words, 1, 128, vectors);
  const speeds = engines.map((engine) => {
    const result = inFreshProcess('execute', { path, vectors: [...vectors], engine });
    expectSame(Uint8Array.from(result.vectors), qemu.vectors, engine);
    return qemu.seconds / result.seconds;
  });
  row('2 million new words, as multiples of QEMU', (qemu.seconds / words.length) * 1e9, ...speeds);
}

function unrolledLoops(engines, vectorLength) {
  const loops = [
    ['advsimd', 'h', 8],
    ['sve2', 'bhsd', 33],
    ['sve2', 's', 24],
    ['advsimd', 'bhsd', 64],
  ].map(([unit, lanes, length]) => randomLoop({ unit, lanes, length }));
  const passesOf = (loop) => Math.floor(50_000_000 / loops.length / loop.length);
  const trace = new Uint32Array(loops.reduce((sum, loop) => sum + passesOf(loop) * loop.length, 0));
  let at = 0;
  for (const loop of loops) for (let pass = 0; pass < passesOf(loop); pass++, at += loop.length) trace.set(loop, at);

  const ratios = engines.map((engine) => {
    const [cpu, other] = [0, 1].map(() => new Cpu({ engine, vectorLength }));
    const blocks = loops.map((loop) => other.translate(loop));
    const runBlocks = () => (
      setVectors(other, randomVectors(vectorLength)),
      blocks.forEach((block, i) => block.run(passesOf(loops[i])))
    );
    const direct = measure(runBlocks);
    setVectors(cpu, randomVectors(vectorLength));
    const { seconds } = once(() => cpu.execute(trace));
    expectSame(getVectors(cpu), getVectors(other), engine);
    return [
      direct / measure(() => (setVectors(cpu, randomVectors(vectorLength)), cpu.execute(trace))),
      direct / seconds,
    ];
  });
  row(`50 million words at ${vectorLength} bits, over block.run`, '', ...ratios.map(([warm]) => warm));
  row('the same, warm-up included', '', ...ratios.map(([, cold]) => cold));
}

function streamedMemory() {
  const path = `${CACHE}loop.bin`;
  const loop = randomLoop({ unit: 'sve2', lanes: 'h', length: 25 });
  writeFileSync(
    path,
    Uint32Array.from({ length: 1_000_000 }, (_, i) => loop[i % loop.length]),
  );
  const report = 'data:text/javascript,process.on(`exit`,()=>console.log(process.resourceUsage().maxRSS))';
  const command = `for i in $(seq 100); do cat "$1"; done | "$2" --import '${report}' dist/cli.js replay - --print pc`;
  const output = execFileSync('sh', ['-c', command, 'sh', path, process.execPath], { encoding: 'utf8' });
  row('replay of 100 million words, peak MB', '', Number(output.trim().split('\n').at(-1)) / 1024);
}

export function traces({ engines }) {
  row('traces', 'QEMU ns', ...engines);
  neverRepeating(engines);
  unrolledLoops(engines, 128);
  streamedMemory();
}
