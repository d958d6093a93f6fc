// node perf/bench.js [SUITE...] [--only REGEX] [--engines js,auto] [--chromium]
import { parseArgs } from 'node:util';
import { cliffs } from './cliffs.js';
import { loops, passes } from './loops.js';
import { firstCall, profiling, programs, thresholds } from './programs.js';
import { startUp } from './start-up.js';
import { traces } from './traces.js';

const SUITES = {
  loops,
  passes,
  traces,
  programs,
  'first-call': firstCall,
  thresholds,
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
