// Runs rehearsal.s through `a64jit exec`, and keeps the code that V8 has compiled by then. Compiling all of the command
// instead would make a cache that takes longer to load than it saves.
import { readFileSync, writeFileSync } from 'node:fs';
import { assemble } from '../dist/index.js';

const PROGRAM = '.cache/rehearsal';

writeFileSync(PROGRAM, assemble(readFileSync(new URL('rehearsal.s', import.meta.url), 'utf8')), { mode: 0o755 });
process.argv.splice(2, Infinity, 'exec', '--sysroot', '.cache', PROGRAM);
const { cachePath, script } = await import('../dist/cli.js');
process.on('exit', (status) => status === 0 && writeFileSync(cachePath, script.createCachedData()));
