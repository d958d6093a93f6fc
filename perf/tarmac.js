// Checks Tarmac traces of a million instructions with this build's command and with a release's.
import { spawnSync } from 'node:child_process';
import { closeSync, openSync, readFileSync, rmSync, writeSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import * as library from 'a64jit';
import { CACHE } from '../test/oracle/tools.js';
import { programRunner } from './support/guest.js';
import { geometricMean, once, row } from './support/measure.js';
import { buildProgram, labelOf } from './support/programs.js';

const INSTRUCTIONS = 1_000_000;
const PROGRAMS = [
  { name: 'compress', compiler: 'gcc', kind: 'scalar', vectorLength: 128 },
  { name: 'fir', compiler: 'gcc', kind: 'advsimd', vectorLength: 128 },
  { name: 'fir', compiler: 'gcc', kind: 'sve2', vectorLength: 256 },
];

const REPORT =
  'data:text/javascript,process.on(`exit`,()=>process.getBuiltinModule(`fs`).writeSync(3,JSON.stringify(process.resourceUsage())))';

/** Records a program once it is past filling its buffers, which is the same loop in all of them. */
export function writeTrace(program, path, instructions = INSTRUCTIONS) {
  const { cpu, symbols } = programRunner(library, readFileSync(buildProgram(program)), {
    vectorLength: program.vectorLength,
  });
  cpu.pc = symbols.get('bench');
  cpu.x[0] = 2n ** 30n;
  cpu.run({ maxInstructions: 20 * INSTRUCTIONS });
  const file = openSync(path, 'w');
  const recorder = library.recordTrace(cpu, (bytes) => writeSync(file, bytes));
  cpu.run({ maxInstructions: instructions });
  recorder.finish();
  closeSync(file);
}

function replay(folder, path, instructions) {
  const args = ['--import', REPORT, join(folder, 'dist/cli.js'), 'replay', path];
  const { result, seconds } = once(() =>
    spawnSync(process.execPath, args, { encoding: 'utf8', stdio: ['ignore', 'pipe', 'pipe', 'pipe'] }),
  );
  if (!result.stdout.includes(`${instructions} checked, 0 adopted`))
    throw new Error(`${folder} did not check all of ${path}: ${result.stdout}${result.stderr}`);
  const { userCPUTime, systemCPUTime, maxRSS } = JSON.parse(result.output[3]);
  return { seconds, cpuSeconds: (userCPUTime + systemCPUTime) / 1e6, megabytes: maxRSS / 1024 };
}

/** `release` is the folder of a built release. */
export function tarmac({ release, only = /^/ }) {
  const [here, path] = [fileURLToPath(new URL('..', import.meta.url)), `${CACHE}bench.tarmac`];
  row('Tarmac, a million instructions', 'seconds', 'x release', 'x in CPU', 'peak MB', 'release MB');
  const ratios = PROGRAMS.filter((program) => only.test(`${labelOf(program)} ${program.kind}`)).map((program) => {
    writeTrace(program, path);
    const [ours, theirs] = [here, release].map((folder) => replay(folder, path, INSTRUCTIONS));
    const ratio = [theirs.seconds / ours.seconds, theirs.cpuSeconds / ours.cpuSeconds];
    row(`${labelOf(program)} ${program.kind}`, ours.seconds, ...ratio, ours.megabytes, theirs.megabytes);
    return ratio;
  });
  row('geometric mean', '', ...[0, 1].map((column) => geometricMean(ratios.map((ratio) => ratio[column]))));
  writeTrace(PROGRAMS[0], path, 4 * INSTRUCTIONS);
  const { seconds, megabytes } = replay(here, path, 4 * INSTRUCTIONS);
  row('the first, four times as long', seconds, '', '', megabytes);
  rmSync(path);
}
