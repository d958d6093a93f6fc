// Builds the command: one script, V8's compiled code for what it does in every run, and the launcher that loads both.
import { build } from 'esbuild';
import { spawnSync } from 'node:child_process';
import { chmodSync, readdirSync, rmSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { rewriting } from './families.js';
import { lazyBundle } from './lazy-bundle.js';

/** What only the JavaScript back end uses. Each is read from a file of its own at its first call. */
const requiredLater = (name, path) => `export const ${name} = (...args) => require('${path}').${name}(...args);`;
const STAND_INS = {
  acorn: requiredLater('parse', 'acorn'),
  astring: requiredLater('generate', 'astring'),
  './prebuilt.js': `export * from './prebuilt.js'; ${requiredLater('linkJavaScript', './forms.cjs')}`,
};

const standIns = {
  name: 'stand-in',
  setup(bundler) {
    bundler.onResolve({ filter: /^(acorn|astring|\.\/prebuilt\.js)$/, namespace: 'file' }, ({ path }) => ({
      path,
      namespace: 'stand-in',
    }));
    bundler.onLoad({ filter: /./, namespace: 'stand-in' }, ({ path }) => ({ contents: STAND_INS[path] }));
  },
};

/** With `import()`, esbuild would wrap every module in its own way. A deferred module waits for its first use anyway. */
const staticImports = rewriting(/src[\\/]cli[\\/]/, (text) => {
  const paths = [];
  const rest = text.replace(/await import\(('\.[^']*')\)/g, (_, path) => `$imported${paths.push(path) - 1}`);
  return paths.map((path, index) => `import * as $imported${index} from ${path};`).join('') + rest;
});

/** Beyond what the library defers, this is all that `exec` can do without. */
const DEFERRED = [
  'assembler/',
  'debug/',
  'isa/syntax/(encode|cursor)',
  'cli/(?!(main|helper-threads|exec|exec-options|options)\\.ts)',
];

export async function bundleCommand(plugins) {
  const common = { bundle: true, platform: 'node', target: 'es2022', logLevel: 'warning', minify: true };
  const launcher = { entryPoints: ['src/cli/launch.ts'], format: 'esm', sourcemap: true, sourcesContent: false };
  const forms = { stdin: { contents: "export { linkJavaScript } from './prebuilt.js';" }, format: 'cjs', plugins };
  const script = {
    entryPoints: ['src/cli/main.ts'],
    format: 'cjs',
    platform: 'node',
    plugins: [standIns, staticImports, ...plugins],
    external: ['acorn', 'astring', './forms.cjs'],
    supported: { 'dynamic-import': false },
    define: { 'import.meta.url': 'scriptUrl' },
  };
  const wrapper = {
    banner: { js: `(function (scriptUrl) { 'use strict';` },
    footer: { js: `})(require('node:url').pathToFileURL(__filename).href);` },
  };
  await Promise.all([
    build({ ...common, ...launcher, outfile: 'dist/cli.js' }),
    build({ ...common, ...forms, outfile: 'dist/forms.cjs' }),
    lazyBundle(script, { ...wrapper, outfile: 'dist/command.cjs' }, DEFERRED),
  ]);
  chmodSync('dist/cli.js', 0o755);
}

export function makeCodeCache() {
  for (const name of readdirSync('dist')) if (name.endsWith('.cache')) rmSync(`dist/${name}`);
  const rehearsal = fileURLToPath(new URL('rehearse.js', import.meta.url));
  const { status } = spawnSync(process.execPath, [rehearsal], {
    stdio: ['ignore', 'pipe', 'inherit'],
    timeout: 60_000,
  });
  if (status !== 0)
    console.warn('The command has no code cache, since its rehearsal failed. It will start more slowly.');
}
