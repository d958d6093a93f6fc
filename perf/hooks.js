// What embedders do all day, beside the release and beside Unicorn called from C.
import { readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import * as library from 'a64jit';
import { build, CACHE, run } from '../test/oracle/tools.js';
import { programRunner } from './support/guest.js';
import { inFreshProcess, row } from './support/measure.js';
import { buildProgram, titleOf } from './support/programs.js';
import { buildRelease } from './support/release.js';

const PROGRAMS = [
  { name: 'sort', kind: 'scalar', compiler: 'gcc', vectorLength: 128 },
  { name: 'zlib', kind: 'library', compiler: 'gcc', vectorLength: 128 },
  { name: 'mix', kind: 'sve2', compiler: 'gcc', intrinsics: true, vectorLength: 512 },
];
const IMAGE_BASE = 0x400000;

/** Instructions a second. Unicorn has no SVE. */
function underUnicorn(path, hook) {
  const source = fileURLToPath(new URL('support/unicorn.c', import.meta.url));
  const unicorn = build('unicorn', [source], 'gcc', ['-O2', source, '-lunicorn']);
  const call = programRunner(library, readFileSync(path), {});
  const completed = () => Object.values(call.cpu.stats.instructions).reduce((a, b) => a + b);
  call(1);
  const times = Math.ceil(30e6 / completed());
  const before = completed();
  call(times);
  const start = Number(
    run('aarch64-linux-gnu-objdump', ['-h', path])
      .toString()
      .match(/^ +0 \S+ +\S+ +(\S+)/m)[1]
      .replace(/^/, '0x'),
  );
  run('aarch64-linux-gnu-objcopy', ['-O', 'binary', path, `${CACHE}image.bin`]);
  run('sh', ['-c', `{ head -c ${start - IMAGE_BASE} /dev/zero; cat "$0"image.bin; } >"$0"padded.bin`, CACHE]);
  const args = [`${CACHE}padded.bin`, IMAGE_BASE, call.symbols.get('bench'), times, hook].map(String);
  return (completed() - before) / Number(run(unicorn, args));
}

export function hooks({ only, engines }) {
  const folder = buildRelease();
  row('hooks on everything, M instructions/s', 'Unicorn', ...engines.flatMap((engine) => [engine, 'of release']));
  for (const program of PROGRAMS) {
    for (const hook of ['instruction', 'block', 'memory'].filter((each) => only.test(`${titleOf(program)}, ${each}`))) {
      const work = { path: buildProgram(program), vectorLength: program.vectorLength, hook };
      const cells = engines.flatMap((engine) => {
        const [theirs, ours] = [folder, undefined].map((each) =>
          inFreshProcess('hooked', { ...work, engine, folder: each }),
        );
        return [ours / 1e6, ours / theirs];
      });
      row(`${titleOf(program)}, ${hook}`, program.kind === 'sve2' ? '' : underUnicorn(work.path, hook) / 1e6, ...cells);
    }
  }
  if (!only.test('chores')) return;
  row('chores, auto', 'release', 'now');
  const [theirs, ours] = [folder, undefined].map((each) =>
    inFreshProcess('chores', { path: buildProgram(PROGRAMS[0]), folder: each }),
  );
  for (const label of Object.keys(ours)) row(label, theirs[label] ?? '', ours[label]);
}
