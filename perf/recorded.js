// Traces that are recorded from real programs, beside the release and beside running the program itself.
import { execFileSync } from 'node:child_process';
import { readFileSync, rmSync, writeFileSync } from 'node:fs';
import * as library from 'a64jit';
import { CACHE } from '../test/oracle/tools.js';
import { digestOf, programAtStart, STACK, STACK_SIZE } from './support/guest.js';
import { expectSame, inFreshProcess, median, once, row, summarize } from './support/measure.js';
import { buildProgram, LIBRARIES, titleOf } from './support/programs.js';
import { buildRelease, ROOT } from './support/release.js';

const WORDS = 20_000_000;
const TRIES = 3;

const PROGRAMS = [
  ...LIBRARIES,
  ...['sort', 'recursion', 'bytecode'].map((name) => ({ name, kind: 'scalar', compiler: 'gcc' })),
  { name: 'colour', kind: 'advsimd', compiler: 'clang' },
  { name: 'fir', kind: 'advsimd', compiler: 'gcc', intrinsics: true },
  { name: 'mix', kind: 'sve2', compiler: 'clang', vectorLength: 256 },
  { name: 'matmul', kind: 'sve2', compiler: 'gcc', intrinsics: true, vectorLength: 512 },
].map((program) => ({ vectorLength: 128, ...program }));

function record(path, vectorLength) {
  const cpu = programAtStart(library, readFileSync(path), { vectorLength });
  const words = new Uint32Array(WORDS);
  let count = 0;
  cpu.on('instruction', (_, word) => void (words[count++] = word));
  cpu.run({ maxInstructions: WORDS });
  const trace = `${CACHE}recorded.bin`;
  writeFileSync(trace, words);
  return { path, trace, vectorLength, digest: digestOf(cpu) };
}

/** The whole command, with memory that the trace may load from before it has stored there. */
function replay(folder, { path, trace, vectorLength }) {
  const state = ['pc=bench', `sp=${STACK}`, `x0=${2 ** 30}`].flatMap((setting) => ['--set', setting]);
  const memory = ['--image', path, '--map', `${STACK - STACK_SIZE}:${STACK_SIZE}`];
  const args = [
    `${folder}dist/cli.js`,
    'replay',
    trace,
    '--format',
    'bin',
    '--vl',
    `${vectorLength}`,
    ...memory,
    ...state,
    '--print',
    'pc,x1',
  ];
  return once(() => execFileSync(process.execPath, args, { stdio: ['ignore', 'pipe', 'ignore'] }));
}

export function recorded({ only, engines }) {
  const release = buildRelease();
  for (const engine of engines) {
    row(
      `recorded traces, ${engine}`,
      'first, M/s',
      'of release',
      'later, M/s',
      'of run',
      ...(engine === 'auto' ? ['replay, of release'.padStart(20)] : []),
    );
    const rows = PROGRAMS.filter((program) => only.test(titleOf(program))).map((program) => {
      const { digest, ...work } = record(buildProgram(program), program.vectorLength);
      const pass = (options) => {
        const result = inFreshProcess('recorded', { ...work, engine, ...options });
        expectSame(Buffer.from(result.digest), Buffer.from(digest), engine);
        return result;
      };
      const old = pass({ folder: release }).first;
      const { later, run, ...ours } = pass({ laterPasses: 6 });
      const first = median([ours.first, ...Array.from({ length: TRIES - 1 }, () => pass({}).first)]);
      const cells = [WORDS / first / 1e6, old / first, WORDS / later / 1e6, run / later];
      if (engine === 'auto') {
        const [theirs, own] = [replay(release, work), replay(ROOT, work)];
        expectSame(own.result, theirs.result, 'replay');
        cells.push(theirs.seconds / own.seconds);
      }
      rmSync(work.trace);
      row(titleOf(program), ...cells);
      return cells;
    });
    summarize(engine, rows, []);
  }
}
