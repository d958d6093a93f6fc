// node perf/bench.js [SUITE...] [--only REGEX] [--engines js,auto] [--chromium]
import { parseArgs } from 'node:util';
import { cliffs } from './cliffs.js';
import { hooks } from './hooks.js';
import { interpreter } from './interpreter.js';
import { loops, passes } from './loops.js';
import { mnemonics } from './mnemonics.js';
import { profiling } from './profiling.js';
import { crypto, firstCall, FLOAT_SUITES, programs } from './programs.js';
import { recorded } from './recorded.js';
import { startUp } from './start-up.js';
import { buildRelease } from './support/release.js';
import { tarmac } from './tarmac.js';
import { traces } from './traces.js';
import { whole } from './whole.js';

const SUITES = {
  whole,
  loops,
  passes,
  traces,
  recorded,
  tarmac: () => tarmac({ release: buildRelease() }),
  programs,
  ...FLOAT_SUITES,
  crypto,
  'first-call': firstCall,
  interpreter,
  hooks,
  mnemonics,
  cliffs,
  profiling,
  'start-up': startUp,
};

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: {
    only: { type: 'string', default: '' },
    engines: { type: 'string', default: 'js,auto' },
    chromium: { type: 'boolean' },
  },
});
const unknown = positionals.find((name) => !(name in SUITES));
if (unknown) throw new Error(`unknown suite '${unknown}'; the choices are ${Object.keys(SUITES).join(', ')}`);

const host = values.chromium ? await (await import('./support/chromium.js')).openChromium() : undefined;
console.log(host?.version ?? `Node ${process.version}`);
for (const name of positionals.length > 0 ? positionals : host ? ['loops', 'programs'] : Object.keys(SUITES)) {
  console.log();
  await SUITES[name]({ only: new RegExp(values.only), engines: values.engines.split(','), host });
}
await host?.close();
