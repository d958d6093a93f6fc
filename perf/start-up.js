// The time to import the library, assemble an instruction and run it, on top of Node's own start.
import { execFileSync } from 'node:child_process';
import { median, once, row } from './support/measure.js';
import { buildRelease, ROOT } from './support/release.js';

const FIRST_INSTRUCTION = `import { Cpu, assemble } from 'a64jit'; new Cpu().execute(assemble('sqrdmlah z0.h, z1.h, z1.h'));`;

export function startUp() {
  const cases = [
    ['', ROOT],
    [FIRST_INSTRUCTION, buildRelease()],
    [FIRST_INSTRUCTION, ROOT],
  ];
  const time = ([code, cwd]) =>
    once(() => execFileSync(process.execPath, ['--input-type=module', '-e', code], { cwd })).seconds * 1000;
  const rounds = Array.from({ length: 21 }, () => cases.map(time));
  const [bare, release, ours] = cases.map((_, index) => median(rounds.map((round) => round[index])));
  row('start-up, ms', 'Node alone', 'release', 'now');
  row('import and the first instruction', bare, release - bare, ours - bare);
}
