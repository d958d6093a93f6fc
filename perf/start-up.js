// The time to import the library, assemble an instruction and run it, on top of Node's own start.
import { execFileSync } from 'node:child_process';
import { median, once, row } from './support/measure.js';

const FIRST_INSTRUCTION = `import { Cpu, assemble } from 'a64jit'; new Cpu().execute(assemble('sqrdmlah z0.h, z1.h, z1.h'));`;

export function startUp() {
  const time = (code) =>
    median(
      Array.from(
        { length: 11 },
        () => once(() => execFileSync(process.execPath, ['--input-type=module', '-e', code])).seconds,
      ),
    );
  const bare = time('');
  row('start-up, ms', 'Node alone', 'on top');
  row('import and the first instruction', bare * 1000, (time(FIRST_INSTRUCTION) - bare) * 1000);
}
