// What a process costs before it does any work: the library's first instruction, and programs that only start.
import { execFileSync } from 'node:child_process';
import { CACHE, run } from '../test/oracle/tools.js';
import { expectSame, median, once, row } from './support/measure.js';
import { buildRelease, ROOT } from './support/release.js';

const FIRST_INSTRUCTION = `import { Cpu, assemble } from 'a64jit'; new Cpu().execute(assemble('sqrdmlah z0.h, z1.h, z1.h'));`;

const DEBIAN = `${CACHE}debian`;
const PROGRAMS = {
  'busybox echo': ['bin/busybox', 'echo', 'hello'],
  'lua5.4 -e': ['usr/bin/lua5.4', '-e', 'print(6 * 7)'],
  'python3 -S -c': ['usr/bin/python3', '-B', '-S', '-c', 'print(6 * 7)'],
};

/** A setting such as NODE_EXTRA_CA_CERTS can double Node's own start. */
const ENVIRONMENT = { PATH: process.env.PATH, PYTHONHASHSEED: '0' };

/** Runs some commands in turn, and returns the last output and the median milliseconds of each. */
function timeAll(rounds, commands) {
  const launch = ([cwd, command, ...args]) => once(() => execFileSync(command, args, { cwd, env: ENVIRONMENT }));
  const samples = Array.from({ length: rounds }, () => commands.map(launch));
  return commands.map((_, index) => ({
    output: samples.at(-1)[index].result,
    ms: median(samples.map((round) => round[index].seconds * 1000)),
  }));
}

function firstInstruction() {
  const script = (cwd, code) => [cwd, process.execPath, '--input-type=module', '-e', code];
  const commands = [script(ROOT, ''), script(buildRelease(), FIRST_INSTRUCTION), script(ROOT, FIRST_INSTRUCTION)];
  const [bare, release, ours] = timeAll(21, commands);
  row('start-up, ms', 'Node alone', 'release', 'now');
  row('import and the first instruction', bare.ms, release.ms - bare.ms, ours.ms - bare.ms);
}

/** The allowance is Node's own start, twice QEMU's time, and 100 ms. */
function programsThatOnlyStart(only) {
  run(`${ROOT}.ci/fetch-guests`, [], { stdio: 'inherit' });
  row('launch to exit, ms', 'Node alone', 'QEMU', 'allowance', 'a64jit');
  for (const [name, [program, ...args]] of Object.entries(PROGRAMS).filter(([label]) => only.test(label))) {
    const guest = ['-L', DEBIAN, `${DEBIAN}/${program}`, ...args];
    const [bare, qemu, ours] = timeAll(11, [
      [ROOT, process.execPath, '-e', '0'],
      [ROOT, 'qemu-aarch64', ...guest],
      [ROOT, process.execPath, 'dist/cli.js', 'exec', ...guest],
    ]);
    expectSame(ours.output, qemu.output, name);
    row(name, bare.ms, qemu.ms, bare.ms + 2 * qemu.ms + 100, ours.ms);
  }
}

export function startUp({ only }) {
  firstInstruction();
  console.log();
  programsThatOnlyStart(only);
}
